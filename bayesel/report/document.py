"""One analysis as a page for a collaborator, or as a table in a notebook."""

import os

import pandas as pd

from bayesel.errors import counted, listing
from bayesel.posterior.diagnostics import LARGEST_DIVERGING_SHARE, LARGEST_R_HAT, SMALLEST_ESS
from bayesel.report import methods, page, text
from bayesel.report.findings import Findings
from bayesel.report.page import Html
from bayesel.report.procedure import Sampling

_MOST_IN_A_LINE = 4
# Shown in a page's own words, so not again among the settings.
_INTERNAL = ("response_name", "covariate_names", "command")


def write_report(path: str | os.PathLike[str], findings: Findings, title: str | None = None) -> None:
    blocks = [page.paragraph(findings.headline), *(page.paragraph(note, kind="caution") for note in findings.notes)]
    blocks += _cautions(findings)
    sampling = None if findings.summary.empty else findings.procedure.sampling
    if sampling and _is_poor(findings):
        blocks.append(
            page.paragraph("Do not rely on the posterior yet: the sampler failed its checks.", kind="caution")
        )
    if not findings.summary.empty:
        blocks.append(_effects(findings))
    blocks.append(_selection(findings))
    if sampling:
        blocks.append(page.section("Can the computation be trusted?", *_diagnostics(findings, sampling)))
    else:
        blocks += map(page.paragraph, findings.remarks)
    blocks.append(page.section("Methods", page.paragraph(methods.methods_paragraph(findings))))
    settings = {key: value for key, value in findings.settings.items() if key not in _INTERNAL}
    blocks.append(page.element("details", page.element("summary", "All settings"), page.facts(settings)))
    page.write_page(path, title or f"Effects on {findings.response}, adjusted for selection", *blocks)


def notebook_table(findings: Findings) -> str:
    """Without styles, so that it takes the notebook's own."""
    blocks = [page.paragraph(findings.headline)]
    if not findings.summary.empty:
        blocks.append(page.table(text.effect_cells(findings)))
        blocks += _groups(findings) + _twins(findings)
        blocks.append(page.paragraph(" ".join(text.legend(findings))))
    blocks += _cautions(findings)
    # These classes keep a notebook from typesetting a name that holds dollar signs.
    return str(page.element("div", *blocks, kind="tex2jax_ignore mathjax_ignore"))


def _cautions(findings: Findings) -> list[Html]:
    return [
        page.paragraph(page.element("strong", heading), message, kind="caution")
        for heading, message in text.numbered(findings)
    ]


def _effects(findings: Findings) -> Html:
    from bayesel.report.plots import forest_plot

    summary, cells = findings.summary, text.effect_cells(findings)
    columns = []
    if findings.has_posterior:
        chance, sign = ("P(>1)", "a ratio above 1") if findings.ratios else ("P(>0)", "positive")
        cells.insert(3, chance, [_probability(share) for share in summary["prob_positive"]])
        columns.append(
            f"The mean, its interval and {chance}, the probability that the effect is {sign}, describe the posterior."
        )
    if "mle" in cells:
        columns.append("The mle (maximum-likelihood estimate) and its p-value use no prior.")
    if findings.has_exact:
        columns.append(
            "The exact columns use no prior, and no approximation to the probability of the selection. Their "
            "estimate is too large as often as too small."
        )
    # Beside the posterior's columns, the exact ones would not fit the page.
    apart = [name for name in cells if name.startswith("exact") and findings.has_posterior]
    caption = (
        "Variables are selected because their estimates look large, so naive estimates tend to be too large and "
        "naive intervals too confident. The adjusted ones allow for that."
    )
    return page.section(
        "Effects",
        page.paragraph(findings.meaning),
        page.figure(
            forest_plot(summary, findings.level, findings.scale, findings.blocks, ratios=findings.ratios), caption
        ),
        page.table(cells.drop(columns=apart)),
        *([page.table(cells[["variable", *apart]])] if apart else []),
        *_groups(findings),
        *_twins(findings),
        page.paragraph(" ".join([*columns, *text.legend(findings)[1:]]), kind="note"),
    )


def _groups(findings: Findings) -> list[Html]:
    return [page.table(tests)] if len(tests := text.joint_tests(findings)) else []


def _twins(findings: Findings) -> list[Html]:
    if findings.blocks.empty:
        return []
    return [
        page.paragraph(text.TWINS),
        page.table(text.rounded(findings.shown_blocks, findings.level, ratios=findings.ratios)),
    ]


def _probability(share: float) -> str:
    return ">0.99" if share > 0.99 else "<0.01" if share < 0.01 else f"{share:.2f}"


def _selection(findings: Findings) -> Html:
    selection, description, procedure = findings.selection, findings.description, findings.procedure
    reasons = [f"'{name}' is {reason}" for name, reason in selection.set_aside.items()]
    folded = page.element("details", page.element("summary", counted(len(reasons), "column")), page.bullets(reasons))
    entries = {
        "Data": procedure.file,
        "Rule": _sentence(description.query.words),
        "Penalty": None if selection.penalty is None else f"{selection.penalty:.4g}",
        "Randomization": methods.randomizer_words(findings),
        "Selected": None if selection.names == list(findings.summary.index) else listing(selection.names, most=100),
        "Adjusted for": description.source.covariate_names,
        "Set aside": "; ".join(reasons) if len(reasons) <= _MOST_IN_A_LINE else folded,
        "Errors": methods.sigma_words(findings),
        "Prior": procedure.sampling and _sentence(procedure.sampling.prior),
        "Seed": str(selection.seed),
        "Command": procedure.command and page.element("code", procedure.command),
    }
    seed = (
        "Another seed may select other variables. The intervals hold for a seed that was fixed before any result "
        "was seen, and not for the best of several."
    )
    return page.section(
        "How the variables were selected",
        page.facts({label: value for label, value in entries.items() if value}),
        *([page.paragraph(seed, kind="note")] if description.randomization.depends_on_seed else []),
    )


def _diagnostics(findings: Findings, sampling: Sampling) -> list[Html]:
    summary, draws = findings.summary, sampling.chains * sampling.draws
    ess, r_hat = summary["ess_bulk"], summary["r_hat"]
    few, apart, unstable = _faults(findings)
    points = [
        f"The sampler's runs {f'disagree on {_names(apart)}' if apart.any() else 'agree with each other'}: "
        f"the largest R-hat is {r_hat.max():.3f}, and under {LARGEST_R_HAT} is wanted.",
        f"The {draws:,} draws are worth at least {ess.min():,.0f} independent ones for every effect, and over "
        f"{SMALLEST_ESS} are wanted{f', which is not met for {_names(few)}' if few.any() else ''}. Chance in the "
        f"sampler moves a mean by about {ess.min() ** -0.5:.1%} of its posterior standard deviation, or less.",
        f"{counted(round(findings.diverging_share * draws), 'draw')} met an unstable step"
        + (", so part of the posterior may be missed." if unstable else ", which is too few to matter.")
        if findings.diverging_share
        else "No draw met an unstable step.",
        *([sampling.shortcut.sentence] if sampling.shortcut else []),
    ]
    verdict = (
        "The sampler failed its checks. Run it again with more draws, a proper prior or fewer variables."
        if _is_poor(findings)
        else "The sampler passed its checks. They say nothing of whether the model fits the data."
    )
    return [page.paragraph(verdict), page.bullets(points), *map(page.paragraph, findings.remarks)]


def _faults(findings: Findings) -> tuple[pd.Series, pd.Series, bool]:
    """The variables with too few effective draws, those whose chains disagree, and whether many steps diverged."""
    ess, r_hat = findings.summary["ess_bulk"], findings.summary["r_hat"]
    return ~(ess > SMALLEST_ESS), ~(r_hat < LARGEST_R_HAT), findings.diverging_share > LARGEST_DIVERGING_SHARE


def _is_poor(findings: Findings) -> bool:
    few, apart, unstable = _faults(findings)
    return few.any() or apart.any() or unstable


def _names(flagged: pd.Series) -> str:
    return listing(flagged.index[flagged])


def _sentence(phrase: str) -> str:
    return f"{phrase[0].upper()}{phrase[1:]}."
