import numpy as np
import pandas as pd
import pytest
from scipy import special, stats
from sklearn.linear_model import Lasso, LogisticRegression

import bayesel as bs
from bayesel.exact import infer
from bayesel.exact.events import Event
from tests.exact.support import QUERIES, is_uniform, select
from tests.support import simulate


def pivots(query, randomizer, target, condition="auto", p=10, replicates=120):
    """The exact and the naive pivot of one selected variable in each replicate, so that they are independent."""
    X, _, mean = simulate(0, n=25, p=p, effects=(1, -1), correlation=0.3)
    rng, exact, naive = np.random.default_rng(1), [], []
    while len(exact) < replicates:
        y = mean + rng.standard_normal(len(X))
        selection = bs.select(X, y, query, randomizer=randomizer, sigma=1, seed=rng.integers(2**32))
        chosen = selection.indices
        # Given only its own selection, a variable must be picked without regard to the size of the model.
        place = rng.integers(p if condition == "variable" else max(len(chosen), 1))
        if place >= len(chosen):
            continue
        found = infer(selection, target=target, condition=condition)
        contrasts = np.linalg.pinv(X)[chosen] if target == "full" else np.linalg.pinv(X[:, chosen])
        truth = contrasts @ mean
        if target == "debiased":
            truth = found.estimate - Event(selection).lasso().debiased()[0] @ (y - mean)
        exact.append(found.pivot(truth)[place])
        naive.append(special.ndtr((found.estimate - truth)[place] / found.laws[found.names[place]].sd))
    return exact, naive


@pytest.mark.parametrize(
    ("query", "randomizer", "target", "condition", "p"),
    [
        *[(QUERIES[name], bs.NoNoise(), "selected", "signs", 10) for name in QUERIES if "weighted" not in name],
        (bs.Lasso(1.5, ridge=1), bs.NoNoise(), "selected", "model", 10),
        (bs.Lasso(1.5), bs.NoNoise(), "full", "variable", 10),
        (bs.Lasso(2.0), bs.NoNoise(), "debiased", "signs", 40),
        (bs.Lasso(2.0), bs.ResponseNoise(), "selected", "signs", 40),
        (bs.ForwardStepwise(2), bs.ResponseNoise(), "full", "signs", 10),
    ],
    ids=str,
)
def test_the_pivot_is_uniform_and_the_naive_one_is_not(query, randomizer, target, condition, p):
    exact, naive = pivots(query, randomizer, target, condition, p)
    assert is_uniform(exact)
    assert not is_uniform(naive)


def test_the_logistic_pivot_after_screening_is_uniform_and_the_naive_one_is_not():
    rng = np.random.default_rng(2)
    X, exact, naive = rng.standard_normal((300, 12)), [], []
    for _ in range(90):
        y = rng.random(300) < special.expit(X[:, 0] - 0.5)
        found = infer(bs.select(X, y, bs.MarginalScreen(top=3), family="binomial", randomizer=bs.NoNoise()))
        assert found.names[0] == "x0"
        exact.append(found.pivot(0)[1])
        naive.append(special.ndtr(found.estimate[1] / found.laws[found.names[1]].sd))
    assert is_uniform(exact)
    assert not is_uniform(naive)


def test_logistic_limits_are_the_polyhedral_lemma_on_the_binary_response():
    rng = np.random.default_rng(3)
    X = simulate(3, n=200, p=6, correlation=0.5)[0]
    y = 1.0 * (rng.random(200) < special.expit(12 * X[:, 1] - 1))
    selection = bs.select(X, y, bs.MarginalScreen(top=2), family="binomial", randomizer=bs.NoNoise())
    model = np.column_stack([X[:, selection.indices], np.ones(200)])
    fit = LogisticRegression(C=np.inf, fit_intercept=False, solver="newton-cholesky", tol=1e-12).fit(model, y)
    variances = fit.predict_proba(model).prod(axis=1)
    contrasts = np.linalg.solve(model.T * variances @ model, model.T)[:2]
    winners, losers = (X[:, selection.indices] * selection.signs).T, np.delete(X, selection.indices, axis=1).T
    A = [sign * loser - winner for winner in winners for loser in losers for sign in (1, -1)]
    lemma, found = bs.exact.polyhedral(y, A, np.zeros(16), contrasts, covariance=variances), infer(selection)
    assert found.estimate == pytest.approx(fit.coef_[0, :2])
    shift = (found.estimate - lemma.estimate)[:, None]
    assert found.summary()[["lower", "upper"]].to_numpy() == pytest.approx(
        lemma.summary()[["lower", "upper"]].to_numpy() + shift, rel=1e-5
    )


def test_the_thesis_diabetes_example():
    exact = infer(bs.select(*bs.datasets.diabetes(), bs.Lasso(190), randomizer=bs.NoNoise()))
    assert exact.names == ["bmi", "bp", "s3", "s5"]
    # Twice the one-sided p-value of R's selectiveInference 1.2.5.
    assert exact.summary().loc["s3", "p_value"] == pytest.approx(2 * 0.025569212948019296, rel=1e-7)
    assert exact.summary(0.9).loc["s3", "upper"] < 0 < exact.summary(0.95).loc["s3", "upper"]


def test_the_debiased_estimate_is_the_debiased_lasso():
    X, y, _ = simulate(4, n=40, p=80, correlation=0.7)
    selection, expected = select(X, y, bs.Lasso(2)), []
    fit = Lasso(2 / 40, tol=1e-12, max_iter=10**5).fit(X, y)
    for j in selection.indices:
        others = np.delete(X, j, axis=1)
        z = X[:, j] - Lasso(np.sqrt(np.log(80) / 40) / 40, tol=1e-12).fit(others, X[:, j]).predict(others)
        expected.append(fit.coef_[j] + z @ (y - fit.predict(X)) / (z @ X[:, j]))
    assert infer(selection, target="debiased").estimate == pytest.approx(expected)


@pytest.mark.parametrize("condition", ["signs", "model", "variable"])
def test_results_rescale_with_the_data(condition):
    X, y, _ = simulate(6, correlation=0.5)
    scales = np.logspace(-6, 6, 12)
    plain = bs.select(X, y, seed=1)
    scaled = bs.select(X * scales + 3 * scales, 1e6 * y + 7e6, seed=1)
    expected, found = (infer(one, target="full", condition=condition).summary() for one in (plain, scaled))
    expected[["estimate", "lower", "upper"]] *= (1e6 / scales[plain.indices])[:, None]
    pd.testing.assert_frame_equal(found, expected, rtol=1e-6, atol=0)


@pytest.mark.parametrize("randomizer", [bs.NoNoise(), bs.ResponseNoise()])
def test_a_huge_effect_gets_the_naive_interval(randomizer):
    X, y, _ = simulate(0, effects=(400,))
    found = infer(select(X, y, bs.Lasso(8), randomizer), condition="model").summary(0.9).iloc[0]
    assert [found.lower, found.upper] == pytest.approx(stats.norm.interval(0.9, X[:, 0] @ y), abs=1e-8)


def test_a_barely_selected_column_has_a_finite_interval():
    X, y, _ = simulate(0, effects=(6,))
    found = infer(select(X, y, bs.Lasso(X[:, 0] @ y - 1e-6))).summary(0.9).iloc[0]
    # So close to its limit the estimate is exponential, with the rate limit − mean.
    assert [found.lower, found.upper] == pytest.approx(1e6 * np.log([0.05, 0.95]), rel=1e-3)


def test_a_tie_is_named_and_is_not_a_discovery():
    selection = select(np.eye(8)[:, :3], [3.0, 3, 1, 0, 0, 1, 0, 1], bs.MarginalScreen(top=1), intercept=False)
    with pytest.warns(bs.BayeselWarning, match="tie.*'x0'"):
        found = infer(selection)
    assert found.summary().iloc[0].tolist() == [3, -np.inf, np.inf, 1]


@pytest.mark.parametrize("query", [bs.Lasso(100), bs.exact.Rule(lambda X, y: [])])
@pytest.mark.parametrize("target", ["selected", "full"])
def test_selecting_nothing_gives_an_empty_table(query, target):
    found = infer(select(*simulate(0)[:2], query), target=target)
    assert found.summary().shape == (0, 4)
    assert found.discoveries() == []
    assert "Nothing was selected" in repr(found)


def test_a_chosen_model_and_a_matrix_agree_with_the_selected_model():
    X, y, _ = simulate(7, correlation=0.4)
    selection = select(X, y, bs.Lasso(2), bs.ResponseNoise())
    expected = infer(selection)
    for target in (selection.names, np.linalg.pinv(X[:, selection.indices])):
        assert infer(selection, target=target).summary().to_numpy() == pytest.approx(expected.summary().to_numpy())
    ends = expected.summary(0.8)
    assert expected.pivot(ends["lower"][::-1]) == pytest.approx(0.9)
    assert expected.pivot(expected.median_unbiased()) == pytest.approx(0.5)


@pytest.mark.parametrize(
    ("query", "randomizer", "options", "message"),
    [
        (bs.Lasso(2), bs.ObjectiveNoise(), {}, "ResponseNoise"),
        (bs.Lasso(2), bs.Carving(), {}, "ResponseNoise"),
        (bs.Lasso(2), None, {"target": "full"}, "debiased"),
        (bs.Lasso(2), None, {"target": "partial"}, "debiased"),
        (bs.Lasso(2), None, {"condition": "variable"}, "needs target='full'"),
        (bs.Lasso(2), None, {"condition": "all"}, "condition must be"),
        (bs.Lasso(2), None, {"target": "debiased", "condition": "model"}, "signs"),
        (bs.ForwardStepwise(2), None, {"target": "debiased"}, "needs a lasso"),
    ],
)
def test_senseless_combinations_are_refused(query, randomizer, options, message):
    with pytest.raises(bs.InputError, match=message):
        infer(select(*simulate(0, n=30, p=40)[:2], query, randomizer), **options)


def test_benjamini_yekutieli_holds_its_false_discovery_rate_and_naive_p_values_do_not():
    X, _, mean = simulate(0, n=80, p=40, effects=(6, -6))
    rng, shares, found_real = np.random.default_rng(4), [], []
    for _ in range(90):
        found = infer(select(X, mean + rng.standard_normal(80), bs.Lasso(2)), target="full", condition="variable")
        z = found.estimate / [law.sd for law in found.laws.values()]
        naive = np.array(found.names)[stats.false_discovery_control(2 * special.ndtr(-abs(z)), method="by") <= 0.1]
        shares.append(
            [len(set(names) - {"x0", "x39"}) / max(len(names), 1) for names in (found.discoveries(0.1), naive)]
        )
        found_real.append("x0" in found.discoveries(0.1))
    (exact, naive), (error, _) = np.mean(shares, axis=0), stats.sem(shares)
    assert exact < 0.1
    assert naive > exact + 3 * error
    assert np.mean(found_real) > 0.8


def test_a_chosen_column_after_an_empty_lasso_is_truncated_at_the_penalty():
    X, y, _ = simulate(0, p=1, effects=(1,))
    found = infer(select(X, y, bs.Lasso(9)), target=[0], condition="model")
    assert found.laws["x0"].limits == pytest.approx(np.array([[-9, 9]]))


def test_summary_statistics_give_the_inference_of_their_rows():
    X, y, _ = simulate(8, correlation=0.4)
    fits = [stats.linregress(column, y) for column in X.T]
    slopes, errors = [fit.slope for fit in fits], [fit.stderr for fit in fits]
    statistics = bs.SummaryStatistics(slopes, errors, X.T @ X, n=60, response_sd=y.std(ddof=1))
    found, expected = (
        infer(bs.select(*data, query=bs.Lasso(2), randomizer=bs.NoNoise()), condition="model").summary()
        for data in ([statistics], [X, y])
    )
    assert found.to_numpy() == pytest.approx(expected.to_numpy(), rel=1e-6)
