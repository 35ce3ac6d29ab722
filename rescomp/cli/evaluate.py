"""rescomp review, evaluate and calibrate: comparing a result with people."""

import math
from pathlib import Path
from typing import Any

import click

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


def _pages(text: str) -> int | None:
    if text != "all" and not (text.isdecimal() and int(text)):
        raise ValueError(f"{text!r} is neither a number above 0 nor all")
    return None if text == "all" else int(text)


def _comparison_options(command: Any) -> Any:
    seconds: dict[str, Any] = {"type": click.FloatRange(0), "metavar": "SECONDS"}
    for option in (
        click.option(
            "--to", "stop", default=math.inf, help="Count only time before this.", **seconds
        ),
        click.option("--from", "start", default=0.0, help="Count only time after this.", **seconds),
        click.option(
            "--channel", help="Default: the one that the marks name, or else a central one."
        ),
        kind_option("Compare this kind only; also the kind of marks that name none."),
    ):
        command = option(command)
    return command


@click.command(short_help="Write a page for marking spindles and K-complexes.")
@click.argument("result", type=PATH)
@output_options("FILE.html", "The page to write.")
@click.option("--pages", type=_pages, default="40", metavar="N|all", help="Of 30 s. Default: 40.")
@click.option("--channels", type=split_names, metavar="A,B,C", help="Default: a central one.")
@click.option(
    "--seed", type=click.IntRange(0), default=0, help="Of the sample of pages. Default: 0."
)
@click.option("--blind", is_flag=True, help="Leave out candidates and components, which bias.")
def review(result: Path, output: Path, force: bool, **options: Any) -> None:
    """Write one HTML page on which a scorer marks events, with no server and no network.

    It saves a table of marks for evaluate and calibrate.
    """
    from rescomp.exports.saving import save
    from rescomp.pages.review import render_review
    from rescomp.results.opening import open_result

    with open_result(result) as opened:
        page = render_review(opened, warn=Warnings(str(result)), **options)
    save(output, page.encode(), [result], force=force)


@click.command(short_help="Score a result's events against marks.")
@click.argument("result", type=PATH)
@marks_options
@_comparison_options
def evaluate(
    result: Path, marks: tuple[Path, ...], start: float, stop: float, **options: Any
) -> None:
    """Score a result's events against marks, within the time analysed and reviewed.

    Prints TSV, for the union of the files and for each, with 95% intervals. An event matches one
    mark at an intersection over union of 0.2 or more; by sample, the counts are seconds.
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


class _MarksUntilAnOption(click.Command):
    """Both the results and the marks are lists, so ``--marks`` takes all up to the next option."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        spelled: list[str] = []
        for argument in args:
            follows = spelled[-2:-1] == ["--marks"] and not argument.startswith("-")
            spelled += ["--marks", argument] if follows else [argument]
        return super().parse_args(ctx, spelled)


@click.command(cls=_MarksUntilAnOption, short_help="Fit the thresholds to your scorers' marks.")
@click.argument("results", metavar="RESULT...", type=PATH, nargs=-1, required=True)
@click.option(
    "--marks",
    type=PATH,
    multiple=True,
    required=True,
    metavar="FILE...",
    help="Of any of the nights.",
)
@marks_table_option
@output_options("FILE.toml", "The config to write.")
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
    """Fit the spindle and K-complex thresholds to marks, and write a file for --config.

    Prints the cross-validated agreement before and after. With too few marks, or no gain in F1 or
    in the count, the file keeps the threshold that the results have.
    """
    from rescomp.agreement import calibration
    from rescomp.arrays import rows_of
    from rescomp.exports.saving import save

    fitted = calibration.calibrate(
        results, marks, within=(start, stop), warn=Warnings("calibrate"), **options
    )
    save(output, fitted.toml.encode(), [*results, *marks], force=force)
    for row, verdict in zip(rows_of(fitted.table), fitted.verdicts, strict=True):
        names = ("precision", "recall", "f1", "count_ratio")
        lines: list[tuple[str, ...]] = [
            (f"{row['kind']}, {row['nights']} night(s)", "threshold", *names)
        ]
        for when, threshold in (("before", "threshold_before"), ("after", "threshold_fitted")):
            lines.append(
                (when, f"{row[threshold]:g}", *(f"{row[f'{n}_{when}']:.2f}" for n in names))
            )
        echo_rows(lines)
        click.echo(f"{verdict}\n")
