"""Sleep stages, and a night's worth of them."""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from rescomp.arrays import Array


class Stage(StrEnum):
    """The AASM stages. Stages 3 and 4 of Rechtschaffen and Kales are both N3."""

    W = "W"
    N1 = "N1"
    N2 = "N2"
    N3 = "N3"
    R = "R"
    UNSCORED = "?"


@dataclass(frozen=True)
class Hypnogram:
    """Sorted stretches that do not overlap, in seconds. Time between them is unscored."""

    onset: Array
    stop: Array
    stage: Array
    source: str

    def stage_at(self, times: Array) -> Array:
        index = np.searchsorted(self.onset, times, side="right") - 1
        # Index -1, before the first stretch, lands on the appended one.
        covered = times < np.append(self.stop, -np.inf)[index]
        names = np.append(self.stage, Stage.UNSCORED.value)[index]
        return np.where(covered, names, Stage.UNSCORED.value)


NO_STAGES = Hypnogram(np.empty(0), np.empty(0), np.empty(0, "U2"), "none")

INTEGER_CODINGS = {
    "yasa": "0=W,1=N1,2=N2,3=N3,4=R,-1=?,-2=?",
    "nsrr": "0=W,1=N1,2=N2,3=N3,4=N3,5=R,6=?,9=?",
    "dreams": "5=W,4=R,3=N1,2=N2,1=N3,0=N3,-1=?,-2=?,-3=?",
}


def parse_coding(coding: str) -> dict[int, Stage]:
    """Read a coding's name, or pairs such as ``0=W,1=N1``. Raises ValueError."""
    pairs = (pair.split("=") for pair in INTEGER_CODINGS.get(coding, coding).split(","))
    return {int(code): Stage(name.strip().upper().replace("REM", "R")) for code, name in pairs}
