"""A name for every row, and what a name says of its variant."""

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from bayesel.data.encoding import row_name
from bayesel.errors import InputError

# GTEx's IDs, such as 22_17586471_T_C_b37, whose slopes count the second allele. Other IDs promise no order.
_GTEX = r"^(?P<chrom>[^_]+)_(?P<pos>\d+)_(?P<other_allele>[ACGT]+)_(?P<effect_allele>[ACGT]+)_b\d+$"
_PLACE = r"^(?P<chrom>(?i:chr)?(?:\d{1,2}|[XYZW]|MT?)):(?P<pos>\d+)(?:[:_].*)?$"


def names_of(rows: pd.DataFrame) -> pd.Series:
    """Each row's ID; failing that ``chrom:pos:other:effect``, as far as it is known; failing that, its line."""
    names = rows["variant"].astype(object) if "variant" in rows else pd.Series(None, rows.index, dtype=object)
    nameless = names.isna().to_numpy()
    lacking = rows[nameless].reindex(columns=["chrom", "pos", "other_allele", "effect_allele"])
    names[nameless] = [
        row_name(lacking.index, j)
        if pd.isna(chrom) or pd.isna(pos)
        else ":".join([chrom, f"{pos:.0f}", *filter(pd.notna, alleles)])
        for j, (chrom, pos, *alleles) in enumerate(lacking.itertuples(index=False))
    ]
    return names


def distinct_names(rows: pd.DataFrame, source: str) -> pd.Index:
    """:func:`names_of`, with the phenotype or the alleles added where that tells rows of one name apart."""
    names = names_of(rows).reset_index(drop=True)
    for parts in (["phenotype"], ["other_allele", "effect_allele"], ["chrom", "pos"]):
        if set(parts) <= set(rows) and (repeated := names.duplicated(keep=False)).any():
            cells = rows[repeated.to_numpy()][parts].itertuples(index=False)
            more = pd.Series(
                [":".join(str(cell).removesuffix(".0") for cell in row) for row in cells], names[repeated].index
            )
            differ = more.groupby(names[repeated]).transform("nunique") > 1
            names.update((names[repeated] + ":" + more)[differ])
    if (repeated := names.duplicated()).any():
        first = int(repeated.argmax())
        raise InputError(
            f"{source} names '{names[first]}' again in {row_name(rows.index, first)}. Give each row a name of its own."
        )
    return pd.Index(names, name="variable")


def pattern_of(names: pd.Series) -> str | None:
    """The form of these IDs, if most of them hold a position."""
    text = names.dropna().head(1000).astype("string")
    return next((form for form in (_GTEX, _PLACE) if len(text) and text.str.match(form).mean() >= 0.5), None)


def parts_of(names: pa.ChunkedArray, pattern: str) -> dict[str, pa.ChunkedArray]:
    parts = pc.extract_regex(names, pattern)
    return {field.name: pc.struct_field(parts, field.name) for field in parts.type}
