import numpy as np
import pytest
from scipy import optimize

from bayesel.graphical.fitting import proximal_newton, second_order
from bayesel.graphical.fitting.graph_table import prepare
from bayesel.graphical.fitting.proximal import shrink
from bayesel.graphical.fitting.working_edges import Problem
from bayesel.graphical.model import support
from tests.graphical.tables import mixed_table
from tests.support import finite_gradient


def somewhere(method, **roles):
    """A problem, and a point away from the optimum at which every edge is in use."""
    problem = Problem(prepare(mixed_table(n=60), **roles), method, "approximate", "auto", 1e-3)
    edges, values = problem.solve(0.01)
    return problem, edges, values + 0.03 * np.random.default_rng(1).standard_normal(len(values))


@pytest.mark.parametrize("method", ["pseudolikelihood", "likelihood", "nodewise"])
@pytest.mark.parametrize("roles", [{}, {"features": ["colour"], "covariates": ["age"]}], ids=["joint", "conditional"])
def test_gradient_matches_finite_differences(method, roles):
    problem, edges, values = somewhere(method, **roles)
    expected = finite_gradient(lambda at: problem.objective.evaluate(edges, at).value, values)
    point = problem.objective.evaluate(edges, values)
    np.testing.assert_allclose(point.gradient, expected, atol=1e-7)
    full = problem.objective.full_gradient(point, edges.symmetric, slice(problem.layout.modelled_rows), 0)
    off = ~edges.diagonal
    np.testing.assert_allclose(full[edges.entries.rows, edges.entries.columns][off], expected[off], atol=1e-7)


@pytest.mark.parametrize("method", ["pseudolikelihood", "nodewise"])
def test_newton_uses_the_true_hessian(method):
    problem, edges, values = somewhere(method)
    objective, size = problem.objective, len(values)
    hessian = finite_gradient(lambda at: objective.evaluate(edges, at).gradient, values)
    point = objective.evaluate(edges, values)
    step, slopes = np.random.default_rng(2).standard_normal(size), np.empty(size)
    models = [second_order.expand(objective, edges, values, point) for _ in range(2)]
    for model in (models[0], second_order.condense(models[1])):
        proximal_newton._move(model, values + step, 0, size)
        proximal_newton._read_slopes(model, slopes, 0, size)
        np.testing.assert_allclose(slopes, point.gradient + hessian @ step, atol=1e-6)
    np.testing.assert_allclose(objective.curvature(edges, point), np.diag(hessian), atol=1e-7)


@pytest.mark.parametrize("method", ["pseudolikelihood", "nodewise"])
def test_sparse_products_match_dense_ones(method, monkeypatch):
    problem, edges, values = somewhere(method, features=["smoker"])
    dense = problem.objective.evaluate(edges, values)
    monkeypatch.setattr(support, "_DENSE", 2)
    np.testing.assert_allclose(problem.objective.evaluate(edges, values).gradient, dense.gradient, atol=1e-13)


@pytest.mark.parametrize("threshold", [0.0, 0.3, 2.0, 50.0])
def test_shrinking_solves_its_minimization(threshold):
    point, metric = np.array([1.0, -2.0, 0.5]), np.array([0.01, 1.0, 30.0])
    best = optimize.minimize(
        lambda x: metric @ (x - point) ** 2 / 2 + threshold * np.linalg.norm(x), point, method="Nelder-Mead", tol=1e-12
    )
    shrink(point, metric, threshold)
    np.testing.assert_allclose(point, best.x, atol=1e-5)
