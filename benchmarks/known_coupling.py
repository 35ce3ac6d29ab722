"""Known spindle types, phases and responses to cues, for coupling.py and for the tests.

A background is one channel of N2 at 100 Hz, in microvolts and without spindles of its own.
"""

import numpy as np
from known_waves import band, with_k_complexes, with_spindles_at
from scipy.signal import hilbert

import rescomp

RATE = 100


def analysed(signal, **options):
    return rescomp.decompose(signal, sampling_rate=RATE, events_only=True, quiet=True, **options)


def random_times(background, rng, per_minute):
    """At least 2 s apart, so that no two spindles merge."""
    seconds = len(background) / RATE
    count = round(per_minute * seconds / 60)
    return np.sort(rng.uniform(2, seconds - 2 - 2 * count, count)) + 2 * np.arange(count)


def with_random_spindles(background, rng, per_minute=5):
    return with_spindles_at(background, RATE, rng, random_times(background, rng, per_minute), 7)


def with_two_types(background, rng, frequencies, phases, slow_share, per_minute=6):
    """Each type peaks at its own phase of the background's slow band, in degrees."""
    turning = hilbert(band(background, RATE, (0.3, 1.5)))
    signal, t = background.copy(), np.arange(-50, 51) / RATE
    level = np.median(np.abs(hilbert(band(background, RATE, (11, 16)))))
    for time in np.arange(3, len(background) / RATE - 5, 60 / per_minute):
        fast, first = int(rng.random() > slow_share), round(time * RATE)
        away = np.angle(turning[first:][: 2 * RATE] * np.exp(-1j * np.radians(phases[fast])))
        frequency = rng.normal(frequencies[fast], 0.3)
        wave = np.cos(np.pi * t) ** 2 * np.sin(2 * np.pi * (frequency * t + rng.random()))
        signal[first + np.abs(away).argmin() - 50 :][: len(t)] += 11 * level * wave
    return signal


def response_to_cues(background, rng, added):
    """Return the spindles after cues that evoke a K-complex and ``added`` more, over a sham's.

    Both get the same faint spindles besides, so that only the detector can make them differ.
    """
    cues = np.arange(5, len(background) / RATE - 10, 8.0)
    usual = rng.random(len(cues)) < 0.7
    more = ~usual & (np.cumsum(~usual) <= added * usual.sum())
    times, counts = cues + rng.uniform(0.6, 1.4, len(cues)), []
    for signal, chosen in (
        (with_k_complexes(background, RATE, cues), usual | more),
        (background, usual),
    ):
        spindles = np.append(times[usual], times[chosen & ~usual])
        night = with_spindles_at(signal, RATE, np.random.default_rng(0), spindles, 5)
        within = {"onset": cues, "description": ["cue"] * len(cues)}
        counts.append(analysed(night).summary(within=within, span=(0, 2))["spindle_count"][0])
    return np.array(counts)


def with_evoked_waves(signal, rng, per_minute=14):
    """Return cues that evoke a slow wave, and the signal with those and with random spindles."""
    cues = np.arange(5, len(signal) / 100 - 8, 4.3).round(1)
    evoked = with_k_complexes(signal, 100, cues, size=260, stretch=1.6)
    return cues, with_random_spindles(evoked, rng, per_minute)
