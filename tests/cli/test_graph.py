import numpy as np
import pandas as pd
import pytest

from bayesel import BayeselWarning, graphical
from tests.graphical.tables import mixed_table

FRAME = mixed_table().astype({"grade": str, "smoker": int})


@pytest.fixture
def file(tmp_path):
    FRAME.to_csv(tmp_path / "table.csv", index=False)
    return tmp_path / "table.csv"


def test_graph_writes_the_librarys_edges_and_may_be_run_again(command, file, tmp_path):
    out = tmp_path / "graph"
    for _ in range(2):
        status, printed, errors = command("graph", file, "--penalty", "0.1", "--features", "AGE", "--out", out)
        assert status == 0, errors
    assert "in place of the earlier results" in printed
    pd.testing.assert_frame_equal(
        pd.read_csv(out / "edges.csv"), graphical.fit(FRAME, penalty=0.1, features="age").edges
    )
    assert pd.read_csv(out / "variables.csv", index_col=0).loc["age", "role"] == "feature"
    assert (out / "graph.png").read_bytes().startswith(b"\x89PNG")


def test_whatever_is_left_out_is_counted_and_names_stay_text(command, tmp_path):
    frame = FRAME.assign(id=np.arange(300), site="north", visits=np.arange(300) % 4).rename(
        columns={"height": "=1+1", "colour": "色"}
    )
    frame.loc[[3, 8], "age"] = np.nan
    frame.to_csv(tmp_path / "table.csv", index=False)
    status, printed, errors = command("graph", tmp_path / "table.csv", "--exclude", "dose", "--out", tmp_path / "out")
    assert status == 0, errors
    assert all(part in errors for part in ["'id'", "'site' is constant", "Dropped 2 of 300 rows", "lacks some letters"])
    assert "Taken as continuous: 'visits'" in printed
    assert "dose" not in printed
    assert "'=1+1" in (tmp_path / "out/edges.csv").read_text(encoding="utf-8")
    assert "色</text>" in (tmp_path / "out/graph.svg").read_text(encoding="utf-8")
    assert "site,constant,0,set aside" in (tmp_path / "out/variables.csv").read_text(encoding="utf-8")


def test_held_out_penalty_follows_the_seed(command, file):
    expected = graphical.fit(FRAME, penalty="held_out", seed=5)
    assert command("graph", file, "--penalty", "held-out", "--seed", 5)[1].startswith(repr(expected))


def test_no_edge_is_an_ordinary_outcome(command, file):
    status, printed, _ = command("graph", file, "--penalty", 2)
    assert (status, printed[:7]) == (0, "0 edges")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--penalty", "big"], "not theory, held-out or a number"),
        (["--penalty", "nan"], "zero or a positive number"),
        (["--level", "0.95"], "--level is for --intervals"),
        (["--categorical", "hieght"], "Did you mean 'height'?"),
        (["--exclude", "age", "--covariates", "age"], "Choose one"),
        (["--exclude", ",".join(FRAME)], "two usable columns"),
    ],
)
def test_mistakes_get_one_line(command, file, arguments, message):
    status, _, errors = command("graph", file, *arguments)
    assert status != 0
    assert message in errors
    assert errors.count("\n") == 1


def test_wage_survey(command, shared):
    status, printed, errors = command("graph", shared / "data/classic/Wage.csv", "--exclude", "wage")
    assert (status, errors) == (0, "Warning: Set aside 1 column: 'region' is constant.\n")
    assert "Taken as continuous: 'year'" in printed
    assert "health_ins[2. No]" in printed


def test_intervals_of_the_wage_survey(command, shared, tmp_path):
    arguments = "graph", shared / "data/classic/Wage.csv", "--exclude", "wage,region", "--out", tmp_path
    status, printed, errors = command(*arguments, "--intervals", "--level", 0.95, "--seed", 2)
    assert status == 0, errors
    assert "95% interval" in printed
    frame = pd.read_csv(arguments[1]).drop(columns=["wage", "region"])
    with pytest.warns(BayeselWarning, match="fewer than 5 rows"):
        expected = graphical.infer(frame, seed=2).summary(0.95)
    written = pd.read_csv(tmp_path / "intervals.csv")
    np.testing.assert_allclose(written[["lower", "upper"]], expected[["lower", "upper"]], rtol=1e-5)
    assert expected.loc["education[5. Advanced Degree] – logwage", "lower"] > 0
    assert "Adjusted for selection" in (tmp_path / "intervals.svg").read_text(encoding="utf-8")
    assert "holds the intervals of another graph" in command(*arguments)[2]
