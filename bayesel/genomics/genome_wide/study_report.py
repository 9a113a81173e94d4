"""A corrected study on one HTML page."""

import os

from bayesel.genomics.genome_wide import study_plots
from bayesel.genomics.genome_wide.study_view import StudyView, cells, findings
from bayesel.report import page

_LISTED = 200
_CAPTIONS: dict[study_plots.Panel, str] = {
    study_plots.manhattan: "The Manhattan plot thins out weak results, and its line is the threshold.",
    study_plots.quantiles: "In the QQ plot, pure noise would follow the line.",
    study_plots.shrinkage: "Corrected effects, with their intervals, fall below the line where chance helped the hit.",
    study_plots.learned_prior: "The prior is that of a variant of typical precision, and the band is its uncertainty.",
    study_plots.replication: "Good predictions of the replication scatter evenly about the line.",
}


def write_report(view: StudyView, path: str | os.PathLike[str]) -> None:
    caption = " ".join(_CAPTIONS[panel] for panel in study_plots.panels(view))
    page.write_page(
        path,
        "Association study: effects after the winner's curse",
        page.paragraph(" ".join(findings(view))),
        *(page.paragraph(caution.message, kind="caution") for caution in view.cautions),
        *([page.figure(study_plots.overview_plot(view), caption)] if caption else []),
        *([_hits(view)] if len(view.table) else []),
        page.section("Method", page.facts(_method(view)), page.bullets(view.notes)),
    )


def _hits(view: StudyView) -> page.Html:
    reading = (
        "An effect is the variant's own, per copy of the first allele, and includes what it tags: a lead need not be "
        "the cause. The mean and its interval account for selection. lfsr is the chance that the effect is zero or has "
        "the other sign."
    )
    if "n_for_80" in view.table:
        reading += (
            f" To replicate is to have the same sign and p < {view.options.replication_alpha:g} in new people of the "
            "same kind; the chance of that allows for the effect's uncertainty."
        )
    heading = f"The strongest {_LISTED} of {len(view.table):,} leads" if len(view.table) > _LISTED else "Leads"
    return page.section(
        heading,
        page.paragraph(reading, kind="note"),
        page.table(cells(view, _LISTED).rename(columns={"effect/other": "alleles"}), labels=0),
    )


def _method(view: StudyView) -> dict[str, str]:
    options, prior = view.options, view.effects.prior
    method = {"Threshold": f"p < {options.threshold:g}"}
    if options.intercept != 1:
        method["Threshold"] += f", after every χ² was divided by {options.intercept:g}"
    method["Loci"] = (
        f"by the LD of {options.panel_size:,} people; a signal stays significant beside the stronger ones near it, "
        "with the panel's own error allowed for"
        if options.panel_size
        else f"by distance; a lead has no stronger hit within {options.window:,} bases"
    )
    method["Prior"] = view.effects.origin
    if prior is not None and prior.power:
        method["Prior"] += (
            f". Effects grow as the standard error to the power {1 - prior.power:.2f}, which stands for allele "
            "frequency and sample size"
        )
    return method
