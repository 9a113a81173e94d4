"""From inversion maps to the canonical likelihood.

Everything is measured from the observed point: the target as ``θ = estimate + units · φ``, the variables o
from their observed values, each map's noise in its own standard deviations. The units are standard errors
with the estimate's sign, so rescaling or mirroring the data leaves the canonical form as it is.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import linalg

from bayesel.arrays import Array
from bayesel.data.regression import Regression
from bayesel.errors import InputError
from bayesel.likelihood.facets import nearby_facets
from bayesel.likelihood.kernel import Canonical
from bayesel.likelihood.targets import Target
from bayesel.normalizers.orthant import Orthant
from bayesel.selection.maps import InversionMap
from bayesel.selection.selection import Selection, working_data


class Frame(NamedTuple):
    """The coordinates φ, in which the estimate is ``N(φ, precision⁻¹)`` and was observed at zero."""

    units: Array
    precision: Array
    #: How the working response moves with the estimate, when all that is independent of it stays put.
    directions: Array

    @classmethod
    def of(cls, target: Target, data: Regression, sigma: float) -> "Frame":
        signs = np.where(target.estimate < 0, -1.0, 1.0)
        rows = target.contrasts / (signs * target.unit_errors)[:, None]
        basis, triangle = np.linalg.qr(rows.T)
        inverse = np.linalg.inv(triangle).T
        directions = sigma * data.design.covariates.remove(basis @ inverse)
        return cls(sigma * signs * target.unit_errors, inverse.T @ inverse, directions)


class _Joint(NamedTuple):
    """The estimate's likelihood ``hᵀφ − ½ φᵀKφ``, and the law ``N(rates @ φ + shift, root rootᵀ)`` of o."""

    K: Array
    h: Array
    rates: Array
    shift: Array
    root: Array
    #: Each variable's sd from the added noise, given the data and the other variables.
    spreads: Array


def canonical(
    K: Array, h: Array, A: Array, b: Array, *, N: float = 0.0, rss: float = 1.0, share: float = 1.0
) -> Canonical:
    K, h, A, b = (np.array(part, dtype=np.float64, order="C") for part in (K, h, A, b))
    return Canonical(
        K, h, A, b, float(N), float(rss), float(share), np.empty_like(b), np.empty_like(b), np.empty_like(h)
    )


def reduce_maps(selection: Selection, target: Target, frame: Frame) -> tuple[Canonical, Orthant]:
    """The likelihood conditional on all of the outcome but the optimization variables."""
    maps, sigma, noise = selection.maps, selection.sigma, {}
    if not target.names:
        nothing, none = np.empty((0, 0)), np.empty(0)
        return canonical(nothing, none, nothing, none), Orthant(nothing, none, none)
    if _aligned(maps, frame, sigma):
        joint = _in_span(maps[0], frame, sigma)
        if np.isfinite(target.naive_dof):
            noise = {
                "N": working_data(selection).dof,
                "rss": target.naive_dof * (target.naive_sigma / sigma) ** 2,
                "share": sigma**2 / (sigma**2 + maps[0].noise_sd ** 2),
            }
    elif all(inversion.noise_sd > 0 for inversion in maps):
        joint = _general(maps, frame)
    else:
        raise InputError(
            "Without added noise there is a likelihood only for target='selected'. Select with ResponseNoise() "
            "for other targets."
        )
    constraints = linalg.block_diag(*(inversion.constraints for inversion in maps))
    slack = np.concatenate([inversion.slack for inversion in maps])
    variables = np.concatenate([inversion.variables for inversion in maps])
    sds = np.linalg.norm(constraints @ joint.root, axis=1)
    constraints, slack = constraints / sds[:, None], slack / sds
    kept = nearby_facets(constraints, slack, joint.root, variables)
    constraints, slack = constraints[kept], slack[kept]
    # Only the factor's product with its transpose matters, so it needs no more columns than rows.
    factor = np.ascontiguousarray(np.linalg.qr((constraints @ joint.root).T, mode="r").T)
    form = canonical(joint.K, joint.h, constraints @ joint.rates, slack + constraints @ joint.shift, **noise)
    return form, Orthant(factor, slack, np.linalg.norm(constraints * joint.spreads, axis=1))


def _aligned(maps: Sequence[InversionMap], frame: Frame, sigma: float) -> bool:
    """Whether noise was added to the response, and the variables move it just as the estimate does."""
    if len(maps) != 1 or maps[0].event is None or maps[0].variable_term.shape != frame.directions.shape:
        return False
    basis = np.linalg.qr(maps[0].variable_term)[0]
    inside = np.linalg.norm(basis.T @ frame.directions, axis=0)
    # A direction that leaves the span, or lost a part to the covariates, falls short of its full length.
    return bool(np.allclose(inside, sigma * np.sqrt(np.diag(frame.precision)), rtol=1e-8, atol=0))


def _in_span(inversion: InversionMap, frame: Frame, sigma: float) -> _Joint:
    """The variables are the noisy response's coefficients. This closed form holds without noise too."""
    basis, triangle = np.linalg.qr(inversion.variable_term)
    inverse = np.linalg.inv(triangle)
    return _Joint(
        K=frame.precision,
        h=np.zeros(len(inverse)),
        rates=inverse @ (basis.T @ frame.directions),
        shift=-inverse @ (basis.T @ inversion.noise),
        root=np.hypot(sigma, inversion.noise_sd) * inverse,
        spreads=(inversion.noise_sd or sigma) / np.linalg.norm(triangle, axis=0),
    )


def _general(maps: Sequence[InversionMap], frame: Frame) -> _Joint:
    """Theorem 1 of Panigrahi and Taylor, *Approximate selective inference via maximum likelihood*.

    The maps read ``noise = observed + P t + Q o``, with ``t ~ N(φ, Σ)``. Then t and o are jointly normal with
    covariance ``V = (blockdiag(Σ⁻¹, 0) + MᵀM)⁻¹``, ``M = [P Q]``, until the constraints cut o.
    """
    P = np.concatenate([(inversion.data_term @ frame.directions) / inversion.noise_sd for inversion in maps])
    Q = linalg.block_diag(*(inversion.variable_term / inversion.noise_sd for inversion in maps))
    observed = np.concatenate([inversion.noise / inversion.noise_sd for inversion in maps])
    size, precision, spreads = P.shape[1], frame.precision, 1 / np.linalg.norm(Q, axis=0)
    M = np.hstack([P, Q * spreads])
    prior_rows = np.pad(np.linalg.cholesky(precision).T, ((0, 0), (0, Q.shape[1])))
    root = np.linalg.inv(np.linalg.qr(np.vstack([prior_rows, M]), mode="r"))
    root[size:] *= spreads[:, None]
    V = root @ root.T
    centre = -V @ (np.hstack([P, Q]).T @ observed)
    return _Joint(
        K=precision @ V[:size, :size] @ precision,
        h=-precision @ centre[:size],
        rates=V[size:, :size] @ precision,
        shift=centre[size:],
        root=root[size:, size:],
        spreads=spreads,
    )
