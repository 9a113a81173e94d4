"""A user's own query: it gets the same inference as ours, and its mistakes are named."""

import runpy
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pytest

import bayesel as bs
from tests.support import simulate

X, Y, _ = simulate(0, correlation=0.5)


class Threshold:
    """Screening at level 0.05, from the public names alone."""

    def run(self, problem):
        X, noise = problem.design.columns(), problem.objective_noise()
        limit = 1.959963984540054 * np.hypot(problem.sigma, problem.noise_sd)
        scores = X.T @ problem.response + (0 if noise is None else noise)
        chosen = np.flatnonzero(np.abs(scores) > limit)
        signs, others = np.sign(scores[chosen]), np.delete(X, chosen, axis=1)
        if noise is None:
            rates = np.vstack([(X[:, chosen] * signs).T, others.T, -others.T])
            slack = rates @ problem.response + limit * np.repeat([-1, 1], [len(chosen), 2 * others.shape[1]])
            return bs.Outcome(chosen, signs, [problem.response_map(chosen, signs, bs.Polyhedron(rates, slack))])
        inversion = bs.InversionMap(
            data_term=-X.T,
            variable_term=np.eye(len(scores))[:, chosen] * signs,
            offset=np.clip(scores, -limit, limit),
            variables=np.abs(scores[chosen]) - limit,
            constraints=np.eye(len(chosen) + 1, len(chosen)),
            bounds=[0] * (len(chosen) + 1),
            noise=noise,
            noise_sd=problem.noise_sd,
            noise_law=problem.noise_law,
        )
        return bs.Outcome(list(chosen), list(signs), [inversion])


@dataclass
class Spoiled:
    spoil: object

    def run(self, problem):
        return self.spoil(Threshold().run(problem), problem)


def with_map(**changes):
    def spoil(outcome, problem):
        (inversion,) = outcome.maps
        new = {name: change(getattr(inversion, name)) for name, change in changes.items()}
        return replace(outcome, maps=[replace(inversion, **new)])

    return spoil


def with_event(rates, slack):
    return lambda outcome, problem: bs.Outcome([0], [1], [problem.response_map([0], [1], bs.Polyhedron(rates, slack))])


def inference(query, noise):
    return bs.Likelihood(bs.select(X, Y, query, randomizer=noise, sigma=1, seed=1)).mle().summary().to_numpy()


@pytest.mark.parametrize("noise", [bs.ResponseNoise(), bs.ObjectiveNoise()], ids=repr)
def test_own_query_equals_ours_alone_and_as_a_stage(noise):
    ours = bs.MarginalScreen(level=0.05)
    assert inference(Threshold(), noise) == pytest.approx(inference(ours, noise), abs=1e-5)
    staged = [inference(bs.Sequence(first, bs.Lasso()), noise) for first in (Threshold(), ours)]
    assert staged[0] == pytest.approx(staged[1], abs=1e-5)


def test_the_example_with_one_group_is_one_step_of_stepwise():
    example = runpy.run_path(str(Path(__file__).parents[2] / "examples" / "own_query.py"))
    query = example["BestOfEachGroup"]([[f"x{j}" for j in range(12)], ["absent"]])
    assert inference(query, bs.ResponseNoise()) == pytest.approx(inference(bs.ForwardStepwise(1), bs.ResponseNoise()))


@pytest.mark.parametrize(
    ("objective", "spoil", "message"),
    [
        (False, lambda outcome, _: outcome.indices, "must return a bayesel.Outcome"),
        (False, lambda outcome, _: replace(outcome, indices=np.arange(12) < 3), "np.flatnonzero"),
        (False, lambda outcome, _: replace(outcome, indices=[0, 0], signs=[1, 1]), "distinct columns"),
        (False, lambda outcome, _: replace(outcome, indices=[12], signs=[1]), "from 0 to 11"),
        (False, lambda outcome, _: replace(outcome, signs=2 * outcome.signs), "1 or -1"),
        (False, lambda outcome, _: replace(outcome, maps=outcome.maps[0]), "list of InversionMap"),
        (False, lambda outcome, _: replace(outcome, maps=outcome.maps * 2), "must return one map"),
        (False, with_map(event=lambda _: None), "must return one map"),
        (False, with_event(np.ones((60, 2)), np.ones(2)), "a row for each slack"),
        (False, with_event(np.full((2, 60), np.nan), np.ones(2)), "finite rates"),
        (False, with_event(X.T[:2], [1.0, -0.5]), "constraint 1 has slack -0.5"),
        (True, with_event(X.T[:2], np.ones(2)), "Use ResponseNoise"),
        (True, lambda outcome, _: replace(outcome, maps=[]), "returned no map"),
        (True, lambda outcome, _: replace(outcome, maps=outcome.maps * 2), "share their noise"),
        (True, with_map(data_term=np.negative), "does not return the noise"),
        (True, with_map(data_term=np.transpose), "data_term of shape"),
        (True, with_map(offset=lambda offset: offset[1:]), "offset of shape"),
        (True, with_map(offset=lambda offset: offset * np.inf), "not finite"),
        (True, with_map(constraints=np.negative), "excludes the data"),
        (True, with_map(noise_sd=lambda sd: 2 * sd), "noise_sd and noise_law"),
    ],
)
def test_mistakes_are_named(objective, spoil, message):
    with pytest.raises(bs.InputError, match=message):
        inference(Spoiled(spoil), bs.ObjectiveNoise() if objective else bs.ResponseNoise())


def test_the_examples_intervals_cover_where_the_naive_ones_do_not():
    example = runpy.run_path(str(Path(__file__).parents[2] / "examples" / "own_query.py"))
    query = example["BestOfEachGroup"]([[f"x{j}" for j in range(start, start + 10)] for start in (0, 10, 20)])
    covered, naive = [], []
    for seed in range(200):
        X, y, mean = simulate(seed, p=30, effects=(1.5, -1.5), correlation=0.3)
        likelihood = bs.Likelihood(bs.select(X, y, query, sigma=1, seed=seed))
        truth = np.linalg.lstsq(X[:, likelihood.selection.indices], mean)[0]
        covered += list(np.abs(likelihood.mle().pivot(truth) - 0.5) < 0.45)
        naive += list(np.abs(likelihood.target.estimate - truth) < 1.645 * likelihood.target.unit_errors)
    assert abs(np.mean(covered) - 0.9) < 3 * np.sqrt(0.09 / len(covered))
    assert np.mean(naive) < 0.75
