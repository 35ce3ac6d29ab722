"""The one way onto a recording's clock, for hypnograms, annotations, intervals and marks."""

import html
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime, time, timedelta
from itertools import filterfalse
from pathlib import Path

import numpy as np

from rescomp.arrays import Array
from rescomp.errors import RescompError, Warn
from rescomp.files.versions import digest_of
from rescomp.recordings.recording import Annotation, Recording, Segment, Start
from rescomp.scoring.clock_changes import REMEDY, changes_during, jump_in
from rescomp.scoring.names import switch_named
from rescomp.scoring.rows import Events
from rescomp.spelling import option
from rescomp.tables.moments import DAY, HOUR, Origin, since_midnight

_DISGUISED_DAYS = 30  # dates further apart were anonymised; nearer ones are two nights
_SLACK, _LIGHTS_SLACK = 60, 3600  # seconds; lights are often switched outside the recording
_SAID_DURATION = re.compile(r" - Dur: *(\d{1,5}(?:\.\d+)?) sec\.?")  # in Grass TWin's log
_TAG = re.compile(r'\s*<Event(?:\s+\w+="[^"]*")+\s*/?>')  # in MASS's EDF+


@dataclass(frozen=True)
class Clock:
    """What is needed to place a file's times in a recording, or in its result.

    ``room`` is the recording's length in seconds, with any that was cut off its file. ``rates`` are
    those of the analysed signals. ``settled`` says where the time zero of each of the hypnogram's
    files was put, by the file's ``identity``. ``offset`` is the name of a hypnogram that the user
    moved, and the seconds by which they moved it.
    """

    start: Start
    room: float
    segments: Sequence[Segment]
    rates: Sequence[float] = ()
    settled: Mapping[str, float] = field(default_factory=dict)
    offset: tuple[str, float] | None = None

    @classmethod
    def of(cls, recording: Recording, rates: Sequence[float] = ()) -> "Clock":
        room = recording.duration + recording.missing_seconds
        return cls(recording.start, room, recording.segments, rates)

    def gaps_before(self, times: Array) -> Array:
        """Return the seconds of gaps before each of ``times``, which count stored samples only."""
        onset, _, stored = np.array(self.segments).T
        segment = np.maximum(np.searchsorted(stored, times, "right") - 1, 0)
        return np.asarray((onset - stored)[segment])


def identity(source: str) -> str:
    """Return a hash by which a file is known again wherever it lies, or an empty text."""
    path = Path(source)
    return digest_of(path) if path.is_file() else ""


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
        return beyond > _SLACK and (beyond > _LIGHTS_SLACK or not switch_named(row.name))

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


def has_times_of_day(origin: Origin | None, shift: float) -> bool:
    """Whether each row was read off a clock, and not counted in samples from a start."""
    if origin is None or origin.clock is None or origin.mne or origin.is_start:
        return False
    return not (origin.may_be_elapsed and shift == since_midnight(origin.clock))


def is_in_a_pause(onset: float, duration: float, start: Start) -> bool:
    """Whether nothing was recorded of a span, which is in the clock's seconds since ``start``."""
    instant = 1e-3
    first, last = start.without_pauses([onset, onset + max(duration, instant)])
    return bool(last - first < instant / 2)


def doubt_clock_change(
    source: str,
    origin: Origin | None,
    onsets: Sequence[float],
    durations: Sequence[float],
    clock: Clock,
    warn: Warn,
) -> None:
    """Warn if times of day without UTC offsets show a change of the clocks, or may hide one."""
    if origin is None or origin.zone is not None:
        return
    start, gaps = clock.start, clock.segments[-1].onset - clock.segments[-1].stored
    seconds = start.with_pauses(clock.room)
    may_skip_an_hour = gaps + seconds - clock.room > HOUR - _SLACK
    jump = jump_in(onsets, durations, start)
    if jump and not (jump.is_forward and may_skip_an_hour):
        warn(f"{source}: {jump}, so later rows may be an hour off; {REMEDY}")
        return
    runs_evenly = len(onsets) > 2 and np.ptp(np.diff(onsets)) < 1
    for change in changes_during(start, seconds):
        after = change.second + min(change.after - change.before, 0)
        hidden = min(onsets) >= after or not runs_evenly
        if hidden and max(onsets) >= after:
            warn(
                f"{source}: in some countries the clocks change during this night; if they did "
                f"here, its later rows may be an hour off, so {REMEDY}"
            )
            return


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
    hypnogram_name, offset = clock.offset or (None, 0.0)
    if hypnogram_name == Path(source).name:
        # An older result knows its hypnogram by name alone.
        seconds = 0 if clock.settled else offset
        verdict = "is moved by" if seconds else "differs, and so is not moved by"
        warn(f"{source} has the hypnogram's name, and {verdict} its {option('hypnogram_offset')}")
        if seconds:
            return seconds
    origin = events.origin
    times = [edge for item in events.items for edge in (item.onset, item.onset + item.duration)]
    slack = _SLACK if events.items and switch_named(max(events.items).name) else 1
    if (shift := time_zero(source, origin, times, clock, warn, slack)) is not None:
        return shift
    if not (origin and origin.is_start):
        raise RescompError(
            f"{source}: has times of day, but the recording's start is unknown; "
            "write seconds since the start of the recording"
        )
    warn(f"the recording has no start time; assuming that {source} starts with it")
    return 0.0


def time_zero(
    source: str,
    origin: Origin | None,
    times: Sequence[float],
    clock: Clock,
    warn: Warn,
    slack: float = 1,
) -> float | None:
    """Return the second of the recording that a file's ``times`` count from; None if unknown.

    The last of them may well lie ``slack`` seconds past the end. If they are times of day, the
    second still includes the recording's pauses, which ``on_the_samples`` takes out.
    """
    start, times = clock.start, list(filter(math.isfinite, times)) or [0]
    if origin is None:
        return 0.0
    if origin.clock is None:  # Luna counts from the start in the header
        return _before_the_crop(source, origin, times, clock, warn) if origin.mne else -start.lead
    zone = _zone_at_the_start(source, origin, clock, warn) if start.zone is None else start.zone
    if origin.zone is not None and zone is not None and origin.zone != zone:
        local = datetime.combine(origin.day or date(2000, 1, 1), origin.clock)
        local += timedelta(seconds=zone - origin.zone)
        origin = replace(origin, clock=local.time(), day=origin.day and local.date())
    seconds = since_midnight(origin.clock or time())
    if _is_early_by_the_lead(origin, start):
        seconds += start.lead
    if (zero := _by_date(origin, seconds, start)) is None:
        if origin.day and start.day:
            warn(f"{source} is dated {origin.day}; it is placed by its times of day")
        zero = _by_time_of_day(source, origin, seconds, max(times), clock, warn, slack)
    if zero is not None and origin.is_start and not origin.mne:
        return float(start.without_pauses(zero))
    return zero


def _zone_at_the_start(source: str, origin: Origin, clock: Clock, warn: Warn) -> float | None:
    """Return the UTC offset to assume for a recording that states none.

    It is that of the file, unless the clocks changed between the recording's start and its first
    row.
    """
    start, zone = clock.start, origin.zone
    if zone is None or origin.mne or not (origin.day and origin.clock and start.moment):
        return zone
    apart = (datetime.combine(origin.day, origin.clock) - start.moment).total_seconds()
    seconds = start.with_pauses(clock.room)
    changes = changes_during(start, seconds)
    passed = [
        change
        for change in changes
        if change.after == zone and change.second <= apart + change.before - zone
    ]
    if not passed:
        return zone
    # The same offset may be that of a place further west, or be UTC itself.
    is_doubtful = zone == 0 or any(
        change.before == zone and apart < change.second for change in changes
    )
    if is_doubtful or apart + passed[0].before - zone > seconds + _LIGHTS_SLACK:
        warn(
            f"{source}: the clocks may have changed between the recording's start and its first "
            "row; if they did, its rows are an hour off, so write seconds"
        )
        return zone
    warn(
        f"{source}: the clocks seem to change before its first row, so the recording's start is "
        f"taken to be in UTC{passed[0].before / HOUR:+g}; if they did not change, write seconds"
    )
    return passed[0].before


def _is_early_by_the_lead(origin: Origin, start: Start) -> bool:
    """Whether the origin is the header's time, although it stands for the first sample.

    mne dates an EDF's first sample by the header, however much later that sample came.
    """
    if origin.clock is None or start.clock is None:
        return bool(origin.mne)
    early = math.remainder(since_midnight(start.clock) - since_midnight(origin.clock), DAY)
    if origin.mne == "yasa":  # unless its user gave it the first sample's true time
        return abs(early) > 1e-3
    # YASA's tables have no mark of their own, but like mne they call any clock UTC.
    from_the_header = origin.zone == 0 and start.zone is None and abs(early - start.lead) < 1e-3
    return bool(origin.mne) or from_the_header


def _by_date(origin: Origin, seconds: float, start: Start) -> float | None:
    """Return how long after the start the origin's day had these ``seconds``, if dates tell."""
    if origin.day and start.moment and is_dated(origin, start):
        return (datetime.combine(origin.day, time()) - start.moment).total_seconds() + seconds
    if origin.day_number and start.clock is not None:
        header = (since_midnight(start.clock) - start.lead) % DAY
        return (origin.day_number - 1) * DAY + seconds - header - start.lead
    return None


def _by_time_of_day(
    source: str,
    origin: Origin,
    seconds: float,
    length: float,
    clock: Clock,
    warn: Warn,
    slack: float,
) -> float | None:
    """Place a file's time zero, at ``seconds`` since midnight, without the help of dates.

    A bare 01:30:00 may also be elapsed time. The reading that fits the recording better is taken.
    ``length`` is the file's last time.
    """

    def overhang(shift: float) -> float:
        room = clock.room if shift == seconds else clock.start.with_pauses(clock.room)
        return length - min(shift + length, room) + max(shift, 0)

    if clock.start.clock is None:
        return seconds if origin.may_be_elapsed and overhang(seconds) <= clock.room / 2 else None
    apart = math.remainder(seconds - since_midnight(clock.start.clock), DAY)
    of_day = min(apart, apart - DAY, apart + DAY, key=lambda shift: round(overhang(shift)))
    if not origin.may_be_elapsed or abs(of_day - seconds) < 1:
        return of_day
    worse_by = overhang(seconds) - overhang(of_day)  # as elapsed time
    remedy = "give the table's description unit=clock or unit=s"
    if -(slack if seconds else 1) < worse_by < 1 and overhang(seconds) < length + 1:
        raise RescompError(
            f"{source}: {origin.clock} fits the recording both as a time of day and as elapsed "
            f"time; {remedy}, or head the column 'clock time' or 'elapsed time'"
        )
    loser = max(overhang(seconds), overhang(of_day))
    if seconds and loser < min(_LIGHTS_SLACK, length + 1):
        taken = "times of day" if worse_by > 0 else "elapsed time"
        warn(
            f"{source}: its times fit nearly as well either way, and are taken as {taken}; {remedy}"
        )
    return of_day if worse_by > 0 else seconds


def _before_the_crop(
    source: str, origin: Origin, times: Sequence[float], clock: Clock, warn: Warn
) -> float:
    """Return the shift for mne's annotations without a date, whose recording may be cropped.

    raw.annotations count from before the crop, and annotations that were made by hand do not.
    """
    cropped = clock.start.cropped
    fitting = [
        shift
        for shift in (-cropped, 0.0)
        if -0.01 < min(times) + shift <= max(times) + shift < clock.room + 1
    ]
    if len(set(fitting)) == 1 or not cropped:
        return fitting[0] if fitting else 0.0
    if origin.mne == "file":
        warn(
            f"the recording is cropped and has no date; {source} is taken to count from before the "
            f"crop, {cropped:g} s earlier, as raw.annotations do"
        )
        return -cropped
    warn(
        f"the recording is cropped and has no date; {source} is taken to count from its first "
        f"sample. If it is raw.annotations, take raw.first_time off its onsets"
    )
    return 0.0


def is_dated(origin: Origin, start: Start) -> bool:
    """Whether a file and a recording both have a date, and neither seems to be anonymised."""
    if not (origin.day and start.moment):
        return False
    return abs((origin.day - start.moment.date()).days) <= _DISGUISED_DAYS


def between(first: Origin | None, second: Origin | None) -> float:
    """Return the seconds from one time zero of a file to another, which is under 12 hours away."""
    if not (first and second and first.clock and second.clock):
        return 0.0
    return math.remainder(since_midnight(second.clock) - since_midnight(first.clock), DAY)
