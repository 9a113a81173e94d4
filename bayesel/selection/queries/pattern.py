"""What the lasso, SLOPE and non-negative least squares share: a solution that is linear in y, given its pattern."""

from dataclasses import dataclass

import numpy as np

from bayesel.arrays import Array, Indices
from bayesel.data.design import Design
from bayesel.selection.maps import Cube, InversionMap
from bayesel.selection.problem import Problem


def default_ridge(problem: Problem) -> float:
    """Objective noise needs a ridge for a minimum to exist: the papers' ``1/√n``, for unit-norm columns."""
    design = problem.design
    return 0.0 if problem.perturbations is None else float(design.typical_norm**2 / np.sqrt(design.size))


@dataclass(frozen=True, eq=False)
class PatternFit:
    """A minimizer ``b[active] = pattern @ sizes`` of ``½‖y − Xb‖² + ½ ridge ‖b‖² − ωᵀb + penalty(b)``.

    Its optimality conditions read ``ω = −Xᵀy + (XᵀX + ridge) b + subgradient``.
    """

    design: Design
    ridge: float
    active: Indices
    #: A row for each active column, with its sign in the place of its size.
    pattern: Array
    sizes: Array
    #: ``X[:, active] @ pattern``.
    columns: Array
    subgradient: Array

    @classmethod
    def of(
        cls, problem: Problem, ridge: float, noise: Array | None, active: Indices, pattern: Array, sizes: Array
    ) -> "PatternFit":
        design = problem.design
        columns = design.columns(active) @ pattern
        subgradient = design.correlate(problem.response - columns @ sizes) + (0.0 if noise is None else noise)
        subgradient[active] -= ridge * (pattern @ sizes)
        return cls(design, ridge, active, pattern, sizes, columns, subgradient)

    @property
    def signs(self) -> Array:
        return self.pattern.sum(axis=1)

    @property
    def inactive(self) -> Indices:
        return np.delete(np.arange(self.design.shape[1]), self.active)

    def rates(self, directions: Array) -> tuple[Array, Array]:
        """How the sizes and the subgradient move when the response moves along each column of ``directions``."""
        gram = self.columns.T @ self.columns + self.ridge * np.diag(np.abs(self.pattern).sum(axis=0))
        sizes = np.linalg.solve(gram, self.columns.T @ directions)
        subgradient = self.design.correlate(directions - self.columns @ sizes)
        subgradient[self.active] -= self.ridge * (self.pattern @ sizes)
        return sizes, subgradient

    def objective_map(self, problem: Problem, noise: Array, constraints: Array, cube: Cube | None) -> InversionMap:
        variable_term = self.design.correlate(self.columns)
        variable_term[self.active] += self.ridge * self.pattern
        return problem.objective_map(noise, variable_term, self.subgradient, self.sizes, constraints, cube)
