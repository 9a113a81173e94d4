"""The target and its covariance, against other routes to them."""

import numpy as np
import pandas as pd
import pytest

from bayesel import graphical
from bayesel.graphical.fitting.graph_table import prepare
from bayesel.graphical.fitting.working_edges import Problem
from bayesel.graphical.intervals.edge_covariance import sandwich
from bayesel.graphical.intervals.refit import refit, row_scores
from bayesel.graphical.model.pseudolikelihood import Conditionals
from tests.graphical.tables import mixed_table

pytestmark = pytest.mark.filterwarnings("ignore:The draws of")


def solved(frame, penalty, **options):
    table = prepare(frame, **options)
    return table, Problem(table, "pseudolikelihood", "approximate", "auto", 1e-6).solve(penalty)


def test_each_rows_score_is_the_slope_of_its_loss():
    table, (support, values) = solved(mixed_table(), 0.05, features="smoker", covariates="age")
    row, step = table.data[:, [7]], 1e-6 * np.random.default_rng(0).standard_normal(len(values))
    above, below = (Conditionals.of(support, values + move, row).losses.sum() for move in (step, -step))
    assert step @ row_scores(support, values, table.data)[:, 7] == pytest.approx((above - below) / 2, rel=1e-6)


def test_entries_are_the_unpenalized_pairs_against_the_first_levels():
    frame = mixed_table(n=2000)
    table = graphical.infer(frame, penalty=1e-4, features="smoker", draws=4, seed=1).summary()
    pairs = graphical.fit(frame, penalty=0, features="smoker").parameters.pairs

    def contrast(name, level):
        terms = pairs.columns[pairs.columns.str.startswith(name)]
        return pd.Series(1.0 * (terms == f"{name}[{level}]") - (terms == terms[0]) if level else 1.0, terms)

    assert len(table) == 3 * 2 + 4 * (3 + 2) + 6
    for row in table.itertuples():
        source, target = contrast(row.source, row.source_level), contrast(row.target, row.target_level)
        expected = target @ pairs.loc[target.index, source.index] @ source
        assert row.naive == pytest.approx(expected, abs=0.05 * row.naive_se)


def test_normal_entries_have_the_variance_of_a_sample_precision():
    rng, precision, n = np.random.default_rng(1), np.array([[2, -0.9, 0.5], [-0.9, 1, 0.1], [0.5, 0.1, 4]]), 20_000
    frame = pd.DataFrame(rng.multivariate_normal(np.zeros(3), np.linalg.inv(precision), n), columns=list("012"))
    table = graphical.infer(frame, penalty=1e-4, draws=4, seed=1).summary()
    u, v = table["source"].astype(int), table["target"].astype(int)
    np.testing.assert_allclose(table["naive"], -np.linalg.inv(frame.cov(ddof=0))[u, v], rtol=1e-5)
    variances = (precision[u, u] * precision[v, v] + precision[u, v] ** 2) / n
    np.testing.assert_allclose(table["naive_se"], np.sqrt(variances), rtol=0.04)


def test_with_more_edges_than_rows_the_covariance_is_not_singular():
    table, estimate = solved(np.random.default_rng(2).standard_normal((100, 120)), 0.47)
    fit = refit(table, estimate)
    variances = 100 * np.linalg.eigvalsh(sandwich(estimate.support, fit))
    assert len(variances) > 100
    assert 0.3 < variances.min() < variances.max() < 8
