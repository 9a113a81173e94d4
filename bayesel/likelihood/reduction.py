"""From inversion maps to the canonical likelihood.

Everything is measured from the observed point: the target as ``θ = estimate + units · φ``, the variables o
from their observed values, each map's noise in its own standard deviations. The units are standard errors
with the estimate's sign, so rescaling or mirroring the data leaves the canonical form as it is.
"""

import numpy as np
from scipy import linalg

from bayesel.arrays import Array
from bayesel.errors import InputError
from bayesel.likelihood.canonical import Canonical
from bayesel.likelihood.covariance import compressed
from bayesel.likelihood.facets import nearby_facets
from bayesel.likelihood.joint import Joint, aligned, carved, general, in_span, with_jacobians
from bayesel.likelihood.targets import Frame, Target
from bayesel.normalizers.orthant import Orthant
from bayesel.selection.selection import Selection, trace_of


def canonical(
    K: Array, h: Array, A: Array, b: Array, *, N: float = 0.0, rss: float = 1.0, share: float = 1.0
) -> Canonical:
    K, h, A, b = (np.array(part, dtype=np.float64, order="C") for part in (K, h, A, b))
    return Canonical(
        K, h, A, b, float(N), float(rss), float(share), np.empty_like(b), np.empty_like(b), np.empty_like(h)
    )


def reduce_maps(selection: Selection, target: Target, frame: Frame) -> tuple[Canonical, Orthant]:
    """The likelihood conditional on all of the outcome but the optimization variables."""
    maps = selection.maps
    if not maps and (len(selection.indices) or target.names):
        raise InputError(
            "This selection rule has no inversion map, so it has no likelihood. Use bayesel.exact.infer(selection)."
        )
    if not target.names:
        nothing, none = np.empty((0, 0)), np.empty(0)
        return canonical(nothing, none, nothing, none), Orthant(nothing, none, none)
    joint, share = _joint(selection, target, frame)
    joint, noise = with_jacobians(joint, maps), {}
    if share and np.isfinite(target.naive_dof):
        rss = target.naive_dof * (target.naive_sigma / selection.sigma) ** 2
        noise = {"N": trace_of(selection).data.dof, "rss": rss, "share": share}
    constraints = linalg.block_diag(*(inversion.constraints for inversion in maps))
    slack = np.concatenate([inversion.slack for inversion in maps])
    variables = np.concatenate([inversion.variables for inversion in maps])
    root = compressed(joint.root)
    sds = np.linalg.norm(constraints @ root, axis=1)
    constraints, slack = constraints / sds[:, None], slack / sds
    kept = nearby_facets(constraints, slack, root, variables)
    constraints, slack = constraints[kept], slack[kept]
    factor = np.ascontiguousarray(compressed(constraints @ root))
    form = canonical(joint.K, joint.h, constraints @ joint.rates, slack + constraints @ joint.shift, **noise)
    return form, Orthant(factor, slack, np.linalg.norm(constraints * joint.spreads, axis=1))


def _joint(selection: Selection, target: Target, frame: Frame) -> tuple[Joint, float | None]:
    """The joint law; and, where σ can be integrated out, the error's share of the variance that the query saw."""
    maps, model, trace = selection.maps, target.model, trace_of(selection)
    if not trace.is_direct:
        if len(maps) != 1 or not maps[0].is_on_response:
            raise InputError("Carving and GLMs need a query that returns one map, made by problem.response_map().")
        own = model.span.shape[1] == maps[0].variable_term.shape[1] == len(target.names)
        if own or selection.noise_sd > 0:
            return carved(maps[0], trace, frame, model), 1.0 if own else None
    elif aligned(maps, frame, model):
        return in_span(maps[0], frame, model), model.sigma**2 / (model.sigma**2 + maps[0].noise_sd ** 2)
    elif all(inversion.noise_sd > 0 for inversion in maps):
        return general(maps, frame), None
    if selection.description.groups:
        raise InputError("Without added noise there is no likelihood for whole groups. Use factors='indicators'.")
    raise InputError(
        "Without added noise there is a likelihood only for target='selected'. Select with the default randomizer "
        "for other targets."
    )
