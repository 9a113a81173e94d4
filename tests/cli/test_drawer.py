import pandas as pd
import pytest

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
