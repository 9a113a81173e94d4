"""A result as one netCDF file. docs/results.md describes the format."""

import io
import json
import os
from dataclasses import asdict
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from bayesel.cautions.caution import Caution
from bayesel.errors import InputError
from bayesel.exact.inference import laws_from_json, laws_to_json
from bayesel.files import atomic_path, check_version
from bayesel.likelihood.mle import MLE
from bayesel.posterior.inference_data import Draws, from_groups, to_groups
from bayesel.records import from_json, to_json
from bayesel.report.estimates import Estimates
from bayesel.report.migration import description_from, procedure_from
from bayesel.report.procedure import Procedure
from bayesel.selection.description import Description
from bayesel.selection.selection import Selection
from bayesel.version import __version__

FORMAT = "bayesel result"
FORMAT_VERSION = 2

_VECTORS = ("map", "naive", "naive_se", "ess_bulk", "r_hat")
_MATRICES = ("naive_covariance", "gram")
_FACTS = ("columns", "set_aside", "penalty", "sigma", "sigma_known", "noise_sd", "n_observations", "settings")


class Stored(NamedTuple):
    selection: Selection
    mle: MLE
    draws: Draws
    settings: dict[str, str]
    estimates: Estimates
    procedure: Procedure
    notes: tuple[str, ...]
    cautions: list[Caution]


def write(path: str | os.PathLike[str], stored: Stored) -> None:
    import h5netcdf
    import xarray as xr

    selection, mle, draws, settings, estimates, procedure, notes, cautions = stored
    root = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "bayesel_version": __version__,
        "seed": str(selection.seed),
        "settings": json.dumps(settings),
        "notes": json.dumps(notes),
        "procedure": to_json(procedure),
    }
    vectors = {name: ("variable", getattr(estimates, name)) for name in _VECTORS}
    matrices = {name: getattr(estimates, name) for name in _MATRICES}
    optional = {name: (("variable", "other"), matrix) for name, matrix in matrices.items() if matrix is not None}
    optional |= {"exact": _portable(laws_to_json(estimates.exact))} if estimates.exact else {}
    maximum = {"mle": ("variable", mle.estimate), "mle_covariance": (("variable", "other"), mle.covariance)}
    counts = {"naive_dof": estimates.naive_dof, "mle_dof": mle.dof, "mle_rows": mle.rows}
    facts = json.dumps({name: getattr(selection, name) for name in _FACTS})
    chosen = {
        "indices": ("selected", selection.indices),
        "signs": ("selected", selection.signs),
        "record": facts,
        "description": to_json(selection.description),
        "cautions": json.dumps([asdict(caution) for caution in cautions]),
    }
    # The coordinate is for other readers. The names come back from JSON, which holds any text.
    labels, names = [_escaped(name) for name in mle.names], {"names": _portable(json.dumps(mle.names))}
    draws = draws._replace(settings={key: _escaped(value) for key, value in draws.settings.items()})
    groups = {
        "/": xr.Dataset(attrs=root),
        **to_groups(draws, labels),
        "estimates": xr.Dataset(
            vectors | maximum | optional | names, {"variable": np.array(labels, dtype=str)}, counts
        ),
        "selection": xr.Dataset({name: _portable(value) for name, value in chosen.items()}),
    }
    # Without a checksum, a damaged draw would be read as another number.
    if labels:
        groups["posterior"]["beta"].encoding["fletcher32"] = True
    # HDF5 locks any file that it opens by name, and some file systems have no locks.
    content = io.BytesIO()
    with h5netcdf.File(content, "w") as file:
        for name, group in groups.items():
            group.dump_to_store(xr.backends.H5NetCDFStore(file if name == "/" else file.create_group(name), mode="w"))
    with atomic_path(path) as scratch:
        scratch.write_bytes(content.getbuffer())


def read(path: str | os.PathLike[str]) -> Stored:
    import xarray as xr

    if not Path(path).is_file():
        raise InputError(f"There is no file '{path}'.")
    try:
        with Path(path).open("rb") as file, xr.open_datatree(file, engine="h5netcdf") as tree:
            tree.load()
    except PermissionError:
        raise
    except (OSError, ValueError, KeyError, RuntimeError, OverflowError) as error:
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


def _escaped(text: str) -> str:
    """HDF5's strings are UTF-8 and end at a NUL."""
    return text.replace("\0", r"\x00").encode(errors="backslashreplace").decode()


def _unpack(tree: Any) -> Stored:
    table, chosen = tree["estimates"], tree["selection"]
    settings = json.loads(tree.attrs["settings"])
    if str(tree.attrs["format_version"]) == "1":
        description, procedure = description_from(settings), procedure_from(settings, tree.attrs["bayesel_version"])
        cautions = []
    else:
        description = from_json(Description, chosen["description"].item())
        procedure = from_json(Procedure, tree.attrs["procedure"])
        cautions = [Caution(**entry) for entry in json.loads(chosen["cautions"].item())]
    selection = Selection(
        description=description,
        indices=chosen["indices"].to_numpy(),
        signs=chosen["signs"].to_numpy(),
        seed=int(tree.attrs["seed"]),
        **json.loads(chosen["record"].item()),
    )
    names = json.loads(table["names"].item()) if "names" in table else table["variable"].to_numpy()
    mle = MLE(
        names=[str(name) for name in names],
        estimate=table["mle"].to_numpy(),
        covariance=table["mle_covariance"].to_numpy(),
        dof=float(table.attrs["mle_dof"]),
        rows=int(table.attrs["mle_rows"]),
    )
    vectors = {name: table[name].to_numpy() for name in (*_VECTORS, *_MATRICES) if name in _VECTORS or name in table}
    exact = laws_from_json(table["exact"].item(), mle.names) if "exact" in table else None
    draws = from_groups(tree["posterior"], tree["sample_stats"])
    estimates = Estimates(naive_dof=float(table.attrs["naive_dof"]), exact=exact, **vectors)
    notes = tuple(json.loads(tree.attrs["notes"]))
    return Stored(selection, mle, draws, settings, estimates, procedure, notes, cautions)
