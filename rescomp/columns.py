"""The columns of the event tables, in order, with their units. docs/detection.md defines them."""

from typing import NamedTuple


class Column(NamedTuple):
    kind: type
    unit: str = ""


_SECONDS = Column(float, "s")
_PLACE = {"onset": _SECONDS, "duration": _SECONDS, "channel": Column(str), "stage": Column(str)}

EVENT_COLUMNS = {
    "spindles": _PLACE | {"score": Column(float)},
    "k_complexes": _PLACE,
}
