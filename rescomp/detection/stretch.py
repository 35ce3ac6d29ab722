"""What the detectors look at."""

from functools import cached_property

from rescomp.arrays import Array
from rescomp.detection.bands import Spectrum


class Stretch:
    """Adjoining windows of one channel, stitched, in microvolts and without any heartbeat.

    A detector's ``onset`` and every ``*_time`` count from the start of the stretch.
    """

    def __init__(self, signal: Array, rate: float) -> None:
        self.signal, self.rate = signal, rate

    @cached_property
    def spectrum(self) -> Spectrum:
        return Spectrum(self.signal, self.rate)
