"""What the rest of the package knows of a recording, wherever its samples are kept."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date, datetime, time
from typing import NamedTuple

from rescomp.arrays import Array
from rescomp.errors import RescompError

DAY = 86_400
MAX_SECONDS = 31 * DAY


class Annotation(NamedTuple):
    onset: float
    duration: float
    text: str


class Segment(NamedTuple):
    """A stretch without gaps. ``stored`` is its onset with the earlier gaps left out."""

    onset: float
    duration: float
    stored: float


@dataclass(frozen=True)
class Signal:
    """One stored signal. ``fault`` says why its samples cannot be read, if they cannot."""

    label: str
    unit: str
    rate: float
    limits: tuple[float, float] = (-float("inf"), float("inf"))
    fault: str = ""


@dataclass(frozen=True)
class Start:
    """When the first sample was taken. Anonymised files often keep the time without the day."""

    day: date | None = None
    clock: time | None = None
    may_be_elapsed: bool = False  # a table's 01:30:00 may count from the recording's start

    @property
    def moment(self) -> datetime | None:
        if self.day is None or self.clock is None:
            return None
        return datetime.combine(self.day, self.clock)

    def __str__(self) -> str:
        return " ".join(str(part) for part in (self.day, self.clock) if part is not None)


def place(name: str, own: Start | None, zero: Start, length: float, room: float) -> float | None:
    """Return how long after ``zero`` the file ``name`` starts, or None if that is unknown.

    Without dates it is from -6 to 18 hours. A start that may be elapsed time is read in whichever
    way fits the file's ``length`` into the ``room`` of the recording, both in seconds.
    """
    if own is None or own.clock is None:
        return None
    if own.moment and zero.moment:
        return (own.moment - zero.moment).total_seconds()
    readings = [_since_midnight(own.clock)] if own.may_be_elapsed else []
    if zero.clock is not None:
        apart = _since_midnight(own.clock) - _since_midnight(zero.clock)
        readings.append((apart + DAY / 4) % DAY - DAY / 4)
    overhang = {shift: max(-shift, 0) + max(shift + length - room, 0) for shift in readings}
    if len(overhang) == 2 and abs(readings[0] - readings[1]) >= 1 and max(overhang.values()) < 1:
        raise RescompError(
            f"{name}: {own.clock} fits the recording both as a time of day and as elapsed time; "
            "write the times as seconds from the start"
        )
    if zero.clock is None and overhang and overhang[readings[0]] > room / 2:
        return None
    return min(overhang, key=overhang.__getitem__, default=None)


def _since_midnight(clock: time) -> float:
    return (datetime.combine(date.min, clock) - datetime.min).total_seconds()


@dataclass(frozen=True, kw_only=True)
class Recording:
    """Signals on one clock, whose zero is the first sample.

    ``read(indices, first, stop)`` returns stored samples (signals, stop - first) in each
    signal's own unit; the signals must share a rate. ``missing_seconds`` is how much more the
    header promised than the file holds.
    """

    name: str
    signals: tuple[Signal, ...]
    segments: tuple[Segment, ...]
    read: Callable[[Sequence[int], int, int], Array]
    start: Start = Start()
    annotations: tuple[Annotation, ...] = ()
    missing_seconds: float = 0.0

    @property
    def duration(self) -> float:
        """Seconds from the first sample to the end, gaps included."""
        return self.segments[-1].onset + self.segments[-1].duration

    @property
    def stored_duration(self) -> float:
        return self.segments[-1].stored + self.segments[-1].duration
