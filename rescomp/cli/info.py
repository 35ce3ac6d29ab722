"""rescomp info: describing a recording or a result."""

import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from rescomp.cli.headings import CommandWithHeadings
from rescomp.cli.options import PATH, SETTINGS_HEADINGS, config_from, settings_options
from rescomp.cli.printing import echo, echo_fields, echo_rows
from rescomp.errors import NOTES

if TYPE_CHECKING:
    from rescomp.pipeline.inputs import Inputs
    from rescomp.recordings.recording import Recording
    from rescomp.settings.config import Config


@click.command(
    cls=CommandWithHeadings,
    short_help="Describe a recording or a result.",
    headings=SETTINGS_HEADINGS,
)
@click.argument("file", type=PATH)
@settings_options
def info(file: Path, hypnogram: Path | None, annotations: tuple[Path, ...], **options: Any) -> None:
    """Describe a recording or a result.

    For a recording, this shows which channels and stages decompose would analyse, and why. Give it
    the options that you would give to decompose.

    For a result, it shows what was found, with the flags and warnings.
    """
    from rescomp.pages.overview import details, fit_details, marked_rows, other_warnings
    from rescomp.results.notes import warning_about
    from rescomp.results.opening import is_hdf5, open_result

    if not (file.is_file() and is_hdf5(file) and file.suffix.lower() != ".set"):
        _describe_recording(file, hypnogram, annotations, config_from(options))
        return
    with open_result(file) as result:
        echo_fields(details(result) | fit_details(result))
        if outdated := warning_about(file):
            echo(f"warning: {file}: {outdated}", err=True)
        for code, detail in zip(result.flags["code"], result.flags["detail"], strict=True):
            click.echo(f"{'note' if code in NOTES else 'flag'} {code}: {detail}")
        for warning in other_warnings(result):
            click.echo(f"warning: {warning}")
        _echo_annotations(marked_rows(result))


def _describe_recording(
    path: Path, hypnogram: Path | None, annotations: tuple[Path, ...], config: "Config"
) -> None:
    from rescomp.errors import RescompError
    from rescomp.log import Warnings
    from rescomp.pages.overview import analysed, annotation_rows, lights
    from rescomp.pipeline.inputs import Inputs
    from rescomp.recordings.files import files_of, open_recording

    warnings = Warnings(str(path))
    files_of(path)  # refuses a mere part of a recording
    recording = open_recording(path, warnings)
    echo_rows([("#", "label", "unit", "Hz", "by default"), *_signal_rows(recording)])
    click.echo()
    fields = {
        "recording": path,
        "start": str(recording.start) or "unknown",
        "length": f"{recording.duration:g} s ({recording.duration / 60:.1f} min)",
        "gaps": len(recording.segments) - 1,
    }
    try:
        inputs = Inputs(path, hypnogram, annotations, config)
        night = inputs.prepare(recording, warnings)
    except RescompError:
        echo_fields(fields)
        raise
    stages = night.hypnogram
    minutes = (
        stages.stop.clip(0, recording.duration) - stages.onset.clip(0, recording.duration)
    ) / 60
    scored = [
        f"{name} {minutes[stages.stage == name].sum():.1f}" for name in sorted(set(stages.stage))
    ]
    fields |= {
        "channels": ", ".join(night.labels),
        "stages from": stages.source,
    }
    if stages.format:
        fields["read as"] = stages.format
    fields |= {
        "minutes scored": ", ".join(scored) or "none",
        "to analyse": analysed(night.plan.stage, night.plan.grid.seconds),
        "lights": lights(night.marked.lights_off, night.marked.lights_on),
    }
    echo_fields(fields)
    _echo_readings(inputs)
    _echo_annotations(annotation_rows(night.annotations, night.marked.left_out, recording.duration))


def _signal_rows(recording: "Recording") -> list[tuple[object, ...]]:
    """Say of each signal whether it is a default channel, and what its label does not show."""
    from rescomp.recordings.defaults import ear_electrodes, judge_signals
    from rescomp.recordings.labels import parse_label
    from rescomp.recordings.leads import spell_reference, upright_leads

    signals = recording.signals
    at_the_ear = ear_electrodes(signals)
    rows: list[tuple[object, ...]] = []
    for signal, lead, why in zip(
        signals, upright_leads(signals), judge_signals(signals), strict=True
    ):
        verdict = "yes: EEG at the ear" if lead.index in at_the_ear else "yes: scalp EEG"
        if why:
            verdict = f"no: {why}"
        elif lead.sign < 0:
            verdict += f", turned over as {lead.site}-{lead.reference}"
        elif lead.reference and not parse_label(signal.label).reference:
            verdict += f", against {spell_reference(lead.reference)}"
        rows.append((lead.index + 1, signal.label, signal.unit, f"{signal.rate:g}", verdict))
    return rows


def _echo_readings(inputs: "Inputs") -> None:
    """Print each table's description as its option takes it, and the columns that were not read."""
    events_in_hypnograms = {
        listing.source: listing.events.reading
        for listing in inputs.listings
        if listing.scoring and listing.matters
    }
    tables = [("--hypnogram-table", scoring.source, scoring.reading) for scoring in inputs.scorings]
    tables += [
        ("--annotation-table", listing.source, listing.events.reading)
        for listing in inputs.listings
        if not listing.scoring
    ]
    for option, source, reading in tables:
        if reading:
            whole_reading = reading.with_events(events_in_hypnograms.get(source))
            click.echo()
            echo_fields(
                {
                    "table": source,
                    "described by": f"{option} {shlex.quote(str(whole_reading.description))}",
                    "not read": ", ".join(whole_reading.unread.values()) or "nothing",
                }
            )


def _echo_annotations(rows: list[tuple[object, ...]]) -> None:
    if rows:
        click.echo()
        echo_rows([("annotation", "count", "minutes", "left out", "from"), *rows])
