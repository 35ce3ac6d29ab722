"""Reading a scorer's marks, in any of the formats."""

import re
from dataclasses import replace
from itertools import filterfalse
from statistics import median
from typing import NamedTuple

from rescomp.errors import RescompError, Warn
from rescomp.scoring.formats import EventSource, read_events
from rescomp.scoring.formats.picking import is_point
from rescomp.scoring.names import REVIEWED, is_reviewed, kind_named
from rescomp.scoring.placing import placed, shifted
from rescomp.scoring.request import Request, Target
from rescomp.scoring.rows import Events, Owner

REJECTED = "not_"
_OPTION = "marks_table"
_OTHER_EVENTS = r"arous|pno?ea|pnoe|arte?i?fa|desat|movement|snor|stage"
_LONGEST_USUAL_MARK = 10  # seconds
_USUAL_SECONDS = 1.0  # of a spindle or a K-complex


class Mark(NamedTuple):
    """One row of a scorer's file: a marked event, a rejected candidate or a reviewed span.

    ``kind`` is an event table's name or REVIEWED. ``channel`` and ``scorer`` may be empty.
    A mark that is not ``timed`` had only an onset, and is given the usual duration.
    A candidate that the scorer rejected has the ``kind`` REJECTED + its event table's name.
    """

    onset: float
    duration: float
    kind: str
    channel: str
    scorer: str = ""
    timed: bool = True


def owners_of(source: EventSource, table: str | None) -> tuple[Owner, ...]:
    """List the recordings that a file of marks names."""
    return read_events(source, Request.of(_OPTION, table), marks=True).owners


def read_marks(
    source: EventSource, night: Target, table: str | None, unnamed_kind: str | None, warn: Warn
) -> list[Mark]:
    """Return the marks for this ``night``, and any spans that were REVIEWED, in its seconds."""
    listed = read_events(source, Request.of(_OPTION, table, night), marks=True)
    listed = replace(listed, items=shifted(listed, 0))
    unnamed = _unnamed_kind(source, listed, unnamed_kind)
    if not (unnamed or any(kind_named(row.name) or is_reviewed(row.name) for row in listed.items)):
        raise RescompError(
            f"{source}: no event is a spindle or a K-complex; name them spindle or k_complex"
            + _other_remedy(listed)
        )
    titled = re.search(r"(?m)^\[.*/(.+)\]", listed.title or "")  # DREAMS: [vis1_Spindles/C3-A1]
    titled_channel = titled[1] if titled else ""
    marks = []
    for row in placed(str(source), listed, night.clock(), warn, strict=False):
        timed = True
        if is_reviewed(row.name):
            kind = REVIEWED
        elif rejected := _rejected_kind(row.name):
            kind = REJECTED + rejected
        else:
            kind = unnamed or kind_named(row.name)
            timed = not is_point(row)
        if not kind:
            continue
        duration = row.duration if timed else _USUAL_SECONDS
        for channel in row.channels or [titled_channel]:
            marks.append(Mark(row.onset, duration, kind, channel, row.source, timed))
    _check_lengths(source, listed)
    if count := sum(not mark.timed for mark in marks):
        warn(
            f"{source}: {count} marks have only an onset; each is matched as if it lasted "
            f"{_USUAL_SECONDS:g} s, and there are no figures by sample"
        )
    return marks


def _other_remedy(listed: Events) -> str:
    """Return the end of a message that says how to describe the file, if it is a table."""
    return f", or {listed.reading.remedy}" if listed.reading else ""


def _rejected_kind(name: str) -> str:
    """Return the event table that a name like ``not_spindle`` denies, or an empty text."""
    denial = re.match(r"(?i)(no|non|not)[\W_]", name)
    return kind_named(name[denial.end() :]) if denial else ""


def _unnamed_kind(source: EventSource, listed: Events, asked: str | None) -> str:
    """Return the kind of all marks of a file whose rows name none, or else an empty text.

    That is the kind in the file's title, the one ``asked`` for, or the one in the file's name.
    """
    names = set(filterfalse(is_reviewed, (event.name for event in listed.items)))
    named = any(
        kind_named(name) or _rejected_kind(name) or re.search(_OTHER_EVENTS, name.lower())
        for name in names
    )
    if named or len(names) > 1 or (listed.title is None and not asked):
        return ""
    return kind_named(listed.title or "") or asked or kind_named(source.name) or "spindles"


def _check_lengths(source: EventSource, listed: Events) -> None:
    """Refuse durations that cannot be in seconds, and reviewed spans without a duration."""
    events = [row for row in listed.items if not is_reviewed(row.name)]
    named_marks = [event for event in events if kind_named(event.name)]
    lengths = [event.duration for event in named_marks or events]
    if lengths and not (min(lengths) >= 0 and median(lengths) < _LONGEST_USUAL_MARK):
        raise RescompError(
            f"{source}: its marks last from {min(lengths):g} to {max(lengths):g} s; "
            f"give them in seconds{_other_remedy(listed)}"
        )
    if any(is_reviewed(row.name) and not row.duration > 0 for row in listed.items):
        raise RescompError(f"{source}: a {REVIEWED} span has no duration; give it one in seconds")
