"""The whole path, from data to a result."""

from typing import Any

from bayesel.families import Family
from bayesel.likelihood.likelihood import Likelihood
from bayesel.posterior.posterior import Posterior
from bayesel.posterior.sampling import Options
from bayesel.priors.base import Prior
from bayesel.report.result import Result, sample_result
from bayesel.selection.randomizers import Randomizer
from bayesel.selection.select import select
from bayesel.streams import resolve_seed


def fit(
    X: Any,
    y: Any = None,
    query: Any = None,
    *,
    randomizer: Randomizer | None = None,
    covariates: Any = None,
    family: str | Family = "gaussian",
    sigma: float | None = None,
    intercept: bool = True,
    standardize: bool = True,
    prune: float | None = None,
    data: Any = None,
    factors: str | None = None,
    treatment: Any = None,
    event: Any = None,
    strata: Any = None,
    ties: str | None = None,
    offset: Any = None,
    sample_weight: Any = None,
    clusters: Any = None,
    kinship: Any = None,
    missing: str = "error",
    target: Any = "selected",
    normalizer: str = "auto",
    inactive: str = "condition",
    covariance: str = "model",
    prior: Prior | None = None,
    sigma_prior: Prior | None = None,
    draws: int = 1000,
    chains: int = 4,
    method: str = "hmc",
    step_size: float | None = None,
    seed: int | None = None,
    threads: int | None = None,
    progress: bool = True,
) -> Result:
    """Select variables, and estimate their effects in a way that accounts for the selection.

    The options are those of :func:`select`, :class:`Likelihood`, :class:`Posterior` and :meth:`Posterior.sample`.

    Examples
    --------
    >>> X, y = bs.datasets.diabetes()
    >>> table = bs.fit(X, y, seed=1).summary(level=0.9)
    >>> bool(table.loc["bmi", "lower"] > 0)
    True
    """
    options = Options(draws, chains, method, resolve_seed(seed), step_size, threads, progress)
    selection = select(
        X,
        y,
        query,
        randomizer=randomizer,
        covariates=covariates,
        family=family,
        sigma=sigma,
        intercept=intercept,
        standardize=standardize,
        prune=prune,
        data=data,
        factors=factors,
        treatment=treatment,
        event=event,
        strata=strata,
        ties=ties,
        offset=offset,
        sample_weight=sample_weight,
        clusters=clusters,
        kinship=kinship,
        missing=missing,
        seed=options.seed,
    )
    likelihood = Likelihood(selection, target=target, normalizer=normalizer, inactive=inactive, covariance=covariance)
    return sample_result(Posterior(likelihood, prior=prior, sigma_prior=sigma_prior), options)
