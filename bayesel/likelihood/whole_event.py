"""Carving with the unselected scores integrated out: §5.1 of Panigrahi and Taylor's Bayes paper.

The split's noise is correlated across columns, so the scores' probabilities do not separate as in their (15). What
remains is (12): the probability that the selection rows' response, which is normal, falls in the whole event.
"""

import numpy as np

from bayesel.likelihood.canonical import Canonical
from bayesel.likelihood.covariance import WorkingModel, compressed
from bayesel.likelihood.joint import in_all_rows
from bayesel.likelihood.optimize import inverse_root
from bayesel.likelihood.programs import orthonormal_span
from bayesel.likelihood.reduction import canonical
from bayesel.likelihood.targets import Frame
from bayesel.limits import check_memory
from bayesel.normalizers.orthant import Orthant
from bayesel.selection.selection import Selection, trace_of

# The faces' covariance is held by the sampler and by each running chain.
_COPIES = 8
# Relative to the largest, a face with less variance than this does not move.
_STILL = 1e-9
# A face that the split hardly moves takes this share of its whole spread for its barrier.
_LEAST_SPREAD = 1e-4


def reduce_whole_event(selection: Selection, frame: Frame, model: WorkingModel) -> tuple[Canonical, Orthant]:
    """The residual of ``model`` plays the part of added noise, so it is taken to have mean zero. σ is plugged in."""
    trace, event = trace_of(selection), selection.maps[0].event
    assert event is not None
    assert trace.rows is not None
    design, count = trace.problem.design, len(event.slack)
    check_memory(
        f"Marginalizing over the {count:,} constraints of a carved selection was asked for",
        8 * _COPIES * count**2,
        "Use inactive='condition', which after a lasso gives nearly the same answer.",
    )
    # A query sees its response only through the columns.
    basis = orthonormal_span(design.columns() / design.norms)
    maps, remainder = in_all_rows(trace.root.solve(basis) if trace.root else basis, trace.rows, trace, model)
    rates, leftover = maps.T @ frame.directions, model.residual(maps).T
    noise_root = model.root(leftover)
    root = compressed(np.hstack([rates @ inverse_root(frame.precision), noise_root]))
    faces = np.asarray(event.rates @ basis)
    sds = np.linalg.norm(faces @ root, axis=1)
    kept = sds > _STILL * sds.max(initial=0.0)
    faces, slack = faces[kept] / sds[kept, None], event.slack[kept] / sds[kept]
    centre = slack - faces @ (leftover @ model.response + remainder)
    spreads = np.maximum(np.linalg.norm(faces @ noise_root, axis=1), _LEAST_SPREAD)
    form = canonical(frame.precision, np.zeros(len(frame.precision)), faces @ rates, centre)
    return form, Orthant(np.ascontiguousarray(compressed(faces @ root)), slack, spreads)
