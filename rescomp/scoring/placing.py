"""Placing a file's time zero in a recording."""

import math
from datetime import date, datetime, time, timedelta

from rescomp.errors import RescompError
from rescomp.recordings.recording import Start
from rescomp.tables.moments import DAY, Origin

_DISGUISED_DAYS = 30  # dates further apart were anonymised; nearer ones are two nights


def is_dated(own: Origin, zero: Start) -> bool:
    """Whether both have a date, and neither seems to be anonymised."""
    return bool(
        own.day and zero.moment and abs((own.day - zero.moment.date()).days) <= _DISGUISED_DAYS
    )


def place(name: str, own: Origin | None, zero: Start, length: float, room: float) -> float | None:
    """Return how long after ``zero`` the file ``name`` starts, or None if that is unknown.

    A start without a date is read in whichever way best fits the file's ``length`` into the
    ``room`` of the recording, both in seconds.
    """
    if own is None:
        return 0.0
    if own.clock is None:
        return -zero.lead
    if own.zone is not None and zero.zone is not None and own.zone != zero.zone:
        local = datetime.combine(own.day or date(2000, 1, 1), own.clock)
        local += timedelta(seconds=zero.zone - own.zone)
        return place(name, Origin(local.time(), own.day and local.date()), zero, length, room)
    if own.day and zero.moment and is_dated(own, zero):
        return (datetime.combine(own.day, own.clock) - zero.moment).total_seconds()
    clock = _since_midnight(own.clock)
    if own.day_number and zero.clock is not None:
        header = (_since_midnight(zero.clock) - zero.lead) % DAY
        return (own.day_number - 1) * DAY + clock - header - zero.lead
    readings = [clock] if own.may_be_elapsed else []

    def overhang(shift: float) -> float:
        return length - min(shift + length, room) + max(shift, 0)

    if zero.clock is not None:
        apart = (clock - _since_midnight(zero.clock) + DAY / 2) % DAY - DAY / 2
        readings.append(min(apart, apart - DAY, apart + DAY, key=lambda s: round(overhang(s))))
    if len(readings) == 2 and abs(readings[0] - readings[1]) >= 1:
        elapsed, of_day = map(overhang, readings)
        if abs(elapsed - of_day) < 1 and elapsed < length + 1:
            raise RescompError(
                f"{name}: {own.clock} fits the recording both as a time of day and as elapsed "
                "time; head the column 'clock time' or 'elapsed time', or write seconds"
            )
    if zero.clock is None and readings and overhang(readings[0]) > room / 2:
        return None
    return min(readings, key=overhang, default=None)


def _since_midnight(clock: time) -> float:
    return (datetime.combine(date.min, clock) - datetime.min).total_seconds()


def between(first: Origin | None, second: Origin | None) -> float:
    """Return the seconds from one time zero of a file to another, which is under 12 hours away."""
    if not (first and second and first.clock and second.clock):
        return 0.0
    return math.remainder(_since_midnight(second.clock) - _since_midnight(first.clock), DAY)
