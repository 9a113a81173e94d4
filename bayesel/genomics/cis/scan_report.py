"""A scan on one HTML page."""

import os
from typing import Any

import pandas as pd

from bayesel.errors import counted
from bayesel.genomics.cis.scan_plots import concordance_plot, locus_plot, shrinkage_plot
from bayesel.genomics.cis.scan_tables import ScanTables, cautions, count_skipped, overview
from bayesel.report import page
from bayesel.report.text import rounded

_LISTED, _PLOTTED, _REASONS = 25, 3, 8
_NUMBERS = ["mean", "sd", "lower", "upper", "mle", "p_value", "naive", "naive_lower", "naive_upper"]


def strongest(scan: ScanTables, count: int) -> pd.DataFrame:
    """The best-established effect of each of the leading phenotypes, as formatted cells."""
    effects = scan.table("effects", ["phenotype", "variant", "effect_allele", *_NUMBERS])
    order = (effects["mean"].abs() / effects["sd"]).sort_values(ascending=False, kind="stable").index
    best = effects.loc[order].drop_duplicates("phenotype").head(count)
    cells = rounded(best.set_index("variant")[_NUMBERS], scan.settings.level).rename(columns={"variable": "variant"})
    if not cells.empty:
        cells.insert(0, "phenotype", best["phenotype"].to_numpy())
        cells.insert(2, "allele", best["effect_allele"].to_numpy())
    return cells


def write_report(scan: ScanTables, path: str | os.PathLike[str]) -> None:
    leading = strongest(scan, _LISTED)
    page.write_page(
        path,
        "Cis scan: effect sizes after selection",
        page.bullets(overview(scan)),
        *(page.paragraph(caution, kind="caution") for caution in cautions(scan)),
        *([] if leading.empty else _findings(scan, leading)),
        *_egenes(scan),
        *_earlier(scan),
        *_left_out(scan),
        page.section("Method", page.facts(_method(scan))),
    )


def _findings(scan: ScanTables, leading: pd.DataFrame) -> list[page.Html]:
    units = "normal scores" if scan.settings.normalize == "rank" else "the phenotype's own units"
    curse = (
        "Each point is a selected variant. Those that chance helped into the model leave the diagonal for zero; "
        "strong effects stay near it."
    )
    reading = (
        f"The effect furthest from zero, in posterior standard deviations, for each of the top "
        f"{counted(len(leading), 'phenotype')}; effects.tsv has them all. An effect is in {units} per copy of the "
        "allele, beside the phenotype's other selected variants. The mean, its interval, the mle and the p-value "
        "account for selection within a phenotype, but not for this ranking or for the number of phenotypes. A "
        "variant stands for others in linkage with it, and need not be the cause."
    )
    loci = [
        page.figure(locus_plot(scan, name), f"{name}: each prototype alone, and the selected ones together.")
        for name in leading["phenotype"].head(_PLOTTED)
    ]
    return [
        page.section("What the adjustment did", page.figure(shrinkage_plot(scan), curse)),
        page.section("Strongest effects", page.table(leading, labels=0), page.paragraph(reading, kind="note")),
        page.section("Strongest loci", *loci),
    ]


def _egenes(scan: ScanTables) -> list[page.Html]:
    if not scan.has_tests:
        return []
    tested = scan.table("phenotypes", ["phenotype", "lead_variant", "variants", "p_value", "q_value", "egene"])
    best = tested[tested.pop("egene") == 1].sort_values("p_value", kind="stable").head(_LISTED)
    numbers = {name.replace("_", "-"): best.pop(name).map("{:.2g}".format) for name in ("p_value", "q_value")}
    cells = best.rename(columns={"lead_variant": "lead variant"}).assign(**numbers).astype(str)
    note = (
        "The p-value allows for all the variants in the window, and the q-value for all the phenotypes. phenotypes.tsv "
        "has them all. Far below 0.001 a p-value is extrapolated, and only its order of magnitude counts."
    )
    parts = page.table(cells, labels=2), page.paragraph(note, kind="note")
    return [page.section("Phenotypes with the clearest QTL", *parts)] if len(best) else []


def _earlier(scan: ScanTables) -> list[page.Html]:
    if scan.manifest.earlier is None:
        return []
    caption = (
        "Each point is a selected variant. The earlier study speaks of it through the linkage in these genotypes. The "
        "prior learns the slope of this cloud, its spread, and how often a point strays from it."
    )
    return [page.section("Agreement with the earlier study", page.figure(concordance_plot(scan), caption))]


def _left_out(scan: ScanTables) -> list[page.Html]:
    rows = []
    for kind, counts in count_skipped(scan).items():
        common = counts.most_common(_REASONS)
        rest = counts.total() - sum(count for _, count in common)
        rows += [(kind, why, f"{count:,}") for why, count in [*common, ("other reasons", rest)] if count]
    cells = pd.DataFrame(rows, columns=["kind", "reason", "count"])
    note = page.paragraph("skipped.tsv names each one.", kind="note")
    return [page.section("Left out", page.table(cells, labels=2), note)] if rows else []


def _method(scan: ScanTables) -> dict[str, Any]:
    settings, inputs = scan.settings, scan.manifest.inputs
    prior = {"learn": "learned from all the phenotypes, and saved as prior.json"}.get(inputs.prior, inputs.prior)
    for name, value in (("heterogeneity", settings.heterogeneity), ("prior threshold", settings.prior_threshold)):
        prior += "" if value is None else f"; {name} {value}"
    related = inputs.kinship if inputs.kinship != "none" else inputs.clusters
    lasso, noise = f"randomized lasso with penalty {settings.penalty}", f"{settings.fraction:.0%} of the information"
    facts = {
        "Genotypes": inputs.genotypes,
        "Phenotypes": inputs.phenotypes + ", as normal scores of their ranks" * (settings.normalize == "rank"),
        "Covariates": inputs.covariates,
        "Relatedness": related != "none" and f"{related}, whitened at each phenotype's REML estimate",
        "Variants": (
            f"within {settings.window:,} bases, with at most {100 * settings.max_missing:g}% of calls missing"
            + f" and a minor allele frequency of at least {settings.min_maf:g}" * bool(settings.min_maf)
        ),
        "Pruning": f"minimax linkage, to prototypes with |r| ≥ {settings.prune:g}, blind to the phenotype",
        "Selection": f"{settings.query or lasso}, using {settings.randomizer or noise}",
        "Normalizer": (settings.normalizer, settings.inactive) != ("auto", "condition")
        and f"{settings.normalizer}, with inactive='{settings.inactive}'",
        "Covariance": settings.covariance != "model" and settings.covariance,
        "Tests": scan.has_tests
        and "the window's best variant against up to 4,096 null phenotypes, with a fitted tail; Storey's q-values",
        "Prior": prior,
        "Earlier study": scan.manifest.earlier is not None and f"{inputs.earlier}: {scan.manifest.earlier.layout}",
        "Posterior": f"four chains of {settings.draws:,} draws"
        + f", by {settings.method}" * (settings.method != "hmc"),
        "Seed": settings.seed,
    }
    return {name: fact for name, fact in facts.items() if fact is not False}
