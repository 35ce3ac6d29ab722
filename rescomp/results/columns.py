"""The columns of the event tables, in order, with their units. docs/detection.md defines them."""

from collections.abc import Sequence
from typing import NamedTuple

from rescomp.errors import UsageError


class Column(NamedTuple):
    kind: type
    unit: str = ""


_SECONDS = Column(float, "s")
_MICROVOLTS = Column(float, "uV")
_PLACE = {"onset": _SECONDS, "duration": _SECONDS, "channel": Column(str), "stage": Column(str)}

EVENT_TYPES = {"spindles": "spindle", "k_complexes": "k_complex", "slow_waves": "slow_wave"}
"""What one event of each table is called."""

EVENT_COLUMNS = {
    "spindles": {
        **_PLACE,
        "peak_time": _SECONDS,
        "frequency": Column(float, "Hz"),
        "amplitude": _MICROVOLTS,
        "rms": _MICROVOLTS,
        "oscillations": Column(int),
        "symmetry": Column(float),
        "score": Column(float),
        "group": Column(int),
        "follows_k_complex": Column(bool),
        "slow_wave_phase": Column(float, "degrees"),
        "extent": Column(int),
        "slow_phase": Column(float, "degrees"),
        "chirp": Column(float, "Hz"),
        "area": Column(float, "uV*s"),
    },
    "k_complexes": {
        **_PLACE,
        "negative_time": _SECONDS,
        "negative_amplitude": _MICROVOLTS,
        "positive_time": _SECONDS,
        "positive_amplitude": _MICROVOLTS,
        "amplitude": _MICROVOLTS,
        "score": Column(float),
        "group": Column(int),
        "extent": Column(int),
    },
    "slow_waves": {
        **_PLACE,
        "negative_time": _SECONDS,
        "negative_amplitude": _MICROVOLTS,
        "crossing_time": _SECONDS,
        "positive_time": _SECONDS,
        "positive_amplitude": _MICROVOLTS,
        "amplitude": _MICROVOLTS,
        "slope": Column(float, "uV/s"),
        "group": Column(int),
        "extent": Column(int),
    },
}

SCORED_KINDS = ("spindles", "k_complexes")
"""The kinds that people mark, that have a score, and that are meant where no kind is named."""

LIMITS = ("detection_limit", "k_complex_limit")
"""Columns of the windows: the size at which half of the spindles or K-complexes are found."""

RECORDED = ("rate", "highpass", "lowpass")
FLAG_COLUMNS = ("code", "channel", "detail")

LEAST_CANDIDATE = {"spindles": 0.18, "k_complexes": 4.0}
"""Events below the threshold are stored as candidates down to these scores, for calibration."""


def kind_of(kind: str | None, choices: Sequence[str] = (*EVENT_TYPES, "all")) -> str | None:
    """Check a user's name for a table of events."""
    if kind is None:
        return None
    name = kind and kind.replace("-", "_")
    if name not in choices:
        raise UsageError(f"no kind {kind!r}; give {' or '.join(choices)}")
    return name
