"""The selective posterior."""

import threading
from dataclasses import asdict
from functools import cached_property
from typing import Any

import numpy as np

from bayesel.arrays import Array
from bayesel.data.design import as_vector
from bayesel.errors import InputError, warn
from bayesel.likelihood.likelihood import Likelihood
from bayesel.limits import check_draws
from bayesel.posterior.chain import Record
from bayesel.posterior.diagnostics import diagnose, warn_of_poor_draws
from bayesel.posterior.inference_data import Draws, as_arviz, to_groups
from bayesel.posterior.mode import find_mode, posterior_density
from bayesel.posterior.sampling import Options, Run, run_chains
from bayesel.priors.base import Context, Prior
from bayesel.priors.binding import bind
from bayesel.priors.independent import Flat
from bayesel.priors.on_sigma import draw_sigmas, with_sigma_prior
from bayesel.streams import resolve_seed, stream


class Posterior:
    """A prior times the selective likelihood.

    Parameters
    ----------
    likelihood
        A :class:`Likelihood`.
    prior
        One of :mod:`bayesel.priors`, flat by default. It describes the effects that were selected.
    sigma_prior
        Another, for the error's standard deviation where that is integrated out; 1/σ by default. It is cut off at
        zero, so ``Normal(0, s)`` is a half-normal.

    Attributes
    ----------
    likelihood, prior, sigma_prior, names
        What was given, and the targets' names in the order of every vector here.
    reduced
        For the later stages: the likelihood as arrays, with the prior on σ in it.

    Examples
    --------
    >>> X, y = bs.datasets.diabetes()
    >>> likelihood = bs.Likelihood(bs.select(X, y, seed=1), target=["bmi", "bp"])
    >>> posterior = bs.Posterior(likelihood, prior=bs.priors.Normal(0, 10))
    >>> posterior.sample(draws=500, seed=2).posterior["beta"].shape
    (4, 500, 2)
    """

    def __init__(self, likelihood: Likelihood, *, prior: Prior | None = None, sigma_prior: Prior | None = None) -> None:
        if not isinstance(likelihood, Likelihood):
            raise InputError(f"Posterior needs a Likelihood(selection); got {type(likelihood).__name__}.")
        self.likelihood, self.names = likelihood, likelihood.names
        self.prior = Flat() if prior is None else prior
        if not isinstance(self.prior, Prior):
            raise InputError(f"prior must be one such as priors.Normal(0, 1); got {prior!r}.")
        selection, reduced = likelihood.selection, likelihood.reduced
        self.sigma_prior = sigma_prior
        self.reduced = reduced if sigma_prior is None else with_sigma_prior(likelihood, sigma_prior)
        self.resolved = self.prior.resolve(Context.of(likelihood))
        if selection.noise_sd == 0 and not self.resolved.proper:
            raise InputError(
                "After a selection without noise, a flat prior leaves tails too heavy to sample. Give a proper "
                "prior such as priors.SelectedEffects(), or use exact.infer(selection)."
            )
        self._terms, self._callback = bind(self.resolved, self.names, reduced.origin, reduced.units)
        self._workspace = threading.local()

    def log_density(self, beta: Any) -> tuple[float, Array]:
        """The log posterior up to a constant, and its gradient, in the user's units. Threads may share it."""
        reduced = self.reduced
        if not hasattr(self._workspace, "density"):
            self._workspace.density = posterior_density(reduced, self._terms)
        phi = reduced.from_user(as_vector(beta, "beta", len(self.names), "target"))
        value, gradient = self._workspace.density(phi)
        self._raise_prior_error()
        if np.isnan(value):
            del self._workspace.density
            raise FloatingPointError(f"The {self.likelihood.normalizer} normalizer did not converge at {beta}.")
        return value, gradient / reduced.units

    def map(self) -> Array:
        """The mode. Under a mixture prior it is the best that moving one effect at a time can find."""
        mode, converged = self._mode
        if not converged:
            warn("The search for the MAP did not converge, so it is approximate. Rely on the posterior mean.")
        return self.reduced.to_user(mode)

    def sample(
        self,
        *,
        draws: int = 1000,
        chains: int = 4,
        method: str = "hmc",
        seed: int | None = None,
        step_size: float | None = None,
        threads: int | None = None,
        progress: bool = True,
    ) -> Any:
        """Draw from the posterior, and warn if the chains have not mixed.

        Parameters
        ----------
        draws, chains
            How many draws each chain keeps after warm-up, and how many chains.
        method
            ``"hmc"``: Metropolis-adjusted Langevin trajectories of several steps. ``"mala"``: single adjusted
            steps. ``"ula"``: the unadjusted walk of Panigrahi and Taylor, which is slightly too wide.
        seed
            The selection's seed by default. A seed gives the same draws on any number of threads.
        step_size
            For ``"ula"``, in posterior standard deviations.
        threads, progress
            The most threads to use, and whether a long run shows a progress bar.

        Returns
        -------
        An ArviZ object. ``posterior["beta"]`` has the dimensions chain, draw and variable; ``posterior["sigma"]``
        is there when σ was integrated out. :func:`to_arviz` makes it fit for all of ArviZ's functions.
        """
        seed = self.likelihood.selection.seed if seed is None else resolve_seed(seed)
        drawn = self.draw(Options(draws, chains, method, seed, step_size, threads, progress))
        warn_of_poor_draws(drawn, self.names, *diagnose(drawn.beta))
        return as_arviz(to_groups(drawn, self.names))

    def draw(self, options: Options) -> Draws:
        """The draws of :meth:`sample` as plain arrays. It imports no ArviZ, and leaves the diagnosis to the caller."""
        check_draws(options.chains, options.draws, len(self.names))
        likelihood, shape = self.likelihood, (options.chains, options.draws)
        if self.names:
            run = run_chains(self.reduced, self._terms, self._mode[0], options, smooth=self.resolved.smooth)
            self._raise_prior_error()
        else:
            run = Run(Record.of(*shape, 0), 0.0)
        record, step, shortcut = run
        form, sigma = self.reduced.form, None
        if form.N:
            sigma = likelihood.selection.sigma * draw_sigmas(form, record.points, stream(options.seed, "sigma"))
        stats = {
            "lp": record.log_densities,
            "energy": record.kinetic_energies - record.log_densities,
            "acceptance_rate": record.acceptance,
            "step_size": np.full(shape, step),
            "n_steps": record.steps.astype(np.int64),
            "diverging": record.divergences > 0,
        }
        settings = {name: str(value) for name, value in asdict(likelihood.approach).items()}
        settings |= {"prior": repr(self.prior), "method": options.method, "sampler_seed": str(options.seed)}
        settings |= {"step_size": str(options.step_size)} if options.step_size else {}
        settings |= {"sigma_prior": repr(self.sigma_prior)} if self.sigma_prior else {}
        if shortcut:
            settings |= {"shortcut": "kept" if shortcut.kept else "given up", "shortcut_error": f"{shortcut.error:.2g}"}
        # A function cannot be stored with the draws, so its values are.
        prior = None if self.resolved.function else self.resolved
        if prior is None:
            stats["log_prior"] = record.log_priors
        return Draws(likelihood.reduced.to_user(record.points), sigma, stats, settings, options.seed, prior, shortcut)

    @cached_property
    def _mode(self) -> tuple[Array, bool]:
        found = find_mode(self.reduced, self._terms, smooth=self.resolved.smooth)
        self._raise_prior_error()
        return found

    def _raise_prior_error(self) -> None:
        if self._callback is not None:
            self._callback.raise_pending()

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebuild, (self.likelihood, self.prior, self.sigma_prior)

    def __repr__(self) -> str:
        return f"Posterior({self.names}, prior={self.prior!r})"


def _rebuild(likelihood: Likelihood, prior: Prior, sigma_prior: Prior | None = None) -> Posterior:
    """Workspaces and a callback's address mean nothing in another process."""
    return Posterior(likelihood, prior=prior, sigma_prior=sigma_prior)
