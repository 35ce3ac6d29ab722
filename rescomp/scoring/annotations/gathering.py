"""Gathering a night's annotations from all their sources, on the recording's clock."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import compress, filterfalse
from pathlib import Path

from rescomp.errors import RescompError, Warn, ignore
from rescomp.files.text import doubt_encoding
from rescomp.recordings.bids import sidecars
from rescomp.recordings.files import stem_of
from rescomp.recordings.recording import Annotation, Recording, Start
from rescomp.scoring.formats import read_annotations
from rescomp.scoring.formats.brainvision import stage_text
from rescomp.scoring.names import Names, switch_named
from rescomp.scoring.placing import between, is_dated, place
from rescomp.scoring.rows import Events, Scoring
from rescomp.scoring.search import ANNOTATION_WORDS, candidates, expand
from rescomp.scoring.stages.fitting import notes_in_seconds, time_zero
from rescomp.settings.config import HypnogramSettings

_SLACK, _LIGHTS_SLACK = 60, 3600  # seconds; lights are often switched outside the recording
_SAID_DURATION = re.compile(r" - Dur: *(\d{1,5}(?:\.\d+)?) sec\.?")  # in Grass TWin's log


@dataclass(frozen=True)
class Listing:
    """The annotations of one file. ``scoring`` is set if its stages are used too.

    A ``given`` one was named by the user, so every row of it must have a place in the night.
    """

    source: str
    events: Events
    scoring: Scoring | None = None
    given: bool = False


def given_listings(recording: Path, given: Path) -> list[Listing]:
    """Read the file, or those that a folder or a pattern has for this recording."""
    path = expand(given, recording)
    files = candidates(recording, [path], ANNOTATION_WORDS) if path.is_dir() else [path]
    if not files:
        raise RescompError(
            f"{path}: no file here is named after {recording.name}; "
            "give a pattern such as 'folder/{stem}_marks.tsv'"
        )
    listings = []
    for file in files:
        if (events := read_annotations(file)) is not None:
            listings.append(Listing(str(file), _own_rows(file, events, recording), given=True))
    if not listings:
        raise RescompError(
            f"{files[0]}: no timed events found in it; give a table with the columns onset, "
            "duration and description"
        )
    return listings


def _own_rows(file: Path, events: Events, recording: Path) -> Events:
    """A table for a whole study names each row's recording, with as many folders as it likes."""
    if not events.owners:
        return events
    place = recording.parent.resolve() / recording.name
    endings = {
        "/".join(path.parts[-depth:]).lower().lstrip("/")
        for whole in (place, recording.absolute())
        for path in (whole, whole.with_name(stem_of(whole)))
        for depth in range(1, len(path.parts) + 1)
    }
    own = [name.replace("\\", "/").lower().lstrip("./") in endings for name, _ in events.owners]
    if not any(own):
        raise RescompError(
            f"{file}: none of its rows is for {recording}; "
            "give its file name in a column recording, with no folders but those that it is in"
        )
    items, owners = list(compress(events.items, own)), list(compress(events.owners, own))
    return replace(events, items=items, owners=owners)


def find_listings(
    recording: Path | None,
    scorings: Sequence[Scoring],
    given: Sequence[Listing],
    settings: HypnogramSettings,
    warn: Warn,
) -> list[Listing]:
    """Add the hypnogram's file and BIDS's events to the ``given`` ones, each file once."""
    bids = _bids_files(recording) if recording else []
    listings = []
    for scoring in (own for own in scorings if Path(own.source).is_file()):
        if scoring.epoch_notes:
            notes = Events(list(scoring.epoch_notes), in_epochs=True)
            listings.append(Listing(scoring.source, notes, scoring))
            continue
        try:
            events = read_annotations(Path(scoring.source), settings.column)
        except RescompError as error:
            if Path(scoring.source).name.lower().endswith("events.tsv"):
                raise
            warn(f"only the hypnogram's stages are used, and none of its other events: {error}")
            continue
        listings += [Listing(scoring.source, events, scoring)] if events else []
    listings += given
    for path in bids:
        if not _is_among(path, listings) and (events := read_annotations(path)):
            listings.append(Listing(str(path), events))
    names = Names.of(settings.coding)
    distinct = (
        own for i, own in enumerate(listings) if not _is_among(Path(own.source), listings[:i])
    )
    kept = (_without_stages(own, names) for own in distinct)
    return [own for own in kept if own.given or own.events.items]


def unused_neighbours(recording: Path, used: Sequence[Path]) -> list[Listing]:
    """Read the files beside the recording that are named for it, but are none of its sources."""
    unused, real = [], {path.resolve() for path in used}
    for path in candidates(recording, [recording.parent], ANNOTATION_WORDS):
        with suppress(RescompError, OSError):
            if path.resolve() not in real and (events := read_annotations(path)):
                unused.append(Listing(str(path), events))
    return unused


def gather(
    recording: Recording, listings: Sequence[Listing], settings: HypnogramSettings, warn: Warn
) -> list[Annotation]:
    """Return all but the stages. What two sources both say is listed once."""
    inside = Listing(recording.name, Events(list(recording.annotations)))
    found = _shifted(_without_stages(inside, Names.of(settings.coding)), 0)
    room = recording.duration + recording.missing_seconds
    for listing in listings:
        if listing.scoring:
            if not all(item.name.isascii() for item in listing.events.items):
                doubt_encoding(Path(listing.source), warn)
            found += _with_its_stages(listing, listing.scoring, recording, settings)
        else:
            found += placed(listing, recording.start, room, warn)
    distinct = {
        (round(a.onset, 2), round(a.duration, 2), a.name, a.channels): a for a in reversed(found)
    }
    return list(distinct.values())[::-1]


def _with_its_stages(
    listing: Listing, scoring: Scoring, recording: Recording, settings: HypnogramSettings
) -> list[Annotation]:
    """The offset of stage markers says which end of an epoch they are at, and moves no others."""
    if listing.events.in_epochs:
        return notes_in_seconds(_shifted(listing, 0), scoring, recording, settings)
    if scoring.are_markers:
        return _shifted(listing, 0)
    shift = time_zero(scoring, recording, settings, ignore)
    return _shifted(listing, shift + between(scoring.origin, listing.events.origin))


def placed(listing: Listing, start: Start, room: float, warn: Warn) -> list[Annotation]:
    """Put a file by itself on the clock of a recording that lasts ``room`` seconds."""
    source, origin = listing.source, listing.events.origin
    if listing.given:
        doubt_encoding(Path(source), warn)
    ends = (t for a in listing.events.items for t in (a.onset, a.onset + a.duration))
    length = max(filter(math.isfinite, ends), default=0)
    if (shift := place(source, origin, start, length, room)) is None:
        raise RescompError(
            f"{source}: has times of day, but the recording's start is unknown; write seconds"
        )
    if origin and origin.day and start.day and not is_dated(origin, start):
        warn(f"{source} is dated {origin.day}; it is placed by its times of day")
    items = _shifted(listing, shift)
    if len(onsets := {a.onset for a in items}) > 1 and all(0 <= onset < 1 for onset in onsets):
        warn(f"{source}: every row starts in the first second; if Excel wrote days, format as time")

    def is_outside(own: Annotation) -> bool:
        beyond = max(own.onset - room, -own.onset - own.duration)
        return beyond > _SLACK and (beyond > _LIGHTS_SLACK or not switch_named(own.name))

    if not (outside := list(filter(is_outside, items))):
        return items
    fault = (
        f"{source}: {len(outside)} of its {len(items)} rows lie outside the recording's "
        f"{room:.0f} s, the first at {outside[0].onset:g} s"
    )
    # Times of day show that the others belong to another part of the same night.
    if listing.given and (len(outside) == len(items) or not (origin and origin.clock)):
        raise RescompError(f"{fault}; check that it is this night's, and that it counts seconds")
    warn(f"{fault}; those are not used")
    return list(filterfalse(is_outside, items))


def _shifted(listing: Listing, shift: float) -> list[Annotation]:
    items, source = [], Path(listing.source).name
    for onset, duration, name, channels, _ in listing.events.items:
        if said := not duration and _SAID_DURATION.search(name):
            duration, name = float(said[1]), name.replace(said[0], "")
        items.append(Annotation(onset + shift, duration, name.strip(), channels, source))
    return items


def _without_stages(listing: Listing, names: Names) -> Listing:
    def is_other(name: str) -> bool:
        text = stage_text(name).strip()
        coded = (listing.scoring or text != name.strip()) and not re.search(r"[^\W\d]{2}", text)
        return not (coded or names.is_scored(text))

    others = set(filter(is_other, {item.name for item in listing.events.items}))
    items = [item for item in listing.events.items if item.name in others]
    return replace(listing, events=replace(listing.events, items=items, owners=None))


def _bids_files(recording: Path) -> list[Path]:
    if not recording.name.startswith("sub-"):
        return []
    named = candidates(recording, [recording.parent])
    own = [path for path in named if path.name.lower().endswith("_events.tsv")]
    return [*own, *sidecars(recording, "events.tsv")[-1:]]


def _is_among(path: Path, listings: Sequence[Listing]) -> bool:
    return any(Path(listing.source).resolve() == path.resolve() for listing in listings)
