"""Sleep stages, and a night's worth of them."""

import re
from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from rescomp.arrays import Array

USUAL_EPOCHS = (30, 20, 10, 5, 4)
"""The seconds that an epoch of a hypnogram may last, the commonest first."""


class Stage(StrEnum):
    """The AASM stages. Stages 3 and 4 of Rechtschaffen and Kales are both N3."""

    W = "W"
    N1 = "N1"
    N2 = "N2"
    N3 = "N3"
    R = "R"
    UNSCORED = "?"


NREM_OR_UNSCORED = (Stage.N2, Stage.N3, Stage.UNSCORED)
"""Where spindles and slow waves are to be expected."""


@dataclass(frozen=True)
class Hypnogram:
    """Sorted stretches that do not overlap, in seconds. Time between them is unscored."""

    onset: Array
    stop: Array
    stage: Array
    source: str
    format: str = ""
    epoch: float = 30  # seconds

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
    "ucd": "0=W,1=R,2=N1,3=N2,4=N3,5=N3,6=?,7=?,8=?",
    "zmax": "5=W,4=R,1=N1,2=N2,3=N3,0=?",
}


def parse_coding(coding: str) -> dict[int | str, Stage]:
    """Read a coding's name, pairs such as ``0=W,NREM=N2``, or both. Raises ValueError.

    Labels come out in lower case.
    """
    spelled = ",".join(
        INTEGER_CODINGS.get(part.strip().lower(), part) for part in coding.split(",")
    )
    meaning: dict[int | str, Stage] = {}
    for pair in spelled.split(","):
        key, name = (side.strip() for side in pair.split("="))
        if not key:
            raise ValueError(f"{pair!r} names no code")
        code = int(key) if re.fullmatch(r"[+-]?\d+", key) else key.lower()
        meaning[code] = Stage(name.upper().replace("REM", "R"))
    return meaning
