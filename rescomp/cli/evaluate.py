"""rescomp review, evaluate and calibrate: comparing a result with people."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import click

from rescomp.cli.headings import CommandWithHeadings
from rescomp.cli.options import (
    PATH,
    kind_option,
    marks_options,
    marks_table_option,
    output_options,
    split_names,
)
from rescomp.cli.printing import echo_rows
from rescomp.log import Warnings

_COMPARISON_HEADINGS = {
    "The scorers' marks": ["--marks", "--marks-table"],
    "What to compare": ["--kind", "--channel", "--from", "--to"],
}


def _pages(text: str) -> int | None:
    if text != "all" and not (text.isdecimal() and int(text)):
        raise ValueError(f"{text!r} is neither a number above 0 nor all")
    return None if text == "all" else int(text)


def _comparison_options(command: Any) -> Any:
    seconds: dict[str, Any] = {"type": click.FloatRange(0), "metavar": "SECONDS"}
    for option in (
        click.option(
            "--to",
            "stop",
            default=math.inf,
            help="Compare only up to this time, in seconds from the start of the recording.",
            **seconds,
        ),
        click.option(
            "--from",
            "start",
            default=0.0,
            help="Compare only from this time on, in seconds from the start of the recording.",
            **seconds,
        ),
        click.option(
            "--channel",
            help="The channel whose events are compared. Default: the channel that the marks name, "
            "or else a central one.",
        ),
        kind_option(
            "Compare only this kind of event. Marks that name no kind are taken to be of this kind."
        ),
    ):
        command = option(command)
    return command


@click.command(
    cls=CommandWithHeadings,
    short_help="Write a page for marking spindles and K-complexes.",
    headings={
        "Output": ["--output", "--force"],
        "What the scorer sees": ["--pages", "--channels", "--seed", "--blind"],
    },
)
@click.argument("result", type=PATH)
@output_options("FILE.html", "The HTML file to write.")
@click.option(
    "--pages",
    type=_pages,
    default="40",
    metavar="N|all",
    help="The number of 30 s pages to show. Default: 40.",
)
@click.option(
    "--channels",
    type=split_names,
    metavar="A,B,C",
    help="The channels to show. Default: one central channel.",
)
@click.option(
    "--seed",
    type=click.IntRange(0),
    default=0,
    help="The seed for the random choice of pages. The same seed gives the same pages. Default: 0.",
)
@click.option(
    "--blind",
    is_flag=True,
    help="Show only the EEG, so that rescomp's candidates and components cannot influence "
    "the scorer.",
)
def review(result: Path, output: Path, force: bool, **options: Any) -> None:
    """Write an HTML page on which a scorer marks spindles and K-complexes.

    The page opens in a browser, and needs no server or network. It saves the marks as a table,
    which evaluate and calibrate can read.
    """
    from rescomp.exports.saving import save
    from rescomp.pages.review import render_review
    from rescomp.results.opening import open_result

    with open_result(result) as opened:
        page = render_review(opened, warn=Warnings(str(result)), **options)
    save(output, page.encode(), [result], force=force)


@click.command(
    cls=CommandWithHeadings,
    short_help="Compare a result's events with a scorer's marks.",
    headings=_COMPARISON_HEADINGS,
)
@click.argument("result", type=PATH)
@marks_options
@_comparison_options
def evaluate(
    result: Path, marks: tuple[Path, ...], start: float, stop: float, **options: Any
) -> None:
    """Compare a result's events with the marks of one or more scorers.

    Only time that was both analysed and reviewed counts. The output is a tab-separated table of the
    agreement, with 95% confidence intervals. It has rows for each file of marks, and for all files
    together (their union).

    An event matches one mark if their overlap is at least 0.2 of the time that they cover together
    (intersection over union). In the rows that compare by sample, the counts are seconds.
    """
    if not marks:
        raise click.UsageError("give the files to compare with: --marks FILE...")
    from rescomp.agreement import evaluation
    from rescomp.exports.tables import to_tsv
    from rescomp.results.opening import open_result

    with open_result(result) as opened:
        warn = Warnings(str(result))
        table = evaluation.evaluate(opened, marks, within=(start, stop), warn=warn, **options)
    click.echo(to_tsv(table).encode(), nl=False)


class _MarksUntilAnOption(CommandWithHeadings):
    """Both the results and the marks are lists, so ``--marks`` takes all up to the next option."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        spelled: list[str] = []
        for argument in args:
            follows_a_marks_file = spelled[-2:-1] == ["--marks"]
            if follows_a_marks_file and not argument.startswith("-"):
                spelled.append("--marks")
            spelled.append(argument)
        return super().parse_args(ctx, spelled)


@click.command(
    cls=_MarksUntilAnOption,
    short_help="Fit the detection thresholds to your scorers' marks.",
    headings={"Output": ["--output", "--force"], **_COMPARISON_HEADINGS},
)
@click.argument("results", metavar="RESULT...", type=PATH, nargs=-1, required=True)
@click.option(
    "--marks",
    type=PATH,
    multiple=True,
    required=True,
    metavar="FILE...",
    help="The files with the scorers' marks, for any of the nights.",
)
@marks_table_option
@output_options("FILE.toml", "The settings file to write.")
@_comparison_options
def calibrate(
    results: tuple[Path, ...],
    marks: tuple[Path, ...],
    output: Path,
    force: bool,
    start: float,
    stop: float,
    **options: Any,
) -> None:
    """Fit the spindle and K-complex thresholds to your scorers' marks.

    This writes a settings file for decompose --config, and prints the cross-validated agreement
    before and after. A threshold stays as it is in the results if there are too few marks, or if a
    new one would improve neither the F1 score nor the number of events.
    """
    from rescomp.agreement import calibration
    from rescomp.arrays import rows_of
    from rescomp.exports.saving import save

    fitted = calibration.calibrate(
        results, marks, within=(start, stop), warn=Warnings("calibrate"), **options
    )
    save(output, fitted.toml.encode(), [*results, *marks], force=force)
    for row, verdict in zip(rows_of(fitted.table), fitted.verdicts, strict=True):
        echo_rows(_before_and_after(row))
        click.echo(f"{verdict}\n")


def _before_and_after(row: Mapping[str, Any]) -> list[tuple[str, ...]]:
    """Lay out one kind's agreement as a heading, a line before the fit and a line after it."""
    measures = ("precision", "recall", "f1", "count_ratio")
    lines: list[tuple[str, ...]] = [
        (f"{row['kind']}, {row['nights']} night(s)", "threshold", *measures)
    ]
    for when, threshold in (("before", "threshold_before"), ("after", "threshold_fitted")):
        figures = [format(row[f"{measure}_{when}"], ".2f") for measure in measures]
        lines.append((when, f"{row[threshold]:g}", *figures))
    return lines
