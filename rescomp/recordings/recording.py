"""What the rest of the package knows of a recording, wherever its samples are kept."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date, datetime, time
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from rescomp.arrays import Array
from rescomp.errors import RescompError
from rescomp.recordings.filters import UNDECLARED, Band
from rescomp.recordings.labels import may_be_voltage
from rescomp.tables.moments import DAY, Origin

MAX_SECONDS = 31 * DAY
EPOCHED = (
    "it is cut into epochs, whose times in the night are unknown; give the continuous recording"
)


class Annotation(NamedTuple):
    """A timed row as its file gives it. ``scoring/annotations`` decides what it means.

    Without ``channels`` it is about the whole recording. ``source`` is its scorer while it is read,
    and afterwards the name of its file.
    """

    onset: float
    duration: float
    name: str
    channels: tuple[str, ...] = ()
    source: str = ""


class Segment(NamedTuple):
    """A run of samples without a gap. ``stored`` is its onset with the earlier gaps left out."""

    onset: float
    duration: float
    stored: float


class Pause(NamedTuple):
    """At ``onset`` the clock ran on for ``duration`` seconds that the recording leaves out."""

    onset: float
    duration: float


@dataclass(frozen=True)
class Signal:
    """One stored signal. ``fault`` says why its samples cannot be read, if they cannot.

    The rest is what its file says: ``kind`` is a type such as "eeg" or "eog", or "untyped" in a
    research format that gives none; ``position`` is in metres to the right, the front and the top.
    """

    label: str
    unit: str
    rate: float
    limits: tuple[float, float] = (-float("inf"), float("inf"))
    fault: str = ""
    kind: str = ""
    bad: bool = False
    position: tuple[float, ...] = ()
    filters: Band = UNDECLARED
    reference: str = ""  # the electrode that a header or a sidecar, and not the label, names for it
    converted: bool = False  # mne has brought it from its file's unit into volts
    is_reference: bool = False  # the electrode that the others were recorded against: all zeros
    to_digital: tuple[float, float] = (1, 0)  # the factor and offset back to the stored integers

    @property
    def is_voltage(self) -> bool:
        return may_be_voltage(self.unit) and not self.fault


@dataclass(frozen=True)
class Start:
    """When the first sample was taken. Anonymised files often keep the time without the day."""

    day: date | None = None
    clock: time | None = None
    lead: float = 0.0  # seconds since the start in the file's header, which Luna counts from
    zone: float | None = None  # seconds that the clock is ahead of UTC, if the file says
    cropped: float = 0.0  # seconds that mne has cut from the front, of a recording without a date
    pauses: tuple[Pause, ...] = ()  # in their order; after each, the clock is further ahead

    def without_pauses(self, elapsed: ArrayLike) -> Array:
        """Turn the clock's seconds into the recording's. All of a pause falls on its onset."""
        seconds = np.asarray(elapsed, float)
        for pause in self.pauses:
            seconds = seconds - np.clip(seconds - pause.onset, 0, pause.duration)
        return seconds

    def with_pauses(self, second: float) -> float:
        """Return how far the clock has run at a ``second`` of the recording."""
        return second + sum(pause.duration for pause in self.pauses if pause.onset <= second)

    def as_origin(self) -> Origin | None:
        """Return this start as the origin of rows that are to be placed on another recording."""
        return Origin(self.clock, self.day, zone=self.zone, is_start=True) if self.clock else None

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
    header promised than the file holds. That is no fault in a format which pads its end, so
    ``is_cut_short`` says whether the file has lost anything.
    """

    name: str
    signals: tuple[Signal, ...]
    segments: tuple[Segment, ...]
    read: Callable[[Sequence[int], int, int], Array]
    start: Start = Start()
    annotations: tuple[Annotation, ...] = ()
    missing_seconds: float = 0.0
    is_cut_short: bool = False

    @property
    def duration(self) -> float:
        """Seconds from the first sample to the end, gaps included."""
        return self.segments[-1].onset + self.segments[-1].duration

    @property
    def stored_duration(self) -> float:
        return self.segments[-1].stored + self.segments[-1].duration


def check_length(name: str, seconds: float) -> None:
    if seconds > MAX_SECONDS:
        raise RescompError(
            f"{name}: the recording spans {seconds / DAY:.3g} days, and the limit is "
            f"{MAX_SECONDS // DAY}; split it, or export it again if its header is damaged"
        )
