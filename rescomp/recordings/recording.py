"""What the rest of the package knows of a recording, wherever its samples are kept."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date, datetime, time
from typing import NamedTuple

from rescomp.arrays import Array

RECORDING_SUFFIXES = (".edf", ".bdf", ".rec")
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
    lead: float = 0.0  # seconds since the start in the file's header, which Luna counts from

    @property
    def moment(self) -> datetime | None:
        if self.day is None or self.clock is None:
            return None
        return datetime.combine(self.day, self.clock)

    def __str__(self) -> str:
        return " ".join(str(part) for part in (self.day, self.clock) if part is not None)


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
