"""rescomp events, export, plot and report: from a result to a file for people or other tools."""

import math
from pathlib import Path

import click

from rescomp.cli.headings import CommandWithHeadings
from rescomp.cli.options import (
    PATH,
    jobs_option,
    kind_option,
    marks_options,
    output_options,
    participants_option,
    split_names,
)
from rescomp.cli.printing import echo_tables, end_with, study_of, text_of
from rescomp.errors import UsageError
from rescomp.log import Warnings

_FORMAT_OF = {".csv": "csv", ".annot": "luna", ".edf": "edf"}
_result_argument = click.argument("result", type=PATH)


def _seconds_or_clock(text: str) -> float | str:
    if ":" in text:
        return text
    if not 0 <= float(text) < math.inf:
        raise ValueError(f"{text!r} is neither seconds from 0 up nor a clock time")
    return float(text)


@click.command(
    cls=CommandWithHeadings,
    short_help="List every event, as a table or for another program.",
    headings={
        "Which events": ["--kind"],
        "Output": ["--output", "--format", "--force"],
        "Several nights": ["--participants", "--jobs"],
    },
)
@click.argument("result", metavar="RESULT...", type=PATH, nargs=-1, required=True)
@click.option(
    "--format",
    "form",
    type=click.Choice(["tsv", "csv", "mne", "luna", "edf"]),
    help="The format to write. Default: csv, luna or edf if the output file ends in .csv, "
    ".annot or .edf, and otherwise tsv. For mne, give a file name that ends in .txt.",
)
@output_options("FILE", "The file to write. Default: print the table.", required=False)
@kind_option("The kind of event to list. Default: spindles and K-complexes.", "slow-waves", "all")
@participants_option
@jobs_option
def events(
    result: tuple[Path, ...],
    form: str | None,
    output: Path | None,
    kind: str | None,
    force: bool,
    participants: Path | None,
    jobs: int | None,
) -> None:
    """List the spindles, K-complexes or slow waves, with one row for each event and channel.

    If you give a folder or several results, the column 'night' says which night each event belongs
    to.
    """
    form = form or _FORMAT_OF.get(output.suffix.lower() if output else "", "tsv")
    if len(result) == 1 and not result[0].is_dir() and not participants:
        _events_of_a_night(result[0], form, output, kind, force)
        return
    if form not in ("tsv", "csv"):
        raise UsageError(f"--format {form} holds one night's events alone; give tsv or csv")
    from rescomp.cohorts.tables import event_tables
    from rescomp.exports.saving import saving

    with study_of(result, participants, jobs) as study:
        tables = event_tables(study, kind)
        if output is None:
            echo_tables(tables, form)
        elif tables.cohort.members:
            inputs = [*result, participants] if participants else list(result)
            joined = tables.people.headings if tables.people else []
            with (
                saving(output, inputs, force=force, joined=joined) as path,
                path.open("wb") as file,
            ):
                file.writelines(text_of(tables, form))
    end_with(tables.cohort.warnings, tables.cohort.errors)


def _events_of_a_night(
    result: Path, form: str, output: Path | None, kind: str | None, force: bool
) -> None:
    if form == "edf" and output is None:
        raise UsageError("--format edf is not text; give -o FILE.edf")
    from rescomp.cohorts.measuring import bias_warning, is_biased
    from rescomp.cohorts.tables import events_of_kind
    from rescomp.exports.edf_export import write_annotations
    from rescomp.exports.event_formats import events_as_text
    from rescomp.exports.saving import save, saving
    from rescomp.results.events import has_phases
    from rescomp.results.opening import open_result

    with open_result(result) as opened:
        warn = Warnings(str(result))
        table = events_of_kind(kind, opened, warn)
        if form in ("tsv", "csv") and has_phases(kind) and is_biased(opened.attributes):
            warn(bias_warning())
        if output is None:
            click.echo(events_as_text(opened, table, form, warn).encode(), nl=False)
        elif form != "edf":
            save(output, events_as_text(opened, table, form, warn).encode(), [result], force=force)
        else:
            with saving(output, [result], force=force) as path:
                write_annotations(opened, table, path, warn)


@click.command(
    cls=CommandWithHeadings,
    short_help="Write the components as EDF+.",
    headings={"Output": ["--output", "--force"]},
)
@_result_argument
@output_options("FILE.edf", "The EDF+ file to write.")
def export(result: Path, output: Path, force: bool) -> None:
    """Write the components and events as EDF+, to view them beside the recording.

    Each channel becomes three signals: tra (the transient component), osc (the oscillatory
    component) and res (the residual). They are zero where the night was not analysed. That time is
    annotated as BAD, and so are the windows that were rejected.
    """
    from rescomp.exports.edf_export import write_components
    from rescomp.exports.saving import saving
    from rescomp.results.opening import open_result

    with open_result(result) as opened, saving(output, [result], force=force) as path:
        write_components(opened, path, Warnings(str(output)))


@click.command(
    cls=CommandWithHeadings,
    short_help="Draw a few seconds of a result.",
    headings={
        "What to draw": ["--at", "--duration", "--channels", "--negative-up"],
        "A scorer's marks": ["--marks", "--marks-table"],
        "Output": ["--output", "--force"],
    },
)
@_result_argument
@click.option(
    "--at",
    type=_seconds_or_clock,
    metavar="SECONDS|HH:MM:SS",
    required=True,
    help="Where the picture starts, in seconds from the start of the recording or as a clock time.",
)
@click.option(
    "--duration",
    type=click.FloatRange(0.5, 600),
    default=10,
    metavar="SECONDS",
    help="How many seconds to draw. Default: 10.",
)
@click.option(
    "--channels", type=split_names, metavar="A,B,C", help="The channels to draw. Default: all."
)
@click.option(
    "--negative-up",
    is_flag=True,
    help="Draw negative voltages upwards, as scorers see the EEG. Default: positive upwards.",
)
@marks_options
@output_options("FILE.png", "The picture to write: .png, .svg or .pdf.")
def plot(
    result: Path,
    at: float | str,
    negative_up: bool,
    duration: float,
    channels: list[str] | None,
    marks: tuple[Path, ...],
    marks_table: str | None,
    output: Path,
    force: bool,
) -> None:
    """Draw a few seconds of each channel: the EEG, its components, the residual and the events."""
    form = output.suffix.lower()[1:]
    if form not in ("png", "svg", "pdf"):
        raise UsageError(f"{output}: not a kind of picture that we draw; use .png, .svg or .pdf")
    from rescomp.exports.saving import save
    from rescomp.pages.drawing import encoded, style
    from rescomp.pages.plot import View, plot_components
    from rescomp.results.clock import target_of
    from rescomp.results.opening import open_result
    from rescomp.scoring.annotations.marks import read_marks

    with open_result(result) as opened, style():
        night, warn = target_of(opened), Warnings(str(result))
        read = [mark for path in marks for mark in read_marks(path, night, marks_table, None, warn)]
        figure = plot_components(opened, View(at, duration, channels, negative_up), read)
        save(output, encoded(figure, form), [result, *marks], force=force)


@click.command(
    cls=CommandWithHeadings,
    short_help="Write an HTML report on a night or a cohort.",
    headings={
        "Output": ["--output", "--force"],
        "Several nights": ["--night-reports", "--participants", "--jobs"],
    },
)
@click.argument("result", metavar="RESULT...", type=PATH, nargs=-1, required=True)
@output_options("FILE.html", "The HTML file to write.")
@click.option(
    "--night-reports",
    is_flag=True,
    help="Also write a report for each night, in the folder FILE_nights. The cohort's page "
    "links to them.",
)
@participants_option
@jobs_option
def report(
    result: tuple[Path, ...],
    output: Path,
    force: bool,
    night_reports: bool,
    participants: Path | None,
    jobs: int | None,
) -> None:
    """Write a report as one HTML page, which needs no network and no other file.

    One result gives a report on that night. Several results, or a folder, give a report on the
    cohort, which begins with the nights that you should check. The exit status is 1 if a result
    could not be read.
    """
    from rescomp.pages.writing import write_report

    with study_of(result, participants, jobs) as study:
        problems = write_report(study, output, night_reports=night_reports, force=force)
    end_with(*problems)
