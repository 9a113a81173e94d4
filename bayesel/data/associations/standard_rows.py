"""From a block of a program's columns to the columns that every reader of association results sees."""

from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from bayesel.arrays import Array
from bayesel.data.associations.dialects import NUMBERS
from bayesel.data.associations.roles import Roles
from bayesel.data.associations.significance import log10p_to_z, z_to_log10p
from bayesel.data.associations.text_blocks import NO_NUMBER, Block
from bayesel.data.associations.variant_names import parts_of

ORDER = ["variant", "alias", "phenotype", "chrom", "pos", "effect_allele", "other_allele"]
ORDER += ["beta", "se", "log10p", "n", "frequency"]

_NUMBER = r"^[-+]?((\d+\.?\d*|\.\d+)(e[-+]?\d+)?|inf(inity)?)$"
_NO_TEXT = pa.array(["", ".", "NA", "#NA"], pa.large_string())
_NULL = pa.scalar(None, pa.large_string())
_Z_95 = 1.959963984540054
# Programs print this or less in place of a p-value that underflows, and R prints the others for "under 2.2e-16".
_LEAST_P, _R_FLOORS = 1e-300, (2e-16, 2.2e-16)


def standardize(block: Block, roles: Roles, id_pattern: str | None) -> pd.DataFrame:
    """A row for each of the block's, usable or not."""
    raw = {role: block.table[name] for role, name in roles.columns.items() if role != "test"}
    text = {role: as_text(cells) for role, cells in raw.items() if role not in NUMBERS}
    if "alias" in text:
        text["variant"] = pc.coalesce(text["variant"], text["alias"])
    if "chrom" in text and pc.any(pc.ends_with(text["chrom"][:1], ".0")).as_py():  # As pandas writes one with a gap.
        text["chrom"] = pc.replace_substring_regex(text["chrom"], r"\.0$", "")
    if id_pattern:
        parts = parts_of(text["variant"], id_pattern)
        raw, text = {"pos": parts.pop("pos")} | raw, parts | text
    for role in text.keys() & {"effect_allele", "other_allele", "ref", "alt"}:
        text[role] = pc.ascii_upper(text[role])
    if "ref" in text:
        text["other_allele"] = pc.if_else(pc.equal(text["effect_allele"], text["ref"]), text["alt"], text["ref"])
    columns: dict[str, Any] = {role: pd.arrays.ArrowStringArray(cells) for role, cells in text.items()}
    with np.errstate(all="ignore"):
        columns |= _statistics({role: as_floats(cells) for role, cells in raw.items() if role in NUMBERS})
    return pd.DataFrame({role: columns[role] for role in ORDER if role in columns}, block.lines, copy=False)


def as_text(cells: pa.ChunkedArray) -> pa.ChunkedArray:
    cells = pc.ascii_trim_whitespace(cells.cast(pa.large_string()))
    absent = pc.is_in(cells, _NO_TEXT)
    return pc.if_else(absent, _NULL, cells) if pc.any(absent).as_py() else cells


def as_floats(cells: pa.ChunkedArray) -> Array:
    """NaN where there is no number."""
    try:
        return cells.cast(pa.float64(), safe=False).to_numpy()
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
        text = pc.replace_substring(as_text(cells), "−", "-")
        numbers = pc.match_substring_regex(text, _NUMBER, ignore_case=True)
        return pc.if_else(numbers, text, _NULL).cast(pa.float64()).to_numpy()


def is_word(cells: pa.ChunkedArray) -> Any:
    """Which cells hold neither a number nor a sign that one is missing."""
    text = as_text(cells)
    blank = pc.or_(pc.is_null(text), pc.is_in(text, pa.array(NO_NUMBER, pa.large_string())))
    return np.isnan(as_floats(cells)) & ~blank.to_numpy()


def _statistics(given: dict[str, Array]) -> dict[str, Array]:
    scale = np.log if "ratio" in given else np.asarray
    beta = scale(given["ratio" if "ratio" in given else "beta"])
    if "p" in given:
        p = given["p"]
        log10p = np.where((p > _LEAST_P) & (p <= 1) & ~np.isin(p, _R_FLOORS), -np.log10(p), np.nan)
    else:  # Some programs write the logarithm, and most write minus it.
        log10p = np.abs(given["log10p"]) if "log10p" in given else np.full(len(beta), np.nan)
    if "se" in given:
        se = given["se"]
    elif "lower" in given:
        se = (scale(given["upper"]) - scale(given["lower"])) / (2 * _Z_95)
    else:
        se = np.abs(beta / (given["z"] if "z" in given else log10p_to_z(log10p)))
    unknown = ~np.isfinite(log10p)
    log10p[unknown] = z_to_log10p(beta[unknown] / se[unknown])
    sizes = {"n": given["cases"] + given["controls"]} if "cases" in given else {}
    return given | sizes | {"beta": beta, "se": se, "log10p": log10p}
