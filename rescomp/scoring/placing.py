"""The one way onto a recording's clock, for hypnograms, annotations, intervals and marks."""

import html
import re
from itertools import filterfalse
from pathlib import Path

import numpy as np

from rescomp.errors import RescompError, Warn
from rescomp.recordings.recording import Annotation, Start
from rescomp.scoring.clock import LIGHTS_SLACK, SLACK, Clock, identity
from rescomp.scoring.clock_changes import doubt_clock_change
from rescomp.scoring.names import switch_named
from rescomp.scoring.rows import Events
from rescomp.scoring.time_zero import has_times_of_day, time_zero
from rescomp.spelling import option

_SAID_DURATION = re.compile(r" - Dur: *(\d{1,5}(?:\.\d+)?) sec\.?")  # in Grass TWin's log
_TAG = re.compile(r'\s*<Event(?:\s+\w+="[^"]*")+\s*/?>')  # in MASS's EDF+


def placed(
    source: str, events: Events, clock: Clock, warn: Warn, *, strict: bool
) -> list[Annotation]:
    """Put a file's rows on the clock. If ``strict``, each must have a place in the night."""
    origin = events.origin
    for note in events.notes:
        warn(f"{source}: {note}")
    items = on_the_samples(source, events, _shift(source, events, clock, warn), clock, warn)
    onsets = {item.onset for item in items}
    if len(onsets) > 1 and all(0 <= onset < 1 for onset in onsets):
        warn(
            f"{source}: every row starts in the first second; if Excel wrote the times as "
            "fractions of a day, format those cells as times"
        )

    def is_outside(row: Annotation) -> bool:
        beyond = max(row.onset - clock.room, -row.onset - row.duration)
        return beyond > SLACK and (beyond > LIGHTS_SLACK or not switch_named(row.name))

    if not (outside := list(filter(is_outside, items))):
        return items
    fault = (
        f"{source}: {len(outside)} of its {len(items)} rows lie outside the recording's "
        f"{clock.room:.0f} s, the first at {outside[0].onset:g} s"
    )
    # Times of day show that the others belong to another part of the same night.
    if strict and (len(outside) == len(items) or not (origin and origin.clock)):
        hint = events.reading.remedy if events.reading else "that it counts seconds"
        raise RescompError(f"{fault}; check that it is this night's, and {hint}")
    warn(f"{fault}; those are not used")
    return list(filterfalse(is_outside, items))


def on_the_samples(
    source: str, events: Events, shift: float, clock: Clock, warn: Warn
) -> list[Annotation]:
    """Move the rows by ``shift``. If they are times of day, take the pauses out of them."""
    items, start = shifted(events, shift), clock.start
    if not (items and has_times_of_day(events.origin, shift)):
        return items
    onsets, durations = [row.onset for row in items], [row.duration for row in items]
    doubt_clock_change(source, events.origin, onsets, durations, clock, warn)
    if not start.pauses:
        return items
    stops = np.add(onsets, durations)
    moved = zip(items, start.without_pauses(onsets), start.without_pauses(stops), strict=True)
    kept = [
        row._replace(onset=float(onset), duration=float(stop - onset))
        for row, onset, stop in moved
        if switch_named(row.name) or not is_in_a_pause(row.onset, row.duration, start)
    ]
    if lost := len(items) - len(kept):
        warn(f"{source}: {lost} of its {len(items)} rows lie in a pause; those are not used")
    return kept


def is_in_a_pause(onset: float, duration: float, start: Start) -> bool:
    """Whether nothing was recorded of a span, which is in the clock's seconds since ``start``."""
    instant = 1e-3
    first, last = start.without_pauses([onset, onset + max(duration, instant)])
    return bool(last - first < instant / 2)


def shifted(events: Events, shift: float) -> list[Annotation]:
    """Move the rows, and take out of their names what some programs hide there."""
    items = []
    for onset, duration, name, channels, scorer in events.items:
        if stated := not duration and _SAID_DURATION.search(name):
            duration, name = float(stated[1]), name.replace(stated[0], "")
        if _TAG.match(name):
            tag = {key: html.unescape(value) for key, value in re.findall(r'(\w+)="([^"]*)"', name)}
            name = "/".join(dict.fromkeys(filter(None, map(tag.get, ("groupName", "name")))))
            channels = (tag["channel"],) if tag.get("channel") else channels
        items.append(Annotation(onset + shift, duration, name.strip(), channels, scorer))
    return items


def _shift(source: str, events: Events, clock: Clock, warn: Warn) -> float:
    """Return the seconds to add to a file's times. A hypnogram's file follows its stages."""
    if clock.settled and (settled := clock.settled.get(identity(source))) is not None:
        return settled
    if clock.offset and clock.offset.name == Path(source).name:
        # An older result knows its hypnogram by name alone.
        seconds = 0 if clock.settled else clock.offset.seconds
        verdict = "is moved by" if seconds else "differs, and so is not moved by"
        warn(f"{source} has the hypnogram's name, and {verdict} its {option('hypnogram_offset')}")
        if seconds:
            return seconds
    origin = events.origin
    times = [edge for item in events.items for edge in (item.onset, item.onset + item.duration)]
    slack = SLACK if events.items and switch_named(max(events.items).name) else 1
    if (shift := time_zero(source, origin, times, clock, warn, slack)) is not None:
        return shift
    if not (origin and origin.is_start):
        raise RescompError(
            f"{source}: has times of day, but the recording's start is unknown; "
            "write seconds since the start of the recording"
        )
    warn(f"the recording has no start time; assuming that {source} starts with it")
    return 0.0
