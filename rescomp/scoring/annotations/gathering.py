"""Gathering a night's annotations from all their sources, on the recording's clock."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from rescomp.errors import RescompError, Warn, ignore
from rescomp.files.text import doubt_encoding, read_start
from rescomp.recordings.bids import sidecars
from rescomp.recordings.recording import Annotation, Recording
from rescomp.scoring.clock import Clock, identity
from rescomp.scoring.formats import EventSource, read_events
from rescomp.scoring.formats.brainvision import stage_text
from rescomp.scoring.formats.embedded import embedded_scoring
from rescomp.scoring.names import Names
from rescomp.scoring.placing import on_the_samples, placed, shifted
from rescomp.scoring.request import Request, Target
from rescomp.scoring.rows import Events, NoEventsError, Scoring
from rescomp.scoring.search import ANNOTATION_WORDS, candidates, expand, files_meant
from rescomp.scoring.stages.epochs import epoch_of
from rescomp.scoring.stages.fitting import notes_in_seconds, offset_of
from rescomp.scoring.time_zero import between
from rescomp.settings.config import HypnogramSettings
from rescomp.tables.cells import PLAIN_NUMBER


@dataclass(frozen=True)
class Listing:
    """The annotations of one file. ``scoring`` is set if the file's stages are used too.

    A ``given`` file was named by the user, so each of its rows must have a place in the night.
    ``hypnogram`` is the night's hypnogram, from whichever file, for a table that counts its epochs.
    """

    source: str
    events: Events
    scoring: Scoring | None = None
    given: bool = False
    hypnogram: Scoring | None = None

    @property
    def matters(self) -> bool:
        return self.given or bool(self.events.items)

    def placed(self, clock: Clock, warn: Warn) -> list[Annotation]:
        if self.given:
            doubt_encoding(Path(self.source), warn)
        return self.signed(placed(self.source, self.events, clock, warn, strict=self.given))

    def signed(self, items: Sequence[Annotation]) -> list[Annotation]:
        """Return the items with this file's name as their source."""
        return [item._replace(source=Path(self.source).name) for item in items]


def given_listings(given: EventSource, recording: Path, request: Request) -> list[Listing]:
    """Read what was given, or the files that a folder or a pattern has for this recording."""
    if not isinstance(given, Path):
        return [Listing(given.name, read_events(given, request), given=True)]
    path = expand(given, recording)
    files = files_meant(recording, path)
    if not files:
        raise RescompError(
            f"{path}: no file here is named after {recording.name}; "
            "give a pattern such as 'folder/{stem}_marks.tsv'"
        )
    listings, errors = [], []
    for file in files:
        try:
            listings.append(Listing(str(file), read_events(file, request), given=True))
        except NoEventsError as error:
            errors.append(error)
    if not listings:
        raise errors[0]
    return listings


def bids_listings(
    recording: Path, request: Request, known: Sequence[Listing] = ()
) -> list[Listing]:
    """Read a BIDS recording's files of events, except those that are ``known`` already."""
    listings: list[Listing] = []
    for path in _bids_files(recording):
        with suppress(NoEventsError):
            if not _among(path, [*known, *listings]):
                listings.append(Listing(str(path), read_events(path, request)))
    return listings


def find_listings(
    target: Target,
    scorings: Sequence[Scoring],
    given: Sequence[Listing],
    settings: HypnogramSettings,
    warn: Warn,
) -> list[Listing]:
    """Add the hypnogram's file and BIDS's events to the ``given`` ones, each file once."""
    staged = (
        _beside(scoring, given, Request.for_stages(settings, target), warn) for scoring in scorings
    )
    hypnogram = scorings[0] if scorings else None
    listings = [*filter(None, staged), *(replace(file, hypnogram=hypnogram) for file in given)]
    listings += bids_listings(target.path, Request("annotation_table"), listings)
    distinct: list[Listing] = []
    for listing in listings:
        if not _among(Path(listing.source), distinct):
            distinct.append(listing)
    return [_without_stages(listing, Names.of(settings.coding)) for listing in distinct]


def _beside(
    scoring: Scoring, given: Sequence[Listing], request: Request, warn: Warn
) -> Listing | None:
    """Return the other events of a hypnogram's file."""
    path = Path(scoring.source)
    if not path.exists():
        return None
    if scoring.epoch_notes:
        return Listing(scoring.source, Events(list(scoring.epoch_notes), in_epochs=True), scoring)
    if same := _among(path, given):
        return Listing(scoring.source, same.events, scoring)
    if scoring.reading and "recording" not in scoring.reading.description.columns:
        request = replace(request, target=request.target and replace(request.target, owns_all=True))
    try:
        return Listing(scoring.source, read_events(path, request), scoring)
    except NoEventsError:
        return None
    except RescompError as error:
        if path.name.lower().endswith("events.tsv"):
            raise
        warn(f"only the hypnogram's stages are used, and none of its other events: {error}")
        return None


def unused_neighbours(recording: Path, used: Sequence[Path]) -> list[Listing]:
    """Read the files beside the recording that are named for it, but are none of its sources."""
    unused, real = [], {path.resolve() for path in used}
    for path in candidates(recording, [recording.parent], ANNOTATION_WORDS):
        with suppress(RescompError, OSError):
            if path.resolve() not in real and not _is_a_signal(path):
                events = read_events(path, Request("annotation_table"))
                unused.append(Listing(str(path), replace(events, items=shifted(events, 0))))
    return unused


def _is_a_signal(path: Path) -> bool:
    """Whether a text file holds samples, as DREAMS has beside each recording.

    Such a file names no events, and takes long to read.
    """
    lines = read_start(path).splitlines()[1:]
    return len(lines) > 1000 and all(PLAIN_NUMBER.fullmatch(line.strip()) for line in lines)


def gather(
    recording: Recording, listings: Sequence[Listing], settings: HypnogramSettings, warn: Warn
) -> tuple[list[Annotation], dict[str, float]]:
    """Return all annotations but the stages, each once, on the recording's clock.

    Also return where the time zero of each of the hypnogram's files was put, by its ``identity``.
    """
    inside = Listing(recording.name, Events(list(recording.annotations)))
    found = inside.signed(shifted(_without_stages(inside, Names.of(settings.coding)).events, 0))
    settled = {}
    for listed in listings:
        listing = _in_the_nights_epochs(listed, recording, settings)
        events, scoring = listing.events, listing.scoring
        if not scoring:
            if listing.matters:
                found += listing.placed(Clock.of(recording), warn)
            continue
        if not all(item.name.isascii() for item in events.items):
            doubt_encoding(Path(listing.source), warn)
        for note in events.notes:
            if events.items and note not in scoring.notes:
                warn(f"{listing.source}: {note}")
        if events.in_epochs:
            found += listing.signed(
                notes_in_seconds(shifted(events, 0), scoring, recording, settings)
            )
            continue
        # The offset of stage markers says which end of an epoch they are at, and moves no others.
        placing = replace(settings, offset="auto") if scoring.are_markers else settings
        shift = offset_of(scoring, recording, placing, ignore) + between(
            scoring.origin, events.origin
        )
        settled[identity(listing.source)] = shift
        rows = on_the_samples(listing.source, events, shift, Clock.of(recording), ignore)
        found += listing.signed(rows)
    return _each_once(found), settled


def _each_once(items: Sequence[Annotation]) -> list[Annotation]:
    """Of annotations that several files repeat, keep the first."""
    distinct = {
        (round(item.onset, 2), round(item.duration, 2), item.name, item.channels): item
        for item in reversed(items)
    }
    return list(distinct.values())[::-1]


def _in_the_nights_epochs(
    listing: Listing, recording: Recording, settings: HypnogramSettings
) -> Listing:
    if listing.scoring or not listing.events.counted:
        return listing
    hypnogram = listing.hypnogram or embedded_scoring(recording, Names.of(settings.coding))
    epoch = epoch_of(hypnogram, recording, settings)
    return replace(listing, events=listing.events.with_epoch(epoch))


def _without_stages(listing: Listing, names: Names) -> Listing:
    def is_other(name: str) -> bool:
        text = stage_text(name).strip()
        coded = (listing.scoring or text != name.strip()) and not re.search(r"[^\W\d]{2}", text)
        return not (coded or names.is_scored(text))

    others = set(filter(is_other, {item.name for item in listing.events.items}))
    items = [item for item in listing.events.items if item.name in others]
    return replace(listing, events=replace(listing.events, items=items))


def _bids_files(recording: Path) -> list[Path]:
    if not (recording.name.startswith("sub-") and recording.exists()):
        return []
    named = candidates(recording, [recording.parent])
    events = [path for path in named if path.name.lower().endswith("_events.tsv")]
    return [*events, *sidecars(recording, "events.tsv")[-1:]]


def _among(path: Path, listings: Sequence[Listing]) -> Listing | None:
    """Return the listing that was read from this file, if there is one."""
    return next(
        (listing for listing in listings if Path(listing.source).resolve() == path.resolve()), None
    )
