import numpy as np
import pytest

from bayesel.arrays import private_copy
from bayesel.normalizers.marginalized.chernoff import Chernoff, chernoff
from bayesel.normalizers.marginalized.program import Local, Program, hessian_product, objective, smooth_hessian
from bayesel.normalizers.marginalized.quadratic import quadratic
from tests.support import finite_gradient

VARIABLES, TARGETS, SIZE = 3, 2, 9


def mixed_program(seed):
    """Rows of every kind and law, and a cone."""
    rng = np.random.default_rng(seed)
    kinds = np.repeat(np.arange(5), 6)
    return Program(
        matrix=0.4 * rng.standard_normal((len(kinds), SIZE)),
        offsets=rng.standard_normal(len(kinds)),
        kinds=kinds,
        laws=np.arange(len(kinds)) % 3,
        limits=np.full(len(kinds), 2.0),
        widening=rng.uniform(0, 0.5, (len(kinds), VARIABLES)),
        constraints=np.eye(VARIABLES),
        slack=np.ones(VARIABLES),
    )


def call(kernel, state, mean, tolerance=1e-9):
    gradient = np.empty(len(mean))
    return kernel(state, mean, 1.0, tolerance, gradient)[0], gradient


def test_gradient_and_hessian_match_finite_differences():
    program, mean, point = mixed_program(0), np.array([0.5, -1.0]), np.linspace(-0.3, 0.4, SIZE)
    local = Local.of(program)

    def value_and_gradient(x):
        return np.append(objective(program, local, mean, x), local.gradient)

    differences = finite_gradient(value_and_gradient, point)
    assert value_and_gradient(point)[1:] == pytest.approx(differences[:, 0], abs=1e-7)
    hessian = np.empty((SIZE, SIZE))
    for vector, row in zip(np.eye(SIZE), hessian, strict=True):
        hessian_product(program, local, vector, row)
    assert hessian == pytest.approx(differences[:, 1:], abs=1e-6)
    walls = np.pad(1 / local.slack**2 - 1 / (local.slack + 1) ** 2, (0, SIZE - VARIABLES))
    assert smooth_hessian(program, local) + np.diag(walls) == pytest.approx(hessian)


@pytest.mark.parametrize("seed", range(4))
def test_the_answer_does_not_depend_on_the_call_before(seed):
    cold = Chernoff.of(mixed_program(seed), np.zeros(SIZE), TARGETS)
    warm, rng = private_copy(cold), np.random.default_rng(seed)
    for distance in (1, 300, 0.1, 30, 3000, 3):
        mean = distance * rng.standard_normal(TARGETS)
        value, gradient = call(chernoff, private_copy(cold), mean)
        assert call(chernoff, warm, mean, tolerance=1e-3)[0] == pytest.approx(value, abs=2e-4)
        assert call(chernoff, warm, mean)[1] == pytest.approx(gradient, abs=1e-6)


def test_a_failure_is_nan_and_does_not_spoil_the_next_call():
    state, mean = Chernoff.of(mixed_program(0), np.zeros(SIZE), TARGETS), np.array([1.0, -2.0])
    before = call(chernoff, state, mean)[0]
    assert np.isnan(call(chernoff, state, np.array([np.nan, 0.0]))[0])
    assert call(chernoff, state, mean)[0] == pytest.approx(before, abs=1e-9)


def test_the_guide_agrees_to_second_order_at_the_last_call():
    state, mean = Chernoff.of(mixed_program(1), np.zeros(SIZE), TARGETS), np.array([1.0, -2.0])
    gradient = call(chernoff, state, mean)[1]
    guide = state.guide()
    assert call(quadratic, guide, mean)[1] == pytest.approx(gradient, abs=1e-7)
    curvature = finite_gradient(lambda m: call(chernoff, state, m)[1], mean, step=1e-3)
    assert finite_gradient(lambda m: call(quadratic, guide, m)[1], mean, 1e-3) == pytest.approx(curvature, abs=1e-5)
    slope = finite_gradient(lambda m: call(quadratic, guide, m)[0], mean + 2)
    assert call(quadratic, guide, mean + 2)[1] == pytest.approx(slope, abs=1e-6)
