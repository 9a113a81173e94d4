"""The joint law of the estimate and the optimization variables, before the constraints cut it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import linalg

from bayesel.arrays import Array, Indices
from bayesel.errors import InputError, warn
from bayesel.families.independent_rows import Diagonal
from bayesel.likelihood.covariance import WorkingModel, compressed, outside
from bayesel.likelihood.optimize import inverse_root
from bayesel.likelihood.targets import Frame
from bayesel.selection.maps import InversionMap, Jacobian
from bayesel.selection.selection import Trace

# With less than this share of its variance coming from the split, a variable has nothing left to learn from.
_LEAST_SHARE = 1e-8


class Joint(NamedTuple):
    """The estimate's likelihood ``hᵀφ − ½ φᵀKφ``, and the law ``N(rates @ φ + shift, root rootᵀ)`` of o."""

    K: Array
    h: Array
    rates: Array
    shift: Array
    root: Array
    #: Each variable's sd from the added noise, given the data and the other variables.
    spreads: Array


def aligned(maps: Sequence[InversionMap], frame: Frame, model: WorkingModel) -> bool:
    """Whether noise was added to the response, and the variables move it just as the estimate does."""
    if len(maps) != 1 or not maps[0].is_on_response or maps[0].variable_term.shape != frame.directions.shape:
        return False
    basis = np.linalg.qr(maps[0].variable_term)[0]
    inside = np.linalg.norm(basis.T @ frame.directions, axis=0)
    # A direction that leaves the span, or lost a part to the covariates, falls short of its full length.
    full = np.linalg.norm(frame.directions, axis=0) if model.robust else model.sigma * np.sqrt(np.diag(frame.precision))
    return bool(np.allclose(inside, full, rtol=1e-8, atol=0))


def in_span(inversion: InversionMap, frame: Frame, model: WorkingModel) -> Joint:
    """The variables are the noisy response's coefficients. This closed form holds without noise too."""
    basis, triangle = np.linalg.qr(inversion.variable_term)
    inverse = np.linalg.inv(triangle)
    rates = inverse @ (basis.T @ frame.directions)
    root = np.hypot(model.sigma, inversion.noise_sd) * inverse
    if model.robust:
        root = np.hstack([rates @ inverse_root(frame.precision), inversion.noise_sd * inverse])
    return Joint(
        K=frame.precision,
        h=np.zeros(len(inverse)),
        rates=rates,
        shift=-inverse @ (basis.T @ inversion.noise),
        root=root,
        spreads=(inversion.noise_sd or model.sigma) / np.linalg.norm(triangle, axis=0),
    )


def general(maps: Sequence[InversionMap], frame: Frame) -> Joint:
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
    return Joint(
        K=precision @ V[:size, :size] @ precision,
        h=-precision @ centre[:size],
        rates=V[size:, :size] @ precision,
        shift=centre[size:],
        root=root[size:, size:],
        spreads=spreads,
    )


def carved(inversion: InversionMap, trace: Trace, frame: Frame, model: WorkingModel) -> Joint:
    """The variables are coefficients on the selection rows, so they are linear in the whole response.

    Those rows' scores for the model's unselected columns are linear in it too, and are held fixed. Both move
    with the estimate, and with the model's residual, which plays the part of added noise. Under a Gaussian
    linear model this is exact, whatever the split.
    """
    rows, same = np.arange(len(model.response)) if trace.rows is None else trace.rows, Diagonal(np.ones(1))
    own, whole = trace.root or same, model.weighting or same
    basis, triangle = np.linalg.qr(inversion.variable_term)
    seen = trace.problem.design.covariates.remove(own @ whole.solve(model.span)[rows])
    readings = np.hstack([basis, outside(seen, basis)])
    maps, remainder = in_all_rows(own.solve(readings), rows, trace, model)
    rates, leftover = maps.T @ frame.directions, model.residual(maps).T
    observed, noise_root = leftover @ model.response + remainder, model.root(leftover)
    spread = inverse_root(frame.precision)
    root = np.hstack([rates @ spread, noise_root])

    size, inverse = basis.shape[1], np.linalg.inv(triangle)
    # Condition on the fixed scores. They are whitened first, so that `drawn` says which sources of variance they use.
    left, strengths, drawn = np.linalg.svd(root[size:], full_matrices=False)
    kept = strengths > 1e-9 * model.sigma
    whiten, drawn = left[:, kept].T / strengths[kept, None], drawn[kept]
    fixed_rates, fixed_observed, gains = whiten @ rates[size:], whiten @ observed[size:], root[:size] @ drawn.T
    if np.linalg.svd(fixed_rates @ spread, compute_uv=False).max(initial=0) ** 2 > 1 - _LEAST_SHARE:
        raise InputError(
            "The rows outside the selection cannot support this target: they are too few, or one of its columns is "
            "constant in them. Choose a smaller model, or select on fewer rows."
        )
    root = compressed(root[:size] - gains @ drawn)
    shares = np.linalg.svd(np.linalg.solve(root, noise_root[:size]), compute_uv=False) ** 2
    held_out = len(rows) < len(model.response)
    if held_out and shares.min(initial=1) < _LEAST_SHARE:
        warn(
            "The rows outside the selection say nothing of some selected effect: they are too few, or a column is "
            "constant in them. Give a proper prior, or select on fewer rows."
        )
    # As without added noise, a variable that the split does not move takes its spread from its whole variance.
    noise = inverse @ np.hstack([noise_root[:size], (_LEAST_SHARE**0.5 if held_out else 1.0) * root])
    return Joint(
        K=frame.precision - fixed_rates.T @ fixed_rates,
        h=-fixed_rates.T @ fixed_observed,
        rates=inverse @ (rates[:size] - gains @ fixed_rates),
        shift=-inverse @ (observed[:size] - gains @ fixed_observed),
        root=inverse @ root,
        spreads=1 / np.linalg.norm(np.linalg.inv(compressed(noise)), axis=0),
    )


def in_all_rows(columns: Array, rows: Indices, trace: Trace, model: WorkingModel) -> tuple[Array, Array]:
    """The scores of columns on some rows, as maps of the whole working response; and what those maps miss of them.

    They miss nothing where the loss is a sum over rows. Under Cox's, a part has risk sets of its own.
    """
    maps = np.zeros((len(model.response), columns.shape[1]))
    if model.weighting is None or model.predictor is None:
        maps[rows] = columns
        return maps, np.zeros(columns.shape[1])
    family, response, predictor = trace.family, trace.data.observed, model.predictor
    part = response.at(rows)
    root = family.information(part, predictor[rows])
    maps[rows] = root.T @ (root @ columns)
    maps, residual = (model.weighting.T.solve(scores) for scores in (maps, family.score(response, predictor)))
    return maps, family.score(part, predictor[rows]) @ columns - residual @ maps


def with_jacobians(joint: Joint, maps: Sequence[InversionMap]) -> Joint:
    """Weigh the variables' law by the maps' Jacobians. Those are log-quadratic, so it stays normal."""
    if not any(inversion.jacobian for inversion in maps):
        return joint
    sizes = [len(inversion.variables) for inversion in maps]
    parts = [one.jacobian or Jacobian(np.zeros(k), np.zeros((k, k))) for one, k in zip(maps, sizes, strict=True)]
    g, W = np.concatenate([part.gradient for part in parts]), linalg.block_diag(*(part.curvature for part in parts))
    A, root = joint.rates, compressed(joint.root)
    root = root @ inverse_root(np.eye(len(g)) + root.T @ W @ root)
    C = root @ root.T
    T = np.eye(len(g)) - C @ W
    return joint._replace(
        K=joint.K - A.T @ W @ T @ A,
        h=joint.h - A.T @ T.T @ (g - W @ joint.shift),
        rates=T @ A,
        shift=T @ joint.shift + C @ g,
        root=root,
    )
