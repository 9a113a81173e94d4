import gzip

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesel as bs
from bayesel.genomics import loci, read_genotypes
from bayesel.genomics.formats import phenotype_tables, phenotypes
from bayesel.genomics.formats.covariate_table import read_covariates


def first(*inputs, **options):
    return next(loci(*inputs, window=200_000, **options))


def assert_same(left, right):
    assert left.samples == right.samples
    for name in ("response", "covariates", "dosages"):
        np.testing.assert_array_equal(getattr(left, name), getattr(right, name))


def test_a_locus_holds_the_files_values(files, expression, covariates):
    locus = first(*files)
    genotypes = read_genotypes(files.genotypes, "1:800000-1200000")
    assert list(locus.variants["variant"]) == list(genotypes.dosages)
    assert list(locus.variants["distance"].iloc[[0, -1]]) == [-200_000, 200_000]
    np.testing.assert_array_equal(locus.dosages, genotypes.dosages)
    np.testing.assert_allclose(locus.response, stats.norm.ppf(stats.rankdata(expression.iloc[0, 4:].tolist()) / 121))
    np.testing.assert_array_equal(locus.covariates.T, [covariates["age"], covariates["sex"] == "M"])


def test_selection_is_that_of_select(files):
    locus = first(*files)
    ours = locus.select(seed=3)
    X = pd.DataFrame(locus.dosages, columns=locus.variants["variant"])[ours.columns]
    theirs = bs.select(X, locus.response, covariates=locus.covariates, seed=ours.seed)
    assert ours.names == theirs.names != []
    np.testing.assert_allclose(bs.Likelihood(ours).mle().estimate, bs.Likelihood(theirs).mle().estimate, rtol=1e-5)


def test_the_order_of_samples_changes_nothing(files, expression, covariates):
    shuffled = [*expression.columns[:4], *np.random.default_rng(0).permutation(expression.columns[4:])]
    assert_same(first(files.genotypes, expression[shuffled], covariates[::-1]), first(*files))


COVARIATE_FILES = {
    "by row": lambda table: table.T.to_csv(sep=" ", index_label="id"),
    "by row, no corner": lambda table: table.T.to_csv(sep="\t"),
    "by row, no names": lambda table: table.T.to_csv(sep="\t", index=False),
    "no header": lambda table: table.to_csv(sep="\t", header=False),
    "family IDs": lambda table: table.rename_axis("IID").reset_index().to_csv(sep=" ", index_label="FID"),
    "family IDs, no header": lambda table: table.reset_index().to_csv(sep=" ", header=False),
    "semicolons": lambda table: table.astype({"age": float}).to_csv(sep=";", decimal=","),
}


@pytest.mark.parametrize("layout", COVARIATE_FILES)
def test_covariates_in_any_layout(files, covariates, tmp_path, layout):
    (tmp_path / "covariates.txt").write_text(COVARIATE_FILES[layout](covariates))
    assert_same(first(files.genotypes, files.phenotypes, tmp_path / "covariates.txt"), first(*files))


def test_covariate_frames_either_way_round(files, covariates):
    for frame in (covariates.T, covariates.reset_index()):
        assert_same(first(files.genotypes, files.phenotypes, frame), first(*files))


@pytest.mark.parametrize("text", ["id 01 1 002\nx 0.5 1.5 2.5\ny 4 4 6\n", "id,x,y\n01,0.5,4\n1,1.5,4\n002,2.5,6\n"])
def test_numeric_ids_stay_text(tmp_path, text):
    (tmp_path / "covariates.txt").write_text(text)
    table = read_covariates(tmp_path / "covariates.txt", ["1", "01", "002"])
    assert table["x"].to_dict() == {"01": 0.5, "1": 1.5, "002": 2.5}


def test_six_columns_and_a_large_file(files, expression, tmp_path, monkeypatch):
    expression = expression.iloc[:, :4].assign(length=100, direction="-").join(expression.iloc[:, 4:])
    expression.to_csv(tmp_path / "six.bed.gz", sep="\t", index=False)
    expression.to_csv(tmp_path / "six.csv", index=False)
    plain = first(*files)
    for module in (phenotypes, phenotype_tables):
        monkeypatch.setattr(module, "_SMALL_BYTES", 1)
    for name in ("six.bed.gz", "six.csv"):
        locus = first(files.genotypes, tmp_path / name, files.covariates)
        assert_same(locus, plain)
        assert list(locus.variants["distance"]) == list(-plain.variants["distance"])
    (tmp_path / "cut.bed.gz").write_bytes(gzip.compress(files.phenotypes.read_bytes())[:-900])
    with pytest.raises(bs.InputError, match="cut short"):
        first(files.genotypes, tmp_path / "cut.bed.gz")


def test_mistakes_are_named(files, expression, covariates):
    def refused(message, phenotypes=expression, covariates=None, **options):
        with pytest.raises(bs.InputError, match=message):
            loci(files.genotypes, phenotypes, covariates, **options)

    refused("genotypes: 'S001'.*phenotypes: 's001'", expression.rename(columns=str.lower))
    refused(r"\('S001'.*labelled 's001'", covariates=covariates.rename(index=str.lower))
    refused("chromosome 'chr7'.* on '1'", expression.assign(**{"#chr": "chr7"}))
    refused("'gene1' appears more than once", expression.assign(gene="gene1"))
    refused("'S002' appears more than once in the phenotypes", expression.rename(columns={"S003": "S002"}))
    refused("'S005' holds 'high' in row 0", expression.assign(S005="high"))
    refused("start and end in row 0", expression.drop(columns=["start", "end"]))
    refused("most often 'batch'", covariates=covariates.assign(batch=np.nan))
    refused("share 5 samples, too few for 2", covariates=covariates, samples=covariates.index[:5])
    refused("no phenotype 'gene77'", only=["gene77"])
    refused("max_missing is a share", max_missing=10)


def test_three_ancestries_with_headerless_covariates(shared):
    folder = shared / "data/formats_sushie"
    for ancestry in ("AFR", "EAS", "EUR"):
        trait = pd.read_csv(folder / f"{ancestry}.pheno", sep="\t", header=None, index_col=0).T.reset_index(drop=True)
        trait = pd.DataFrame({"chr": ["1"], "start": 34_950_000, "end": 34_950_001, "id": "trait"}).join(trait)
        locus = next(loci(folder / ancestry, trait, folder / f"{ancestry}.covar"))
        assert locus.covariates.shape == (trait.shape[1] - 4, 2)
    from_vcf = next(loci(folder / "EUR.vcf", trait, folder / "EUR.covar"))
    assert_same(from_vcf, locus)
    assert from_vcf.variants.equals(locus.variants)


def test_tensorqtl_covariates(shared):
    path = shared / "data/formats_covariates/GEUVADIS.445_samples.covariates.txt"
    expected = pd.read_csv(path, sep="\t", index_col=0).T
    np.testing.assert_allclose(read_covariates(path, expected.index), expected, rtol=1e-12)


@pytest.mark.parametrize("wrong", [{"query": 3}, {"query": bs.MarginalScreen}, {"randomizer": bs.Carving}])
def test_a_wrong_query_or_randomizer_gets_the_error_that_select_gives(files, wrong):
    with pytest.raises(bs.InputError) as expected:
        bs.select(*bs.datasets.diabetes(), **wrong)
    with pytest.raises(bs.InputError) as found:
        first(*files).select(**wrong)
    assert str(found.value) == str(expected.value)
