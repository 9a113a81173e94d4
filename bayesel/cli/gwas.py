"""``bayesel gwas``."""

from pathlib import Path
from typing import Any

import click

from bayesel.cli.options import Command, existing_file, folder, level_option, option, share

_SIGNATURE = r"\Avariant\tchrom\tpos\teffect_allele\tother_allele\tnaive\t[a-z_\d\t]+\tcaution\n"
_POSITIVE = click.FloatRange(0, min_open=True)


class _Command(Command):
    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        """Click would keep the last of two values and say nothing."""
        given = self.make_parser(ctx).parse_args(list(args))[2]
        for parameter in given:
            if not parameter.multiple and given.count(parameter) > 1:
                raise click.UsageError(f"{parameter.opts[0]} is given twice. Give it once.")
        return super().parse_args(ctx, args)


@click.command(cls=_Command, no_args_is_help=True, context_settings={"show_default": True})
@click.argument("file", type=existing_file)
@option("--out", required=True, type=folder, metavar="DIR", help="For hits.tsv and report.html.")
@option("--columns", multiple=True, metavar="ROLE=NAME,...", help="For an unknown layout, as in beta=B,se=S.")
@option("--threshold", type=share, default=5e-8, metavar="P", help="The p-value that makes a hit.", heading="Loci")
@option("--window", default=500_000, metavar="BASES", help="A lead has no stronger hit this near.")
@option("--genotypes", multiple=True, metavar="FILE", help="A panel whose LD finds independent signals. May repeat.")
@option(
    "--prior", default="learn", metavar="PRIOR", help="learn, hits, flat, or as in normal:0,0.1.", heading="Effects"
)
@option("--intercept", type=_POSITIVE, default=1.0, metavar="X", help="Of LD score regression, to widen the errors by.")
@level_option
@option("--replication", type=existing_file, help="A second study, to compare with.", heading="Replication")
@option("--replication-n", type=_POSITIVE, metavar="N", help="The size of a planned study.")
@option("--replication-alpha", type=share, default=0.05, metavar="P", help="The two-sided p-value to beat there.")
@option("--n", type=_POSITIVE, metavar="N", help="This study's size, if FILE does not give it.")
def gwas(
    file: Path, out: Path, columns: tuple[str, ...], genotypes: tuple[str, ...], prior: str, **options: Any
) -> None:
    """Find an association study's loci, and correct their effects.

    FILE is an association program's whole output, gzipped or not.

    \b
        bayesel gwas height.fastGWA.gz --out height
    """
    from bayesel.cli.folder import check_folder, fill_folder
    from bayesel.cli.wording import speaking_in_flags
    from bayesel.data.associations import parse_columns
    from bayesel.data.tables import write_table
    from bayesel.genomics.genome_wide import whole_study
    from bayesel.report import page

    check_folder(out, {"hits.tsv": _SIGNATURE, "report.html": page.SIGNATURE}, [file, options["replication"] or file])
    with speaking_in_flags():
        study = whole_study.gwas(
            file, list(genotypes) or None, prior=_prior(prior), columns=parse_columns(columns), **options
        )
    click.echo(repr(study))
    writers = {"hits.tsv": lambda path: write_table(study.hits, path), "report.html": study.report}
    click.echo(f"\n{fill_folder(out, writers)}")


def _prior(given: str) -> Any:
    if ":" not in given:
        return given.lower()
    from bayesel.cli.specifications import make_prior

    return make_prior(given, None, None)
