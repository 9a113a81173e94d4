"""Large models: the expanded sampler, its check, and the closed form of the information."""

import _thread
import threading

import numpy as np
import pytest

import bayesel as bs
from bayesel.likelihood import reduced as reduced_module
from bayesel.likelihood.optimize import information, inverse_root
from bayesel.posterior import shortcut
from bayesel.posterior.chain import Record
from bayesel.posterior.diagnostics import diagnose
from bayesel.posterior.expanded_density import Effort
from bayesel.posterior.sampling import Options
from bayesel.priors.binding import bind
from tests.support import simulate


def large(correlation=0.5, **options):
    X, y, _ = simulate(0, 250, 120, effects=[3, -4] * 15, correlation=correlation)
    likelihood = bs.Likelihood(bs.select(X, y, bs.Lasso(0.8), seed=1, **options))
    assert len(likelihood.names) >= reduced_module.MANY
    return likelihood


@pytest.fixture(scope="module")
def likelihood():
    return large()


def draw(posterior, draws=200, **options):
    return posterior.draw(Options(draws, 2, "hmc", 1, **options))


@pytest.mark.parametrize(
    ("options", "prior"),
    [
        ({}, None),
        ({"sigma": 1}, bs.priors.Normal(0, 2)),
        ({"randomizer": bs.ObjectiveNoise()}, bs.priors.Laplace(0, 2)),
    ],
)
def test_draws_follow_the_full_density(options, prior):
    """Its value at each draw, and Stein's identities: its gradient has mean 0, and a product with β of mean −1."""
    posterior = bs.Posterior(large(**options), prior=prior)
    drawn = draw(posterior, 300)
    assert drawn.shortcut.kept and drawn.stats["acceptance_rate"].mean() > 0.7
    beta = drawn.beta[:, ::2].reshape(300, -1)
    values, gradients = map(np.array, zip(*map(posterior.log_density, beta), strict=True))
    assert np.std(values - drawn.stats["lp"][:, ::2].ravel()) < min(2 * drawn.shortcut.error, 0.01)
    assert np.abs(gradients.mean(axis=0) / gradients.std(axis=0)).max() < 4.5 / np.sqrt(300)
    products = np.mean(gradients * (beta - drawn.beta.mean(axis=(0, 1))), axis=1) + 1
    assert abs(products.mean()) < 4 * products.std() / np.sqrt(300)


@pytest.mark.parametrize("options", [{}, {"sigma": 1}])
def test_the_information_matches_differences_without_taking_them(options, monkeypatch):
    reduced = large(0.8, **options).reduced
    monkeypatch.delattr(reduced_module, "information")
    mode, curvature = reduced.maximum
    expected = information(reduced.density(), mode, inverse_root(reduced.unadjusted_information))
    assert curvature == pytest.approx(expected, abs=1e-5)


def test_a_wrong_closed_form_gives_way_to_differences(likelihood, monkeypatch):
    monkeypatch.setattr(reduced_module.Expansion, "hessian", lambda self, u: -self.precision)
    assert large().reduced.maximum[1] == pytest.approx(likelihood.reduced.maximum[1], abs=1e-5)


def test_a_poor_expansion_gives_way_to_the_full_sampler(monkeypatch):
    posterior = bs.Posterior(large(0.8))
    monkeypatch.setattr(shortcut, "EFFORTS", [Effort(0, 0, 1.0)])
    fallen = draw(posterior, 20)
    assert not fallen.shortcut.kept and fallen.settings["shortcut"] == "given up"
    monkeypatch.setattr(shortcut, "MANY", 1000)
    assert np.array_equal(fallen.beta, draw(posterior, 20).beta)


def test_the_check_measures_a_known_shift(likelihood):
    """If the sampled density lacks a factor exp(c z), the true mean of z lies c higher."""
    posterior, reduced = bs.Posterior(likelihood), likelihood.reduced
    drawn, terms = draw(posterior), bind(posterior.resolved, likelihood.names, reduced.origin, reduced.units)[0]
    z = drawn.beta[..., 0] / drawn.beta[..., 0].std()
    record = Record.of(*drawn.beta.shape)._replace(points=reduced.from_user(drawn.beta))
    for shift in (0.03, 0.15):
        error = shortcut.error_of(reduced, terms, record._replace(log_densities=drawn.stats["lp"] - shift * z))
        assert error == pytest.approx(shift, rel=0.35)


def test_the_prior_for_selected_effects_mixes_with_the_usual_draws(likelihood):
    drawn = bs.Posterior(likelihood, prior=bs.priors.SelectedEffects()).draw(Options(1000, 4, "hmc", 1))
    ess, r_hat = diagnose(drawn.beta)
    assert drawn.shortcut.kept and ess.min() > 1200 and r_hat.max() < 1.01
    # Each of a draw's four trajectories counts, and takes at least two steps.
    assert drawn.stats["n_steps"].min() >= 8


def test_threads_change_no_draw(likelihood):
    posterior = bs.Posterior(likelihood)
    assert np.array_equal(draw(posterior, threads=1).beta, draw(posterior, threads=2).beta)


def test_ctrl_c_stops_the_chains(likelihood, monkeypatch):
    posterior, run, finished = bs.Posterior(likelihood), shortcut.ExpandedSampler.run, []

    def interrupted(sampler, start, draws, control, rng):
        if draws < 1000:
            return run(sampler, start, draws, control, rng)
        _thread.interrupt_main()
        record, step = run(sampler._replace(step=1e-3), start, draws, control, rng)  # Minutes, if it went on.
        finished.append(record.steps.all())
        return record, step

    monkeypatch.setattr(shortcut.ExpandedSampler, "run", interrupted)
    before = threading.active_count()
    with pytest.raises(KeyboardInterrupt):
        draw(posterior, 20_000, threads=1)
    assert finished and not any(finished) and threading.active_count() == before


def test_the_check_is_shown_and_stored(tmp_path):
    X, y, _ = simulate(0, 250, 120, effects=[3, -4] * 15)
    result = bs.fit(X, y, bs.Lasso(1.0), seed=1)
    result.save(tmp_path / "run.nc")
    for each in (result, bs.load(tmp_path / "run.nc")):
        assert "took its shortcut" in str(each) and float(each.settings["shortcut_error"]) < 0.01
    assert "shortcut" not in bs.fit(X, y, bs.Lasso(3.0), seed=1).settings
