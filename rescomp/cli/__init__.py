"""The command line: parse, call, print. Commands import what they need, so that help is instant."""

import atexit
import gc
import io
import logging
import os
import signal
import sys
from typing import Any

import click

from rescomp.cli.decompose import decompose, status
from rescomp.cli.evaluate import calibrate, evaluate, review
from rescomp.cli.exports import events, export, plot, report
from rescomp.cli.info import info
from rescomp.cli.interrupts import insistent_signals
from rescomp.cli.options import expanded
from rescomp.cli.printing import EchoHandler, silence
from rescomp.cli.simulate import simulate
from rescomp.cli.summary import spectra, summary
from rescomp.errors import UsageError, describe
from rescomp.log import LOGGER
from rescomp.version import __version__


class _Commands(click.Group):
    """The group of all commands. It turns every failure into one line and an exit status."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)  # in the order of use, not of the alphabet

    def resolve_command(self, ctx: click.Context, args: list[str]) -> Any:
        name, command, rest = super().resolve_command(ctx, args)
        if command and os.name == "nt":
            rest = expanded(command, rest)
        return name, command, rest

    def invoke(self, ctx: click.Context) -> Any:
        try:
            result = super().invoke(ctx)
            sys.stdout.flush()
            return result
        except (click.ClickException, click.exceptions.Exit):
            raise
        except BrokenPipeError:  # the reader, such as head, has seen enough
            silence(sys.stdout)
            ctx.exit(0)
        except KeyboardInterrupt:
            click.echo("interrupted; run the same command again to finish", err=True)
            ctx.exit(128 + signal.SIGINT)
        except Exception as error:
            if os.environ.get("RESCOMP_TRACEBACK"):
                raise
            click.echo(f"error: {describe(error)}", err=True)
            ctx.exit(2 if isinstance(error, UsageError) else 1)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="rescomp")
def commands() -> None:
    """Find spindles, K-complexes and slow waves in sleep EEG.

    rescomp splits the EEG into a transient and an oscillatory component, and looks for events in
    them. Start with: rescomp decompose recording.edf

    To see the options of a command, run: rescomp COMMAND --help
    """
    LOGGER.handlers, LOGGER.propagate = [EchoHandler()], False


for command in (
    decompose,
    status,
    info,
    events,
    export,
    summary,
    spectra,
    report,
    plot,
    review,
    evaluate,
    calibrate,
    simulate,
):
    commands.add_command(command)


def main() -> None:
    # Our own threads and processes fill the cores; a BLAS pool in each would only compete.
    for name in ("OPENBLAS", "OMP", "MKL"):
        os.environ.setdefault(f"{name}_NUM_THREADS", "1")
    logging.getLogger("matplotlib").setLevel(logging.ERROR)  # it copes with a read-only home
    for stream in (sys.stdout, sys.stderr):  # a code page may lack a letter of a file's name
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    # Importing makes many objects and no garbage, and an ending process need not look for any.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    with insistent_signals():
        commands(prog_name="rescomp", windows_expand_args=False)
