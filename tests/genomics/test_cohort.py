"""Each form in which a study may come gives the loci of its plainest form."""

import bed_reader
import numpy as np
import pandas as pd
import polars as pl
import pytest
from bgen import BgenWriter

import bayesel as bs
from bayesel.genomics import Scan, loci, read_genotypes
from bayesel.genomics.cohort import read_inputs
from bayesel.genomics.formats import phenotype_tables

pytestmark = pytest.mark.usefixtures("no_report")


def seen(*inputs, **options):
    return [
        (one.samples, one.variants.to_csv(), one.response.tolist(), one.covariates.tolist(), one.dosages.tobytes())
        for one in loci(*inputs, window=50_000, **options)
    ]


@pytest.fixture(scope="module")
def plain(files):
    return seen(*files)


def write_bed(path, genotypes, chromosome=None):
    variants = genotypes.variants
    properties = {
        "iid": genotypes.dosages.index,
        "sid": variants.index,
        "chromosome": [chromosome or variants["chrom"].iloc[0]] * len(variants),
        "bp_position": variants["pos"],
        "allele_1": variants["effect_allele"],
        "allele_2": variants["other_allele"],
    }
    bed_reader.to_bed(path, genotypes.dosages.to_numpy(copy=True), properties)
    return path


def write_bgen(path, genotypes):
    with BgenWriter(path, len(genotypes.dosages), samples=list(genotypes.dosages.index)) as writer:
        for name, chrom, pos, effect, other in genotypes.variants.itertuples():
            probabilities = np.eye(3)[genotypes.dosages[name].astype(int)]
            writer.add_variant(name, name, chrom, pos, [other, effect], probabilities)
    return path


@pytest.fixture
def parts(files, expression, tmp_path):
    """Cut inside a window, with the second part in another format and its samples in another order."""
    right = read_genotypes(files.genotypes, "1:1000001-999999999", samples=expression.columns[:3:-1])
    left = read_genotypes(files.genotypes, "1:1-1000000")
    return write_bed(tmp_path / "part1.bed", left), write_bgen(tmp_path / "part2.bgen", right)


def test_genotypes_in_several_files(files, parts, plain, tmp_path):
    for given in (parts[::-1], tmp_path / "part*", f"{parts[0]},{parts[1]}"):
        assert seen(given, *files[1:]) == plain
    with pytest.raises(bs.InputError, match="do not overlap"):
        seen([parts[0], files.genotypes], *files[1:])


def test_samples_that_one_file_lacks_are_counted(files, expression, tmp_path):
    other = write_bed(tmp_path / "2.bed", read_genotypes(files.genotypes, "1", samples=expression.columns[7:]), "2")
    with pytest.warns(bs.BayeselWarning, match="Left out 3 samples .* lacks 'S001'"):
        assert len(next(loci([files.genotypes, other], expression)).samples) == 117


def test_numbered_autosomes_stay_apart_whichever_phenotypes_are_chosen(files, expression, plain, tmp_path):
    genotypes = read_genotypes(files.genotypes, "1")
    paths = [write_bed(tmp_path / f"{name}.bed", genotypes, name) for name in ("23", "25")]
    expression["#chr"] = ["23"] + ["25"] * 8
    assert seen(paths, expression, only=["gene1"])[0][-1] == plain[0][-1]


def test_covariates_in_several_tables(files, covariates, plain):
    tables = [covariates[["age"]].T, covariates[["sex"]][::-1].rename(columns={"sex": "age"})]
    assert seen(*files[:2], tables) == plain


def test_zero_padded_covariates_are_levels(files, covariates, tmp_path):
    covariates.assign(plate=["01", "02", "10"] * 40)[["plate"]].to_csv(tmp_path / "plates.csv")
    with pytest.warns(bs.BayeselWarning, match="zero-padded"):
        assert next(loci(*files[:2], tmp_path / "plates.csv")).covariates.sum(axis=0).tolist() == [40, 40]


@pytest.fixture
def matrix(expression):
    return expression.set_index("gene").iloc[:, 3:]


@pytest.fixture
def positions(expression):
    return pd.DataFrame(
        {"id": expression["gene"], "chr": "chr1", "left": expression["end"], "right": expression["end"]}
    )


def test_a_matrix_with_its_positions(files, expression, matrix, positions, plain, tmp_path, monkeypatch):
    monkeypatch.setattr(phenotype_tables, "_SMALL_BYTES", 1)
    positions["chr"] = expression["#chr"]
    matrix.to_csv(tmp_path / "matrix.tsv", sep="\t")
    expression.iloc[:, :4].to_csv(tmp_path / "genes.bed", sep="\t", header=False, index=False)
    positions.astype({"left": float}).to_csv(tmp_path / "genes.txt", sep=" ", index=False, float_format="%g")
    positions.assign(right=positions["right"].map("{:,}".format)).to_csv(tmp_path / "marks.tsv", sep="\t", index=False)
    biomart = positions.set_axis(
        ["Gene stable ID", "Chromosome/scaffold name", "Gene start (bp)", "Gene end (bp)"], axis=1
    )
    for values, places in [
        (tmp_path / "matrix.tsv", tmp_path / "genes.bed"),
        (matrix.T.reset_index(names="IID").assign(FID="0")[["FID", "IID", *matrix.index]], tmp_path / "marks.tsv"),
        (matrix.T, tmp_path / "genes.txt"),
        (matrix, biomart.iloc[::-1, ::-1]),
        (pl.from_pandas(matrix.reset_index()), pl.from_pandas(positions)),
    ]:
        assert seen(files.genotypes, values, files.covariates, positions=places) == plain
    with pytest.warns(bs.BayeselWarning, match="'gene1': The positions have no row"):
        assert seen(files.genotypes, matrix, files.covariates, positions=positions[1:]) == plain[1:]
    with pytest.raises(bs.InputError, match="--positions"):
        loci(files.genotypes, tmp_path / "matrix.tsv")


def test_frames_indexed_by_id_or_from_polars(files, expression, covariates, plain):
    assert seen(files.genotypes, expression.set_index("gene"), covariates) == plain
    assert seen(files.genotypes, pl.from_pandas(expression), pl.from_pandas(covariates.reset_index())) == plain
    with pytest.raises(bs.InputError, match="values of sample 'S001'"):
        loci(files.genotypes, expression.drop(columns="gene"))


def test_strands_and_positions_that_cannot_be(files, expression):
    def distances(strand):
        table = expression.iloc[:, :4].assign(group="g", strand=strand).join(expression.iloc[:, 4:])
        return next(loci(files.genotypes, table, window=50_000)).variants["distance"].tolist()

    assert distances(-1) == distances("-") == [-distance for distance in distances(1)]
    with pytest.raises(bs.InputError, match="strand in row 0"):
        distances("left")
    with pytest.raises(bs.InputError, match="largest position allowed is 2,147,483,646"):
        loci(files.genotypes, expression.assign(end=3e9))


def test_the_command_takes_every_file_of_an_option(parts, matrix, positions, covariates, command, tmp_path):
    tables = {
        "age": covariates[["age"]],
        "sex": covariates[["sex"]],
        "matrix": matrix,
        "places": positions.set_index("id"),
    }
    for name, table in tables.items():
        table.to_csv(tmp_path / name)
    status, printed, errors = command(
        *("scan", "--genotypes", *parts, "--covariates", tmp_path / "age", "--covariates", tmp_path / "sex"),
        *("--phenotypes", tmp_path / "matrix", "--positions", tmp_path / "places", "--only", "gene1"),
        *("--window", 50_000, "--workers", 1, "--out", tmp_path / "out"),
    )
    assert status == 0, errors
    assert "120 samples, with 2 covariates" in printed
    assert list(Scan(tmp_path / "out").phenotypes["variants"]) == [11]


def test_missing_codes_draw_a_caution(files, covariates, matrix):
    values = matrix.iloc[0].to_numpy(copy=True)
    values[7] = np.nan
    assert read_inputs(*files, None, None).cohort.cautions_for("gene1", values) == []
    covariates.loc["S003":"S006", "age"], values[10] = -9, -999
    cohort = read_inputs(*files[:2], covariates, None, None).cohort
    of_age, of_gene = map(str, cohort.cautions_for("gene1", values))
    assert of_age.startswith("suspect_values: 'age' is -9 in 4 samples (first in row S003)")
    assert of_gene.startswith("suspect_values: 'gene1' is -999 in 1 sample (first in row S011)")
    with pytest.warns(bs.BayeselWarning, match="suspect_values: 'age' is -9"):
        loci(*files[:2], covariates)
