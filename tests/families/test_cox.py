import json

import numpy as np
import pandas as pd
import pytest
from scipy import special

import bayesel as bs
from bayesel.families import Cox, Response
from bayesel.families.newton_fit import minimize
from tests.support import finite_gradient, unpenalized

PBC = "Surv(time, status == 2) ~ age + edema + log(bili) + log(albumin) + log(protime)"
ROTTERDAM = "Surv(dtime, death) ~ age + size + grade + nodes + hormon + chemo"


def survival(seed=0, n=150):
    rng = np.random.default_rng(seed)
    X = pd.DataFrame(rng.normal(size=(n, 4)), columns=list("abcd"))
    times, limits = rng.exponential(np.exp(-0.8 * X["a"])), rng.exponential(1.5, n)
    return X, pd.DataFrame({"time": np.ceil(8 * np.minimum(times, limits)), "event": 1 * (times <= limits)})


def by_definition(response, predictor, ties):
    total, risks = 0.0, response.weights * np.exp(predictor)
    for stratum, time in set(zip(response.strata, response.values, strict=True)):
        same = response.strata == stratum
        tied = same & (response.values == time) & (response.events == 1)
        for share in np.arange(tied.sum()) / max(tied.sum(), 1) * (ties == "efron"):
            at_risk = risks[same & (response.values >= time)].sum() - share * risks[tied].sum()
            total += response.weights[tied].mean() * np.log(at_risk)
    return total - (response.weights * response.events) @ predictor


@pytest.mark.parametrize("ties", ["efron", "breslow"])
def test_the_loss_and_its_derivatives_follow_the_definition(ties):
    rng, family = np.random.default_rng(1), Cox(ties)
    times, events, strata = rng.integers(6, size=30) * 1.0, rng.integers(2, size=30) * 1.0, rng.integers(3, size=30)
    response, point = Response(times, rng.uniform(0.5, 2, 30), events=events, strata=strata), rng.normal(size=30)
    assert family.loss(response, point) == pytest.approx(by_definition(response, point, ties))
    score = family.score(response, point)
    np.testing.assert_allclose(score, -finite_gradient(lambda at: by_definition(response, at, ties), point), atol=1e-7)
    root = family.information(response, point)
    hessian = -finite_gradient(lambda at: family.score(response, at), point)
    np.testing.assert_allclose(root.T @ (root @ np.eye(30)), hessian, atol=1e-7)
    np.testing.assert_allclose(root.T @ root.T.solve(score), score, atol=1e-10)
    np.testing.assert_allclose(family.shares(response, point, np.eye(30)).sum(axis=0), score, atol=1e-10)


def test_a_stratum_of_tiny_risks_is_not_lost_beside_one_of_large_risks():
    response = Response(np.tile([1.0, 2, 3], 2), events=np.ones(6), strata=np.repeat([0, 1], 3))
    assert Cox().loss(response, np.repeat([800.0, -800.0], 3)) == pytest.approx(2 * special.gammaln(4))


@pytest.mark.parametrize("ties", ["efron", "breslow"])
@pytest.mark.parametrize(
    ("case", "file", "formula", "options"),
    [
        ("pbc", "pbc", PBC, {}),
        ("pbc_strata_sex", "pbc", PBC + " + strata(sex)", {}),
        ("kidney_cluster", "kidney", "Surv(time, status) ~ age + sex + disease + cluster(id)", {}),
        ("rotterdam", "rotterdam", ROTTERDAM, {}),
        ("rotterdam_weighted", "rotterdam", ROTTERDAM, {"sample_weight": "weight"}),
    ],
)
def test_the_unpenalized_fit_is_that_of_r(shared, case, file, formula, options, ties):
    expected = json.loads((shared / "reference/cox.json").read_text())[case][ties]
    frame = pd.read_csv(shared / f"data/survival/{file}.csv")[: expected["n"]]
    for name, levels in {"size": ["<=20", "20-50", ">50"], "disease": ["Other", "GN", "AN", "PKD"]}.items():
        frame = frame.assign(**{name: pd.Categorical(frame[name], levels)} if name in frame else {})
    frame["weight"] = 0.5 + frame.iloc[:, 0] % 4 / 2
    selection = bs.select(formula, data=frame, family="cox", ties=ties, seed=1, **options)
    kinds = {"cov": "model"} if "cluster" not in case else {}
    for name, covariance in (kinds | ({"cov_robust": "sandwich"} if "cov_robust" in expected else {})).items():
        estimate, found = unpenalized(selection, selection.columns, covariance=covariance)
        np.testing.assert_allclose(estimate, expected["coef"], rtol=1e-6)
        np.testing.assert_allclose(found, expected[name], rtol=1e-6)


def test_the_lasso_is_that_of_glmnet(shared):
    reference = json.loads((shared / "reference/cox.json").read_text())["pbc_lasso"]
    frame = pd.read_csv(shared / "data/survival/pbc.csv")[:312]
    X = np.column_stack([frame["age"], frame["edema"], np.log(frame[["bili", "albumin", "protime"]])])
    X = (X - reference["center"]) / reference["scale"]
    options = {"family": "cox", "ties": "breslow", "standardize": False, "randomizer": bs.NoNoise()}
    for fit in reference["fits"]:
        query = bs.Lasso(fit["lam_sum"])
        selection = bs.select(X, frame["time"], query, event=frame["status"] == 2, **options)
        assert list(selection.indices) == list(np.flatnonzero(fit["coef"]))
        _, value, solve = query.penalty_for(selection.trace.problem)
        found = minimize(selection.trace.data, Cox("breslow"), solve, value).coefficients
        np.testing.assert_allclose(found, fit["coef"], atol=1e-6)


def test_only_the_order_of_the_times_matters_and_any_spelling_of_the_flag():
    X, y = survival()
    expected = bs.fit(X, y, family="cox", seed=1).summary()
    assert list(expected.index) == ["a"]
    table = X.assign(status=np.where(y["event"], "D", "C"))
    pd.testing.assert_frame_equal(
        bs.fit(table, y["time"] ** 2, family="cox", event="status=D", seed=1).summary(), expected
    )
    with pytest.warns(bs.BayeselWarning, match="2 is taken for the event"):
        pd.testing.assert_frame_equal(bs.fit(X, y + np.array([0, 1]), family="cox", seed=1).summary(), expected)


def test_carving_takes_its_share_of_the_events_and_keeps_matched_sets_whole():
    X, y = survival()
    rows = bs.select(X, y, family="cox", seed=3).trace.rows
    assert abs(y["event"][rows].sum() - 2 / 3 * y["event"].sum()) < 1
    rows = bs.select(X, y, family="cox", strata=np.arange(150) // 3, seed=3).trace.rows
    assert set(np.bincount(rows // 3)) == {0, 3}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda y: y.assign(time=y["time"] - 2), "must not be negative, but is -1 in row"),
        (lambda y: y.assign(event=np.arange(150) % 3), "holds '0', '1', '2'.*event='event=2'"),
        (lambda y: y.assign(event=0), "marks no event"),
        (lambda y: y["time"], "needs two columns"),
        (lambda y: y[["event", "time"]], "time comes first"),
    ],
)
def test_a_response_that_is_no_survival_time_is_refused(change, message):
    X, y = survival()
    with pytest.raises(bs.InputError, match=message):
        bs.select(X, change(y), family="cox")


def test_a_level_without_events_is_named():
    X, y = survival()
    with pytest.raises(bs.InputError, match="Separation: 'spared' predicts the order of the events"):
        bs.fit(X.assign(spared=1 - y["event"]), y, family="cox", seed=1)
