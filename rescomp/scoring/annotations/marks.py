"""Reading a scorer's marks, in any of the formats."""

import re
from dataclasses import dataclass
from itertools import compress, filterfalse
from pathlib import Path
from statistics import median
from typing import NamedTuple

from rescomp.errors import RescompError
from rescomp.recordings.files import stem_of
from rescomp.recordings.recording import Start
from rescomp.scoring.formats import read_events
from rescomp.scoring.names import REVIEWED, is_reviewed, kind_named
from rescomp.scoring.placing import place
from rescomp.scoring.rows import Events

_OTHER_EVENTS = r"arous|pno?ea|pnoe|arte?i?fa|desat|movement|snor|stage"
_LONGEST_USUAL_MARK = 10  # seconds


class Mark(NamedTuple):
    """``kind`` is an event table's name or REVIEWED; ``channel`` and ``scorer`` may be empty."""

    onset: float
    duration: float
    kind: str
    channel: str
    scorer: str = ""


@dataclass(frozen=True)
class Given:
    """Marks from Python, under the ``name`` of their argument."""

    name: str
    events: Events

    def __str__(self) -> str:
        return self.name


MarkSource = Path | Given


class Night(NamedTuple):
    """The recording that marks are read for, which lasts ``room`` seconds."""

    start: Start
    room: float
    name: str
    fingerprint: str

    def is_named_by(self, owner: tuple[str, str]) -> bool:
        """Go by the content where both know it, since two nights may have one name."""
        name, fingerprint = owner
        if self.fingerprint and fingerprint.startswith("sha256:"):
            return fingerprint == self.fingerprint
        return Path(name).name in (self.name, stem_of(Path(self.name)))


def _listed(source: MarkSource) -> Events | None:
    return source.events if isinstance(source, Given) else read_events(source)


def owners_of(path: MarkSource) -> list[tuple[str, str]]:
    """List the recordings that a file of marks names."""
    listed = _listed(path)
    return list(dict.fromkeys(listed.owners or [])) if listed else []


def read_marks(path: MarkSource, night: Night, unnamed_kind: str | None = None) -> list[Mark]:
    """Return the marks for this ``night``, and any spans that were REVIEWED, in its seconds.

    Marks that do not say what they are take the kind in the file's title, or else
    ``unnamed_kind``, or else the kind in the file's name, or else are spindles.
    """
    if (listed := _listed(path)) is None:
        raise RescompError(
            f"{path}: no marks found; it needs columns onset and duration in seconds"
        )
    events, title, start, room = listed.items, listed.title, night.start, night.room
    if listed.owners:
        events = list(compress(events, map(night.is_named_by, listed.owners)))
        if not all(name for name, _ in listed.owners):
            raise RescompError(f"{path}: some rows do not name their recording; fill them in")
        if not events:
            other = listed.owners[0][0]
            raise RescompError(
                f"{path}: these marks are for {'another file called ' * (other == night.name)}"
                f"{other}, and not this result's {night.name}; give the result of that recording"
            )
    length = max((event.onset + min(event.duration, room) for event in events), default=0)
    shift = place(str(path), listed.origin, start, length, room)
    if shift is None and title is not None:
        raise RescompError(
            f"{path}: has times of day, but the recording's start is unknown; write seconds instead"
        )
    names = set(filterfalse(is_reviewed, (event.name for event in events)))
    unnamed = ""
    foreign = any(re.search(_OTHER_EVENTS, name.lower()) for name in names)
    if (
        not (foreign or any(map(kind_named, names)))
        and (title is not None or unnamed_kind)
        and len(names) <= 1
    ):
        unnamed = kind_named(title or "") or unnamed_kind or kind_named(path.name) or "spindles"
    titled = re.search(r"^\[.*/(.+)\]", title or "", re.MULTILINE)  # DREAMS: [vis1_Spindles/C3-A1]
    marks = []
    for onset, duration, name, channels, scorer in events:
        if kind := REVIEWED if is_reviewed(name) else unnamed or kind_named(name):
            own = channels or [titled[1] if titled else ""]
            marks += [
                Mark(onset + (shift or 0), duration, kind, channel, scorer) for channel in own
            ]
    if not marks and not unnamed:
        raise RescompError(
            f"{path}: no event is a spindle or a K-complex; name them spindle or k_complex"
        )
    lengths = [mark.duration for mark in marks if mark.kind != REVIEWED]
    if lengths and not (min(lengths) > 0 and median(lengths) < _LONGEST_USUAL_MARK):
        raise RescompError(
            f"{path}: its marks last from {min(lengths):g} to {max(lengths):g} s; "
            "give each an onset and a duration above 0, both in seconds"
        )
    if any(mark.kind == REVIEWED and not mark.duration > 0 for mark in marks):
        raise RescompError(f"{path}: a {REVIEWED} span has no duration; give it one in seconds")
    return marks
