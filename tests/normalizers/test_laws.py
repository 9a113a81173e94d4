import numpy as np
import pytest
from scipy import integrate, optimize, stats

import bayesel as bs
from bayesel.normalizers.marginalized.cubes import dual_cube, exact_cube
from bayesel.normalizers.marginalized.laws import LAWS, log_mgf, log_mgf_conjugate, surprise
from tests.support import finite_gradient, simulate

DISTRIBUTIONS = {
    "gaussian": stats.norm(),
    "laplace": stats.laplace(scale=0.5**0.5),
    "logistic": stats.logistic(scale=3**0.5 / np.pi),
}
LARGEST_TILT = {"gaussian": 100.0, "laplace": 2**0.5, "logistic": np.pi / 3**0.5}

pytestmark = pytest.mark.parametrize("law", LAWS)


def assert_derivatives(function, at):
    """The function returns a value, its slope and its curvature."""
    differences = finite_gradient(lambda x: np.array(function(x[0])[:2]), np.array([at]), step=1e-6)[0]
    assert differences == pytest.approx(function(at)[1:3], rel=1e-5, abs=1e-7)


def highest(function, low, high):
    found = optimize.minimize_scalar(lambda x: -function(x), bounds=(low, high), options={"xatol": 1e-12})
    return -found.fun


def test_noise_is_drawn_from_its_law_with_the_stated_sd(law):
    X, y, _ = simulate(0, n=10, p=20_000, effects=(0,))
    selection = bs.select(X, y, bs.Lasso(100), randomizer=bs.ObjectiveNoise(law=law, sd=2), sigma=1, seed=1)
    (inversion,) = selection.maps
    assert inversion.noise_law == law
    for name, distribution in DISTRIBUTIONS.items():
        assert (stats.kstest(inversion.noise / 2, distribution.cdf).pvalue > 1e-3) == (name == law)


def test_log_mgf_matches_quadrature(law):
    grid = np.linspace(-80, 80, 160_001)
    density = DISTRIBUTIONS[law].pdf(grid)
    for u in (-1.1, 0.009, 0.011, 0.6):
        expected = np.log(integrate.simpson(np.exp(u * grid) * density, x=grid))
        assert log_mgf(LAWS[law], u)[0] == pytest.approx(expected, abs=1e-9)
        assert_derivatives(lambda x: log_mgf(LAWS[law], x), u)


def test_conjugate_is_the_supremum(law):
    code, edge = LAWS[law], LARGEST_TILT[law] * (1 - 1e-9)
    for w in (-40.0, -2.0, 0.0, 0.004, 0.7, 6.0):
        expected = highest(lambda u, w=w: u * w - log_mgf(code, u)[0], -edge, edge)
        assert log_mgf_conjugate(code, w)[0] == pytest.approx(expected, abs=1e-8)
        assert_derivatives(lambda x: log_mgf_conjugate(code, x), w)


def test_surprise_is_minus_the_log_density_away_from_a_kink(law):
    points = np.array([-9.0, -3.0, 2.0, 25.0])
    totals = [surprise(LAWS[law], w)[0] for w in points] + DISTRIBUTIONS[law].logpdf(points)
    assert np.ptp(totals) < 1e-8
    for w in (-1.0, 0.05, 0.4):
        assert_derivatives(lambda x: surprise(LAWS[law], x), w)


@pytest.mark.parametrize(("alpha", "limit"), [(0.3, 3.0), (-2.5, 1.0), (1.0, 0.01), (7.5, 2.0), (-300.0, 3.0)])
def test_cube_probability_and_its_derivatives(law, alpha, limit):
    inner, outer = DISTRIBUTIONS[law].logsf([abs(alpha) - limit, abs(alpha) + limit])
    value, by_alpha, by_limit, twice, mixed, by_limit_twice = exact_cube(LAWS[law], alpha, limit)
    assert value == pytest.approx(-inner - np.log1p(-np.exp(outer - inner)), rel=1e-9)
    differences = finite_gradient(lambda x: np.array(exact_cube(LAWS[law], *x)[:3]), np.array([alpha, limit]), 3e-6)
    expected = np.array([[by_alpha, twice, mixed], [by_limit, mixed, by_limit_twice]])
    assert differences == pytest.approx(expected, rel=1e-5, abs=1e-6)


@pytest.mark.parametrize("logarithmic", [False, True])
@pytest.mark.parametrize("alpha", [0.0, -0.4, 2.9, 40.0])
def test_a_cube_s_dual_equals_its_primal(law, logarithmic, alpha):
    code, limit = LAWS[law], 2.5

    def gain(z):
        gaps = np.array([limit - z, limit + z])
        walls = -np.log(gaps) if logarithmic else np.log1p(1 / gaps)
        return -log_mgf_conjugate(code, alpha + z)[0] - walls.sum()

    for start in (0.0, 2.49):
        value = dual_cube(code, logarithmic, alpha, limit, start)[0]
        assert value == pytest.approx(-highest(gain, -limit, limit), abs=1e-8)
    assert_derivatives(lambda x: dual_cube(code, logarithmic, x, limit, 0.0), alpha)
