"""Help that lists a command's options under headings, which click itself cannot do."""

from collections.abc import Mapping, Sequence
from typing import Any

import click

Headings = Mapping[str, Sequence[str]]
"""Each heading with the flags of its options, in the order in which they are printed."""


class CommandWithHeadings(click.Command):
    """A command whose help groups its options. Any that no heading lists are printed last."""

    def __init__(self, *arguments: Any, headings: Headings, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        self.headings = headings

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        unlisted = {
            max(option.opts, key=len): row
            for option in self.get_params(ctx)
            if isinstance(option, click.Option) and (row := option.get_help_record(ctx))
        }
        for heading, flags in self.headings.items():
            with formatter.section(heading):
                formatter.write_dl([unlisted.pop(flag) for flag in flags])
        with formatter.section("Other options"):
            formatter.write_dl(list(unlisted.values()))
