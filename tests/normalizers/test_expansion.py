"""EP's expansion and its blocked sweeps, against EP one site at a time."""

import numpy as np
import pytest

from bayesel.normalizers.choice import NORMALIZERS, log_probability
from bayesel.normalizers.conditional.blocked import refit
from bayesel.normalizers.conditional.expansion import Expansion, refitted
from bayesel.normalizers.orthant import Orthant


def problem(rows, size):
    rng = np.random.default_rng(0)
    factor = rng.standard_normal((rows, size)) + 1.5 * np.eye(rows, size)
    factor /= np.linalg.norm(factor, axis=1, keepdims=True)
    mean = 1 + factor @ rng.standard_normal(size)
    return NORMALIZERS["ep"](Orthant(factor, np.ones(rows), np.ones(rows))), mean


def gradient_at(state, mean):
    gradient = np.empty(len(mean))
    log_probability(state, mean, 1.0, 1e-11, gradient)
    return gradient


@pytest.mark.parametrize(("rows", "size"), [(8, 8), (12, 5)])
def test_derivatives_match_differences(rows, size):
    state, mean = problem(rows, size)
    expansion = Expansion.at(refitted(state, mean, 1e-11))
    changes = [gradient_at(state, mean + step) - gradient_at(state, mean - step) for step in 1e-4 * np.eye(rows)]
    assert expansion.slope(mean) == pytest.approx(gradient_at(state, mean), abs=1e-8)
    assert expansion.hessian(mean) == pytest.approx(np.array(changes) / 2e-4, abs=1e-5)
    # Sites that did not respond would not do.
    assert np.abs(expansion.hessian(mean) + expansion.precision).max() > 1e-3


def test_blocked_sweeps_reach_the_same_fit():
    (blocked, mean), (plain, _) = problem(110, 110), problem(110, 110)
    refit(blocked, mean, 1e-10)
    gradient_at(plain, mean)
    for name in ("tau", "nu", "V", "mu"):
        assert getattr(blocked, name) == pytest.approx(getattr(plain, name), abs=1e-7)
    assert blocked.totals[0] == pytest.approx(plain.totals[0])
