"""The outcome of a whole analysis."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import pandas as pd

from bayesel.cautions.caution import Caution, kinds_by_variable
from bayesel.cautions.fit_view import FitView
from bayesel.cautions.review import review
from bayesel.errors import InputError
from bayesel.exact.inference import Inference
from bayesel.likelihood.mle import MLE
from bayesel.posterior.arviz_groups import complete
from bayesel.posterior.diagnostics import warn_of_poor_draws
from bayesel.posterior.inference_data import Draws, as_arviz, to_groups
from bayesel.posterior.posterior import Posterior
from bayesel.posterior.sampling import Options
from bayesel.report import document, storage, text
from bayesel.report.combinations import TWINS, Effects
from bayesel.report.estimates import Estimates, summarize
from bayesel.report.findings import Findings
from bayesel.report.joint_tests import group_tests
from bayesel.report.procedure import Procedure, Sampling
from bayesel.report.stability import Stability, redraw
from bayesel.selection.selection import Selection

if TYPE_CHECKING:
    from bayesel.report.check import Check


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result:
    """What :func:`fit` and :func:`load` return.

    Attributes
    ----------
    selection, mle, posterior
        The stages of the analysis. A stored result does not hold X and y, so its ``posterior`` is None.
    settings
        Every option of the analysis, in words.
    cautions
        A :class:`Caution` for each assumption that the data contradict.

    Examples
    --------
    >>> X, y = bs.datasets.diabetes()
    >>> result = bs.fit(X, y, seed=1)
    >>> list(result.summary().index) == result.selection.names
    True
    """

    selection: Selection
    mle: MLE
    posterior: Posterior | None
    settings: dict[str, str]
    cautions: list[Caution] = field(default_factory=list)
    _draws: Draws
    _estimates: Estimates
    _procedure: Procedure
    #: What the command line warned of, such as dropped rows, for the report.
    _notes: tuple[str, ...] = ()

    @cached_property
    def idata(self) -> Any:
        """The draws as an ArviZ object: ``idata.posterior["beta"]`` has the dimensions chain, draw and variable.

        It is made at first use, since importing ArviZ takes longer than most fits do. Some of ArviZ's functions
        fail on that last name: give them :meth:`to_arviz`.
        """
        return as_arviz(to_groups(self._draws, self.mle.names))

    def to_arviz(self) -> Any:
        """The draws with all that ArviZ's functions need. :func:`bayesel.to_arviz` lists the groups."""
        return complete(as_arviz(to_groups(self._draws, self.mle.names)))

    def summary(self, level: float = 0.9, *, ratios: bool = False) -> pd.DataFrame:
        """A row for each target, in the user's units.

        ``mean``, ``sd``, ``lower``, ``upper``, ``map``, ``prob_positive``
            The selective posterior, with its equal-tailed interval.
        ``mle``, ``mle_se``, ``mle_lower``, ``mle_upper``, ``p_value``
            The selective MLE, with its Wald interval and two-sided p-value.
        ``naive``, ``naive_se``, ``naive_lower``, ``naive_upper``
            The classical fit that ignores selection.
        ``ess_bulk``, ``r_hat``
            The sampler's diagnostics.
        ``exact_estimate``, ``exact_lower``, ``exact_upper``, ``exact_p_value``
            After :func:`adjust`: the median-unbiased estimate, and the exact interval and p-value.
        ``caution``
            The kinds of the ``cautions`` that touch the row, with commas between.

        ``ratios`` exponentiates the estimates and intervals, to odds, rate or hazard ratios. ``mean`` is then the
        geometric mean, and ``sd`` and the standard errors stay those of the logs.
        """
        table = summarize(self._draws.beta, self.mle, self._estimates, level)
        table["caution"] = kinds_by_variable(self.cautions, self.mle.names)
        return findings_of(self, level, ratios=True).table if ratios else table

    def groups(self) -> pd.DataFrame:
        """For each factor or group that was selected whole, the test that all its effects are zero.

        The columns are ``dof``, Wald's ``statistic`` and a ``p_value`` that accounts for the selection.

        Examples
        --------
        >>> X, y = bs.datasets.diabetes()
        >>> bs.fit("y ~ age + bs(bmi, df=3)", data=X.assign(y=y), seed=1).groups().loc["bs(bmi, df=3)", "dof"].item()
        3
        """
        return group_tests(self.mle, self.selection.description.groups)

    def blocks(self, level: float = 0.9, *, threshold: float = TWINS) -> pd.DataFrame:
        """A row for each set of near twins among the effects: their ``variables``, then their combined effect.

        Columns correlated at ``threshold`` or more split what they share, so that neither may seem to matter. The
        combined effect is per unit of the first, with the others moving as they tend to with it.

        Examples
        --------
        >>> X, y = bs.datasets.diabetes()
        >>> bs.fit(X, y, target=["bmi", "s1", "s2"], seed=1).blocks()["variables"].tolist()
        [['s1', 's2']]
        """
        return Effects(self._draws.beta, self.mle, self._estimates, self.cautions).blocks(level, threshold)

    def contrast(self, weights: Mapping[str, float], level: float = 0.9) -> pd.DataFrame:
        """One row of the summary, for a weighted sum of effects. Choose the weights without looking at the estimates.

        Examples
        --------
        >>> bs.fit(*bs.datasets.diabetes(), seed=1).contrast({"bmi": 1, "bp": -2}).index.tolist()
        ['bmi - 2 bp']
        """
        return Effects(self._draws.beta, self.mle, self._estimates, self.cautions).contrast(weights, level)

    def stability(self, repeats: int = 200, *, progress: bool = True) -> Stability:
        """How often each candidate is selected when the noise is redrawn: a Series, with its own ``plot()``.

        It describes the selection, and must not steer it: choosing among seeds voids the intervals.

        Examples
        --------
        >>> float(bs.fit(*bs.datasets.diabetes(), seed=1).stability(20)["bmi"])
        1.0
        """
        return redraw(self.selection, repeats, progress=progress)

    def plot(self, level: float = 0.9, *, ratios: bool = False) -> Any:
        """A forest plot of naive beside adjusted intervals, as a matplotlib figure. Ratios get a log axis."""
        import matplotlib.pyplot as plt

        from bayesel.report.plots import forest_plot

        plt.close(plt.figure())  # A notebook learns to show figures when pyplot makes its first.
        findings = findings_of(self, level, ratios=ratios)
        return forest_plot(findings.summary, level, findings.scale, findings.blocks, ratios=ratios)

    def report(
        self, path: str | os.PathLike[str], *, level: float = 0.9, title: str | None = None, ratios: bool = False
    ) -> None:
        """Write one self-contained HTML page: the plot, the table, the selection, diagnostics and a methods paragraph.

        Examples
        --------
        >>> bs.fit(*bs.datasets.diabetes(), seed=1).report("report.html", title="Diabetes progression")
        """
        document.write_report(path, findings_of(self, level, ratios=ratios), title)

    def check(self, *, level: float = 0.9, draws: int = 1000) -> "Check":
        """Measure how far this posterior is from the one with the exact probability of the selection.

        ``draws`` of the draws, evenly spaced, are reweighted by an unbiased estimate of that probability. Where that
        cannot be done, an :class:`InputError` says why.

        Examples
        --------
        >>> check = bs.fit(*bs.datasets.diabetes(), seed=1).check(draws=200)
        >>> check.reliable, check.distance < 0.05
        (True, True)
        """
        from bayesel.report.check import check_posterior

        if self.posterior is None:
            raise InputError("A stored result does not hold X and y, which the check needs. Fit again with its seed.")
        return check_posterior(self.posterior, self._draws.beta, level=level, draws=draws)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write one netCDF file, which :func:`load` and ``arviz.from_netcdf`` read. It holds neither X nor y."""
        parts = self.selection, self.mle, self._draws, self.settings, self._estimates, self._procedure, self._notes
        storage.write(path, storage.Stored(*parts, self.cautions))

    def _repr_html_(self) -> str:
        return document.notebook_table(findings_of(self, 0.9))

    def __repr__(self) -> str:
        return text.describe(findings_of(self, 0.9))


def sample_result(posterior: Posterior, options: Options) -> Result:
    """Draw from a posterior, warn if the chains have not mixed, and set the draws beside the other estimates."""
    likelihood, draws = posterior.likelihood, posterior.draw(options)
    estimates = Estimates.of(posterior, draws)
    warn_of_poor_draws(draws, posterior.names, estimates.ess_bulk, estimates.r_hat)
    counts = {"draws": str(options.draws), "chains": str(options.chains)}
    on_sigma = f" (and {posterior.sigma_prior!r} for the error standard deviation)" if posterior.sigma_prior else ""
    sampling = Sampling(
        posterior.prior.description + on_sigma, options.method, int(options.chains), int(options.draws), draws.shortcut
    )
    return Result(
        selection=likelihood.selection,
        mle=likelihood.mle(),
        posterior=posterior,
        settings=likelihood.selection.settings | draws.settings | counts,
        cautions=review(FitView(likelihood.selection, likelihood.target, likelihood.approach.target, posterior)),
        _draws=draws,
        _estimates=estimates,
        _procedure=Procedure(likelihood.approach, sampling),
    )


def with_exact(result: Result, inference: Inference, condition: str) -> Result:
    """The result with exact intervals beside its posterior."""
    estimates, procedure = result._estimates._replace(exact=inference), replace(result._procedure, condition=condition)
    settings = result.settings | {"condition": condition}
    return replace(result, settings=settings, _estimates=estimates, _procedure=procedure)


def from_shell(result: Result, file: str, command: str, notes: tuple[str, ...], cautions: list[Caution]) -> Result:
    """The result with what only the command line knows of it."""
    settings = result.settings | {"file": file, "command": command}
    procedure = replace(result._procedure, file=file, command=command)
    return replace(result, settings=settings, cautions=cautions, _procedure=procedure, _notes=notes)


def findings_of(result: Result, level: float, *, ratios: bool = False) -> Findings:
    blocks = pd.DataFrame() if result._estimates.gram is None else result.blocks(level)
    if treatment := set(result.selection.description.treatment):  # Its twin is a confounder, to be held fixed.
        blocks = blocks.loc[[treatment.isdisjoint(names) for names in blocks.get("variables", [])]]
    return Findings(
        selection=result.selection,
        procedure=result._procedure,
        settings=result.settings | {"version": result._procedure.version},
        summary=result.summary(level),
        level=level,
        sigma_integrated=result._draws.sigma is not None,
        diverging_share=float(result._draws.stats["diverging"].mean()),
        notes=result._notes,
        blocks=blocks,
        cautions=result.cautions,
        groups=result.groups(),
        ratios=ratios,
    )


def load(path: str | os.PathLike[str]) -> Result:
    """Open a file that :meth:`Result.save` wrote.

    Examples
    --------
    >>> X, y = bs.datasets.diabetes()
    >>> bs.fit(X, y, seed=1).save("run.nc")
    >>> bs.load("run.nc").selection.seed
    1
    """
    selection, mle, draws, settings, estimates, procedure, notes, cautions = storage.read(path)
    return Result(
        selection=selection,
        mle=mle,
        posterior=None,
        settings=settings,
        cautions=cautions,
        _draws=draws,
        _estimates=estimates,
        _procedure=procedure,
        _notes=notes,
    )


def to_arviz(source: Any) -> Any:
    """A :class:`Result`, the path of a saved one, or what :meth:`Posterior.sample` returned, as ArviZ wants it.

    ``posterior``, ``sample_stats``
        ``beta`` has the dimensions chain, draw and coefficient. ``energy`` is the Hamiltonian at each draw.
    ``log_prior``, ``log_likelihood``
        For power-scaling. The selective likelihood does not factor over rows, so there is no ``loo`` or ``waic``.
    ``prior``
        Draws of ``beta``, unless the prior is flat in any effect or is a ``Custom`` one.

    A file of format version 1 has the first two groups only, and no ``energy``.

    Examples
    --------
    >>> result = bs.fit(*bs.datasets.diabetes(), prior=bs.priors.Normal(0, 10), seed=1)
    >>> bs.to_arviz(result).prior["beta"].dims
    ('chain', 'draw', 'coefficient')
    """
    if isinstance(source, str | os.PathLike):
        source = load(source)
    return source.to_arviz() if isinstance(source, Result) else complete(source)
