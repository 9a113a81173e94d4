"""Every route to the selection event agrees with running the selection again."""

import numpy as np
import pytest

import bayesel as bs
from bayesel.data.design import Design
from bayesel.exact import Rule, infer
from bayesel.selection.solvers.working_set import solve_lasso
from tests.exact.support import QUERIES, select
from tests.support import simulate


def lasso_rule(penalty, **options):
    return Rule(lambda X, y: solve_lasso(Design.from_matrix(X), y, np.full(X.shape[1], penalty)), **options)


@pytest.mark.parametrize("query", QUERIES.values(), ids=QUERIES)
@pytest.mark.parametrize(("target", "condition"), [("selected", "model"), ("full", "model"), ("full", "variable")])
def test_the_selection_is_repeated_inside_the_limits_and_only_there(query, target, condition):
    X, y, _ = simulate(3, n=30, p=7, effects=(3, -2, 2), correlation=0.5)
    selection = select(X, y, query)
    exact, finest = infer(selection, target=target, condition=condition), infer(selection, target=target)
    contrasts = np.linalg.pinv(X)[selection.indices] if target == "full" else np.linalg.pinv(X[:, selection.indices])
    for name, estimate, contrast in list(zip(exact.names, exact.estimate, contrasts, strict=True))[-2:]:
        limits, (low, high) = exact.laws[name].limits, finest.laws[name].limits[0]
        assert ((limits[:, 0] <= low + 1e-9) & (high - 1e-9 <= limits[:, 1])).any()
        ends = limits[np.isfinite(limits)]
        for value in [*(ends - 1e-4), *(ends + 1e-4), *np.linspace(-9, 9, 7) + 0.123]:
            names = select(X, y + (value - estimate) * contrast / (contrast @ contrast), query).names
            repeated = name in names if condition == "variable" else names == selection.names
            assert repeated == ((limits[:, 0] < value) & (value < limits[:, 1])).any()


@pytest.mark.parametrize("randomizer", [bs.NoNoise(), bs.ResponseNoise()])
@pytest.mark.parametrize(("target", "condition"), [("selected", "signs"), ("selected", "model"), ("full", "variable")])
def test_a_black_box_lasso_gives_the_polyhedral_answer(randomizer, target, condition):
    X, y, _ = simulate(5, n=30, p=6, effects=(4, -3), correlation=0.3)
    exact, black_box = (
        infer(select(X, y, query, randomizer), target=target, condition=condition)
        for query in (bs.Lasso(1.8), lasso_rule(1.8, resolution=0.5))
    )
    assert black_box.names == exact.names != []
    assert black_box.summary().to_numpy() == pytest.approx(exact.summary().to_numpy(), rel=1e-6)


def test_the_lasso_is_followed_past_more_sign_patterns_than_could_be_listed():
    X, y, _ = simulate(2, n=60, p=30, effects=[4] * 10, correlation=0.5)
    closed, walked = (select(X, y, query) for query in (bs.Lasso(0.1), bs.Sequence(bs.Lasso(0.1))))
    assert len(closed.names) > 25
    laws = infer(closed, condition="model").laws
    name = max(laws, key=lambda name: len(laws[name].limits))
    row = np.linalg.pinv(X[:, closed.indices])[[closed.names.index(name)]]
    assert len(laws[name].limits) > 1
    assert laws[name].limits == pytest.approx(infer(walked, target=row, condition="model").laws["target0"].limits)


@pytest.mark.parametrize(
    "function",
    [
        lambda X, y: np.flatnonzero(abs(X.T @ y) > 3)[::-1].tolist(),
        lambda X, y: set(np.flatnonzero(abs(X.T @ y) > 3)),
        lambda X, y: abs(X.T @ y) > 3,
        lambda X, y: (X.T @ y) * (abs(X.T @ y) > 3),
    ],
    ids=["positions", "set", "mask", "coefficients"],
)
def test_a_threshold_rule_is_truncated_at_its_threshold_even_forty_errors_away(function):
    rng = np.random.default_rng(0)
    X = np.linalg.qr(rng.standard_normal((20, 3)))[0]
    exact = infer(select(X, X @ [40, 1, -3.2], Rule(function), intercept=False))
    assert exact.names == ["x0", "x2"]
    for law in exact.laws.values():
        assert law.limits == pytest.approx(np.array([[-np.inf, -3], [3, np.inf]]), abs=1e-6)


def test_a_rule_inside_a_sequence_makes_the_whole_a_black_box():
    X, y, _ = simulate(1, n=30, p=6, effects=(4, -3))
    top = Rule(lambda X, y: np.argsort(-abs(X.T @ y))[:3])
    boxed, described = (
        infer(select(X, y, bs.Sequence(first, bs.ForwardStepwise(1))), condition="model").summary()
        for first in (top, bs.MarginalScreen(top=3))
    )
    assert boxed.to_numpy() == pytest.approx(described.to_numpy(), rel=1e-6)


@pytest.mark.parametrize(
    "answer", [None, [0, 0], [-1], [12], [0.5], [True], ["x1"], np.full(12, np.nan), [[0, 1], [2, 3]]]
)
def test_an_answer_that_is_no_selection_is_refused(answer):
    with pytest.raises(bs.InputError, match="must return distinct positions"):
        select(*simulate(0)[:2], Rule(lambda X, y: answer))


def test_a_random_rule_is_refused():
    answers = iter(range(12))
    selection = select(*simulate(0)[:2], Rule(lambda X, y: [next(answers)]))
    with pytest.raises(bs.InputError, match="another answer"):
        infer(selection)


def test_a_rule_has_no_objective_and_no_likelihood():
    X, y, _ = simulate(0)
    with pytest.raises(bs.InputError, match="NoNoise"):
        select(X, y, lasso_rule(2), bs.ObjectiveNoise())
    with pytest.raises(bs.InputError, match=r"exact\.infer"):
        bs.Likelihood(select(X, y, lasso_rule(2), bs.ResponseNoise()))
