"""The one place that knows ArviZ: 0.23 has ``InferenceData``, and 1.x uses xarray's ``DataTree``."""

import warnings
from typing import Any, NamedTuple

import numpy as np

from bayesel.arrays import Array
from bayesel.version import __version__


class Draws(NamedTuple):
    """Arrays whose first two axes are the chain and the draw."""

    beta: Array
    #: None unless σ was integrated out.
    sigma: Array | None
    #: Under the names of ArviZ's schema.
    stats: dict[str, Any]
    settings: dict[str, str]


def to_groups(draws: Draws, names: list[str]) -> dict[str, Any]:
    """ArviZ's groups, as xarray datasets."""
    import xarray as xr

    axes = ("chain", "draw")
    coords = {axis: np.arange(size) for axis, size in zip(axes, draws.beta.shape, strict=False)}
    attrs = {"inference_library": "bayesel", "inference_library_version": __version__, **draws.settings}
    variables = {"beta": ((*axes, "variable"), draws.beta)}
    sigma = {} if draws.sigma is None else {"sigma": (axes, draws.sigma)}
    stats = {name: (axes, values) for name, values in draws.stats.items()}
    posterior = xr.Dataset(variables | sigma, coords | {"variable": np.array(names, dtype=str)}, attrs)
    return {"posterior": posterior, "sample_stats": xr.Dataset(stats, coords, attrs)}


def from_draws(draws: Draws, names: list[str]) -> Any:
    """The installed ArviZ's object."""
    import xarray as xr

    arviz, groups = import_arviz(), to_groups(draws, names)
    return arviz.InferenceData(**groups) if arviz.__version__.startswith("0.") else xr.DataTree.from_dict(groups)


def import_arviz() -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)  # 0.23 announces 1.0 once a day.
        import arviz

    return arviz
