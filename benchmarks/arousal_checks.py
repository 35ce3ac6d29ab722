"""Are real spindles still found when an arousal is added beside them? A part of detection.py.

A detector takes one channel, its rate and a DREAMS code for every 5 s, and returns spans.
"""

import nuisances
import numpy as np

SECONDS = 10  # an arousal's length
NEAREST, FARTHEST = 0.3, 3  # seconds between a spindle and an arousal
SHIFTS = 22  # then arousals come about once a minute, so that sleep remains the usual level


def count_beside(spindles, onsets):
    """Count the spindles that end shortly before an arousal, and those that start shortly after."""
    before = onsets[:, None] - spindles[:, 1]
    after = spindles[:, 0] - (onsets[:, None] + SECONDS)
    return [np.sum((gaps >= NEAREST) & (gaps < FARTHEST)) for gaps in (before, after)]


def counts_beside_arousals(night, detect):
    """Return the counts before and after the arousals' times: with the arousals, and without.

    The arousals are shifted in steps, so that each spindle lies once before one and once after.
    """
    signal, rng = night.signals[night.central], np.random.default_rng(0)
    plain = detect(signal, night.rate, night.codes)
    grid = np.arange(0, len(signal) / night.rate - SECONDS, FARTHEST - NEAREST)
    counts = np.zeros((2, 2), int)
    for shift in range(SHIFTS):
        onsets = grid[shift::SHIFTS]
        aroused = nuisances.arousals(signal, night.rate, rng, onsets, SECONDS)
        found = detect(aroused, night.rate, night.codes)
        counts += [count_beside(found, onsets), count_beside(plain, onsets)]
    return counts


def print_all(nights, detectors):
    print("| Detector | Before an arousal | After one |")
    for name, detect in detectors.items():
        aroused, plain = sum(counts_beside_arousals(night, detect) for night in nights)
        before, after = aroused / plain
        print(f"| {name} | ×{before:.2f} | ×{after:.2f} |")
