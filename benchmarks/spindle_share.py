"""Print the spindle shares of docs/method.md.

The share is the part of the 11-16 Hz energy that lands in the oscillatory component rather than
the transient, on CZ-A1 of DREAMS excerpt 2 from 26.09 to 27.37 s: the spindle of the paper.

Usage: python benchmarks/spindle_share.py DATA_FOLDER
"""

import logging
import sys
from pathlib import Path

import numpy as np
from scipy.signal import butter, sosfiltfilt

from rescomp import decompose, load_config
from rescomp.recordings.edf import open_edf


def share(signals: np.ndarray, name: str, **model: str) -> float:
    config = load_config(name, {"model": model})
    with decompose(signals, sampling_rate=200, config=config) as result:
        parts, rate = result.components(0, 30), result.sampling_rate
    band = butter(4, [11, 16], "bandpass", fs=rate, output="sos")
    spindle = (parts["time"] >= 26.09) & (parts["time"] < 27.37)
    oscillatory, transient = (
        np.sum(sosfiltfilt(band, parts[part][1])[spindle] ** 2)
        for part in ("oscillatory", "transient")
    )
    return oscillatory / (oscillatory + transient)


if __name__ == "__main__":
    logging.disable()
    three = open_edf(Path(sys.argv[1], "dreams/excerpt2_first30s.edf"), print).read(
        [0, 1, 2], 0, 6000
    )
    print(f"sleep {share(three, 'sleep'):.2f}, paper {share(three, 'paper'):.2f}")
    models = [{"weight": w} for w in ("1", "sqrtK", "K")] + [{"transient": "per-channel"}]
    for repeats in (1, 4):
        shares = (share(np.tile(three, (repeats, 1)), "sleep", **model) for model in models)
        print(f"| {3 * repeats} | " + " | ".join(f"{value:.2f}" for value in shares) + " |")
