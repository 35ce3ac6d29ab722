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
_OPTION = "--marks-table"
_OTHER_EVENTS = r"arous|pno?ea|pnoe|arte?i?fa|desat|movement|snor|stage"
_LONGEST_USUAL_MARK = 10  # seconds
_USUAL_SECONDS = 1.0  # of a spindle or a K-complex


class Mark(NamedTuple):
    """``kind`` is an event table's name or REVIEWED; ``channel`` and ``scorer`` may be empty.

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
    if not (unnamed or any(kind_named(a.name) or is_reviewed(a.name) for a in listed.items)):
        raise RescompError(
            f"{source}: no event is a spindle or a K-complex; name them spindle or k_complex"
            + (f", or {listed.reading.remedy}" if listed.reading else "")
        )
    titled = re.search(r"(?m)^\[.*/(.+)\]", listed.title or "")  # DREAMS: [vis1_Spindles/C3-A1]
    marks = []
    for own in placed(str(source), listed, night.clock(), warn, strict=False):
        if rejected := _rejected_kind(own.name):
            for channel in own.channels or [""]:
                marks.append(
                    Mark(own.onset, own.duration, REJECTED + rejected, channel, own.source)
                )
        elif kind := REVIEWED if is_reviewed(own.name) else unnamed or kind_named(own.name):
            timed = kind == REVIEWED or not is_point(own)
            duration = own.duration if timed else _USUAL_SECONDS
            for channel in own.channels or [titled[1] if titled else ""]:
                marks.append(Mark(own.onset, duration, kind, channel, own.source, timed))
    _check_lengths(source, listed)
    if count := sum(not mark.timed for mark in marks):
        warn(
            f"{source}: {count} marks have only an onset; each is matched as if it lasted "
            f"{_USUAL_SECONDS:g} s, and there are no figures by sample"
        )
    return marks


def _rejected_kind(name: str) -> str:
    """Return the event table that a name like ``not_spindle`` denies, or an empty text."""
    denial = re.match(r"(?i)(no|non|not)[\W_]", name)
    return kind_named(name[denial.end() :]) if denial else ""


def _unnamed_kind(source: EventSource, listed: Events, asked: str | None) -> str:
    """If no mark says what it is: the kind in the title, the one asked for, or the file's name."""
    names = set(filterfalse(is_reviewed, (event.name for event in listed.items)))
    named = any(
        kind_named(name) or _rejected_kind(name) or re.search(_OTHER_EVENTS, name.lower())
        for name in names
    )
    if named or len(names) > 1 or (listed.title is None and not asked):
        return ""
    return kind_named(listed.title or "") or asked or kind_named(source.name) or "spindles"


def _check_lengths(source: EventSource, listed: Events) -> None:
    events = [own for own in listed.items if not is_reviewed(own.name)]
    lengths = [own.duration for own in [a for a in events if kind_named(a.name)] or events]
    if lengths and not (min(lengths) >= 0 and median(lengths) < _LONGEST_USUAL_MARK):
        remedy = "give them in seconds" + (
            f", or {listed.reading.remedy}" if listed.reading else ""
        )
        raise RescompError(
            f"{source}: its marks last from {min(lengths):g} to {max(lengths):g} s; {remedy}"
        )
    if any(is_reviewed(own.name) and not own.duration > 0 for own in listed.items):
        raise RescompError(f"{source}: a {REVIEWED} span has no duration; give it one in seconds")
