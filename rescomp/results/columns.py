"""The columns of the event tables, in order, with their units. docs/detection.md defines them."""

from typing import NamedTuple


class Column(NamedTuple):
    kind: type
    unit: str = ""


_SECONDS = Column(float, "s")
_MICROVOLTS = Column(float, "uV")
_PLACE = {"onset": _SECONDS, "duration": _SECONDS, "channel": Column(str), "stage": Column(str)}

EVENT_TYPES = {"spindles": "spindle", "k_complexes": "k_complex"}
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
    },
}
