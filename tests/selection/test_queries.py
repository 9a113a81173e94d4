"""Each query against an independent solution, and the inference that follows it."""

import pickle

import numpy as np
import pytest
from scipy import optimize, stats
from sklearn.linear_model import ElasticNet, orthogonal_mp

import bayesel as bs
from bayesel.data.design import Design
from bayesel.selection.solvers.sorted_penalty import clusters, solve_slope
from tests.support import simulate

NOISES = [bs.ResponseNoise(), bs.ObjectiveNoise()]
QUERIES = [
    bs.MarginalScreen(level=0.05),
    bs.MarginalScreen(top=4),
    bs.ForwardStepwise(3),
    bs.MatchingPursuit(3),
    bs.NonNegative(),
    bs.Slope("bh", fdr=0.3),
    bs.Sequence(bs.MarginalScreen(top=8), bs.Slope()),
    bs.Union(bs.Lasso(), bs.Sequence(bs.MarginalScreen(level=0.2), bs.ForwardStepwise(2))),
]


def plain(X, y, query, **options):
    return bs.select(X, y, query, randomizer=bs.NoNoise(), sigma=1, **options)


def test_screening_keeps_the_significant_or_the_largest_z_statistics():
    X, y, _ = simulate(0, 50, 200)
    noise = np.random.default_rng(0).standard_normal(200)
    z = (X.T @ y + 2 * noise) / np.sqrt(5)
    options = {"randomizer": bs.ObjectiveNoise(sd=2, draw=2 * noise), "sigma": 1}
    significant = bs.select(X, y, bs.MarginalScreen(level=0.1), **options)
    assert list(significant.indices) == list(np.flatnonzero(2 * stats.norm.sf(np.abs(z)) < 0.1))
    assert list(significant.signs) == list(np.sign(z[significant.indices]))
    assert set(bs.select(X, y, bs.MarginalScreen(top=7), **options).indices) == set(np.argsort(-np.abs(z))[:7])


@pytest.mark.parametrize("noise", NOISES, ids=repr)
def test_screening_keeps_its_level_of_null_columns_whatever_their_scale(noise):
    rng = np.random.default_rng(1)
    X, y = rng.standard_normal((400, 2000)) * rng.uniform(0.2, 5, 2000), rng.standard_normal(400)
    # Given the response's length, the columns' tests are independent.
    y *= 20 / np.linalg.norm(y)
    draw = bs.ResponseNoise(sd=1, draw=np.roll(y, 1)) if noise is NOISES[0] else noise
    selection = bs.select(X, y, bs.MarginalScreen(level=0.1), randomizer=draw, sigma=1, standardize=False, seed=1)
    assert abs(len(selection.indices) - 200) < 4 * np.sqrt(180)


def test_stepwise_matches_refitting_every_candidate():
    X, y, _ = simulate(2, 40, 60, correlation=0.9)
    X = X * np.random.default_rng(2).uniform(0.1, 10, 60)
    chosen = []
    for steps in range(1, 9):
        rss = {j: np.linalg.lstsq(X[:, [*chosen, j]], y)[1][0] for j in range(60) if j not in chosen}
        chosen.append(min(rss, key=rss.get))
        assert list(plain(X, y, bs.ForwardStepwise(steps), standardize=False).indices) == sorted(chosen)


def test_matching_pursuit_matches_scikit_learn():
    X, y, _ = simulate(2, 40, 60, correlation=0.9)
    theirs = np.flatnonzero(orthogonal_mp(X, y, n_nonzero_coefs=8))
    assert list(plain(X, y, bs.MatchingPursuit(8)).indices) == list(theirs)
    assert list(plain(X, y, bs.ForwardStepwise(8)).indices) != list(theirs)


@pytest.mark.parametrize("query", [bs.ForwardStepwise, bs.MatchingPursuit])
def test_greedy_selection_stops_when_no_independent_column_is_left(query):
    X, y, _ = simulate(3, 10, 3)
    X = X @ np.random.default_rng(3).standard_normal((3, 15))
    assert np.linalg.matrix_rank(X[:, plain(X, y, query(6)).indices]) == len(plain(X, y, query(6)).indices) == 3


def test_a_tie_between_dependent_columns_constrains_nothing():
    X, y, _ = simulate(4, 12, 20, effects=(30, 20))
    # Once the first column is in, the last two have the same residual.
    extended = np.column_stack([X, X[:, 0] - 0.9 * X[:, -1]])
    tied, untied = plain(extended, y, bs.ForwardStepwise(2)), plain(X, y, bs.ForwardStepwise(2))
    assert list(tied.indices) == list(untied.indices) == [0, 19]
    assert tied.maps[0].event.slack.min() > 0.01


@pytest.mark.parametrize(("n", "p", "correlation"), [(60, 12, 0.0), (80, 60, 0.95), (60, 80, 0.5)])
def test_nonnegative_matches_scipy(n, p, correlation):
    X, y, _ = simulate(5, n, p, correlation=correlation)
    selection, theirs = plain(X, y, bs.NonNegative()), optimize.nnls(X, y)[0]
    assert list(selection.indices) == list(np.flatnonzero(theirs))
    assert selection.maps[0].variables == pytest.approx(theirs[theirs > 0], abs=1e-7)


def test_nonnegative_refuses_an_exact_fit():
    X, y, _ = simulate(5, 20, 200)
    with pytest.raises(bs.InputError, match="Screen the columns first"):
        plain(X, y, bs.NonNegative())


def slope_by_quadratic_programming(X, y, penalties, ridge, noise):
    """The sum of the k largest |b| is the least ``k t + Σ u`` with ``u ≥ 0`` and ``u ≥ ±b − t``."""
    p = X.shape[1]
    steps = -np.diff(penalties, append=0)
    cost = np.concatenate([-X.T @ y - noise, steps * np.arange(1, p + 1), np.repeat(steps, p)])
    gram, b = X.T @ X + ridge * np.eye(p), np.tile(np.eye(p), (p, 1))
    rest = np.hstack([np.repeat(np.eye(p), p, axis=0), np.eye(p * p)])
    return optimize.minimize(
        lambda v: (v[:p] @ gram @ v[:p] / 2 + cost @ v, cost + np.pad(gram @ v[:p], (0, p + p * p))),
        np.zeros(len(cost)),
        jac=True,
        method="SLSQP",
        bounds=[(None, None)] * (2 * p) + [(0, None)] * (p * p),
        constraints=optimize.LinearConstraint(np.block([[b, rest], [-b, rest]]), lb=0),
        options={"ftol": 1e-12, "maxiter": 1000},
    ).x[:p]


@pytest.mark.parametrize(("correlation", "ridge"), [(0.0, 0.0), (0.9, 0.0), (0.9, 0.3)])
def test_slope_matches_a_generic_solver(correlation, ridge):
    X, y, _ = simulate(6, 30, 7, effects=(6, 6, 6), correlation=correlation)
    penalties, noise = np.linspace(4, 1, 7), ridge * np.random.default_rng(6).standard_normal(7)
    ours = solve_slope(Design.from_matrix(X), y, penalties, ridge, noise)
    assert ours == pytest.approx(slope_by_quadratic_programming(X, y, penalties, ridge, noise), abs=1e-4)
    support, _, sizes = clusters(ours)
    assert correlation == 0 or len(sizes) < len(support)


@pytest.mark.parametrize(("correlation", "scale"), [(0.0, 1.0), (0.99, 1.0), (0.5, 0.05)])
def test_wide_slope_has_no_duality_gap(correlation, scale):
    X, y, _ = simulate(7, 40, 300, correlation=correlation)
    penalties = scale * stats.norm.isf(np.arange(1, 301) * 0.4 / 600)
    b = solve_slope(Design.from_matrix(X), y, penalties, 0.0, 0.0)
    residual = y - X @ b
    assert (np.cumsum(np.sort(np.abs(X.T @ residual))[::-1]) <= np.cumsum(penalties) + 1e-8).all()
    assert residual @ X @ b == pytest.approx(np.sort(np.abs(b))[::-1] @ penalties, rel=1e-8)


@pytest.mark.parametrize("noise", NOISES, ids=repr)
def test_slope_with_one_penalty_and_a_repeated_query_give_the_lasso(noise):
    X, y, _ = simulate(8, correlation=0.5)
    same = [bs.Slope([1.5] * 12), bs.Sequence(bs.Union(bs.Lasso(1.5)))]
    same += [bs.Union(bs.Lasso(1.5), bs.Lasso(1.5))] if noise is NOISES[0] else []
    lasso, *others = (
        bs.Likelihood(bs.select(X, y, query, randomizer=noise, sigma=1, seed=8)).mle().summary()
        for query in [bs.Lasso(1.5), *same]
    )
    for other in others:
        assert other.to_numpy() == pytest.approx(lasso.to_numpy(), abs=1e-5)


def test_slope_holds_its_false_discovery_rate_on_orthogonal_columns():
    rng = np.random.default_rng(9)
    X, mean = np.eye(40), np.repeat([6.0, 0.0], [10, 30])
    shares = []
    for seed in range(200):
        y = mean + rng.standard_normal(40)
        found = bs.select(X, y, bs.Slope("bh", fdr=0.2), sigma=1, intercept=False, seed=seed).indices
        shares.append(np.mean(found >= 10))
    assert abs(np.mean(shares) - 0.2 * 30 / 40) < 4 * stats.sem(shares)


def test_sequence_is_the_second_query_on_the_first_ones_columns():
    X, y, _ = simulate(10, 50, 100, correlation=0.5)
    first = plain(X, y, bs.MarginalScreen(top=15)).indices
    second, both = plain(X[:, first], y, bs.Lasso()), plain(X, y, bs.Sequence(bs.MarginalScreen(top=15), bs.Lasso()))
    assert list(both.indices) == list(first[second.indices])
    assert list(both.signs) == list(second.signs)
    assert both.penalty == pytest.approx(second.penalty)
    assert both.penalty < plain(X, y, bs.Lasso()).penalty


def test_a_later_lasso_may_see_only_unpenalized_columns():
    X, y, _ = simulate(10, effects=(20,))
    assert plain(X, y, bs.Sequence(bs.ForwardStepwise(1), bs.Lasso(weights={"x0": 0}))).names == ["x0"]


def test_union_takes_a_draw_for_each_stage():
    X, y, _ = simulate(11)
    draws = 9 * np.eye(12)[[3, 8]]

    def chosen(query, draw):
        return set(bs.select(X, y, query, randomizer=bs.ObjectiveNoise(sd=3, draw=draw), sigma=1).indices)

    first, second = (chosen(bs.Lasso(4), draw) for draw in draws)
    assert chosen(bs.Union(bs.Lasso(4), bs.Lasso(4)), draws) == first | second
    assert 3 in first - second
    assert 8 in second - first


def test_penalties_convert_from_scikit_learn_as_documented():
    X, y, _ = simulate(12, 80, 30, correlation=0.5)
    X, n = X * np.random.default_rng(12).uniform(1, 30, 30), 80
    for alpha in (0.05, 0.2):
        raw = ElasticNet(alpha, l1_ratio=0.7, tol=1e-12).fit(X, y).coef_
        ours = plain(X, y, bs.Lasso(n * alpha * 0.7, ridge=n * alpha * 0.3), standardize=False)
        assert list(ours.indices) == list(np.flatnonzero(raw))
        scaled = ElasticNet(alpha, l1_ratio=0.7, tol=1e-12).fit(X / X.std(axis=0), y).coef_
        ours = plain(X, y, bs.Lasso(np.sqrt(n) * alpha * 0.7, ridge=alpha * 0.3))
        assert list(ours.indices) == list(np.flatnonzero(scaled))


@pytest.mark.parametrize("noise", NOISES, ids=repr)
@pytest.mark.parametrize("query", QUERIES, ids=repr)
def test_every_normalizer_gives_nearly_the_same_inference(query, noise):
    X, y, _ = simulate(13, p=20, effects=(5, 4, 3), correlation=0.6)
    selection = pickle.loads(pickle.dumps(bs.select(X, y, query, randomizer=noise, sigma=1, seed=13)))
    ep, primal, dual = (bs.Likelihood(selection, normalizer=name) for name in ("ep", "primal", "dual"))
    mle = ep.mle().summary()
    assert primal.mle().estimate == pytest.approx(dual.mle().estimate, abs=1e-4)
    assert (np.abs(primal.mle().estimate - mle["estimate"]) < 0.5 * mle["se"]).all()
    assert np.asarray(bs.Posterior(ep).map()) == pytest.approx(mle["estimate"].to_numpy(), abs=1e-4)
    draws = bs.Posterior(ep).sample(seed=1, threads=1, progress=False).posterior["beta"].to_numpy()
    assert (np.abs(draws.mean(axis=(0, 1)) - mle["estimate"]) < 0.3 * mle["se"]).all()


@pytest.mark.parametrize("noise", NOISES, ids=repr)
@pytest.mark.parametrize("first", [bs.MarginalScreen(level=1e-30), bs.Slope([99.0] * 12)], ids=repr)
def test_selecting_nothing_is_an_ordinary_outcome(first, noise):
    X, y, _ = simulate(14)
    query = bs.Union(first, bs.Sequence(first, bs.ForwardStepwise(2)))
    assert bs.fit(X, y, query, randomizer=noise, seed=1).summary().empty
    selection = bs.select(X, y, query, randomizer=noise, seed=1)
    assert np.isfinite(bs.Likelihood(selection, target=["x0"]).mle().estimate).all()


def test_more_columns_than_rows_leave_the_information_that_selection_did_not_see():
    X, y, _ = simulate(15, 20, 60)
    selection = bs.select(X, y, bs.MarginalScreen(top=30), randomizer=bs.ResponseNoise(sd=2), sigma=1, seed=1)
    mle = bs.Likelihood(selection, target=["x0"]).mle()
    assert mle.estimate[0] == pytest.approx(X[:, 0] @ (y - selection.maps[0].noise / 4))
    assert mle.covariance[0, 0] == pytest.approx(1 + 1 / 4)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (bs.MarginalScreen, "needs a level or a number"),
        (lambda: bs.MarginalScreen(level=0.1, top=3), "not both"),
        (lambda: bs.MarginalScreen(level=5), "between 0 and 1"),
        (lambda: bs.MarginalScreen(top=2.5), "whole number"),
        (lambda: bs.ForwardStepwise(0), "at least 1"),
        (lambda: bs.MatchingPursuit("3"), "whole number"),
        (lambda: bs.Slope(2.0), "For one number, use Lasso"),
        (lambda: bs.Slope([1, 2]), "must not rise"),
        (lambda: bs.Slope([1, 0]), "positive"),
        (lambda: bs.Slope([2, np.nan]), "not finite"),
        (lambda: bs.Slope([2, 1], fdr=0.1), "not both"),
        (lambda: bs.Slope([2, 1]), r"each column of X \(12\)"),
        (bs.Union, "at least one query"),
        (lambda: bs.Sequence([bs.Lasso(), bs.Slope()]), "not in a list"),
        (lambda: bs.Sequence(bs.Lasso(), bs.NonNegative), "Argument 2"),
    ],
)
def test_bad_options_are_refused(make, message):
    with pytest.raises(bs.InputError, match=message):
        plain(*simulate(0)[:2], make())


@pytest.mark.parametrize("noise_sd", [0.0, 0.7])
def test_likelihood_after_one_step_is_a_normal_divided_by_the_chance_of_winning(noise_sd):
    X, y = np.eye(8)[:, :5], np.array([1.0, -3.1, 0.5, 2.2, -1.0, 0.3, -0.4, 0.8])
    noise = bs.ResponseNoise(sd=noise_sd) if noise_sd else bs.NoNoise()
    selection = bs.select(X, y, bs.MatchingPursuit(1), randomizer=noise, sigma=1, intercept=False, seed=1)
    seen = (y + selection.maps[0].noise)[:5]
    runner_up, effects = np.sort(np.abs(seen))[-2], np.array([-4.0, -1.0, 2.0])
    winning = stats.norm.logsf(runner_up, selection.signs[0] * effects, np.hypot(1, noise_sd))
    expected = stats.norm.logpdf(y[selection.indices[0]], effects) + stats.norm.logpdf(effects, 0, 3) - winning
    posterior = bs.Posterior(bs.Likelihood(selection), prior=bs.priors.Normal(0, 3))
    found = [posterior.log_density([effect])[0] for effect in effects]
    assert np.diff(found) == pytest.approx(np.diff(expected), abs=1e-6)
