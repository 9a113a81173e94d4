"""The selective likelihood of the edges, after a group penalty on some of the rows.

Let t be the refit on all rows and x the refit on those that selected, so that x − t is noise, independent of t and
with (1 − f)/f times its covariance. With M the inverse Hessian, the penalized edges γ_g u_g satisfy
``x = Uγ + M Λ u`` to first order. That is the group lasso's inversion map in the lengths γ > 0, given the directions
u, with the Jacobian of Panigrahi, MacDonald and Kessler. That the other edges stayed out is taken to say nothing of t,
which holds as far as the pseudolikelihood is efficient.
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg

from bayesel.arrays import Array, Indices
from bayesel.likelihood.covariance import compressed
from bayesel.likelihood.joint import general, with_jacobians
from bayesel.likelihood.reduced import Reduced
from bayesel.likelihood.reduction import canonical
from bayesel.likelihood.targets import Frame
from bayesel.normalizers.choice import NORMALIZERS
from bayesel.normalizers.orthant import Orthant
from bayesel.selection.maps import InversionMap, Jacobian

# An edge this many times as long as its error can turn only a little. Its direction then enters linearly and need not
# be held fixed, which would cost all that the selecting rows know of it.
_STEADY = 3.0
# A constraint that is this many standard deviations slack changes nothing.
_SLACK = 8.0


class Selected(NamedTuple):
    """The penalized edges, and the noise that the choice of rows added to their refit."""

    values: Array
    #: Edge g has the coefficients ``starts[g]:starts[g + 1]``, and the penalty ``thresholds[g]`` on their norm.
    starts: Indices
    thresholds: Array
    noise: Array
    fraction: float


def reduce_edges(
    selected: Selected, refitted: Array, covariance: Array, inverse_hessian: Array, entries: Array
) -> Reduced:
    """The likelihood of ``entries @ edges``."""
    estimate, root = entries @ refitted, linalg.cholesky(covariance, lower=True)
    units = np.where(estimate < 0, -1.0, 1.0) * np.linalg.norm(entries @ root, axis=1)
    directions = linalg.solve_triangular(root, np.linalg.solve(entries, np.diag(units)), lower=True)
    frame, inversion = Frame(units, directions.T @ directions, directions), _inversion(selected, root, inverse_hessian)
    joint = with_jacobians(general([inversion], frame), [inversion])
    sds = np.linalg.norm(inversion.constraints @ joint.root, axis=1)
    constraints, slack = inversion.constraints / sds[:, None], inversion.slack / sds
    nearest = np.minimum(slack, slack + constraints @ joint.shift)
    constraints, slack = constraints[nearest < _SLACK], slack[nearest < _SLACK]
    factor = np.ascontiguousarray(compressed(constraints @ joint.root))
    orthant = Orthant(factor, slack, np.linalg.norm(constraints * joint.spreads, axis=1))
    form = canonical(joint.K, joint.h, constraints @ joint.rates, slack + constraints @ joint.shift)
    return Reduced(form, orthant, NORMALIZERS["ep"](orthant), estimate, units, frame.precision)


def _inversion(selected: Selected, root: Array, inverse_hessian: Array) -> InversionMap:
    """The map for the whitened estimate. Its variables are the lengths, and then the turns of the steady edges."""
    values, starts, thresholds, noise, fraction = selected
    edges = np.split(values, starts[1:-1])
    lengths = np.array([np.linalg.norm(edge) for edge in edges])
    pattern = linalg.block_diag(*(edge[:, None] for edge in edges)) / lengths
    turns = linalg.block_diag(*(linalg.null_space(edge[None]) for edge in edges))
    owners = np.repeat(np.arange(len(edges)), np.diff(starts) - 1)
    # Turning an edge also turns the pull of its penalty.
    pulls = inverse_hessian @ turns * (thresholds / lengths)[owners]
    moves = linalg.solve_triangular(root, np.c_[pattern, turns + pulls], lower=True)
    variances = np.sum(np.linalg.inv(moves) ** 2, axis=1) / fraction
    errors = np.sqrt(np.bincount(np.r_[np.arange(len(edges)), owners], variances))
    free = (lengths > _STEADY * errors)[owners]
    moves = moves[:, np.r_[np.ones(len(edges), dtype=bool), free]]
    variables, noise = np.r_[lengths, np.zeros(free.sum())], linalg.solve_triangular(root, noise, lower=True)
    # The Jacobian is det(Γ + Vᵀ M Λ V), for the turns V.
    inverse = np.linalg.inv((np.eye(len(owners)) + turns.T @ pulls) * lengths[owners])
    rates = (owners[:, None] == np.arange(len(variables))) & ~free[:, None]
    return InversionMap(
        data_term=-np.eye(len(values)),
        variable_term=moves,
        offset=noise - moves @ variables,
        variables=variables,
        constraints=np.eye(len(edges), len(variables)),
        bounds=np.zeros(len(edges)),
        noise=noise,
        noise_sd=float(np.sqrt(1 / fraction - 1)),
        jacobian=Jacobian(np.diag(inverse) @ rates, rates.T @ (inverse * inverse.T) @ rates),
    )
