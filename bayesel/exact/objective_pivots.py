"""From a selection under Gaussian objective noise to each estimate's exact law."""

from typing import Any

import numpy as np
from scipy import linalg

from bayesel.arrays import Array
from bayesel.errors import InputError
from bayesel.exact.inference import Inference
from bayesel.exact.soft_law import Softening, SoftTruncatedNormal
from bayesel.likelihood.facets import nearby_facets
from bayesel.likelihood.targets import Frame, resolve_target
from bayesel.normalizers.orthant import Orthant
from bayesel.selection.selection import Selection, trace_of


def soft_truncated(selection: Selection, *, target: Any = "selected") -> Inference:
    """Exact intervals and p-values after Gaussian :class:`bayesel.ObjectiveNoise` or :class:`bayesel.CorrelatedNoise`.

    This is the pivot (5) of the early draft of Panigrahi and Taylor's *Approximate selective inference via maximum
    likelihood*. It conditions on the signs and the unselected scores, and takes σ as known. ``target`` is as for
    :class:`bayesel.Likelihood`. Each of the result's ``laws`` can also ``sample(mean)``, by the draft's Markov chain.

    Examples
    --------
    >>> X, y = bs.datasets.diabetes()
    >>> exact = bs.exact.soft_truncated(bs.select(X, y, bs.Lasso(400), randomizer=bs.ObjectiveNoise(), seed=1))
    >>> exact.discoveries(fdr=0.01)
    ['bmi', 'bp', 's5']
    >>> exact.laws["bmi"].sample(6.0, draws=50, seed=1).shape
    (50,)
    """
    maps = selection.maps if trace_of(selection).problem.perturbations else ()
    if not maps:
        raise InputError("soft_truncated() is for a selection under objective noise. For any other, use infer().")
    if any(one.noise_law != "gaussian" or one.jacobian for one in maps):
        raise InputError("soft_truncated() needs Gaussian noise and no whole groups. Use Likelihood(selection).mle().")
    found = resolve_target(selection, target)
    frame = Frame.of(found)
    # One estimate at a time rises by a standard error, and the others follow as they correlate with it.
    directions = frame.directions @ np.linalg.inv(frame.precision) * np.sign(frame.units)
    moves = np.concatenate([(one.data_term @ directions) / one.noise_sd for one in maps])
    noise = np.concatenate([one.noise / one.noise_sd for one in maps])
    basis, triangle = np.linalg.qr(linalg.block_diag(*(one.variable_term / one.noise_sd for one in maps)))
    orthant, start = _orthant(selection, np.linalg.inv(triangle)), basis.T @ noise
    centre, laws = orthant.observed - orthant.factor @ start, {}
    for name, estimate, sd, move in zip(found.names, found.estimate, np.abs(frame.units), moves.T, strict=True):
        inside = basis.T @ move
        outside = move - basis @ inside
        softening = Softening(-outside @ noise, outside @ outside, centre, -orthant.factor @ inside, orthant, start)
        laws[name] = SoftTruncatedNormal(estimate, sd, softening)
    return Inference(names=found.names, estimate=found.estimate, laws=dict(laws))


def _orthant(selection: Selection, root: Array) -> Orthant:
    """The constraints on variables of covariance ``root rootᵀ``, each in its own standard deviations."""
    maps = selection.maps
    constraints = linalg.block_diag(*(one.constraints for one in maps))
    sds = np.linalg.norm(constraints @ root, axis=1)
    constraints, slack = constraints / sds[:, None], np.concatenate([one.slack for one in maps]) / sds
    kept = nearby_facets(constraints, slack, root, np.concatenate([one.variables for one in maps]))
    return Orthant(np.ascontiguousarray(constraints[kept] @ root), slack[kept], np.ones(len(kept)))
