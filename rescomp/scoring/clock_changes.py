"""The nights on which the clocks change, when times of day are an hour off from some point on."""

from bisect import bisect_left
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from typing import NamedTuple
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np

from rescomp.errors import Warn
from rescomp.recordings.recording import Start
from rescomp.scoring.clock import SLACK, Clock
from rescomp.tables.moments import DAY, HOUR, Origin, since_midnight

REMEDY = "write each time with its UTC offset, as in 2021-03-28T03:00:00+02:00, or write seconds"

# A recording does not say where it was made. These stand for the regions with summer time.
_PLACES = (
    "Europe/London", "Europe/Berlin", "Europe/Athens", "Asia/Jerusalem", "America/Halifax",
    "America/New_York", "America/Chicago", "America/Denver", "America/Los_Angeles",
    "America/Santiago", "Australia/Adelaide", "Australia/Sydney", "Pacific/Auckland",
)  # fmt: skip
_LATEST_CHANGE = 4 * HOUR  # clocks are changed between midnight and this time of day


class Change(NamedTuple):
    """A change of the clocks, at ``second`` of a recording.

    ``before`` and ``after`` are the seconds by which the clocks are ahead of UTC.
    """

    second: float
    before: float
    after: float


class Jump(NamedTuple):
    """A step in a table's times of day, after ``second``, that looks like a change of the clocks.

    With ``is_exact`` the step is just an hour. Without it, the times merely run backwards.
    """

    second: float
    is_forward: bool
    is_exact: bool

    def __str__(self) -> str:
        way = "forward" if self.is_forward else "back"
        return f"the clocks seem to change: its times of day go {way} after {self.second:g} s"


def changes_during(start: Start, seconds: float) -> list[Change]:
    """List the changes that the calendar has, anywhere, within a recording of these ``seconds``."""
    if start.moment is None or not 1970 < start.moment.year < 2100:
        return []
    changes = (_change_in(place, start.moment, round(seconds)) for place in _PLACES)
    return list(filter(None, changes))


def _change_in(place: str, start: datetime, seconds: int) -> Change | None:
    try:
        zone = ZoneInfo(place)
    except ZoneInfoNotFoundError:  # Windows has no such calendar unless tzdata is installed
        return None
    zero = start.replace(tzinfo=zone).astimezone(UTC)

    def ahead(second: int) -> float:
        offset = (zero + timedelta(seconds=second)).astimezone(zone).utcoffset()
        return offset.total_seconds() if offset else 0.0

    before, after = ahead(0), ahead(seconds)
    if before == after:
        return None
    second = bisect_left(range(seconds), True, key=lambda second: ahead(second) != before)
    return Change(second, before, after)


def jump_in(onsets: Sequence[float], durations: Sequence[float], start: Start) -> Jump | None:
    """Find where rows, in their file's order and in seconds since ``start``, show a change."""
    if start.clock is None or len(onsets) < 2:
        return None
    times, steps = np.array(onsets[:-1]), np.diff(onsets)
    of_day = (since_midnight(start.clock) + times) % DAY
    to_whole_hour = HOUR - of_day % HOUR
    at_night = (of_day + to_whole_hour) % DAY <= _LATEST_CHANGE
    for expected in (np.median(steps), np.array(durations[:-1])):
        by_an_hour = np.abs(np.abs(steps - expected) - HOUR) < 1
        for row in np.flatnonzero(at_night & by_an_hour & (to_whole_hour < expected + 1)):
            return Jump(times[row], is_forward=steps[row] > 0, is_exact=True)
    back = np.flatnonzero(steps < 0)
    if len(back) != 1:
        return None
    row = back[0]
    if at_night[row] and -steps[row] < of_day[row] % HOUR:
        return Jump(times[row], is_forward=False, is_exact=False)
    return None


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
    may_skip_an_hour = gaps + seconds - clock.room > HOUR - SLACK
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
