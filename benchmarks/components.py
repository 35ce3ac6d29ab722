"""What the components recover of known waves, beside a band-pass filter and a spectrogram.

Usage: python benchmarks/components.py RECORDING [PICTURE.png]

RECORDING is N2 with Fz, Cz, Pz and Oz. Its own spindles are removed, and synthetic waves added that
differ over the scalp in size and phase. The picture has a synthetic background as well.
"""

import sys

import mne
import numpy as np
from known_waves import band, cap_waves, cap_without_spindles, spectral_gain, with_k_complexes
from matplotlib.figure import Figure

import rescomp

RATE = 100
LABELS, CZ = ["Fz", "Cz", "Pz", "Oz"], 1
SHARP_SIZE = 150  # µV peak to peak; a biphasic wave of about 0.1 s
CASES = (50, 0), (25, 0), (50, SHARP_SIZE), (25, SHARP_SIZE)
MODELS = {
    "The default": {},
    "`--transient per-channel`": {"transient": "per-channel"},
    "`--no-refit`": {"refit": False},
    "Both": {"transient": "per-channel", "refit": False},
}


def split(signals, **options):
    config = {"artifacts": {"reject": False}}
    with rescomp.decompose(
        signals, sampling_rate=RATE, config=config, quiet=True, **options
    ) as own:
        return own.components(0, signals.shape[1] / RATE)


def share(estimate, truth):
    return estimate @ truth / (truth @ truth)


def accuracy(estimate, truth):
    """Return the relative error at 10-17 Hz, and the share of the amplitude."""
    estimate, truth = (band(own, RATE, (10, 17)) for own in (estimate, truth))
    return np.linalg.norm(estimate - truth) / np.linalg.norm(truth), share(estimate, truth)


def measure(background, rng):
    spindles, sharp = cap_waves(background.shape[1], RATE, rng)
    estimators = {
        name: lambda signals, own=own: split(signals, **own)["oscillatory"]
        for name, own in MODELS.items()
    }
    estimators["A spectrogram's outstanding cells"] = lambda own: spectral_gain(own, RATE)
    estimators["An 11–16 Hz band-pass filter"] = lambda own: band(own, RATE, (11, 16))
    print("| Spindles and sharp waves (µV) |", *(f"{case} |" for case in CASES))
    for name, estimator in estimators.items():
        cells = (
            accuracy(estimator(background + a * spindles + b * sharp)[CZ], a * spindles[CZ])
            for a, b in CASES
        )
        print(f"| {name} |", *("{:.2f}; {:.2f} |".format(*cell) for cell in cells))
    cues = np.arange(9, background.shape[1] / RATE - 5, 12)
    slow = np.outer([1.1, 1, 0.7, 0.4], with_k_complexes(0 * sharp[CZ], RATE, cues))
    print("| The transient's share | Of a sharp wave | Of a K-complex |")
    for name, options in MODELS.items():
        plain = background + 50 * spindles
        cells = (
            share(split(plain + waves, **options)["transient"][CZ], waves[CZ])
            for waves in (SHARP_SIZE * sharp, slow)
        )
        print(f"| {name} |", *(f"{cell:.2f} |" for cell in cells))


def draw(path, rng):
    frequency = np.fft.rfftfreq(120 * RATE, 1 / RATE)
    noise = np.fft.rfft(rng.normal(size=(4, 120 * RATE))) / (0.5 + frequency)
    background = np.fft.irfft(noise * (frequency > 0.3))
    spindles, sharp = cap_waves(120 * RATE, RATE, rng)
    signals = 15 * background / background.std() + 50 * spindles + SHARP_SIZE * sharp
    parts, truth = split(signals, transient="per-channel"), 50 * spindles[CZ]
    rows = {
        "A spindle and a sharp wave in synthetic EEG": (signals[CZ], None),
        "Transient component, per channel": (parts["transient"][CZ], SHARP_SIZE * sharp[CZ]),
        "Oscillatory component": (parts["oscillatory"][CZ], truth),
        "A spectrogram's outstanding cells": (spectral_gain(signals, RATE)[CZ], truth),
        "11–16 Hz band-pass": (band(signals[CZ], RATE, (11, 16)), truth),
    }
    figure, shown = Figure(figsize=(9, 6.5), layout="constrained"), slice(12 * RATE, 21 * RATE)
    time = np.arange(9 * RATE) / RATE
    for k, (panel, title) in enumerate(zip(figure.subplots(5, sharex=True), rows, strict=True)):
        estimate, truth = rows[title]
        if truth is not None:
            panel.plot(time, truth[shown], color="#f0b070", linewidth=2, label="what was added")
        panel.plot(time, estimate[shown], color="#222222", linewidth=0.7)
        panel.set(xlim=(0, 9), ylim=(-110, 110) if k < 2 else (-35, 35), ylabel="µV")
        panel.set_title(title, loc="left", fontsize=10)
        panel.spines[["top", "right"]].set_visible(False)
    figure.axes[1].legend(frameon=False, loc="upper left")
    panel.set_xlabel("Seconds")
    figure.savefig(path, dpi=90)


if __name__ == "__main__":
    rng = np.random.default_rng(0)
    recorded = 1e6 * mne.io.read_raw(sys.argv[1], verbose="error").get_data(LABELS)
    measure(cap_without_spindles(recorded[:, : recorded.shape[1] // 500 * 500], RATE, rng), rng)
    if sys.argv[2:]:
        draw(sys.argv[2], rng)
