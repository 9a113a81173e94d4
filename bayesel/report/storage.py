"""A result as one netCDF file. docs/results.md describes the format."""

import json
import os
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from bayesel.errors import InputError
from bayesel.files import atomic_path, check_version
from bayesel.likelihood.mle import MLE
from bayesel.posterior.inference_data import Draws, to_groups
from bayesel.report.estimates import Estimates
from bayesel.selection.selection import Selection
from bayesel.version import __version__

FORMAT = "bayesel result"
FORMAT_VERSION = 1

_VECTORS = ("map", "naive", "naive_se", "ess_bulk", "r_hat")
_FACTS = ("columns", "set_aside", "penalty", "sigma", "sigma_known", "noise_sd", "n_observations", "settings")


class Stored(NamedTuple):
    selection: Selection
    mle: MLE
    draws: Draws
    settings: dict[str, str]
    estimates: Estimates
    notes: tuple[str, ...]


def write(path: str | os.PathLike[str], stored: Stored) -> None:
    import xarray as xr

    selection, mle, draws, settings, estimates, notes = stored
    root = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "bayesel_version": __version__,
        "seed": str(selection.seed),
        "settings": json.dumps(settings),
        "notes": json.dumps(notes),
    }
    vectors = {name: ("variable", getattr(estimates, name)) for name in _VECTORS}
    maximum = {"mle": ("variable", mle.estimate), "mle_covariance": (("variable", "other"), mle.covariance)}
    counts = {"naive_dof": estimates.naive_dof, "mle_dof": mle._dof, "mle_rows": mle._rows}
    facts = json.dumps({name: getattr(selection, name) for name in _FACTS})
    chosen = {
        "indices": ("selected", selection.indices),
        "signs": ("selected", selection.signs),
        "record": facts,
    }
    groups = {
        "/": xr.Dataset(attrs=root),
        **to_groups(draws, mle.names),
        "estimates": xr.Dataset(vectors | maximum, {"variable": np.array(mle.names, dtype=str)}, counts),
        "selection": xr.Dataset({name: _portable(value) for name, value in chosen.items()}),
    }
    # Without a checksum, a damaged draw would be read as another number.
    checksums = {"/posterior": {"beta": {"fletcher32": True}}} if mle.names else None
    with atomic_path(path) as scratch:
        xr.DataTree.from_dict(groups).to_netcdf(scratch, engine="h5netcdf", encoding=checksums)


def read(path: str | os.PathLike[str]) -> Stored:
    import xarray as xr

    if not Path(path).is_file():
        raise InputError(f"There is no file '{path}'.")
    try:
        with xr.open_datatree(Path(path), engine="h5netcdf") as tree:
            tree.load()
    except PermissionError:
        raise
    except (OSError, ValueError, KeyError, RuntimeError) as error:
        raise InputError(
            f"'{path}' is not a netCDF file, or is damaged. Result.save() writes what load() reads."
        ) from error
    if tree.attrs.get("format") != FORMAT:
        raise InputError(f"'{path}' is a netCDF file, but Result.save() did not write it.")
    check_version(path, tree.attrs.get("format_version"), FORMAT_VERSION)
    try:
        return _unpack(tree)
    except (KeyError, ValueError, TypeError) as error:
        raise InputError(
            f"'{path}' has been changed since it was saved, and part of it is missing: {error}."
        ) from error


def _portable(value: Any) -> Any:
    """Text as a variable-length string, which unlike an attribute has no limit on its size."""
    return np.array(value, dtype=object) if isinstance(value, str) else value


def _draws(posterior: Any, statistics: Any) -> Draws:
    beta = posterior["beta"].transpose("chain", "draw", "variable").to_numpy()
    sigma = posterior["sigma"].to_numpy() if "sigma" in posterior else None
    stats = {name: statistics[name].to_numpy() for name in dict.fromkeys([*statistics.data_vars, "diverging"])}
    return Draws(beta, sigma, stats, {key: str(value) for key, value in posterior.attrs.items()})


def _unpack(tree: Any) -> Stored:
    table, chosen = tree["estimates"], tree["selection"]
    selection = Selection(
        indices=chosen["indices"].to_numpy(),
        signs=chosen["signs"].to_numpy(),
        seed=int(tree.attrs["seed"]),
        **json.loads(chosen["record"].item()),
    )
    mle = MLE(
        names=[str(name) for name in table["variable"].to_numpy()],
        estimate=table["mle"].to_numpy(),
        covariance=table["mle_covariance"].to_numpy(),
        _dof=float(table.attrs["mle_dof"]),
        _rows=int(table.attrs["mle_rows"]),
    )
    vectors = {name: table[name].to_numpy() for name in _VECTORS}
    draws = _draws(tree["posterior"], tree["sample_stats"])
    settings = json.loads(tree.attrs["settings"])
    estimates = Estimates(naive_dof=float(table.attrs["naive_dof"]), **vectors)
    return Stored(selection, mle, draws, settings, estimates, tuple(json.loads(tree.attrs["notes"])))
