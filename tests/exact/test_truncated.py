import mpmath
import numpy as np
import pytest
from scipy import stats

import bayesel as bs
from bayesel.exact import TruncatedNormal

INF = np.inf


def mass(low, high, mean):
    low, high = mpmath.mpf(low) - mean, mpmath.mpf(high) - mean
    if not low < high:
        return 0
    return mpmath.ncdf(-low) - mpmath.ncdf(-high) if low > 0 else mpmath.ncdf(high) - mpmath.ncdf(low)


@mpmath.workdps(60)
def log_tails(limits, x, mean):
    below = sum(mass(low, min(high, x), mean) for low, high in limits)
    above = sum(mass(max(low, x), high, mean) for low, high in limits)
    return float(mpmath.log(below / (below + above))), float(mpmath.log(above / (below + above)))


@pytest.mark.parametrize(
    ("limits", "x"),
    [
        ([(-INF, INF)], 0.3),
        ([(40, INF)], 40.01),
        ([(40, 41)], 40.9),
        ([(-400.5, -400)], -400.001),
        ([(2, 2 + 1e-9)], 2 + 3e-10),
        ([(-INF, -40), (-1, 0.5), (39, INF)], 39.2),
        ([(-3, -2), (1, 1.5), (6, 9)], 1.2),
    ],
)
@pytest.mark.parametrize("mean", [0, 1.7, -45, 300, -1e6])
def test_both_tails_match_sixty_digit_arithmetic(limits, x, mean):
    law = TruncatedNormal(limits)
    assert (law.logcdf(x, mean), law.logsf(x, mean)) == pytest.approx(log_tails(limits, x, mean), rel=1e-10, abs=1e-13)


@pytest.mark.parametrize("gap", [1, 1e-2, 1e-6])
def test_interval_ends_are_finite_and_leave_the_right_tails(gap):
    limits, x = [(3, 50)], 3 + gap
    lower, upper = TruncatedNormal(limits).interval(x, 0.9)
    assert np.exp([log_tails(limits, x, lower)[1], log_tails(limits, x, upper)[0]]) == pytest.approx(0.05, rel=1e-8)
    assert np.exp(log_tails(limits, x, TruncatedNormal(limits).median_unbiased(x))) == pytest.approx(0.5, rel=1e-8)


def test_scale_and_overlapping_intervals():
    law = TruncatedNormal([(4, 9), (2, 5)], sd=3)
    assert law.limits.tolist() == [[2, 9]]
    assert law.cdf(4, mean=1) == pytest.approx(stats.truncnorm.cdf(4, 1 / 3, 8 / 3, loc=1, scale=3))
    assert [law.cdf(x) for x in (-INF, 1, 10, INF)] == [0, 0, 1, 1]


@pytest.mark.parametrize(
    ("limits", "x", "mean", "noise"),
    [
        ([(2, INF)], 2.5, 0, 0.7),
        ([(2, 2.3)], 1, 3, 0.05),
        ([(-INF, -3), (3, 4)], 2, -1, 1),
        ([(40, INF)], 27, 0, 0.7),
        ([(40, INF)], 41, 0, 0.7),
        ([(1, 5)], 2, -30, 0.2),
        ([(1, 5)], -2, 1, 20),
    ],
)
def test_noisy_tails_match_a_fine_grid_over_the_estimate(limits, x, mean, noise):
    def log_area(side):
        # The other order of integration, by the midpoint rule on a grid that is finest beside x.
        step = np.linspace(0, 1, 40_000, endpoint=False) + 1 / 80_000
        t = x + side * 60 * step**2
        chances = []
        for low, high in limits:
            flip = np.where(t > low, -1, 1) if np.isfinite(low) else -np.ones_like(t)
            near, far = np.sort([flip * (low - t) / noise, flip * (high - t) / noise], axis=0)
            chances.append(stats.norm.logsf(near) + np.log1p(-np.exp(stats.norm.logsf(far) - stats.norm.logsf(near))))
        return np.logaddexp.reduce(np.log(step) - (t - mean) ** 2 / 2 + np.logaddexp.reduce(chances))

    law = TruncatedNormal(limits, noise_sd=noise)
    assert law.logcdf(x, mean) - law.logsf(x, mean) == pytest.approx(log_area(-1) - log_area(1), abs=1e-5)


def test_vanishing_and_overwhelming_noise_give_the_two_classical_answers():
    limits = [(-INF, -2), (2, 3)]
    hard = TruncatedNormal(limits).interval(2.4)
    assert TruncatedNormal(limits, noise_sd=1e-7).interval(2.4) == pytest.approx(hard, abs=1e-6)
    assert TruncatedNormal(limits, noise_sd=1e7).interval(2.4) == pytest.approx(stats.norm.interval(0.9, 2.4), abs=1e-6)


@pytest.mark.parametrize("limits", [[], (2, 1), (0, np.nan), [1, 2, 3], "wide", [(0, 1), (2,)]])
def test_bad_limits_are_refused(limits):
    with pytest.raises(bs.InputError, match="low < high"):
        TruncatedNormal(limits)


def test_an_impossible_observation_is_refused():
    with pytest.raises(bs.InputError, match="outside the limits"):
        TruncatedNormal((0, 1)).interval(2)
