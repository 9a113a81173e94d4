"""Marginalizing and non-Gaussian noise, against the Bayes paper's formulas minimized by SciPy."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from scipy import linalg, optimize, special

import bayesel as bs
from bayesel.likelihood.programs import reduce_to_program
from bayesel.likelihood.targets import Frame
from tests.support import finite_gradient, mcse, simulate

pytestmark = pytest.mark.filterwarnings("ignore:After a stepwise query")

SIGMA, TAU = 1.3, 0.8
LAWS = ["gaussian", "laplace", "logistic"]
QUERIES = [
    bs.Lasso(2.5),
    bs.Lasso(2.5, weights={"x1": 0, "x2": 2}),
    bs.MarginalScreen(level=0.05),
    bs.MarginalScreen(top=2),
    bs.ForwardStepwise(2),
    bs.Slope(),
    bs.NonNegative(),
    bs.Sequence(bs.MarginalScreen(level=0.4), bs.Lasso(2.5)),
    bs.Union(bs.Lasso(3), bs.MatchingPursuit(1)),
]


def select(query, law="gaussian", n=10, p=8, unit=1.0, **noise):
    X, y, _ = simulate(2, n=n, p=p, effects=(6, -5), correlation=0.3)
    randomizer = bs.ObjectiveNoise(law=law, sd=unit * TAU, **noise)
    return X, bs.select(X, unit * y, query, randomizer=randomizer, sigma=unit * SIGMA, seed=1)


def barrier(slack, scale):
    return np.log1p(scale / slack).sum() if (slack > 0).all() else 1e10


def minimum(function, start):
    return optimize.minimize(function, start, jac="3-point", method="BFGS", options={"gtol": 1e-7}).fun


def assert_same_normalizer(likelihood, X, log_normalizer, tolerance=1e-6):
    """Compare the log likelihood ratio of two coefficient vectors in the selected model."""
    y, columns = likelihood.selection.response, X[:, likelihood.selection.indices]
    ours, expected = [], []
    for shrinkage in (0.9, 0.1):
        beta = shrinkage * np.linalg.lstsq(columns, y)[0]
        ours.append(bs.Posterior(likelihood).log_density(beta)[0])
        expected.append(-np.sum((y - columns @ beta) ** 2) / (2 * SIGMA**2) - log_normalizer(columns @ beta))
    assert ours[0] - ours[1] == pytest.approx(expected[0] - expected[1], abs=tolerance)


def reduced_primal(selection, mean):
    """(15) and Lemma 1 under Gaussian noise, over the whole of y."""
    maps, n = selection.maps, len(mean)
    ends = np.cumsum([n, *(len(inversion.variables) for inversion in maps)])[:-1]
    data_terms = [inversion.data_term @ np.eye(n) for inversion in maps]

    def loss(point):
        s, *variables = np.split(point, ends)
        total = np.sum((s - mean) ** 2) / (2 * SIGMA**2)
        for inversion, data_term, o in zip(maps, data_terms, variables, strict=True):
            cube, noise = inversion.cube, data_term @ s + inversion.variable_term @ o + inversion.offset
            spreads = TAU / np.linalg.norm(np.delete(inversion.variable_term, cube.rows, axis=0), axis=0)
            slack = np.delete(inversion.constraints @ o - inversion.bounds, list(cube.conditional))
            if slack.min(initial=1) <= 0:
                return 1e10
            scales = np.delete(np.linalg.norm(inversion.constraints * spreads, axis=1), list(cube.conditional))
            alpha = (noise - inversion.offset)[cube.rows]
            limits = cube.limits + (0 if cube.widening is None else cube.widening @ o)
            mass = special.ndtr((alpha + limits) / TAU) - special.ndtr((alpha - limits) / TAU) * (not cube.one_sided)
            total += np.sum(np.delete(noise, cube.rows) ** 2) / (2 * TAU**2) - np.log(mass + 1e-300).sum()
            total += barrier(slack, scales)
        return total

    return -minimum(loss, np.concatenate([selection.response, *(inversion.variables for inversion in maps)]))


@pytest.mark.parametrize("query", QUERIES, ids=repr)
def test_the_primal_is_the_paper_s_reduced_problem(query):
    X, selection = select(query)
    likelihood = bs.Likelihood(selection, inactive="marginalize", normalizer="primal")
    assert_same_normalizer(likelihood, X, lambda mean: reduced_primal(selection, mean))


class Stacked:
    """The maps of box-cube queries as ``ω = D y + P (o, z) + q``."""

    def __init__(self, selection, logarithmic):
        maps, self.logarithmic, self.response = selection.maps, logarithmic, selection.response
        self.D = np.vstack([inversion.data_term @ np.eye(len(self.response)) for inversion in maps])
        Q = linalg.block_diag(*(inversion.variable_term for inversion in maps))
        inactive = np.concatenate([np.isin(np.arange(len(each.noise)), each.cube.rows) for each in maps])
        offset = np.concatenate([inversion.offset for inversion in maps])
        self.P, self.q = np.hstack([Q, np.eye(len(Q))[:, inactive]]), np.where(inactive, 0, offset)
        self.limits = np.concatenate([inversion.cube.limits for inversion in maps])
        self.scales = TAU / np.linalg.norm(Q[~inactive], axis=0)
        self.observed = np.concatenate([*(inversion.variables for inversion in maps), 0.5 * offset[inactive]])

    def walls(self, z):
        gaps = np.array([self.limits - z, self.limits + z])
        return (-np.log(gaps) if self.logarithmic else np.log1p(TAU / gaps)).sum(axis=0)

    def primal(self, mean):
        """(12), under Gaussian noise."""

        def loss(point):
            s, o, z = np.split(point, [len(mean), len(mean) + len(self.scales)])
            if (np.abs(z) >= self.limits).any():
                return 1e10
            noise = self.D @ s + self.P @ point[len(mean) :] + self.q
            rates = np.sum((s - mean) ** 2) / (2 * SIGMA**2) + noise @ noise / (2 * TAU**2)
            return rates + barrier(o, self.scales) + self.walls(z).sum()

        return -minimum(loss, np.append(self.response, self.observed))

    def dual(self, mean, law):
        """(16) and (18), with Appendix B's conjugates. The variable is ``v = Pᵀu``."""
        c, grid = self.scales, np.linspace(-1, 1, 2001)[1:-1, None] * self.limits
        heights = np.array([self.walls(z) for z in grid])

        def loss(v):
            u, (signed, cubed) = np.linalg.solve(self.P.T, v), np.split(v, [len(c)])
            t = TAU * u
            if signed.max() >= 0 or (law != "gaussian" and np.abs(t).max() >= {"laplace": 1.41, "logistic": 1.81}[law]):
                return 1e10
            if law == "gaussian":
                cumulants = t**2 / 2
            else:
                cumulants = -np.log(1 - t**2 / 2 if law == "laplace" else np.sinc(3**0.5 * t / np.pi))
            o = -c / 2 + np.sqrt(c**2 / 4 - c / signed)
            # The top of a parabola through the best three points of the grid.
            gains = grid * cubed - heights
            best = np.clip(gains.argmax(axis=0), 1, len(grid) - 2)
            left, middle, right = (gains[best + shift, np.arange(len(cubed))] for shift in (-1, 0, 1))
            conjugates = np.sum(middle + (right - left) ** 2 / (8 * (2 * middle - left - right)))
            data = SIGMA**2 * np.sum((self.D.T @ u) ** 2) / 2 + u @ (self.D @ mean + self.q)
            return data + cumulants.sum() + signed @ o - barrier(o, c) + conjugates

        return minimum(loss, np.append(np.full(len(c), -0.3), np.zeros(len(self.limits))))


@pytest.mark.parametrize("normalizer", ["dual", "dual_log"])
@pytest.mark.parametrize("query", [QUERIES[0], QUERIES[7]], ids=repr)
def test_the_dual_equals_the_primal_with_the_same_barriers(query, normalizer):
    X, selection = select(query, n=14, p=6)
    likelihood = bs.Likelihood(selection, inactive="marginalize", normalizer=normalizer)
    assert_same_normalizer(likelihood, X, Stacked(selection, normalizer == "dual_log").primal)


@pytest.mark.parametrize(("law", "normalizer"), [("gaussian", "dual"), ("laplace", "dual_log"), ("logistic", "dual")])
def test_the_dual_is_the_paper_s_dual(law, normalizer):
    X, selection = select(bs.Lasso(2.5), law, n=14, p=5)
    likelihood = bs.Likelihood(selection, inactive="marginalize", normalizer=normalizer)
    stacked = Stacked(selection, normalizer == "dual_log")
    assert_same_normalizer(likelihood, X, lambda mean: stacked.dual(mean, law), tolerance=1e-5)


@pytest.mark.parametrize("query", [QUERIES[0], QUERIES[4], QUERIES[7]], ids=repr)
def test_holding_gaussian_scores_fixed_gives_the_orthant_s_primal(query):
    likelihood = bs.Likelihood(select(query)[1], normalizer="primal")
    expected = likelihood.mle()
    other = bs.Likelihood(likelihood.selection, normalizer="primal")
    form, program = reduce_to_program(other.selection, Frame.of(other.target), None, None)
    other.reduced = replace(other.reduced, form=form, normalizer=program)
    assert other.mle().estimate == pytest.approx(expected.estimate, abs=1e-5)
    assert other.mle().covariance == pytest.approx(expected.covariance, abs=1e-4)


@pytest.mark.parametrize("law", LAWS)
def test_marginalizing_follows_the_simulated_chance_of_selection(law):
    """Within a fifth of how much the log probability changes: the bound is not exact."""
    X, selection = select(bs.MarginalScreen(level=0.02), law, n=30, p=4)
    rng, (inversion,) = np.random.default_rng(0), selection.maps
    draws = {"gaussian": rng.normal, "laplace": rng.laplace, "logistic": rng.logistic}[law](size=(200_000, 4))
    scores = SIGMA * rng.standard_normal(draws.shape) @ np.linalg.qr(X, mode="r") + TAU * draws / draws.std()
    outcome = np.zeros(4)
    outcome[selection.indices] = selection.signs
    posterior = bs.Posterior(bs.Likelihood(selection, inactive="marginalize", normalizer="primal"))
    columns, ours, simulated = X[:, selection.indices], [], []
    for beta in np.outer([1.5, 6.0], selection.signs):
        seen = scores + X.T @ columns @ beta
        same = (np.sign(seen) * (np.abs(seen) > inversion.cube.limits[0]) == outcome).all(axis=1)
        simulated.append(np.log(same.mean()))
        unadjusted = -np.sum((selection.response - columns @ beta) ** 2) / (2 * SIGMA**2)
        ours.append(unadjusted - posterior.log_density(beta)[0])
    assert np.diff(simulated) > 3
    assert np.diff(ours) == pytest.approx(np.diff(simulated), rel=0.2)


@pytest.mark.parametrize("inactive", ["condition", "marginalize"])
@pytest.mark.parametrize("law", LAWS[1:])
def test_gradients_match_finite_differences_after_every_query(law, inactive):
    for query in QUERIES:
        likelihood = bs.Likelihood(select(query, law, n=20, p=12)[1], inactive=inactive)
        density, beta = bs.Posterior(likelihood).log_density, 0.4 * likelihood.mle().estimate
        slope = finite_gradient(lambda point, density=density: density(point)[0], beta, step=1e-4)
        assert density(beta)[1] == pytest.approx(slope, abs=1e-5), query


def test_the_law_of_the_noise_changes_the_answer():
    selection = select(bs.Lasso(2.5), "laplace")[1]
    misread = replace(selection, maps=(replace(selection.maps[0], noise_law="gaussian"),))
    right, wrong = (bs.Likelihood(each, normalizer="primal").mle().estimate for each in (selection, misread))
    assert np.abs(right - wrong).max() > 0.05


def test_the_posterior_matches_quadrature_and_its_mode_is_the_mle():
    selection = select(bs.ForwardStepwise(1), "logistic", p=30, unit=0.5)[1]
    likelihood = pickle.loads(pickle.dumps(bs.Likelihood(selection, inactive="marginalize")))
    posterior, grid = bs.Posterior(likelihood), np.linspace(-12, 12, 481)
    weights = special.softmax([posterior.log_density([beta])[0] for beta in grid])
    draws = posterior.sample(draws=1000, chains=2).posterior["beta"].to_numpy()[..., 0]
    assert abs(draws.mean() - weights @ grid) < 4 * mcse(draws)
    assert abs(np.mean(draws**2) - weights @ grid**2) < 4 * mcse(draws**2)
    assert posterior.map() == pytest.approx(likelihood.mle().estimate, abs=1e-5)


def test_rescaling_y_rescales_the_estimates():
    estimates = [
        bs.Likelihood(select(bs.Lasso(2.5 * unit), "laplace", unit=unit)[1], inactive="marginalize", normalizer="dual")
        .mle()
        .estimate
        / unit
        for unit in (1, 1e4)
    ]
    assert estimates[0] == pytest.approx(estimates[1], abs=1e-5)


def test_other_targets_and_an_empty_selection():
    X, selection = select(bs.Lasso(2.5), n=30)
    selected = bs.Likelihood(selection, inactive="marginalize").mle()
    listed = bs.Likelihood(selection, target=selection.names, inactive="marginalize").mle()
    assert listed.estimate == pytest.approx(selected.estimate)
    # The full model's coefficients are a linear function of E[y], whichever way they are named.
    full = bs.Likelihood(selection, target="full", inactive="marginalize").mle()
    matrix = bs.Likelihood(selection, target=np.linalg.pinv(X)[selection.indices], inactive="marginalize").mle()
    assert full.estimate == pytest.approx(matrix.estimate, abs=1e-5)
    # A robust covariance makes no claim about the residual, so that is held fixed, as it is for a matrix.
    robust = bs.Likelihood(selection, inactive="marginalize", covariance="sandwich")
    assert robust.reduced.normalizer.program.matrix.shape == (8, 2 * len(selection.names))
    nothing = select(bs.Lasso(100))[1]
    assert bs.Likelihood(nothing, inactive="marginalize", normalizer="dual_log").mle().summary().empty
    # Such a penalty would select nothing whatever the data, so there is nothing to adjust for.
    unselected = bs.Likelihood(nothing, target=["x0"], inactive="marginalize", normalizer="primal").mle()
    assert unselected.estimate == pytest.approx(select(bs.Lasso(100))[0][:, 0] @ nothing.response, abs=1e-6)


def test_marginalizing_after_a_step_warns_that_it_undercovers():
    with pytest.warns(bs.BayeselWarning, match="too short"):
        bs.Likelihood(select(bs.ForwardStepwise(1))[1], inactive="marginalize")


def test_auto_takes_the_problem_with_fewer_variables():
    def chosen(query, inactive="marginalize", **shape):
        return bs.Likelihood(select(query, **shape)[1], inactive=inactive).normalizer

    assert chosen(bs.Lasso(3), n=10, p=40) == "primal"
    assert chosen(bs.Lasso(3), n=40, p=10) == "dual"
    assert chosen(bs.ForwardStepwise(1), n=40, p=10) == "primal"
    assert chosen(bs.Lasso(3), "condition", law="laplace") == "primal"


@pytest.mark.parametrize(
    ("query", "law", "options", "remedy"),
    [
        (bs.Lasso(3), "laplace", {"normalizer": "ep"}, "needs Gaussian noise. Use normalizer='primal'"),
        (bs.Lasso(3), "gaussian", {"normalizer": "ep", "inactive": "marginalize"}, "Use normalizer='primal'"),
        (bs.Lasso(3), "gaussian", {"normalizer": "dual_log"}, "Use normalizer='dual'"),
        (bs.ForwardStepwise(1), "gaussian", {"normalizer": "dual", "inactive": "marginalize"}, "no separable dual"),
    ],
)
def test_a_normalizer_that_cannot_serve_is_refused(query, law, options, remedy):
    with pytest.raises(bs.InputError, match=remedy):
        bs.Likelihood(select(query, law)[1], **options)


def test_marginalizing_needs_objective_noise_and_a_cube():
    X, selection = select(bs.Lasso(3))
    for randomizer in (bs.ResponseNoise(), bs.NoNoise()):
        with pytest.raises(bs.InputError, match="Use inactive='condition', or select with"):
            bs.Likelihood(bs.select(X, selection.response, randomizer=randomizer, sigma=1), inactive="marginalize")
    with pytest.raises(bs.InputError, match="a limit of its own"):
        bs.Likelihood(replace(selection, maps=(replace(selection.maps[0], cube=None),)), inactive="marginalize")
    with pytest.raises(bs.InputError, match="noise_law must be one of"):
        bs.Likelihood(replace(selection, maps=(replace(selection.maps[0], noise_law="cauchy"),)))


def test_each_stage_replays_a_draw_of_its_own():
    query, draws = bs.Union(bs.Lasso(3), bs.Lasso(2)), np.random.default_rng(0).normal(0, TAU, (2, 8))
    for given in (draws, draws.tolist(), [{f"x{j}": value for j, value in enumerate(row)} for row in draws]):
        assert np.array_equal([inversion.noise for inversion in select(query, draw=given)[1].maps], draws)
    with pytest.raises(bs.InputError, match="more than 1 draw of objective noise"):
        select(query, draw=draws[0])
