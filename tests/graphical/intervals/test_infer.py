import re

import numpy as np
import pandas as pd
import pytest

import bayesel as bs
from bayesel import graphical
from bayesel.graphical.plots import interval_plot
from tests.graphical.tables import mixed_table

FRAME = mixed_table(n=800)


@pytest.fixture(scope="module")
def result():
    return graphical.infer(FRAME, seed=1)


def test_units_change_only_the_scale(result):
    table, scaled = result.summary(), graphical.infer(FRAME.assign(dose=1e6 * FRAME["dose"] + 5), seed=1).summary()
    units = np.where((table[["source", "target"]] == "dose").any(axis="columns"), 1e6, 1)
    for column in ("mle", "mle_se", "naive"):
        np.testing.assert_allclose(units * scaled[column], table[column], rtol=1e-4)
    assert (abs(units * scaled["mean"] - table["mean"]) < 0.1 * table["sd"]).all()


def test_an_edges_test_does_not_depend_on_the_first_level(result):
    reordered = FRAME.assign(grade=FRAME["grade"].cat.reorder_categories(["high", "top", "low", "mid"]))
    pd.testing.assert_frame_equal(graphical.infer(reordered, seed=1).edges, result.edges, rtol=1e-3)
    single = result.edges.query("dof == 1").merge(result.summary(), on=["source", "target"])
    np.testing.assert_allclose(single["p_value_x"], single["p_value_y"], rtol=1e-8)
    assert result.edges["dof"].max() > 1


def test_draws_and_plot_name_every_entry(result):
    names = result.summary().index.tolist()
    assert result.to_arviz().posterior["coefficient"].to_numpy().tolist() == names
    assert [label.get_text() for label in result.plot(most_entries=2).axes[0].get_yticklabels()] == names[:2]


def test_the_text_gathers_levels_under_their_edge_and_names_the_first(result):
    lines, table = repr(result).splitlines(), result.summary()
    source, target, dof = result.edges.query("dof > 1").iloc[0][["source", "target", "dof"]]
    start = next(i for i, line in enumerate(lines) if line.startswith(source) and target in line)
    own = table.query("source == @source and target == @target")
    for line, entry in zip(lines[start + 1 : start + 1 + dof], own.itertuples(), strict=True):
        name, mean = re.split(r" {2,}", line)[1:3]
        assert set(name.split(" – ")) <= {entry.source_level, entry.target_level}
        assert float(mean) == pytest.approx(entry.mean, abs=0.1 * entry.sd)
    assert "'grade[low]'" in " ".join(lines)


def test_edges_that_the_test_does_not_support_are_dotted(result):
    edges = result.edges.assign(p_value=np.where(result.edges.index < 2, 0.06, 0.04))
    lines = interval_plot.tested_graph_plot(result.model.variables, edges, 0.95).axes[0].collections[0]
    assert [dashes is not None for _, dashes in lines.get_linestyles()][::-1] == (edges.index < 2).tolist()


def test_no_edge_is_an_ordinary_outcome(result):
    nothing = graphical.infer(FRAME, penalty=3, seed=1)
    assert (nothing.summary().columns.tolist(), len(nothing.edges)) == (result.summary().columns.tolist(), 0)
    assert repr(nothing).startswith("0 edges")
    assert nothing.plot().axes[0].texts[0].get_text() == "No edge was selected."


def test_a_pair_of_levels_that_never_occurs_is_finite_and_marked():
    frame = FRAME[["colour", "smoker", "age"]].assign(smoker=FRAME["smoker"] & (FRAME["colour"] != "red"))
    with pytest.warns(bs.BayeselWarning, match="fewer than 5 rows"):
        table = graphical.infer(frame, seed=1).summary()
    assert table.index[table["caution"] == "few_rows"].tolist() == ["colour[red] – smoker[True]"]
    assert np.isfinite(table.select_dtypes("number")).all(axis=None)


@pytest.mark.parametrize(
    ("frame", "options", "message"),
    [
        (FRAME.assign(total=FRAME["age"] + FRAME["height"]), {}, "linear function of its neighbours"),
        (FRAME, {"penalty": 0}, "nothing is selected"),
        (FRAME, {"fraction": 1}, "strictly between 0 and 1"),
        (FRAME, {"fraction": 0.9999}, "can be held out"),
        (FRAME, {"weights": "none"}, "calibrated weights"),
    ],
)
def test_what_cannot_be_inferred_is_refused(frame, options, message):
    with pytest.raises(bs.InputError, match=message):
        graphical.infer(frame, seed=1, **options)
