"""The one place that knows ArviZ: 0.23 has ``InferenceData``, and 1.x uses xarray's ``DataTree``."""

import warnings
from typing import Any, NamedTuple

import numpy as np

from bayesel.arrays import Array
from bayesel.errors import counted, listing, warn
from bayesel.version import __version__

LARGEST_R_HAT = 1.01
SMALLEST_ESS = 400


class Draws(NamedTuple):
    """Arrays whose first two axes are the chain and the draw."""

    beta: Array
    #: None unless σ was integrated out.
    sigma: Array | None
    #: Under the names of ArviZ's schema.
    stats: dict[str, Any]
    settings: dict[str, str]


def from_draws(draws: Draws, names: list[str]) -> Any:
    import xarray as xr

    axes = ("chain", "draw")
    coords = {axis: np.arange(size) for axis, size in zip(axes, draws.beta.shape, strict=False)}
    attrs = {"inference_library": "bayesel", "inference_library_version": __version__, **draws.settings}
    variables = {"beta": ((*axes, "variable"), draws.beta)}
    sigma = {} if draws.sigma is None else {"sigma": (axes, draws.sigma)}
    stats = {name: (axes, values) for name, values in draws.stats.items()}
    posterior = xr.Dataset(variables | sigma, coords | {"variable": np.array(names, dtype=str)}, attrs)
    return from_groups({"posterior": posterior, "sample_stats": xr.Dataset(stats, coords, attrs)})


def from_groups(groups: dict[str, Any]) -> Any:
    """The installed ArviZ's object, from xarray datasets."""
    import xarray as xr

    arviz = _arviz()
    return arviz.InferenceData(**groups) if arviz.__version__.startswith("0.") else xr.DataTree.from_dict(groups)


def group(idata: Any, name: str) -> Any:
    """One group as an xarray dataset."""
    found = idata[name]
    return found.to_dataset() if hasattr(found, "to_dataset") else found


def diagnose(beta: Array) -> tuple[Array, Array]:
    """Each variable's bulk effective sample size and R-hat. One chain is compared with its own halves."""
    arviz, half = _arviz(), beta.shape[1] // 2
    compared = beta if len(beta) > 1 else np.stack([beta[0, :half], beta[0, -half:]])
    with np.errstate(invalid="ignore", divide="ignore"):
        ess = [float(arviz.ess(beta[..., j], method="bulk")) for j in range(beta.shape[2])]
        r_hat = [float(arviz.rhat(compared[..., j])) for j in range(beta.shape[2])]
    return np.array(ess), np.array(r_hat)


def warn_of_poor_draws(draws: Draws, names: list[str], ess: Array, r_hat: Array) -> None:
    poor = ~((ess > SMALLEST_ESS) & (r_hat < LARGEST_R_HAT))
    if poor.any():
        warn(
            f"The draws of {listing(np.array(names)[poor])} are too few or have not mixed (smallest ESS "
            f"{ess.min():.0f}, largest R-hat {r_hat.max():.3f}; wanted over {SMALLEST_ESS} and under "
            f"{LARGEST_R_HAT}). Take more draws; if that does not help, use a proper prior or select fewer variables."
        )
    diverged = draws.stats["diverging"]
    if diverged.mean() > 0.01:
        warn(
            f"{counted(int(diverged.sum()), 'draw')} of {diverged.size:,} met a step that was unstable, so part of the "
            "posterior may be missed. Use a smoother prior, or select with more noise (a smaller fraction)."
        )


def _arviz() -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)  # 0.23 announces 1.0 once a day.
        import arviz

    return arviz
