"""A result in plain text, for a terminal."""

import itertools
import math
import textwrap

import pandas as pd
from rich.cells import cell_len, set_cell_size

from bayesel.errors import listing, printable
from bayesel.report.findings import Findings

WIDTH = 110
TWINS = "Near twins split the effect that they share. This is their effect together, per unit of the first:"
_LONGEST_NAME = 48


def describe(findings: Findings, width: int = WIDTH) -> str:
    """What was selected, and the table with each row rounded to what its uncertainty supports."""
    cautions = [wrapped(f"{heading}{message}", width) for heading, message in numbered(findings)]
    if findings.summary.empty:
        return "\n\n".join([findings.headline, *cautions])
    cells = effect_cells(findings)
    # Each method's columns stay together, beside the last method's if there is room and else below them.
    tables: list[list[str]] = []
    for _, group in itertools.groupby(cells.columns[1:], _method_of):
        names = list(group)
        if not tables or cell_len(aligned(cells[tables[-1] + names]).partition("\n")[0]) > width:
            tables.append(["variable"])
        tables[-1] += names
    shortcut = findings.procedure.sampling and findings.procedure.sampling.shortcut
    sentences = legend(findings) + ([shortcut.sentence] if shortcut else [])
    closing = "\n".join(wrapped(sentence, width) for sentence in sentences)
    remarks = [wrapped(remark, width) for remark in findings.remarks]
    twins = (
        []
        if findings.blocks.empty
        else [wrapped(TWINS, width), aligned(rounded(findings.shown_blocks, findings.level, ratios=findings.ratios))]
    )
    shown = [aligned(cells[names]) for names in tables]
    shown += [aligned(tests)] if len(tests := joint_tests(findings)) else []
    return "\n\n".join([findings.headline, *shown, *twins, closing, *cautions, *remarks])


def _method_of(column: str) -> str:
    return next((method for method in ("exact", "naive") if column.startswith(method)), "")


def numbered(findings: Findings) -> list[tuple[str, str]]:
    """Each caution's heading and message."""
    return [(f"Caution {number} ({one.kind}): ", one.message) for number, one in enumerate(findings.cautions, start=1)]


def effect_cells(findings: Findings) -> pd.DataFrame:
    """The rounded summary, and the numbers of the cautions that touch each row."""
    cells = rounded(findings.shown, findings.level, ratios=findings.ratios)
    touched = {str(number): set(one.variables) for number, one in enumerate(findings.cautions, start=1)}
    marks = [",".join(number for number, names in touched.items() if name in names) for name in findings.summary.index]
    return cells.assign(caution=marks) if any(marks) else cells


def legend(findings: Findings) -> list[str]:
    sentences = [findings.meaning, "The naive columns ignore the selection; all others account for it."]
    if findings.is_finished:
        sentences.append(
            "The first interval rests on the prior, and covers on average over effects. The exact one covers each."
        )
    names, description = set(findings.summary.index), findings.description
    whole = [term for term in description.groups if names >= set(term.columns)]
    if references := [f"'{term.reference}' for {term.name}" for term in whole if term.reference is not None]:
        sentences.append(f"A row 'column[level]' compares that level with the reference: {', '.join(references)}.")
    if any(name.endswith("]") for name in names.difference(*(term.columns for term in whole))):
        sentences.append("A row 'column[level]' compares that level with the levels that are not in the model.")
    if findings.ratios and findings.has_posterior:
        sentences.append("The mean of a ratio is its geometric mean.")
    if description.treatment:
        sentences.append(f"The treatment is {listing(description.treatment)}; the other rows are its controls.")
    return sentences


def joint_tests(findings: Findings) -> pd.DataFrame:
    """As text, for the groups of several columns."""
    tests = [(name, str(int(row["dof"])), p_value_text(row["p_value"])) for name, row in findings.groups.iterrows()]
    return pd.DataFrame([test for test in tests if test[1] != "1"], columns=["group", "columns", "joint p-value"])


def rounded(summary: pd.DataFrame, level: float, *, ratios: bool = False) -> pd.DataFrame:
    """The main columns as text, with two significant digits of each row's standard error."""
    sds = summary["sd" if "sd" in summary else "naive_se"]

    def numbers(column: str) -> list[str]:
        if ratios:
            return list(map(_ratio_text, summary[column], summary["naive"], sds))
        return list(map(number_text, summary[column], sds))

    def intervals(prefix: str) -> list[str]:
        return list(map("[{}, {}]".format, numbers(f"{prefix}lower"), numbers(f"{prefix}upper")))

    cells, interval = {"variable": list(map(printable, summary.index))}, f"{100 * level:g}% interval"
    if "mean" in summary:
        cells |= {"mean": numbers("mean"), interval: intervals("")}
    if "mle" in summary:
        cells |= {"mle": numbers("mle"), "p-value": list(map(p_value_text, summary["p_value"]))}
    if "exact_lower" in summary:
        cells |= {"exact": numbers("exact_estimate"), f"exact {interval}": intervals("exact_")}
        cells["exact p-value"] = list(map(p_value_text, summary["exact_p_value"]))
    cells |= {"naive": numbers("naive"), "naive interval": intervals("naive_")}
    return pd.DataFrame(cells)


def wrapped(sentences: str, width: int = WIDTH) -> str:
    return textwrap.fill(printable(sentences), min(width, WIDTH), break_on_hyphens=False, break_long_words=False)


def aligned(cells: pd.DataFrame, *, labels: int = 1) -> str:
    """A frame of formatted cells as lines, without its index. The first ``labels`` columns are names."""
    rows = [[_shortened(printable(cell)) for cell in row] for row in [cells.columns, *cells.itertuples(index=False)]]
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  ".join(
            set_cell_size(cell, width) if j < labels else cell.rjust(width)
            for j, (cell, width) in enumerate(zip(row, widths, strict=True))
        )
        for row in rows
    )


def share_text(share: float) -> str:
    return "<1%" if 0 < share < 0.01 else ">99%" if 0.99 < share < 1 else f"{share:.0%}"


def p_value_text(p: float) -> str:
    return "<0.0001" if p < 1e-4 else f"{p:.4f}" if p < 1e-3 else f"{p:.3f}"


def number_text(value: float, sd: float) -> str:
    """A value rounded to the second significant digit of its standard error."""
    if not (math.isfinite(value) and 0 < sd < math.inf):
        return f"{value:.3g}"
    decimals = 1 - math.floor(math.log10(sd))
    if -5 <= decimals <= 6:
        return f"{value:z.{max(decimals, 0)}f}"
    return f"{value:.{max(1, decimals + math.floor(math.log10(abs(value) or sd)))}e}"


def _ratio_text(log: float, centre: float, sd: float) -> str:
    ratio = math.inf if log > 700 else math.exp(log)
    return number_text(ratio, min(ratio, math.exp(min(centre, 700)) * min(sd, 0.5)))


def _shortened(name: str) -> str:
    """Long names tend to differ at their ends, so the middle goes."""
    half = _LONGEST_NAME // 2 - 2
    return name if len(name) <= _LONGEST_NAME else f"{name[:half]}...{name[-half:]}"
