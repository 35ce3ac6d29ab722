"""rescomp events, export, plot and report: from a result to a file for people or other tools."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import click

from rescomp.cli.options import PATH, Decorator, kind_option, marks_options, split_names
from rescomp.errors import RescompError, UsageError

_FORMAT_OF = {".csv": "csv", ".annot": "luna", ".edf": "edf"}
_result_argument = click.argument("result", type=PATH)


def _output_option(metavar: str, text: str, *, required: bool = True) -> Decorator:
    return click.option("-o", "--output", type=PATH, metavar=metavar, required=required, help=text)


@contextmanager
def _writing(output: Path) -> Iterator[Path]:
    """Yield a draft that becomes ``output`` when whole."""
    from rescomp.batch.discovery import holds_data
    from rescomp.results.atomic import draft_of

    if holds_data(output):
        raise RescompError(
            f"{output}: holds a recording, a hypnogram or a result; give another output path"
        )
    with draft_of(output) as draft:
        yield draft.path
        draft.publish()


def _save(output: Path, content: bytes) -> None:
    with _writing(output) as path:
        path.write_bytes(content)


@click.command(short_help="List a result's events, for other tools.")
@_result_argument
@click.option(
    "--format",
    "form",
    type=click.Choice(["tsv", "csv", "mne", "luna", "edf"]),
    help="Default: tsv, or what the suffix .csv, .annot or .edf implies. Name an mne file .txt.",
)
@_output_option("FILE", "Default: standard output.", required=False)
@kind_option("This kind of event only.")
def events(result: Path, form: str | None, output: Path | None, kind: str | None) -> None:
    """List the spindles and K-complexes, a row per event and channel."""
    form = form or _FORMAT_OF.get(output.suffix.lower() if output else "", "tsv")
    if form == "edf" and output is None:
        raise UsageError("--format edf is not text; give -o FILE.edf")
    from rescomp.arrays import selected
    from rescomp.log import Warnings
    from rescomp.results.columns import EVENT_TYPES
    from rescomp.results.result import load, start_of
    from rescomp.views.event_formats import TEXT_FORMATS

    with load(result) as opened:
        table = opened.events()
        if kind:
            table = selected(table, table["trial_type"] == EVENT_TYPES[kind])
        if form == "luna":  # it counts from the header's start, and not from the first sample
            table["onset"] = table["onset"] + start_of(opened).lead
        if form == "mne" and len(opened.segments["onset"]) > 1:
            Warnings(str(result))("these onsets include gaps; mne closes those of an EDF+D file")
        if output is None:
            click.echo(TEXT_FORMATS[form](table), nl=False)
        elif form != "edf":
            _save(output, TEXT_FORMATS[form](table).encode())
        else:
            from rescomp.views.edf_export import write_annotations

            with _writing(output) as path:
                write_annotations(opened, table, path)


@click.command(short_help="Write the components as EDF+.")
@_result_argument
@_output_option("FILE.edf", "The EDF+ file to write.")
def export(result: Path, output: Path) -> None:
    """Write the components and events as EDF+, to view beside the recording.

    Each channel has three signals: tra, osc and res. They are zero where nothing was analysed.
    """
    from rescomp.results.result import load
    from rescomp.views.edf_export import write_components

    with load(result) as opened, _writing(output) as path:
        write_components(opened, path)


@click.command(short_help="Draw a few seconds of a result.")
@_result_argument
@click.option(
    "--at", type=click.FloatRange(0), metavar="SECONDS", required=True, help="Where to start."
)
@click.option(
    "--duration",
    type=click.FloatRange(0.5, 600),
    default=10,
    metavar="SECONDS",
    help="Default: 10.",
)
@click.option("--channels", type=split_names, metavar="A,B,C", help="Default: all.")
@marks_options
@_output_option("FILE.png", "The picture to write: .png, .svg or .pdf.")
def plot(
    result: Path,
    at: float,
    duration: float,
    channels: list[str] | None,
    marks: tuple[Path, ...],
    output: Path,
) -> None:
    """Draw each channel's signal, transient and oscillatory component, with the events."""
    form = output.suffix.lower()[1:]
    if form not in ("png", "svg", "pdf"):
        raise UsageError(f"{output}: not a kind of picture that we draw; use .png, .svg or .pdf")
    from rescomp.results.result import load, start_of
    from rescomp.scoring.marks import read_marks
    from rescomp.views.evaluation import required_label
    from rescomp.views.plot import plot_components

    with load(result) as opened:
        labels = [required_label(name, opened.channels) for name in channels or opened.channels]
        read = [
            mark for path in marks for mark in read_marks(path, start_of(opened), opened.duration)
        ]
        _save(output, plot_components(opened, at, duration, labels, read, form))


@click.command(short_help="Write an HTML page about a night.")
@_result_argument
@_output_option("FILE.html", "The page to write.")
def report(result: Path, output: Path) -> None:
    """Write one HTML page about a night, which needs no network and no other file."""
    from rescomp.results.result import load
    from rescomp.views.report import render_report

    with load(result) as opened:
        _save(output, render_report(opened).encode())
