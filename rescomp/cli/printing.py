"""Aligned text and progress bars."""

import logging
import os
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, TextIO

import click

from rescomp.errors import printable

if TYPE_CHECKING:
    from rescomp.cohorts.tables import Study, Tables


def echo(line: str, *, err: bool = False) -> None:
    """Print a line above any progress bar. If nobody reads any more, the work still goes on."""
    from tqdm import tqdm

    stream = sys.stderr if err else sys.stdout
    try:
        with tqdm.external_write_mode(stream, nolock=True):
            click.echo(printable(line), err=err)
    except BrokenPipeError:
        silence(stream)


def end_with(warnings: Sequence[str], errors: Sequence[str]) -> None:
    """Print the warnings and errors, and exit with the status 1 if there is any error."""
    for kind, lines in (("warning", warnings), ("error", errors)):
        for line in lines:
            echo(f"{kind}: {line}", err=True)
    if errors:
        raise SystemExit(1)


@contextmanager
def study_of(
    paths: Sequence[Path], participants: Path | None, jobs: int | None
) -> Iterator["Study"]:
    """Yield the study that a cohort's command works on, and show a progress bar meanwhile."""
    from rescomp.cohorts.cohort import Workers
    from rescomp.cohorts.tables import Study

    with progress_bar("nights") as progress:
        yield Study(paths, participants, Workers(jobs, progress))


def text_of(tables: "Tables", form: str) -> Iterator[bytes]:
    from rescomp.exports.tables import in_parts, streamed

    return streamed(tables.pieces(partial(in_parts, form)))


def echo_tables(tables: "Tables", form: str = "tsv") -> None:
    from tqdm import tqdm

    for text in text_of(tables, form):
        with tqdm.external_write_mode(nolock=True) if sys.stdout.isatty() else nullcontext():
            click.echo(text, nl=False)


class EchoHandler(logging.Handler):
    """Sends the package's warnings to standard error."""

    def emit(self, record: logging.LogRecord) -> None:
        echo(record.getMessage(), err=True)


def silence(stream: TextIO) -> None:
    """Point a broken pipe at nothing, so that it cannot fail again as Python exits."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def echo_fields(fields: Mapping[str, object]) -> None:
    echo_rows([(f"{name}:", value) for name, value in fields.items()])


def echo_rows(rows: Sequence[Sequence[object]]) -> None:
    cells = [[printable(str(cell)) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        click.echo("  ".join(map(str.ljust, row, widths)).rstrip())


@contextmanager
def progress_bar(unit: str, *, hidden: bool = False) -> Iterator[Callable[[int, int], None]]:
    """Yield a function of (done, total) that draws on a terminal, and nowhere else."""
    if hidden or not (sys.stderr and sys.stderr.isatty()):
        yield lambda done, total: None
        return
    from tqdm import tqdm

    with tqdm(unit=f" {unit}", leave=False) as bar:

        def advance(done: int, total: int) -> None:
            if done < bar.n:  # another pass
                bar.reset()
            is_new, bar.total = bar.total != total, total
            bar.update(done - bar.n)
            if is_new or done == total:
                bar.refresh()

        yield advance
