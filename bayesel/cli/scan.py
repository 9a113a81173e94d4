"""``bayesel scan``."""

import os
from pathlib import Path
from typing import Any

import click

from bayesel.cli.file_lists import ListingCommand
from bayesel.cli.options import existing_file, folder, level_option, option, seed_option, share
from bayesel.cores import available_cores
from bayesel.errors import number_or_text, printable

_SHOWN, _BYTES_A_WORKER = 5, 2**18


def _number_or_word(context: click.Context, parameter: click.Parameter, given: str | None) -> float | str | None:
    return number_or_text(given)


def _ids(context: click.Context, parameter: click.Parameter, given: str | None) -> list[str] | None:
    """A comma-separated list, or a file with an ID a line."""
    if given is None:
        return None
    if not os.path.isfile(given):  # noqa: PTH113  (Path.is_file raises on a list too long for a file name.)
        return [name.strip() for name in given.split(",") if name.strip()]
    from bayesel.data.tables.decoding import read_lines

    with Path(given).open("rb") as file:
        # PLINK's lists have the family ID first.
        return [line.split()[-1].strip('"') for line in read_lines(file, f"'{given}'") if line.strip()]


def _busy_workers(options: dict[str, Any]) -> int:
    """How many local workers will surely have work, as far as that shows before any file is read."""
    workers = options["workers"] or available_cores()
    is_large = options["phenotypes"].stat().st_size > _BYTES_A_WORKER * workers
    return workers if is_large and options["only"] is None and options["scheduler"] is None else 1


@click.command(cls=ListingCommand, context_settings={"show_default": True})
@option(
    "--genotypes",
    required=True,
    multiple=True,
    metavar="FILE...",
    help="VCF, BCF, BGEN, or PLINK 1 or 2.",
    heading="Data",
)
@option("--phenotypes", required=True, type=existing_file, help="BED with four or six leading columns.")
@option("--positions", type=existing_file, help="ID, chromosome, start and end, if the phenotypes are a matrix.")
@option(
    "--covariates",
    type=existing_file,
    multiple=True,
    metavar="FILE...",
    help="Tables with the samples as rows or as columns.",
)
@option("--kinship", type=existing_file, help="A relationship matrix: a table with IDs, .grm.bin or .rel.")
@option("--clusters", metavar="FILE|COVARIATE", help="Each sample's family or donor.")
@option("--samples", callback=_ids, metavar="A,B|FILE", help="Analyse only these samples.")
@option("--only", callback=_ids, metavar="A,B|FILE", help="Analyse only these phenotypes.")
@option("--normalize", type=click.Choice(["rank", "none"]), default="rank", help="Of each phenotype.")
@option("--window", default=1_000_000, metavar="BASES", help="On each side of a phenotype.", heading="Selection")
@option("--max-missing", default=0.1, metavar="SHARE", help="Set aside variants with more calls missing.")
@option("--min-maf", default=0.0, metavar="SHARE", help="Set aside variants with a rarer minor allele.")
@option("--prune", default=0.8, metavar="R", help="The least |r| of a variant with its prototype.")
@option("--penalty", default="auto", callback=_number_or_word, metavar="RULE|NUMBER", help="Of the lasso.")
@option("--fraction", type=share, default=2 / 3, show_default="2/3", metavar="F", help="Of the information, to select.")
@option(
    "--prior",
    default="flat",
    metavar="flat|learn|FILE",
    help="FILE is a learned prior, or an earlier study's table.",
    heading="Inference",
)
@option("--earlier", multiple=True, metavar="FILE...", help="A study for --prior learn to draw on.")
@option("--heterogeneity", type=float, metavar="SD", help="Of a true effect between the earlier study and this.")
@option("--prior-columns", multiple=True, metavar="ROLE=NAME,...", help="For an unknown layout, as in beta=B,se=S.")
@option("--prior-threshold", callback=_number_or_word, metavar="P|COLUMN", help="The p-value that its rows passed.")
@option("--covariance", type=click.Choice(["model", "sandwich", "bootstrap"]), default="model", help="Of the effects.")
@option("--draws", default=1000, metavar="N", help="In each of four chains.")
@option("--fdr", type=share, default=0.05, metavar="Q", help="At which a phenotype counts as having a QTL.")
@level_option
@seed_option
@option(
    "--out",
    required=True,
    type=folder,
    metavar="DIR",
    help="The folder for the results. A scan that was stopped resumes there.",
    heading="Running",
)
@option("--nominal", is_flag=True, help="Also write every pair's statistics, as nominal.parquet.")
@option("--workers", type=int, show_default="one a core", metavar="N", help="Local processes.")
@option("--scheduler", metavar="ADDRESS", help="Run on this dask.distributed cluster instead.")
def scan(**options: Any) -> None:
    """Find each gene's cis-eQTLs, and estimate their effects."""
    from bayesel.batch.worker_pool import head_start

    with head_start(_busy_workers(options), "bayesel.genomics.cis.locus_analysis"):
        from bayesel.data.associations import parse_columns
        from bayesel.genomics.cis import pipeline, scan_report, scan_tables
        from bayesel.priors.opening import open_prior
        from bayesel.priors.study_table import open_study
        from bayesel.report.text import aligned

        options["earlier"] = options["earlier"] or None
        if (columns := options.pop("prior_columns")) and options["earlier"]:
            options["earlier_columns"] = parse_columns(columns)
        elif columns:
            given = {"heterogeneity": options.pop("heterogeneity"), "threshold": options.pop("prior_threshold")}
            options["prior"] = open_prior(options["prior"], columns=columns, **given)
        result = pipeline.scan(**options)
    if options.get("heterogeneity") is not None and Path(options["prior"]).is_file():
        click.echo(printable(open_study(options["prior"])), err=True)
    click.echo(repr(result))
    if not (leading := scan_report.strongest(scan_tables.ScanTables(result.folder), _SHOWN)).empty:
        click.echo(f"\n{aligned(leading.drop(columns=['mle', 'p-value', 'naive interval']), labels=3)}\n")
    click.echo(f"The results are in {options['out']}: see report.html, phenotypes.tsv and effects.tsv.")
