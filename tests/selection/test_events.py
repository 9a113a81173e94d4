"""Each query's maps against the query itself: rerun it inside the constraints, and just beyond one."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bayesel as bs
from bayesel.data.design import Design
from bayesel.selection.problem import Problem
from bayesel.selection.queries import screening
from bayesel.selection.solvers.sorted_penalty import solve_slope
from tests.support import simulate

ROWS, COLUMNS = 30, 14
STEEP = np.linspace(3.0, 0.6, COLUMNS)
LEVELLING = np.maximum(STEEP, 2.5) - 1.5
QUERIES = {
    "lasso": lambda watch: watch(bs.Lasso(1.5)),
    "elastic net": lambda watch: watch(bs.Lasso(1.5, ridge=0.5, weights=np.linspace(0.5, 2, COLUMNS))),
    "positive lasso": lambda watch: watch(bs.Lasso(1.0, positive=True, weights=np.linspace(0, 2, COLUMNS))),
    "level": lambda watch: watch(bs.MarginalScreen(level=0.1)),
    "top": lambda watch: watch(bs.MarginalScreen(top=4)),
    "top of all": lambda watch: watch(bs.MarginalScreen(top=COLUMNS)),
    "stepwise": lambda watch: watch(bs.ForwardStepwise(4)),
    "pursuit": lambda watch: watch(bs.MatchingPursuit(4)),
    "nonnegative": lambda watch: watch(bs.NonNegative()),
    "slope": lambda watch: watch(bs.Slope(STEEP, ridge=0.1)),
    "levelling slope": lambda watch: watch(bs.Slope(LEVELLING, ridge=0.1)),
    "sequence": lambda watch: bs.Sequence(watch(bs.MarginalScreen(top=8)), watch(bs.Lasso())),
    "union": lambda watch: bs.Union(watch(bs.Lasso(2.5)), watch(bs.Lasso(1.5))),
    "nested": lambda watch: bs.Union(
        bs.Sequence(watch(bs.MarginalScreen(level=0.3)), watch(bs.Lasso(1.0)), watch(bs.ForwardStepwise(2))),
        watch(bs.NonNegative()),
    ),
    "nothing": lambda watch: bs.Sequence(watch(bs.Lasso(30)), watch(bs.ForwardStepwise(2))),
}
each_query = pytest.mark.parametrize("name", QUERIES)


def any_seed(test):
    return settings(max_examples=8)(given(seed=st.integers(0, 10**6))(test))


class Draws:
    """Objective noise that repeats, but for the entries that are swapped for others."""

    law = "gaussian"

    def __init__(self, seed, swaps=None):
        self.rng, self.swaps, self.last = np.random.default_rng([seed, 1]), swaps or {}, None

    def draw(self, design):
        drawn = self.rng.standard_normal(COLUMNS)[design.positions]
        self.last = np.array([self.swaps.get(entry, entry) for entry in drawn])
        return self.last

    def simulate(self, rng, design, count):
        return rng.standard_normal((design.shape[1], count))

    def sds(self, design):
        return np.ones(design.shape[1])


@dataclass
class Watched:
    """Notes all that a stage's inference is documented to be conditional on."""

    query: object
    notes: list

    def run(self, problem):
        outcome = self.query.run(problem)
        self.notes.append((list(problem.design.positions[outcome.indices]), list(outcome.signs)))
        if isinstance(self.query, bs.Slope):
            self.notes.append(slope_pattern(self.query, problem))
        return outcome


def slope_pattern(query, problem):
    """The penalties that each cluster meets and, under response noise, the ranking of the subgradient."""
    X, y, penalties = problem.design.columns(), problem.response, query.penalty
    noise = 0.0 if problem.perturbations is None else problem.perturbations.last
    b = solve_slope(problem.design, y, penalties, query.ridge, noise)
    sizes, scores = np.abs(b), X.T @ (y - X @ b) - query.ridge * b
    met = [tuple(penalties[(sizes > size).sum() : (sizes >= size).sum()]) if size else () for size in sizes]
    if problem.perturbations is not None:
        return met
    matters = [
        len(share) > 2 if share else abs(score) > penalties[-1] for share, score in zip(met, scores, strict=True)
    ]
    ranked = sorted(np.flatnonzero(matters), key=lambda j: (-sizes[j], -abs(scores[j])))
    return met, ranked, list(np.sign(scores[ranked]))


def run(name, problem):
    notes = []
    return QUERIES[name](lambda query: Watched(query, notes)).run(problem), notes


def posed(seed):
    """Columns of unequal norms, a response, and a generator for the moves."""
    X, y, _ = simulate(seed, ROWS, COLUMNS, effects=(4, -4, 3), correlation=0.6)
    rng = np.random.default_rng([seed, 2])
    return Design.from_matrix(X * rng.uniform(0.7, 1.4, COLUMNS)), y, rng


def distance(slack, rates):
    """How far a ray goes before it leaves."""
    leaving = rates < -1e-9
    return (slack[leaving] / -rates[leaving]).min(initial=np.inf)


def check_boundary(notes, notes_at, reach):
    assert notes_at(min(0.999 * reach, 20)) == notes
    if reach < 20:
        assert notes_at(1.001 * reach + 1e-6) != notes


def check_response_noise(name, seed, notes_of=run):
    design, y, rng = posed(seed)
    noise = 0.7 * rng.standard_normal(ROWS)
    problem = Problem(design, y + noise, 1.0, 0.7, seed, response_noise=noise)
    outcome, notes = notes_of(name, problem)
    (inversion,) = outcome.maps
    assert inversion.noise_at(y) == pytest.approx(noise, abs=1e-9)
    # The event bounds any direction, and the map's own constraints those that its variables span.
    anywhere, move = rng.standard_normal(ROWS), rng.standard_normal(len(inversion.variables))
    for direction, reach in [
        (anywhere, distance(inversion.event.slack, (inversion.event.rates @ anywhere[:, None])[:, 0])),
        (inversion.variable_term @ move, distance(inversion.slack, inversion.constraints @ move)),
    ]:
        check_boundary(
            notes,
            lambda t, direction=direction: notes_of(name, replace(problem, response=y + noise + t * direction))[1],
            reach,
        )


@each_query
@any_seed
def test_response_noise_event_is_exactly_where_the_outcome_holds(name, seed):
    check_response_noise(name, seed)


@any_seed
def test_the_event_of_least_angle_regression_is_exactly_where_the_order_holds(seed):
    def order(name, problem):
        outcome = bs.LeastAngle(5).run(problem)
        return outcome, (list(outcome.indices), list(outcome.signs))

    check_response_noise("", seed, order)


@any_seed
def test_screening_very_many_columns_also_conditions_on_the_runner_up(seed):
    def with_runner_up(name, problem):
        outcome, notes = run(name, problem)
        z = problem.design.correlate(problem.response) / problem.design.norms
        runner_up = np.argsort(-np.abs(z))[4]
        return outcome, (notes, runner_up, np.sign(z[runner_up]))

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(screening, "_MOST_RATES", 0)
        check_response_noise("top", seed, with_runner_up)


def under_objective_noise(name, design, y, seed, maps=(), noises=()):
    swaps = {
        old: new for one, noise in zip(maps, noises, strict=True) for old, new in zip(one.noise, noise, strict=True)
    }
    return run(name, Problem(design, y, 1.0, 1.0, seed, perturbations=Draws(seed, swaps)))


@each_query
@any_seed
def test_objective_noise_maps_hold_exactly_within_their_constraints(name, seed):
    design, y, rng = posed(seed)
    outcome, notes = under_objective_noise(name, design, y, seed)
    maps, other_y = outcome.maps, y + rng.standard_normal(ROWS)
    drawn = np.random.default_rng([seed, 1]).standard_normal((20, COLUMNS))
    for inversion, draw in zip(maps, drawn, strict=False):
        assert inversion.noise_at(y) == pytest.approx(inversion.noise, abs=1e-7)
        assert np.isin(inversion.noise, draw).all()
    moves = [rng.standard_normal(len(one.variables)) for one in maps]

    def notes_at(t):
        noises = [one.noise_at(other_y, one.variables + t * move) for one, move in zip(maps, moves, strict=True)]
        return under_objective_noise(name, design, other_y, seed, maps, noises)[1]

    reach = min(distance(one.slack, one.constraints @ move) for one, move in zip(maps, moves, strict=True))
    check_boundary(notes, notes_at, reach)


@each_query
@any_seed
def test_unselected_scores_are_free_within_the_cube(name, seed):
    design, y, rng = posed(seed)
    outcome, notes = under_objective_noise(name, design, y, seed)
    noises, escapes = [], []
    for inversion in outcome.maps:
        # Shrinking the variables crosses no constraint but the conditional ones.
        cube, variables = inversion.cube, inversion.variables * rng.uniform(0.05, 1)
        limits = cube.limits + (0 if cube.widening is None else cube.widening @ variables)
        offset = inversion.offset.copy()
        offset[cube.rows] = limits - rng.uniform(0, 9 if cube.one_sided else 2 * limits, len(limits))
        noises.append(replace(inversion, offset=offset).noise_at(y, variables))
        offset[cube.rows[:1]] = limits[:1] + 1e-3
        escapes.append(replace(inversion, offset=offset).noise_at(y, variables))
    assert under_objective_noise(name, design, y, seed, outcome.maps, noises)[1] == notes
    # For the top k and for SLOPE the cube is only a part of where the scores may go.
    if name not in ("top", "slope", "levelling slope", "sequence") and any(len(one.cube.rows) for one in outcome.maps):
        assert under_objective_noise(name, design, y, seed, outcome.maps, escapes)[1] != notes
