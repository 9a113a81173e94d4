"""From inversion maps to a Chernoff program: for marginalizing, and for noise that is not Gaussian.

As in the Gaussian reduction, the estimate and the variables are measured from their observed values, and each
map's noise in its own standard deviations. The likelihood is ``−½ φᵀKφ − log Z(Aφ)``, where A whitens the estimate.
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg

from bayesel.arrays import Array, Indices
from bayesel.errors import InputError
from bayesel.likelihood.canonical import Canonical
from bayesel.likelihood.covariance import WorkingModel
from bayesel.likelihood.facets import nearby_facets
from bayesel.likelihood.hard_walls import without_barriers
from bayesel.likelihood.reduction import canonical
from bayesel.likelihood.targets import Frame
from bayesel.limits import check_memory
from bayesel.normalizers.conditional.unsmoothed import Unsmoothed
from bayesel.normalizers.marginalized.chernoff import Chernoff
from bayesel.normalizers.marginalized.laws import LAWS
from bayesel.normalizers.marginalized.program import ACTIVE, DUAL_CUBE, DUAL_LOG_CUBE, EXACT_CUBE, HELD, Program
from bayesel.selection.maps import InversionMap
from bayesel.selection.selection import Selection, trace_of

#: What each normalizer makes of a score that is integrated out.
CUBES = {"primal": EXACT_CUBE, "dual": DUAL_CUBE, "dual_log": DUAL_LOG_CUBE, "unsmoothed": EXACT_CUBE}

# A direction is in the span of unit columns if its squared singular value is above this.
_RANK = 1e-10
# The matrix is held by the likelihood, the sampler and each running chain.
_COPIES = 8
# A tie leaves the observed point on a face, where the barrier is infinite.
_SMALLEST_SLACK = 1e-9
_OUT_OF_REACH = 1e3


class _Stage(NamedTuple):
    """One map's share of the program, with each variable in units of its sd given the data and the others."""

    variable_term: Array
    noise: Array
    kinds: Indices
    limits: Array
    widening: Array
    constraints: Array
    slack: Array
    variables: Array


def reduce_to_program(
    selection: Selection, frame: Frame, cubes: int | None, model: WorkingModel | None, *, smooth: bool = True
) -> tuple[Canonical, Chernoff | Unsmoothed]:
    """The likelihood, with the unselected scores held fixed if ``cubes`` is None.

    The residual of ``model`` is integrated out as ``N(0, σ²I)``. Without one, all of y but the estimate is held fixed.
    """
    maps, data, size = selection.maps, trace_of(selection).data, len(frame.precision)
    root = linalg.cholesky(frame.precision, lower=True)
    directions = linalg.solve_triangular(root, frame.directions.T, lower=True).T
    residual = np.empty((len(directions), 0))
    if model is not None:
        rows = sum(len(inversion.noise) for inversion in maps)
        check_memory(
            f"Marginalizing {rows:,} scores over {min(data.design.shape):,} directions of y was asked for",
            8 * _COPIES * rows * min(data.design.shape),
            "Use inactive='condition', which gives short intervals after the default ResponseNoise().",
        )
        # A query sees y only through the columns, so the rest of the residual does not matter.
        residual = orthonormal_span(model.residual(data.design.columns() / data.design.norms))
    moves = np.hstack([directions, selection.sigma * residual])
    stages = [_stage(inversion, cubes) for inversion in maps]
    variable_term = linalg.block_diag(*(stage.variable_term for stage in stages))
    data_term = np.concatenate([(inversion.data_term @ moves) / inversion.noise_sd for inversion in maps])
    matrix = np.ascontiguousarray(np.hstack([variable_term, data_term]))
    observed = np.concatenate([np.zeros(variable_term.shape[1] + size), data.response @ residual / selection.sigma])
    widening = linalg.block_diag(*(stage.widening for stage in stages))
    constraints, slack = _facets(stages, matrix)
    program = Program(
        matrix=matrix,
        offsets=np.concatenate([stage.noise for stage in stages]) - matrix @ observed,
        kinds=np.concatenate([stage.kinds for stage in stages]),
        laws=np.concatenate([np.full(len(inversion.noise), LAWS[inversion.noise_law]) for inversion in maps]),
        limits=np.concatenate([stage.limits for stage in stages]),
        widening=np.ascontiguousarray(widening if widening.any() else widening[:, :0]),
        constraints=np.ascontiguousarray(constraints),
        slack=slack,
    )
    if not smooth:
        return without_barriers(program, root.T)
    return canonical(frame.precision, np.zeros(size), root.T, np.zeros(size)), Chernoff.of(program, observed, size)


def _stage(inversion: InversionMap, cubes: int | None) -> _Stage:
    cube, sd = inversion.cube, inversion.noise_sd
    variable_term, noise = inversion.variable_term / sd, inversion.noise / sd
    kinds, limits, widening = np.full(len(noise), HELD), np.zeros(len(noise)), np.zeros_like(variable_term)
    kinds[_active_rows(inversion)] = ACTIVE
    kept = np.arange(len(inversion.bounds))
    if cubes is not None and cube is not None:
        kinds[cube.rows], limits[cube.rows] = cubes, cube.limits / sd
        noise[cube.rows] -= inversion.offset[cube.rows] / sd
        if cube.one_sided:
            # The same upper wall, on a cube whose lower wall is out of reach.
            depth = _OUT_OF_REACH * (1 + np.abs(inversion.offset[cube.rows]) / sd)
            limits[cube.rows] += depth
            noise[cube.rows] -= depth
        if cube.widening is not None:
            widening[cube.rows] = cube.widening / sd
        kept = np.delete(kept, list(cube.conditional))
    spreads = 1 / np.linalg.norm(variable_term[kinds != cubes], axis=0)
    constraints = inversion.constraints[kept] * spreads
    scales = np.linalg.norm(constraints, axis=1)
    return _Stage(
        variable_term=variable_term * spreads,
        noise=noise,
        kinds=kinds,
        limits=limits + widening @ inversion.variables,
        widening=widening * spreads,
        constraints=constraints / scales[:, None],
        slack=np.maximum(inversion.slack[kept] / scales, _SMALLEST_SLACK),
        variables=inversion.variables / spreads,
    )


def _active_rows(inversion: InversionMap) -> Indices:
    """A row outside the cube for each variable: the entries of the noise that the variables stand in for."""
    rows, count = np.arange(len(inversion.noise)), len(inversion.variables)
    if inversion.cube is not None:
        rows = np.delete(rows, inversion.cube.rows)
    if len(rows) < count:
        raise InputError(f"An inversion map with {count} variables needs as many rows outside its cube.")
    if len(rows) == count or count == 0:
        return rows[:count]
    return rows[linalg.qr(inversion.variable_term[rows].T, mode="r", pivoting=True)[1][:count]]


def _facets(stages: list[_Stage], matrix: Array) -> tuple[Array, Array]:
    """The constraints and their slacks, without those that Gaussian noise would find redundant."""
    constraints = linalg.block_diag(*(stage.constraints for stage in stages))
    slack, count = np.concatenate([stage.slack for stage in stages]), constraints.shape[1]
    if len(slack) <= count:
        return constraints, slack
    rows = matrix[np.concatenate([np.isin(stage.kinds, [ACTIVE, HELD]) for stage in stages])]
    covariance = np.linalg.inv(rows.T @ rows + np.diag(np.arange(rows.shape[1]) >= count))[:count, :count]
    root = np.linalg.cholesky(covariance)
    sds = np.linalg.norm(constraints @ root, axis=1)
    variables = np.concatenate([stage.variables for stage in stages])
    kept = nearby_facets(constraints / sds[:, None], slack / sds, root, variables)
    return constraints[kept], slack[kept]


def orthonormal_span(columns: Array) -> Array:
    """A basis of the span of columns no longer than 1, from the smaller Gram matrix: far faster than an SVD."""
    wide = columns.shape[0] <= columns.shape[1]
    values, axes = np.linalg.eigh(columns @ columns.T if wide else columns.T @ columns)
    kept = values > _RANK * max(values[-1], 1.0)
    return axes[:, kept] if wide else columns @ (axes[:, kept] / np.sqrt(values[kept]))
