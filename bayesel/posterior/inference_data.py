"""The one place that knows ArviZ: 0.23 has ``InferenceData``, and 1.x uses xarray's ``DataTree``."""

import warnings
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayesel.arrays import Array
from bayesel.priors.base import Resolved
from bayesel.priors.distribution import from_json, to_json
from bayesel.version import __version__

SAMPLE_AXES = ("chain", "draw")


@dataclass(frozen=True)
class Shortcut:
    """How the sampler for large models fared in its check (``shortcut.py``)."""

    #: About the most by which it moves a posterior mean, in posterior standard deviations.
    error: float
    #: If not, the draws are those of the full sampler.
    kept: bool

    @property
    def sentence(self) -> str:
        if not self.kept:
            return "The sampler's shortcut for large models failed its check, so the full computation was used."
        return (
            "The sampler took its shortcut for large models. Checked against the full computation, that moves no "
            f"mean by more than about {max(self.error, 0.001):.3f} posterior standard deviations."
        )


class Draws(NamedTuple):
    """Arrays whose first two axes are the chain and the draw."""

    beta: Array
    #: None unless σ was integrated out.
    sigma: Array | None
    #: Under the names of ArviZ's schema.
    stats: dict[str, Any]
    settings: dict[str, str]
    seed: int
    #: None for a Custom prior, and for a file of format version 1.
    prior: Resolved | None = None
    #: None for a small model. A stored file keeps it with the procedure.
    shortcut: Shortcut | None = None


def to_groups(draws: Draws, names: list[str]) -> dict[str, Any]:
    """ArviZ's groups, as xarray datasets."""
    import xarray as xr

    coords = {axis: np.arange(size) for axis, size in zip(SAMPLE_AXES, draws.beta.shape, strict=False)}
    attrs = {"inference_library": "bayesel", "inference_library_version": __version__, **draws.settings}
    variables = {"beta": ((*SAMPLE_AXES, "variable"), draws.beta)}
    sigma = {} if draws.sigma is None else {"sigma": (SAMPLE_AXES, draws.sigma)}
    stats = {name: (SAMPLE_AXES, values) for name, values in draws.stats.items()}
    prior = {} if draws.prior is None else {"resolved_prior": to_json(draws.prior)}
    # NumPy's strings lose a NUL at their end, and Arrow's refuse a lone surrogate.
    labels = np.array(names, dtype=str) if "".join(names).isprintable() else pd.Index(names, dtype=object)
    posterior = xr.Dataset(variables | sigma, coords | {"variable": labels}, attrs)
    return {"posterior": posterior, "sample_stats": xr.Dataset(stats, coords, attrs | prior)}


def from_groups(posterior: Any, statistics: Any) -> Draws:
    """The inverse of :func:`to_groups`."""
    beta = posterior["beta"].transpose(*SAMPLE_AXES, "variable").to_numpy()
    sigma = posterior["sigma"].to_numpy() if "sigma" in posterior else None
    stats = {name: statistics[name].to_numpy() for name in dict.fromkeys([*statistics.data_vars, "diverging"])}
    prior = from_json(statistics.attrs["resolved_prior"]) if "resolved_prior" in statistics.attrs else None
    settings = {key: str(value) for key, value in posterior.attrs.items()}
    return Draws(beta, sigma, stats, settings, int(statistics.attrs["sampler_seed"]), prior)


def as_arviz(groups: dict[str, Any]) -> Any:
    """The installed ArviZ's object."""
    import xarray as xr

    arviz = import_arviz()
    return arviz.InferenceData(**groups) if arviz.__version__.startswith("0.") else xr.DataTree.from_dict(groups)


def import_arviz() -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)  # 0.23 announces 1.0 once a day.
        import arviz

    return arviz
