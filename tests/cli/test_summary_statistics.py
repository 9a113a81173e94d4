import numpy as np
import pandas as pd
import pytest

import bayesel as bs
from bayesel.cli.statistics_files import read_summary_statistics

NAMES = ["rs1", "007", "rs3"]
LD = pd.DataFrame([[1, 0.5, 0.1], [0.5, 1, -0.2], [0.1, -0.2, 1]], NAMES, NAMES)
TABLE = pd.DataFrame({"SNP": NAMES, "BETA": [0.3, 0.1, 0.25], "SE": 0.03, "N": 2000})
WRITERS = {
    "labelled both ways, in another order": lambda path: LD.iloc[::-1, ::-1].to_csv(path),
    "a header": lambda path: LD.iloc[::-1, ::-1].to_csv(path, sep="\t", index=False),
    "names that open the rows": lambda path: LD.iloc[::-1, ::-1].to_csv(path, sep=" ", header=False),
    "bare": lambda path: np.savetxt(path, LD),
}


@pytest.mark.parametrize("layout", WRITERS)
def test_every_layout_gives_the_library_answer(tmp_path, layout):
    TABLE.to_csv(tmp_path / "gwas.tsv", sep="\t", index=False)
    WRITERS[layout](tmp_path / "ld.txt")
    read = read_summary_statistics(tmp_path / "gwas.tsv", tmp_path / "ld.txt", None)
    given = bs.SummaryStatistics(TABLE["BETA"], TABLE["SE"], LD, 2000)
    found, expected = (bs.Likelihood(bs.select(statistics, seed=1)).mle() for statistics in (read, given))
    assert found.names == expected.names != []
    assert found.estimate == pytest.approx(expected.estimate)


def test_rows_outside_the_region_are_counted_and_otherwise_ignored(tmp_path):
    pd.concat([TABLE, TABLE.assign(SNP="elsewhere", SE=0)]).to_csv(tmp_path / "gwas.csv", index=False)
    LD.to_csv(tmp_path / "ld.csv")
    with pytest.warns(bs.BayeselWarning, match="Left out 3 of the 6 rows"):
        assert read_summary_statistics(tmp_path / "gwas.csv", tmp_path / "ld.csv", None).names == NAMES


@pytest.mark.parametrize(
    ("table", "ld", "message"),
    [
        (TABLE.drop(columns="N"), LD, "with --n"),
        (TABLE.drop(columns="SE"), LD, "has no column 'se'"),
        (TABLE.drop(columns="SNP")[:2], LD, "To match them by name"),
        (TABLE.assign(BETA=["0.3", "(0.1)", "(0.2)"]), LD, "has '(0.1)' in line 3"),
        (TABLE, LD[:1], "square matrix"),
    ],
)
def test_mistakes_get_one_line(command, tmp_path, table, ld, message):
    table.to_csv(tmp_path / "gwas.csv", index=False)
    ld.to_csv(tmp_path / "ld.csv", index=False)
    status, _, errors = command("fit", tmp_path / "gwas.csv", "--ld", tmp_path / "ld.csv")
    assert status == 1
    assert message in errors


def test_simulated_causal_variants_are_found_in_real_ld(command, shared):
    folder = shared / "data/formats_sushie"
    status, printed, _ = command("fit", folder / "EUR.gwas", "--ld", folder / "EUR.ld", "--n", 489)
    assert status == 0
    assert "rs1886340" in printed
    assert "rs10914958" in printed
