"""What ArviZ's functions need beyond the sampler's own output. None of it is computed until it is asked for."""

from typing import Any

import numpy as np

from bayesel.errors import InputError, listing
from bayesel.posterior.inference_data import SAMPLE_AXES, Draws, as_arviz, from_groups
from bayesel.priors.distribution import draw_prior, log_block, log_marginals
from bayesel.streams import stream

# ArviZ and xarray use "variable" themselves when they stack arrays.
_AXES = (*SAMPLE_AXES, "coefficient")


def complete(sampled: Any) -> Any:
    """The object that :func:`bayesel.to_arviz` describes, from one that :meth:`Posterior.sample` returned."""
    import xarray as xr

    posterior, statistics = _groups(sampled)
    draws, names = from_groups(posterior, statistics), posterior["variable"].to_numpy().tolist()
    posterior = posterior.rename(variable="coefficient")
    groups = {"posterior": posterior, "sample_stats": statistics}
    if terms := _log_prior(draws, names):
        groups["log_prior"] = xr.Dataset(terms, posterior.coords, posterior.attrs)
        log_prior = groups["log_prior"].sum("coefficient").to_dataarray().sum("variable")
        groups["log_likelihood"] = _log_likelihood(statistics["lp"] - log_prior).assign_attrs(posterior.attrs)
    if draws.prior is not None and draws.prior.proper:
        beta = draw_prior(draws.prior, names, draws.beta.shape[:2], stream(draws.seed, "prior"))
        groups["prior"] = xr.Dataset({"beta": (_AXES, beta)}, posterior.coords, posterior.attrs)
    return as_arviz(groups)


def _groups(sampled: Any) -> list[Any]:
    """Copies of the two groups, as datasets on either line of ArviZ."""
    groups: list[Any] = [getattr(sampled, name, None) for name in ("posterior", "sample_stats")]
    posterior, statistics = (group.to_dataset() if hasattr(group, "to_dataset") else group for group in groups)
    ours = getattr(statistics, "attrs", {}).get("inference_library") == "bayesel"
    if not ours or set(getattr(posterior, "dims", ())) != {*SAMPLE_AXES, "variable"}:
        raise InputError(
            "to_arviz() needs a Result, the path of a saved one, or what Posterior.sample() returned, with its "
            f"dimensions chain, draw and variable; got {type(sampled).__name__}."
        )
    return [posterior.copy(deep=True), statistics.copy(deep=True)]


def _log_prior(draws: Draws, names: list[str]) -> dict[str, Any]:
    """Terms that sum to the log prior: each coefficient's own, and one of several together."""
    prior = draws.prior
    if prior is None:
        return {"joint": (SAMPLE_AXES, draws.stats["log_prior"])} if "log_prior" in draws.stats else {}
    if lost := {*prior.marginals, *(prior.block[0] if prior.block else [])} - set(names):
        raise InputError(f"The draws of {listing(sorted(lost))} are missing. Call to_arviz() first, and then subset.")
    terms: dict[str, Any] = {"beta": (_AXES, log_marginals(prior, names, draws.beta))}
    return terms | ({"joint": (SAMPLE_AXES, log_block(prior, names, draws.beta))} if prior.block else {})


def _log_likelihood(joint: Any) -> Any:
    """The whole log likelihood up to a constant, in a form that power-scaling takes and cross-validation does not.

    Given one plain term, ``loo`` would take it for one row and print a number. It refuses two arrays with a message
    that quotes their names, and gives NaN if told to use either. Power-scaling sums all that is not NaN.
    """
    parts = joint.expand_dims(part=["all rows"], axis=-1).reindex(part=["all rows", "each row"])
    return parts.to_dataset(name="joint").assign(does_not_factor_over_rows_so_no_loo=joint * np.nan)
