import numpy as np
import pandas as pd
import pytest
from sklearn.covariance import graphical_lasso
from sklearn.linear_model import Lasso, LogisticRegression

import bayesel as bs
from bayesel import graphical
from bayesel.graphical.fitting import proximal_newton, working_edges
from examples.studies.graph_ladder import draw_ladder, mistakes
from tests.graphical.tables import enumerated, mixed_table, terms
from tests.support import simulate

EXACT_METHODS = "pseudolikelihood", "likelihood", "nodewise"
FRAME = mixed_table()
NORMAL = pd.DataFrame(simulate(1, n=80, p=8, correlation=0.6)[0] * np.arange(1, 9) + 3).add_prefix("x")


def assert_same(model, other, tolerance=1e-6):
    pd.testing.assert_frame_equal(model.edges, other.edges, atol=tolerance)


@pytest.mark.parametrize("method", ["pseudolikelihood", "nodewise"])
@pytest.mark.parametrize("penalty", [0, 0.05, 0.4])
def test_solvers_agree(method, penalty):
    first, second = (
        graphical.fit(FRAME, penalty=penalty, method=method, solver=solver, tolerance=1e-9)
        for solver in ("newton", "gradient")
    )
    assert len(first.edges) > 3
    assert_same(first, second, 1e-7)
    pd.testing.assert_frame_equal(first.parameters.pairs, second.parameters.pairs, atol=1e-6)


@pytest.mark.parametrize("method", EXACT_METHODS)
def test_without_a_penalty_the_precision_is_the_inverse_covariance(method):
    model = graphical.fit(NORMAL, penalty=0, method=method, tolerance=1e-10)
    precision = np.linalg.inv(NORMAL.cov(ddof=0))
    np.testing.assert_allclose(model.precision, precision, atol=1e-6)
    np.testing.assert_allclose(model.parameters.nodes, precision @ NORMAL.mean(), atol=1e-5)
    partial = -precision / np.sqrt(np.outer(np.diag(precision), np.diag(precision)))
    ends = [NORMAL.columns.get_indexer(model.edges[end]) for end in ("source", "target")]
    np.testing.assert_allclose(model.edges["strength"] * model.edges["sign"], partial[*ends], atol=1e-7)


def test_likelihood_of_normal_data_is_the_graphical_lasso():
    standard = (NORMAL - NORMAL.mean()) / NORMAL.std(ddof=0)
    _, expected = graphical_lasso(NORMAL.corr().to_numpy(), alpha=0.15, tol=1e-9, enet_tol=1e-10)
    np.testing.assert_allclose(graphical.fit(standard, penalty=0.3, method="likelihood").precision, expected, atol=1e-5)


def test_maximum_likelihood_matches_the_moments_of_the_data():
    mean, covariance, _ = enumerated(graphical.fit(FRAME, penalty=0, method="likelihood", tolerance=1e-9))
    observed = terms(FRAME, mean.index)
    np.testing.assert_allclose(mean, observed.mean(), atol=1e-6)
    np.testing.assert_allclose(covariance, observed.cov(ddof=0), atol=1e-5)


def test_nodewise_regressions_are_lassos_and_logistic_regressions():
    others = NORMAL.drop(columns="x3")
    others = (others - others.mean()) / others.std(ddof=0)
    lasso = Lasso(alpha=0.1 * NORMAL["x3"].std(ddof=0), tol=1e-12).fit(others, NORMAL["x3"])
    predicted = graphical.fit(NORMAL, penalty=0.2, method="nodewise").predict(NORMAL, "x3")
    np.testing.assert_allclose(predicted, lasso.predict(others), atol=1e-5)
    others = pd.get_dummies(FRAME.drop(columns="colour"), drop_first=True, dtype=float)
    logistic = LogisticRegression(C=np.inf, solver="newton-cholesky", tol=1e-10).fit(others, FRAME["colour"])
    predicted = graphical.fit(FRAME, penalty=0, method="nodewise").probabilities(FRAME, "colour")
    np.testing.assert_allclose(predicted, logistic.predict_proba(others), atol=1e-5)


@pytest.mark.parametrize("weights", ["approximate", "none"])
def test_fit_is_optimal_in_the_users_units_with_an_indicator_for_every_level(weights):
    penalty = 0.3
    model = graphical.fit(FRAME, penalty=penalty, weights=weights, tolerance=1e-10)
    pairs = model.parameters.pairs
    observed = terms(FRAME, pairs.index)
    blocks = {name: [term for term in pairs if term.split("[")[0] == name] for name in FRAME}
    residuals = {
        name: (model.probabilities if len(block) > 1 else model.predict)(FRAME, name).to_numpy().reshape(len(FRAME), -1)
        - observed[block].to_numpy()
        for name, block in blocks.items()
    }
    assert 3 < len(model.edges) < 15
    for u, v in [(u, v) for u in FRAME for v in FRAME if u < v]:
        first, second = observed[blocks[u]].to_numpy(), observed[blocks[v]].to_numpy()
        gradient = (residuals[u].T @ second + first.T @ residuals[v]) / len(FRAME)
        limit = penalty * (1 if weights == "none" else np.sqrt(first.var(axis=0).sum() * second.var(axis=0).sum()))
        block = pairs.loc[blocks[u], blocks[v]].to_numpy()
        if block.any():
            np.testing.assert_allclose(gradient, -limit * block / np.linalg.norm(block), atol=1e-5)
        else:
            assert np.linalg.norm(gradient) <= limit


def test_working_sets_and_chunks_change_nothing(monkeypatch):
    frame = draw_ladder(np.random.default_rng(3), 100, rungs=20).join(mixed_table(n=100))
    expected = graphical.fit(frame, penalty=0.1, solver="gradient", tolerance=1e-8)
    assert len(expected.edges) > 400
    monkeypatch.setattr(working_edges, "_CHUNK", 7)
    assert_same(graphical.fit(frame, penalty=0.1, solver="newton", tolerance=1e-8), expected)


@pytest.mark.parametrize("method", EXACT_METHODS)
@pytest.mark.parametrize("roles", [{}, {"features": "height", "covariates": "smoker"}], ids=["joint", "conditional"])
def test_path_starts_where_the_first_edge_enters(method, roles):
    models = graphical.path(FRAME, penalties=2, ratio=0.999, method=method, **roles)
    assert models.summary()["edges"].tolist() == [0, 1]


@pytest.mark.parametrize("method", EXACT_METHODS)
def test_largest_penalty_is_twice_the_largest_correlation(method):
    largest = np.abs(NORMAL.corr() - np.eye(8)).to_numpy().max()
    assert graphical.path(NORMAL, penalties=1, method=method).penalties[0] == pytest.approx(2 * largest)


def test_warm_starts_reach_the_same_models():
    models = graphical.path(FRAME, penalties=[0.1, 0.5, 0.3], tolerance=1e-8)
    assert models.penalties.tolist() == [0.5, 0.3, 0.1]
    for model in models[1:]:
        assert_same(model, graphical.fit(FRAME, penalty=model.penalty, tolerance=1e-8))


def test_held_out_rows_choose_the_best_score():
    train, test = FRAME[:60], mixed_table(seed=5, n=500)
    chosen = graphical.fit(train, penalty="held_out", held_out=test)
    models = graphical.path(train, penalties=chosen.penalty * 0.85 ** np.arange(-5.0, 6))
    assert models.best(test).penalty == chosen.penalty
    assert models.summary(test)["score"].max() == pytest.approx(chosen.score(test))


def test_a_held_out_share_is_seeded_keeps_rare_values_and_refits_on_all_rows():
    frame = FRAME[:80].assign(rare=["one", "two"] + ["usual"] * 78, spike=[1.0, 2.0] + [0.0] * 78)
    frame["rare"] = frame["rare"].to_numpy()[::-1]
    first, again = (graphical.fit(frame, penalty="held_out", held_out=0.7, seed=4) for _ in range(2))
    assert (first.penalty, first.n_observations) == (again.penalty, 80)
    assert_same(first, graphical.fit(frame, penalty=first.penalty), 1e-4)


@pytest.mark.parametrize("method", EXACT_METHODS)
def test_covariates_give_the_graph_of_the_residuals(method):
    given, rest = np.c_[np.ones(80), NORMAL[["x0", "x4"]]], NORMAL.drop(columns=["x0", "x4"])
    residuals = rest - given @ np.linalg.lstsq(given, rest)[0]
    options = {"penalty": 0.2, "method": method, "tolerance": 1e-9}
    confounded = NORMAL.assign(x1=NORMAL["x1"] + 3 * NORMAL["x4"])
    assert_same(graphical.fit(confounded, covariates=["x0", "x4"], **options), graphical.fit(residuals, **options))


def test_conditioning_explains_an_edge_away():
    rng = np.random.default_rng(6)
    batch = rng.integers(3, size=2000)
    frame = pd.DataFrame({"a": rng.normal(batch), "b": rng.normal(batch) > 1, "batch": batch.astype(str)})
    frame["batch"] = "b" + frame["batch"]
    assert len(graphical.fit(frame[["a", "b"]], penalty=0.2).edges) == 1
    assert graphical.fit(frame, penalty=0.2, covariates="batch").edges.empty
    strongest = graphical.fit(frame, penalty=0.2, features="batch").edges[:2]
    assert strongest[["source", "target"]].to_numpy().tolist() == [["batch", "a"], ["batch", "b"]]


def test_ladder_is_recovered():
    rng = np.random.default_rng(7)
    frames = [draw_ladder(rng, 1000, strengths=(0.3, -0.3, 0.3), sweeps=20) for _ in range(10)]
    assert sum(mistakes(graphical.fit(frame)) == (0, 0) for frame in frames) >= 9


def test_solver_that_stops_short_says_so(monkeypatch):
    monkeypatch.setattr(proximal_newton, "_MOST_STEPS", 1)
    with pytest.warns(bs.BayeselWarning, match="short of the optimality conditions"):
        graphical.fit(FRAME, penalty=0.01)


@pytest.mark.parametrize("options", [{"penalty": 0}, {"covariates": "grade"}], ids=["no penalty", "covariate"])
def test_separation_is_reported(options):
    frame = FRAME.assign(smoker=FRAME["smoker"] & (FRAME["grade"] != "low"))
    with pytest.warns(bs.BayeselWarning, match="rule out some levels of 'smoker'"):
        graphical.fit(frame, **options)
