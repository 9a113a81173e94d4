"""Every prior as one kind of data, so that one compiled sampler serves them all."""

import math
from typing import Any, NamedTuple

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from bayesel.arrays import Array, Indices
from bayesel.compiler import lean_jit

FLAT, MIXTURE, LAPLACE, STUDENT = range(4)


class Terms(NamedTuple):
    """A sum of independent terms, a normal block and a callback, in the likelihood's coordinates φ."""

    kinds: Indices
    #: A row for each coordinate, of which the first ``counts`` entries are used. A normal is a mixture of one.
    counts: Indices
    locations: Array
    scales: Array
    #: Each mixture component's log weight, less its log scale.
    log_heights: Array
    dofs: Array
    #: The component that a mixture is held to, or −1 for the whole mixture.
    labels: Indices
    #: ``−½ (φ − centre)ᵀ precision (φ − centre)``; both are empty if there is no such block.
    centre: Array
    precision: Array
    #: The address of a C function ``double f(double *phi, double *gradient)`` that adds to the gradient, or 0.
    callback: int


@lean_jit
def log_prior(terms: Terms, phi: Array, gradient: Array) -> float:
    """The log prior up to a constant. Its gradient is added to ``gradient``."""
    kinds, _, locations, scales, _, dofs, _, centre, precision, callback = terms
    value = 0.0
    for j in range(phi.size):
        if kinds[j] == FLAT:
            continue
        z = (phi[j] - locations[j, 0]) / scales[j, 0]
        if kinds[j] == MIXTURE:
            term, slope = _mixture(terms, j, phi[j])
        elif kinds[j] == LAPLACE:
            term, slope = -abs(z), -math.copysign(1.0, z) / scales[j, 0]
        else:
            term = -0.5 * (dofs[j] + 1.0) * math.log1p(z * z / dofs[j])
            slope = -(dofs[j] + 1.0) * z / ((dofs[j] + z * z) * scales[j, 0])
        value += term
        gradient[j] += slope
    for a in range(centre.size):
        pull = 0.0
        for b in range(centre.size):
            pull += precision[a, b] * (phi[b] - centre[b])
        value -= 0.5 * pull * (phi[a] - centre[a])
        gradient[a] -= pull
    if callback != 0:
        value += _call(callback, phi, gradient)
    return value


@lean_jit
def _mixture(terms: Terms, j: int, x: float) -> tuple[float, float]:
    label = terms.labels[j]
    first, last = (0, terms.counts[j]) if label < 0 else (label, label + 1)
    top, total, slope = -math.inf, 0.0, 0.0
    for c in range(first, last):
        z = (x - terms.locations[j, c]) / terms.scales[j, c]
        height = terms.log_heights[j, c] - 0.5 * z * z
        if height > top:
            shrink = math.exp(top - height)
            top, total, slope = height, total * shrink, slope * shrink
        weight = math.exp(height - top)
        total += weight
        slope -= weight * z / terms.scales[j, c]
    return top + math.log(total), slope / total


@intrinsic
def _call(typing: Any, address: Any, phi: Any, gradient: Any) -> Any:
    """Call through an address. A function passed as an argument would keep the caller out of Numba's cache."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        arrays = zip(signature.args[1:], arguments[1:], strict=True)
        pointers = [context.make_array(kind)(context, builder, array).data for kind, array in arrays]
        function = ir.FunctionType(ir.DoubleType(), [pointer.type for pointer in pointers])
        return builder.call(builder.inttoptr(arguments[0], function.as_pointer()), pointers)

    return types.float64(address, phi, gradient), generate
