"""A corrected study as its readers see it: in sentences, and in rounded cells."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayesel.cautions.caution import Caution
from bayesel.errors import counted
from bayesel.genomics.genome_wide.lead_effects import Effects
from bayesel.genomics.genome_wide.sweep import Sweep
from bayesel.report.text import aligned, number_text, p_value_text, wrapped

_PRINTED = 15


@dataclass(frozen=True)
class StudyOptions:
    threshold: float
    window: int
    level: float
    intercept: float
    replication_n: float | None
    replication_alpha: float
    #: The number of people behind the LD, if there was any.
    panel_size: int | None


@dataclass(frozen=True)
class StudyView:
    table: pd.DataFrame
    inflation: float | None
    cautions: list[Caution]
    #: How the files were read and matched.
    notes: list[str]
    options: StudyOptions
    effects: Effects
    swept: Sweep


def describe(view: StudyView) -> str:
    blocks = [" ".join(findings(view)), *(f"Caution, {caution}" for caution in view.cautions), " ".join(view.notes)]
    blocks = list(map(wrapped, blocks))
    if len(view.table):
        more = f"\n... and {len(view.table) - _PRINTED:,} more." if len(view.table) > _PRINTED else ""
        blocks.insert(1, aligned(cells(view, _PRINTED).drop(columns="p-value")) + more)
    return "\n\n".join(blocks)


def findings(view: StudyView) -> list[str]:
    table, options, rows = view.table, view.options, counted(view.swept.rows, "row")
    inflation = [] if view.inflation is None else [f"The genomic inflation is {view.inflation:.2f}."]
    if table.empty:
        return [
            f"Among {rows}, p < {options.threshold:g} finds no hits, so there is nothing to correct.",
            f"The smallest p-value is {_p_text(view.swept.largest_log10p)}.",
            *inflation,
        ]
    count = table["locus"].max()
    loci = "1 locus" if count == 1 else f"{count:,} loci"
    loci += f" with {counted(len(table), 'independent signal')}" if options.panel_size else ""
    kept = (table["mean"] / table["naive"]).median()
    return [
        f"Among {rows}, p < {options.threshold:g} finds {counted(len(view.swept.hits), 'hit')} in {loci}.",
        f"Corrected, a typical effect is {kept:.0%} of its naive size.",
        *inflation,
        *_replication(table, options),
    ]


def cells(view: StudyView, count: int) -> pd.DataFrame:
    table, options = view.table.head(count), view.options

    def numbers(column: str) -> list[str]:
        return [
            "" if np.isnan(value) else number_text(value, se)
            for value, se in zip(table[column], table["se"], strict=True)
        ]

    def joined(first: str, between: str, second: str) -> pd.Series | None:
        text = table[[first, second]].astype("string").fillna("?")
        return text[first] + between + text[second] if table[first].notna().any() else None

    shown = {
        "variant": table["variant"],
        "phenotype": table.get("phenotype"),
        "position": joined("chrom", ":", "pos"),
        "effect/other": joined("effect_allele", "/", "other_allele"),
        "locus": table["locus"] if options.panel_size else None,
        "p-value": table["log10p"].map(_p_text),
        "naive": numbers("naive"),
        "mean": numbers("mean"),
        f"{100 * options.level:g}% interval": list(map("[{}, {}]".format, numbers("lower"), numbers("upper"))),
        "lfsr": table["lfsr"].map(p_value_text),
    }
    if "replication_power" in table:
        shown["power"] = table["replication_power"].map("{:.2f}".format, na_action="ignore").fillna("")
    if "replicated" in table:
        shown["replication"] = numbers("replication_beta")
        shown["replicated"] = table["replicated"].astype(object).map({True: "yes", False: "no"}).fillna("")
    elif "n_for_80" in table:
        shown["n for 80%"] = table["n_for_80"].map(_size_text, na_action="ignore").fillna("")
    return pd.DataFrame({name: column for name, column in shown.items() if column is not None})


def _replication(table: pd.DataFrame, options: StudyOptions) -> list[str]:
    sentences, test = [], f"with the same sign and p < {options.replication_alpha:g}"
    if "replication_power" in table:
        power = table["replication_power"].dropna()
        sentences.append(
            f"In {options.replication_n:,.0f} new people, {power.sum():.1f} of {len(power):,} should replicate, {test}."
        )
    if "replicated" in table:
        found = table[table["replicated"].notna()]
        chances, inside = found["replication_expected"], (found["replication_quantile"] - 0.5).abs() < options.level / 2
        sentences.append(
            f"In the second study {found['replicated'].sum():,} of {len(found):,} replicated, {test}; "
            f"{chances.sum():.1f} ± {np.sqrt(max(chances @ (1 - chances), 0)):.1f} were expected to. "
            f"{inside.mean():.0%} of its estimates lie in their {100 * options.level:g}% predictive intervals."
        )
    return sentences


def _p_text(log10p: float) -> str:
    """A hit's p-value can be too small for a float."""
    return f"{10**-log10p:.2g}" if log10p < 300 else f"1e-{log10p:.0f}"


def _size_text(size: float) -> str:
    return f"{float(f'{size:.2g}'):,.0f}" if np.isfinite(size) else "never"
