"""Options that take several files, as a shell writes them out for ``chr*.bed``."""

import click

from bayesel.cli.options import Command


class ListingCommand(Command):
    """``--option A B`` means ``--option A --option B`` wherever the option may repeat."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        repeating = {name for parameter in self.params if parameter.multiple for name in parameter.opts}
        spelled: list[str] = []
        flag = ""
        for word in args:
            if word.startswith("-"):
                flag = word.partition("=")[0]
            elif flag in repeating and spelled[-1] != flag:
                spelled.append(flag)
            spelled.append(word)
        return super().parse_args(ctx, spelled)
