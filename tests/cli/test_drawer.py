import pandas as pd
import pytest
from scipy import stats

import bayesel as bs


def test_one_estimate(command):
    status, printed, _ = command("drawer", "--estimate", 0.29, "--se", 0.05, "--alpha", 5e-8)
    assert status == 0
    assert f"{bs.FileDrawer(0.29, 0.05, alpha=5e-8).summary()['mean'].iloc[0]:.3f}" in printed


def test_a_file_is_cut_to_what_passed_and_written(command, tmp_path):
    (tmp_path / "hits.txt").write_text("SNP BETA SE\n007 0.3 0.05\nrs2 0.01 0.05\nrs3 NA 1\nrs4 -0.5 0.06\n")
    arguments = "--threshold", 5, "--prior", "normal:0,0.2", "--level", 0.8, "--out", tmp_path / "out"
    status, _, errors = command("drawer", tmp_path / "hits.txt", *arguments)
    assert status == 0
    assert "Dropped 1 of 4 rows" in errors
    assert "Left out 1 of 3 rows" in errors
    written = pd.read_csv(tmp_path / "out/corrected.csv", index_col=0)
    expected = bs.FileDrawer([0.3, -0.5], [0.05, 0.06], threshold=5).summary(0.8, prior=bs.priors.Normal(0, 0.2))
    assert list(written.index) == ["007", "rs4"]
    assert written.to_numpy() == pytest.approx(expected.to_numpy())
    assert command("drawer", tmp_path / "hits.txt", *arguments)[0] == 0


@pytest.mark.parametrize(
    ("content", "arguments", "message"),
    [
        ("beta,se\n3,1\n", [], "either --alpha"),
        ("beta,se\n3,1\n", ["--alpha", 0.05, "--se", 1], "either a FILE"),
        ("beta,se\n3,1\n", ["--threshold", 4], "No row"),
        ("beta,se\n3,1\n3,0\n", ["--threshold", 2], "is not for 'line 3'"),
        ("beta,p\n3,1\n", ["--threshold", 2], "has no column 'se'"),
        ("snp,beta,se\na,3,1\na,4,1\n", ["--threshold", 2], "'a' again in line 3"),
    ],
)
def test_mistakes_get_one_line(command, tmp_path, content, arguments, message):
    (tmp_path / "hits.csv").write_text(content)
    status, _, errors = command("drawer", tmp_path / "hits.csv", *arguments)
    assert status == 1
    assert message in errors


def corrected(command, folder, text, *arguments):
    (folder / "hits.txt").write_text(text)
    status, _, errors = command("drawer", folder / "hits.txt", "--alpha", 1e-3, "--out", folder / "out", *arguments)
    assert status == 0, errors
    return pd.read_csv(folder / "out/corrected.csv", index_col=0), errors


def test_a_row_s_own_p_value_decides(command, tmp_path):
    text = "id b se score_p\nin 0.31 0.1 5e-4\nout 0.34 0.1 2e-3\nsame -0.5 0.1 5.7e-7\n"
    table, errors = corrected(command, tmp_path, text, "--p", "score_p")
    assert dict(table["naive_se"]) == pytest.approx({"in": 0.31 / stats.norm.isf(2.5e-4), "same": 0.1})
    assert "implies is used: 'in'." in errors
    assert list(corrected(command, tmp_path, text)[0].index) == ["out", "same"]


def test_a_one_sided_p_value_is_recognised(command, tmp_path):
    for tails in (1, 2):
        text = "id b se p\n" + "".join(f"z{z} {z} 1 {tails * stats.norm.sf(z)}\n" for z in (3.0, 3.2, 5.0))
        table, _ = corrected(command, tmp_path, text, "--alternative", "greater")
        assert dict(table["naive_se"]) == {"z3.2": 1, "z5.0": 1}


def test_rows_that_do_not_pass_cannot_stop_it_and_those_that_do_get_names(command, tmp_path):
    rows = ["a,1,10,A,G,0.1,1,0.9", "a,1,10,T,G,0.1,1,0.9", "b,1,20,A,G,0,0,1", "c,1,30,A,G,#NA,#NA,#NA"]
    rows += [".,2,5e6,A,G,4,1,6e-5", ",,,,,5,1,6e-7", "d,3,10,A,G,4,1,6e-5", "d,3,10,C,G,4,1,6e-5"]
    table, errors = corrected(command, tmp_path, "\n".join(["rsid,chr,pos,ea,nea,beta,se,p", *rows]))
    assert list(table.index) == ["2:5000000:G:A", "line 7", "d:G:A", "d:G:C"]
    assert list(table.iloc[0][["chrom", "pos", "effect_allele", "other_allele"]]) == [2, 5_000_000, "A", "G"]
    assert "Dropped 2 of 8 rows" in errors
    assert "2 are neighbours at 3:10-10" in errors
    assert "bayesel gwas" in errors


def test_a_learned_prior_and_an_estimate_with_its_p_value(command, tmp_path):
    z = [3.4, -3.5, 3.9, 6.0]
    table, _ = corrected(command, tmp_path, "b,se\n" + "".join(f"{one},1\n" for one in z), "--prior", "learn")
    assert table.to_numpy() == pytest.approx(bs.FileDrawer(z, alpha=1e-3).summary(prior="learn").to_numpy())
    given = "drawer", "--estimate", -0.6, "--alpha", 0.01
    assert command(*given, "--p", 2 * stats.norm.sf(3)) == command(*given, "--se", 0.2)
