"""Libraries that come only with one of the package's extras."""

import importlib
from typing import Any

from bayesel.errors import InputError

_EXTRAS = {
    "bed_reader": "genomics",
    "bgen": "genomics",
    "cyvcf2": "genomics",
    "pgenlib": "genomics",
    "distributed": "cluster",
    "openpyxl": "tables",
    "pyarrow": "tables",
    "pyreadstat": "tables",
    "pytensor": "pymc",
    "pymc": "pymc",
}


def require(module: str, purpose: str) -> Any:
    """Import a module, or say how to get it."""
    try:
        return importlib.import_module(module)
    except ImportError:
        library = module.partition(".")[0]
        raise InputError(
            f"{purpose} needs {library}. Install bayesel's '{_EXTRAS[library]}' extra, or run: pip install {library}"
        ) from None
