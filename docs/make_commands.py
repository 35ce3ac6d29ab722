"""Write commands.md from the help. Run it after any change to the help.

python docs/make_commands.py
"""

from pathlib import Path

import click

from rescomp.cli import commands

PAGE = Path(__file__).with_name("commands.md")
WIDTH = 100
INTRODUCTION = """\
# Commands

This page lists every command and option. `rescomp COMMAND --help` prints the same text.

<!-- Do not edit: change the help in rescomp/cli/, and run `python docs/make_commands.py`. -->
"""


def section(context: click.Context) -> str:
    return f"## {context.command_path}\n\n```text\n{context.get_help()}\n```\n"


def page() -> str:
    root = click.Context(
        commands, info_name="rescomp", terminal_width=WIDTH, **commands.context_settings
    )
    contents = "| Command | What it does |\n|---|---|\n"
    sections = [section(root)]
    for name, command in commands.commands.items():
        contents += f"| [`{name}`](#rescomp-{name}) | {command.short_help} |\n"
        context = click.Context(command, root, info_name=name, **command.context_settings)
        sections.append(section(context))
    return "\n".join([INTRODUCTION, contents, *sections])


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8", newline="\n")
