"""What the detectors look at."""

from dataclasses import dataclass

from rescomp.arrays import Array

Event = dict[str, float]
"""Values by column; ``onset`` and every ``*_time`` count from the start of the stretch."""


@dataclass(frozen=True, kw_only=True)
class Stretch:
    """Adjoining windows of one channel, stitched, in microvolts.

    ``background`` is the night's median envelope in the spindle band.
    """

    rate: float
    signal: Array
    transient: Array
    oscillatory: Array
    background: float
