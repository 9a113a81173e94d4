"""However the LD is stored and its variants are named, the statistics must be those of the clean inputs."""

import numpy as np
import pandas as pd
import pytest
from scipy import sparse, stats

import bayesel as bs
from bayesel.cli.output import check_out
from bayesel.cli.statistics_files import read_summary_statistics

RNG = np.random.default_rng(4)
NAMES = [f"rs{j}" for j in range(1, 7)]
LATENT = RNG.multivariate_normal(np.zeros(6), 0.7 ** np.abs(np.subtract.outer(range(6), range(6))), (2, 300))
DOSAGES = ((LATENT > 0.3).sum(axis=0) * 1.0).astype(int)
Y = 0.6 * DOSAGES[:, 1] - 0.5 * DOSAGES[:, 4] + RNG.normal(size=300)
FITS = [stats.linregress(column, Y) for column in DOSAGES.T]
LD = np.corrcoef(DOSAGES.T)
TABLE = pd.DataFrame({"SNP": NAMES, "CHR": "chr3", "POS": np.arange(1, 7) * 100, "A1": list("AACGTC")}).assign(
    A2=list("GCTTCA"), BETA=[fit.slope for fit in FITS], SE=[fit.stderr for fit in FITS], N=300
)
# The matrix or the panel counts the other allele of these.
SWAPPED = np.array([0, 1, 0, 0, 0, 1], dtype=bool)
COUNTED, OTHER = TABLE["A1"].mask(SWAPPED, TABLE["A2"]), TABLE["A2"].mask(SWAPPED, TABLE["A1"])
TURNED = LD * np.outer(1 - 2 * SWAPPED, 1 - 2 * SWAPPED)


def read(folder, ld, table=TABLE, **options):
    table.to_csv(folder / "gwas.tsv", sep="\t", index=False)
    return read_summary_statistics(folder / "gwas.tsv", ld, None, **options)


def assert_is_clean(found, kept=slice(None), **options):
    table = TABLE.set_index("SNP").iloc[kept]
    clean = bs.SummaryStatistics(table["BETA"], table["SE"], LD[kept][:, kept], 300, **options)
    one, other = (bs.Likelihood(bs.select(given, bs.ForwardStepwise(4), seed=1)).mle() for given in (found, clean))
    assert one.names == other.names
    assert one.summary().to_numpy() == pytest.approx(other.summary().to_numpy(), abs=1e-4)


def with_vars(path):
    np.savetxt(path, LD[::-1, ::-1], delimiter="\t")
    path.with_name(path.name + ".vars").write_text("\n".join(NAMES[::-1]))


WRITERS = {
    "a.npy": lambda path: np.save(path, LD),
    "named.npz": lambda path: np.savez(path, ld=LD[::-1, ::-1], alleles=["A"] * 6, ids=NAMES[::-1]),
    "half.npz": lambda path: sparse.save_npz(path, sparse.csr_array(np.tril(LD) - np.eye(6) / 2)),
    "double.ld.bin": lambda path: LD.tofile(path),
    "single.ld.bin": lambda path: LD.astype("f4").tofile(path),
    "triangle.ld.bin": lambda path: LD[np.tril_indices(6)].tofile(path),
    "triangle.ld": lambda path: path.write_text("\n".join("\t".join(map(str, LD[j, : j + 1])) for j in range(6))),
    "square0.ld": lambda path: np.savetxt(path, np.tril(LD)),
    "a.unphased.vcor1": with_vars,
    "rows in another order.csv": lambda path: pd.DataFrame(LD, NAMES, NAMES)[::-1].to_csv(path),
}


@pytest.mark.parametrize("name", WRITERS)
def test_formats(tmp_path, name):
    WRITERS[name](tmp_path / name)
    assert_is_clean(read(tmp_path, tmp_path / name))


@pytest.mark.parametrize("form", ["{0}_{2}_{3}", "3:{1}:{2}:{3}", "{0}_{2}"])
def test_names_with_alleles_turn_the_signs(tmp_path, form):
    names = list(map(form.format, NAMES, TABLE["POS"], COUNTED, OTHER))
    pd.DataFrame(TURNED, names, names).to_csv(tmp_path / "ld.csv")
    with pytest.warns(bs.BayeselWarning, match="2 swapped, 4 the same"):
        assert_is_clean(read(tmp_path, tmp_path / "ld.csv"))


def test_covariate_rows_and_either_of_two_ids(tmp_path):
    pd.DataFrame(LD, NAMES, NAMES)[::-1].to_csv(tmp_path / "ld.csv")
    table = TABLE.assign(SNP=TABLE["SNP"].replace("rs2", "rs77,rs2"), TEST="ADD").drop(columns="POS")
    assert_is_clean(read(tmp_path, tmp_path / "ld.csv", pd.concat([table.assign(TEST="sex", BETA=1), table])))


@pytest.mark.parametrize("lacking", ["ld", "effect"])
def test_a_missing_row_shifts_no_other(tmp_path, lacking):
    ld, table = LD.copy(), TABLE.copy()
    if lacking == "ld":
        ld[2], ld[:, 2] = np.nan, np.nan
    else:
        table.loc[2, ["BETA", "SE"]] = 0
    np.savetxt(tmp_path / "ld", ld)
    with pytest.warns(bs.BayeselWarning, match="'rs3'"):
        assert_is_clean(read(tmp_path, tmp_path / "ld", table), [0, 1, 3, 4, 5])


@pytest.mark.parametrize(
    ("name", "write", "message"),
    [
        ("cut.ld.bin", lambda path: LD.ravel()[:25].tofile(path), "cut short"),
        ("objects.npy", lambda path: np.save(path, LD.astype(object)), "Python objects"),
        ("pairs.ld", lambda path: path.write_text("SNP_A SNP_B R\na b 0.5\n"), "lists pairs"),
        ("other.csv", lambda path: pd.DataFrame(np.eye(2), [*"xy"], [*"xy"]).to_csv(path), "share no variant"),
    ],
)
def test_files_that_cannot_be_used(tmp_path, name, write, message):
    write(tmp_path / name)
    with pytest.raises(bs.InputError, match=message):
        read(tmp_path, tmp_path / name)


@pytest.mark.parametrize("copies", [1, 2])
def test_genotypes_are_the_study_s_own_or_else_a_panel(tmp_path, copies):
    dosages = np.tile(np.where(SWAPPED, 2 - DOSAGES, DOSAGES), (copies, 1))
    lines = ["##fileformat=VCFv4.2", "##contig=<ID=3>", '##FORMAT=<ID=GT,Number=1,Type=String,Description="">']
    lines += ["#CHROM POS ID REF ALT QUAL FILTER INFO FORMAT " + " ".join(map(str, range(len(dosages))))]
    for j, calls in enumerate(np.array(["0/0", "0/1", "1/1"])[dosages.T]):
        lines += [f"3 {TABLE['POS'][j]} . {OTHER[j]} {COUNTED[j]} . . . GT {' '.join(calls)}"]
    (tmp_path / "panel.vcf").write_text("\n".join(lines).replace(" ", "\t") + "\n")
    with pytest.warns(bs.BayeselWarning, match="2 swapped"):
        assert_is_clean(read(tmp_path, [tmp_path / "panel.vcf"]), panel_size=600 if copies == 2 else None)
    with pytest.raises(bs.InputError, match="--region"):
        read(tmp_path, [tmp_path / "panel.vcf"], TABLE.assign(CHR=range(1, 7)))


def test_an_earlier_study_s_alleles_are_matched(command, tmp_path):
    np.save(tmp_path / "ld.npy", LD)
    TABLE.to_csv(tmp_path / "gwas.csv", index=False)
    turned = TABLE.assign(A1=COUNTED, A2=OTHER, BETA=TABLE["BETA"].mask(SWAPPED, -TABLE["BETA"]))
    turned.rename(columns={"A1": "Tested", "A2": "Base"}).to_csv(tmp_path / "earlier.csv", index=False)
    arguments = "fit", tmp_path / "gwas.csv", "--ld", tmp_path / "ld.npy", "--heterogeneity", 0.1, "--prior"
    _, expected, _ = command(*arguments, tmp_path / "gwas.csv")
    named = "--prior-columns", "effect_allele=Tested,other_allele=Base"
    status, printed, errors = command(*arguments, tmp_path / "earlier.csv", *named, "--out", tmp_path / "out")
    assert (status, printed[: len(expected)]) == (0, expected)
    assert "2 swapped" in errors
    check_out(tmp_path / "out")  # A second run would know the files for its own.
    assert pd.read_csv(tmp_path / "out/summary.csv", index_col=0).loc["rs5", "effect_allele"] == "T"
