"""Spindle candidates, from the oscillatory component."""

import numpy as np

from rescomp.arrays import true_runs
from rescomp.config import SpindleSettings
from rescomp.detection.bands import analytic, smooth
from rescomp.detection.stretch import Stretch


def find_spindles(stretch: Stretch, settings: SpindleSettings) -> list[dict[str, float]]:
    rate = stretch.rate
    level = smooth(np.abs(analytic(stretch.oscillatory, rate, settings.band)), rate, 0.2)
    level /= stretch.background / 1.18
    return [
        {"onset": a / rate, "duration": (b - a) / rate, "score": level[a:b].max()}
        for a, b in zip(*true_runs(level > 0.6 * settings.threshold), strict=True)
        if settings.duration[0] <= (b - a) / rate <= settings.duration[1]
        and level[a:b].max() > settings.threshold
    ]
