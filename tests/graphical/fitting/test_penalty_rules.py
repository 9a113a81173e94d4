import numpy as np
import pandas as pd
import pytest
from scipy import stats

from bayesel import graphical
from bayesel.graphical.fitting.chance_edges import Chance
from bayesel.graphical.fitting.edge_weights import Weights
from bayesel.graphical.fitting.graph_table import prepare


def test_auto_is_the_normal_quantile_for_the_pairs_that_can_be_edges():
    frame = pd.DataFrame(np.random.default_rng(0).standard_normal((400, 10)))
    model = graphical.fit(frame, penalty="auto", features=[0, 1, 2], covariates=3)
    assert model.penalty == pytest.approx(2 * stats.norm.isf(0.25 / (15 + 18)) / 20)


@pytest.mark.parametrize("weights", ["approximate", "monte_carlo"])
def test_chance_brings_in_as_many_edges_as_expected(weights):
    rng = np.random.default_rng(1)
    shares = [[0.5, 0.5], [0.7, 0.2, 0.1], [0.2] * 5]
    columns = [pd.Categorical(rng.choice(len(each), 1000, p=each)) for each in shares * 40]
    frame = pd.DataFrame(dict(enumerate([*columns, *rng.standard_normal((40, 1000))])))
    table = prepare(frame)
    penalty = Chance(table, Weights(table, weights, twice=True)).penalty_for(80)
    assert abs(len(graphical.fit(frame, penalty=penalty, weights=weights).edges) - 80) < 3 * np.sqrt(80)


@pytest.mark.parametrize("method", ["pseudolikelihood", "nodewise"])
def test_fdr_finds_what_theory_misses_with_a_twentieth_false(method):
    X = np.random.default_rng(2).standard_normal((500, 200))
    X[:, 100:] += 0.22 * X[:, :100]
    model = graphical.fit(X, penalty="fdr", method=method)
    found, ends = len(model.edges), model.edges[["source", "target"]].map(lambda name: int(name[1:]))
    chance = 200 * 199 * stats.norm.sf(model.penalty * np.sqrt(500) / 2)
    assert chance == pytest.approx(0.05 * (found + 1))
    assert np.sum(ends["target"] - ends["source"] != 100) < chance + 3 * np.sqrt(chance)
    assert found > 2 * len(graphical.fit(X, method=method).edges)
