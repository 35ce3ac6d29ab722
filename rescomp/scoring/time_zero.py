"""Finding the second of a recording from which another file counts its times."""

import math
from collections.abc import Sequence
from dataclasses import replace
from datetime import date, datetime, time, timedelta

from rescomp.errors import RescompError, Warn
from rescomp.recordings.recording import Start
from rescomp.scoring.clock import LIGHTS_SLACK, Clock
from rescomp.scoring.clock_changes import changes_during
from rescomp.tables.moments import DAY, HOUR, Origin, since_midnight

_DISGUISED_DAYS = 30  # dates further apart were anonymised; nearer ones are two nights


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


def has_times_of_day(origin: Origin | None, shift: float) -> bool:
    """Whether each row was read off a clock, and not counted in samples from a start."""
    if origin is None or origin.clock is None or origin.mne or origin.is_start:
        return False
    return not (origin.may_be_elapsed and shift == since_midnight(origin.clock))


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
    if is_doubtful or apart + passed[0].before - zone > seconds + LIGHTS_SLACK:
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
    if seconds and loser < min(LIGHTS_SLACK, length + 1):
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
