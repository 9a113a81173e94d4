import base64
import re

import numpy as np
import pandas as pd
import pytest

from bayesel import genomics


@pytest.fixture
def arguments(tmp_path):
    files = genomics.simulate(tmp_path, genes=1)
    return ["scan", *(f"--{name}={path}" for name, path in files._asdict().items()), "--out", tmp_path / "out"]


def test_names_stay_text_in_the_tables_plots_and_report(command, arguments, tmp_path):
    name, bed = "=<b>$x_$", tmp_path / "expression.bed"
    bed.write_text(bed.read_text().replace("gene1", name))
    (tmp_path / "samples.txt").write_text("".join(f"family S{i:03}\n" for i in range(1, 191)))
    status, printed, errors = command(*arguments, "--samples", tmp_path / "samples.txt", "--level", 0.8)
    assert (status, errors) == (0, "")
    assert "1 phenotype in 190 samples" in printed
    assert "Left out 10 samples" in printed
    assert set(pd.read_csv(tmp_path / "out/effects.tsv", sep="\t")["phenotype"]) == {"'" + name}
    page = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert "<b>" not in page
    assert "80% interval" in page
    drawings = [base64.b64decode(image).decode() for image in re.findall(r'svg\+xml;base64,([^"]+)', page)]
    assert ["=&lt;b&gt;$x_$" in drawing for drawing in drawings] == [False, True]
    result = genomics.Scan(tmp_path / "out")
    points = np.concatenate([line.get_xydata() for line in result.plot().axes[0].lines[:2]])
    assert sorted(points.tolist()) == sorted(result.effects[["naive", "mean"]].to_numpy().tolist())


def test_selecting_nothing_is_an_ordinary_outcome(command, arguments, tmp_path):
    status, printed, _ = command(*arguments, "--penalty", 1000)
    assert status == 0
    assert "Selected 0 variants" in printed
    result = genomics.Scan(tmp_path / "out")
    assert result.effects.empty
    assert len(result.plot().axes) == len(result.plot_locus("gene1").axes) == 1


@pytest.mark.parametrize(
    ("extra", "message"),
    [
        (["--workers", 2, "--scheduler", "unused"], "not both"),
        (["--prior", "absent.tsv"], "absent.tsv"),
        (["--heterogeneity", 0.1], "heterogeneity"),
        (["--only", "gene1,gene9"], "no phenotype 'gene9'"),
        (["--only", "a\x1b]0;title\x07"], "no phenotype 'a ]0;title '"),
        (["--samples", "absent.txt"], "list of samples: 'absent.txt'"),
        (["--earlier", __file__], "Add --prior learn"),
        (["--window", -1], "window must be"),
    ],
)
def test_a_mistake_gets_one_line_and_no_folder(command, arguments, tmp_path, extra, message):
    status, _, errors = command(*arguments, *extra)
    assert (status, errors.count("\n")) == (1, 1)
    assert message in errors
    assert not (tmp_path / "out").exists()
