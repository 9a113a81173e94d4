"""Dense linear algebra for small matrices inside kernels: in place, and without allocating."""

import math

from bayesel.arrays import Array
from bayesel.compiler import lean_jit


@lean_jit
def dot(left: Array, right: Array) -> float:
    total = 0.0
    for i in range(left.size):
        total += left[i] * right[i]
    return total


@lean_jit
def assign(target: Array, source: Array) -> None:
    """``target[:] = source``, which takes Numba seconds to compile when written that way."""
    for i in range(source.size):
        target[i] = source[i]


@lean_jit
def multiply(matrix: Array, vector: Array, out: Array) -> None:
    """``out = matrix @ vector``."""
    for i in range(matrix.shape[0]):
        total = 0.0
        for j in range(matrix.shape[1]):
            total += matrix[i, j] * vector[j]
        out[i] = total


@lean_jit
def multiply_transposed(matrix: Array, vector: Array, out: Array) -> None:
    """``out = matrix.T @ vector``."""
    for j in range(matrix.shape[1]):
        out[j] = 0.0
    for i in range(matrix.shape[0]):
        weight = vector[i]
        for j in range(matrix.shape[1]):
            out[j] += weight * matrix[i, j]


@lean_jit
def solve_positive(matrix: Array, vector: Array) -> bool:
    """Overwrite ``vector`` with ``matrix⁻¹ vector``, and the lower triangle with its Cholesky factor.

    Only the leading block that matches ``vector`` is read. False if it is not positive definite.
    """
    size = vector.size
    for i in range(size):
        for j in range(i + 1):
            total = matrix[i, j]
            for k in range(j):
                total -= matrix[i, k] * matrix[j, k]
            if j < i:
                matrix[i, j] = total / matrix[j, j]
            elif total > 0.0:
                matrix[i, i] = math.sqrt(total)
            else:
                return False
    for i in range(size):
        total = vector[i]
        for k in range(i):
            total -= matrix[i, k] * vector[k]
        vector[i] = total / matrix[i, i]
    for i in range(size - 1, -1, -1):
        solved = vector[i] / matrix[i, i]
        vector[i] = solved
        for k in range(i):
            vector[k] -= matrix[i, k] * solved
    return True
