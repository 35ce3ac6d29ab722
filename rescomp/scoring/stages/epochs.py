"""How long a night's epochs are, for the tables that count in them."""

from collections.abc import Sequence

import numpy as np

from rescomp.arrays import Array
from rescomp.recordings.recording import Recording
from rescomp.scoring.rows import Scoring
from rescomp.scoring.stages.fitting import epoch_of_list
from rescomp.settings.config import HypnogramSettings
from rescomp.stages import USUAL_EPOCHS


def epoch_of(scoring: Scoring | None, recording: Recording, settings: HypnogramSettings) -> float:
    """Return the epoch length that was set, or else that of the night's hypnogram, or else 30 s."""
    if not isinstance(settings.epoch, str):
        return settings.epoch
    if scoring is None:
        return USUAL_EPOCHS[0]
    if scoring.onsets is not None:
        return scoring.epoch or epochs_between(scoring.onsets)[0]
    return epoch_of_list(scoring, recording, settings)


def epochs_between(changes: Sequence[float] | Array) -> list[float]:
    """List the usual epochs on which most changes of stage lie, the longest first; or else 30 s."""
    steps = np.diff(np.unique(changes))
    fitting: list[float] = []
    for epoch in USUAL_EPOCHS:
        whole = np.abs(steps / epoch - np.round(steps / epoch)) < 0.01
        if whole.sum() >= 0.9 * steps.size:
            fitting.append(epoch)
    return fitting or [USUAL_EPOCHS[0]]
