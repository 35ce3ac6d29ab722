"""The labelled intervals of ``--within``, on a result's clock."""

import os
from collections import defaultdict
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from rescomp.errors import RescompError, Warn, ignore
from rescomp.measures.grouping import Parts, Trial, binned, bins_of
from rescomp.recordings.files import files_of, holds_recording, open_recording, repeats_another
from rescomp.recordings.recording import Annotation
from rescomp.recordings.triggers import triggers_of
from rescomp.results.clock import target_of
from rescomp.results.source import RecordingIdentity
from rescomp.results.stored import Stored
from rescomp.scoring.annotations.gathering import Listing, bids_listings, given_listings
from rescomp.scoring.annotations.left_out import require_places
from rescomp.scoring.formats.in_memory import Given
from rescomp.scoring.formats.picking import is_point
from rescomp.scoring.request import Request, Target
from rescomp.scoring.rows import Events, Owner
from rescomp.scoring.search import expand
from rescomp.scoring.stages.epochs import epochs_between
from rescomp.spans import NO_SPANS, merged
from rescomp.spelling import either, option
from rescomp.tables.cells import composed

Within = Any
"""A file, a folder or a pattern, the text "recording", a data frame, or ``mne.Annotations``."""


class Around(NamedTuple):
    """The ``span`` of seconds from each row's ``anchor``, which a ``step`` cuts into bins.

    Without a span, a row stands for its own time.
    """

    span: tuple[float, float] | None = None
    step: float | None = None
    anchor: str = "onset"

    def anchor_of(self, row: Annotation) -> float:
        """Return the time that the span counts from. A one-sample marker ends at its onset."""
        if self.anchor == "end" and not is_point(row):
            return row.onset + row.duration
        return row.onset


def listings_for(stored: Stored, within: Within, table: str | None) -> list[Listing]:
    """Read the rows that ``within`` holds for this night. ``table`` describes their columns."""
    target = target_of(stored)
    listings = _listings(stored, within, target, Request.of("within_table", table, target))
    if target.epoch != "auto" or not any(listing.events.counted for listing in listings):
        return listings
    return [_in_the_nights_epochs(listing, stored) for listing in listings]


def _in_the_nights_epochs(listing: Listing, stored: Stored) -> Listing:
    """Give rows that count epochs the night's epoch length.

    An older result does not store that length, so it is worked out from where the stages change.
    """
    onsets = stored.table("hypnogram")["onset"]
    fitting = epochs_between(onsets)
    events = listing.events.with_epoch(fitting[0])
    if events.counted and onsets.size and fitting[:2] == [30, 20]:
        doubt = (
            "its epochs are taken to last 30 s, but 20 s would fit the night's stages too; "
            f"decompose with {option('epoch_length')} to say which"
        )
        events = replace(events, notes=(*events.notes, doubt))
    return replace(listing, events=events)


def _listings(stored: Stored, within: Within, target: Target, request: Request) -> list[Listing]:
    if not isinstance(within, str | os.PathLike):
        return given_listings(Given.of(within, "within"), target.path, request)
    if within == "recording":
        return _cues_of(_own_recording(stored), request)
    path, folders = expand(Path(within), target.path), target.path.parent.parts[1:]
    if (
        path.exists()
        and holds_recording(path)
        and not (path.suffix == ".vmrk" or repeats_another(path))
    ):
        return _cues_of(path, request)
    # A folder may mirror the recordings' own, from any depth.
    mirrors = (path.joinpath(*folders[depth:]) for depth in range(len(folders)))
    return given_listings(next(filter(Path.is_dir, mirrors), path), target.path, request)


def placed_rows(
    stored: Stored, listings: list[Listing], around: Around, warn: Warn
) -> list[Annotation]:
    """Put the rows on the night's clock, and name each by its label."""
    clock, source = target_of(stored).clock(), listings[0].source
    rows = [row for listing in listings for row in listing.placed(clock, warn)]
    require_places(rows)
    points = list(filter(is_point, rows))
    fault = f"{source}: {len(points)} of its {len(rows)} rows have no duration"
    if around.span is None and points:
        if len(points) == len(rows):
            span = either("--span START,STOP", "`span=(start, stop)`")
            raise RescompError(f"{fault}; give {span} for the seconds around each")
        warn(
            f"{fault}, and so hold no time; use {option('span')} to measure the seconds around each"
        )
    if around.anchor == "end" and points:
        warn(f"{fault}, so {option('anchor', 'end')} counts from their onsets")
    if not rows:
        warn(f"{source} lists no interval")
    return [row._replace(name=composed(row.name) or "interval") for row in rows]


def intervals(rows: list[Annotation], around: Around, warn: Warn) -> Parts:
    """Return each label's time, or that of each of its bins. Where rows overlap, it counts once."""
    span, step = around.span, around.step
    if not rows:
        return [({"interval": ""} | _bin_label(np.nan, step), NO_SPANS)]
    by_label = defaultdict(list)
    for row in rows:
        by_label[row.name].append((around.anchor_of(row), row.onset + row.duration))
    times = {label: np.array(pairs) for label, pairs in by_label.items()}
    if span is None:
        return [({"interval": label}, merged(spans)) for label, spans in times.items()]
    cues = {label: spans[:, 0] for label, spans in times.items()}
    if step is None:
        return [({"interval": label}, merged(cues[label][:, None] + span)) for label in cues]
    gaps = np.concatenate([np.diff(np.unique(anchors)) for anchors in cues.values()])
    if close := np.sum(gaps < span[1] - span[0] - 1e-3):
        warn(
            f"{close} cues lie within a {option('span')} of the one before; each moment counts "
            "once, for the last cue before it"
        )
    return [
        ({"interval": label, "bin_start": start}, spans)
        for label, anchors in cues.items()
        for start, spans in binned(anchors, span, step)
    ]


def trials(rows: list[Annotation], around: Around) -> list[Trial]:
    """Return the time of each row, in order. A row that only repeats another is no trial."""
    span, step = around.span, around.step
    if not rows:
        labels = {"interval": "", "trial": np.nan, "trial_onset": np.nan}
        return [Trial(labels | _bin_label(np.nan, step), (0, 0), np.nan)]
    distinct = {(round(row.onset, 3), round(row.duration, 3), row.name): row for row in rows}
    found = []
    for number, (_, row) in enumerate(sorted(distinct.items()), 1):
        anchor, whole = around.anchor_of(row), span or (0, row.duration)
        labels = {"interval": row.name, "trial": number, "trial_onset": row.onset}
        for start, stop in bins_of(whole, step) if step else [whole]:
            of_bin = _bin_label(start, step)
            found.append(Trial(labels | of_bin, (anchor + start, anchor + stop), anchor))
    return found


def _bin_label(start: float, step: float | None) -> dict[str, float]:
    """Return the column that names a bin. A table has it only if there is a ``step``."""
    return {"bin_start": start} if step else {}


def _own_recording(stored: Stored) -> Path:
    """Return the path of a result's recording, which must still be there and unchanged."""
    if not (name := stored.attributes["source_path"]):
        raise RescompError(
            f"the result of {stored.name} was made from memory, so {option('within', 'recording')} "
            "has no file to read; give the annotations themselves"
        )
    if not (path := Path(name)).exists():
        raise RescompError(
            f"{path}: the recording is no longer there, and a result keeps none of its cues; give "
            f"{option('within')} its new path, or a pattern such as 'folder/{{name}}'"
        )
    if not RecordingIdentity(path.name, files_of(path)).is_that_of(stored.attributes):
        raise RescompError(
            f"{path}: the recording has changed since its result was made; decompose it again, or "
            f"give {option('within')} its path if only its cues are new"
        )
    return path


def _cues_of(path: Path, request: Request) -> list[Listing]:
    """Return what a recording holds, and the events that BIDS keeps in a file beside it."""
    beside = []
    for listing in bids_listings(path, replace(request, target=None)):
        timed = [row for row in listing.events.items if not np.isnan(row.onset)]
        # Several recordings may inherit one file, and that is no mix-up of nights.
        events = replace(listing.events, items=timed, owners=(Owner(str(path)),))
        beside.append(replace(listing, events=events))
    recording = open_recording(path, ignore)
    notes = [] if beside else request.unheeded("a recording")
    items = [*recording.annotations, *triggers_of(recording, notes.append)]
    inside = Events(items, recording.start.as_origin(), notes=tuple(notes))
    return [Listing(str(path), inside), *beside]
