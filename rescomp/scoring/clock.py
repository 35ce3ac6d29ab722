"""A recording's clock, as the readers of a night's other files need it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rescomp.arrays import Array
from rescomp.files.versions import digest_of
from rescomp.recordings.recording import Recording, Segment, Start

SLACK = 60
"""The seconds by which a row may lie outside its recording."""
LIGHTS_SLACK = 3600
"""The same for the lights, which are often switched well before or after it."""


class Offset(NamedTuple):
    """The ``seconds`` by which the user moved the hypnogram that has this file ``name``."""

    name: str
    seconds: float


@dataclass(frozen=True)
class Clock:
    """What is needed to place a file's times in a recording, or in its result.

    ``room`` is the recording's length in seconds, with any that was cut off its file. ``rates`` are
    those of the analysed signals. ``settled`` says where the time zero of each of the hypnogram's
    files was put, by the file's ``identity``. ``offset`` is set if the user moved the hypnogram.
    """

    start: Start
    room: float
    segments: Sequence[Segment]
    rates: Sequence[float] = ()
    settled: Mapping[str, float] = field(default_factory=dict)
    offset: Offset | None = None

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
