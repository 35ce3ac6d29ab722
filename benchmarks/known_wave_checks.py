"""Known spindles on and off slow waves, and under a tone. A part of detection.py.

A detector takes one channel, its rate and a DREAMS code for every 5 s, and returns spans.
"""

from itertools import product

import nuisances
import numpy as np
from known_spindle_checks import all_n2, backgrounds
from known_waves import on_and_off, share_found, with_k_complexes, with_spindles_at, with_tone

from rescomp import decompose

SIZES = (4, 5, 4, 5)  # median envelopes; each is another draw
TONES = list(product((2, 4, 6), (11.2, 12, 12.9, 13.7, 14.6, 15.7), (0, 0.02)))  # µV, Hz, drift


def found_on_and_off(nights, detect):
    """Return how many are found on real waves and off them, and of how many, for each night."""
    counts = []
    for signal, rate, rng in backgrounds(nights):
        waves = decompose(signal, sampling_rate=rate, events_only=True).events("all")
        peaks = waves["positive_time"][np.isfinite(waves["positive_time"])]
        own = np.zeros((2, 2))
        for size in SIZES:
            times = on_and_off(peaks, len(signal) / rate, rng)
            night = with_spindles_at(signal, rate, rng, np.hstack(times), size)
            middles = detect(night, rate, all_n2(night, rate)).mean(axis=1)
            own += [(share_found(t, middles) * len(t), len(t)) for t in times]
        counts.append(own)
    return np.array(counts)


def on_an_evoked_wave(nights, detect):
    """Return the share found on the peak of an evoked K-complex, over that after a sham cue."""
    shares = np.zeros(2)
    for signal, rate, rng in backgrounds(nights):
        cues = np.arange(5, len(signal) / rate - 5, 12)
        for draw, size in enumerate(SIZES):
            real, sham = cues[draw // 2 :: 2], cues[1 - draw // 2 :: 2]
            night = with_spindles_at(
                with_k_complexes(signal, rate, real), rate, rng, cues + 1, size
            )
            middles = detect(night, rate, all_n2(night, rate)).mean(axis=1)
            shares += [share_found(own + 1, middles) * len(own) for own in (real, sham)]
    return shares[0] / shares[1]


def counts_with(nights, detect, add, seed=0):
    rng = np.random.default_rng(seed)
    return np.array(
        [len(detect(add(n.signals[n.central], n.rate, rng), n.rate, n.codes)) for n in nights]
    )


def under_tones(nights, detect, tones):
    """Return each night's count (tones, nights) under a tone, and without any."""
    under = [
        counts_with(nights, detect, lambda x, rate, _, t=tone: with_tone(x, rate, t[1], t[0], t[2]))
        for tone in tones
    ]
    return np.array(under), counts_with(nights, detect, lambda x, *_: x)


def print_all(nights, three_stages, detectors):
    print("| Detector | On against off | By recording | Evoked | Tones | By recording |", end="")
    print(" Slow waves on three_stages | Theta |")
    for name, detect in detectors.items():
        counts = found_on_and_off(nights, detect)
        pooled, each = (own[..., 0] / own[..., 1] for own in (counts.sum(axis=0), counts))
        each = each[:, 0] / each[:, 1]
        under, clean = under_tones(nights, detect, TONES if name == "rescomp" else TONES[::5])
        cells = [f"{pooled[0] / pooled[1]:.2f}", f"{each.min():.2f} to {each.max():.2f}"]
        cells.append(f"{on_an_evoked_wave(nights, detect):.2f}")
        for shares in (under.sum(axis=1) / clean.sum(), under / clean):
            cells.append(f"×{shares.min():.2f} to ×{shares.max():.2f}")
        for add in (nuisances.slow_waves, nuisances.theta):
            added = np.mean([counts_with([three_stages], detect, add, seed) for seed in range(3)])
            cells.append(f"×{added / counts_with([three_stages], detect, lambda x, *_: x)[0]:.2f}")
        print(f"| {name} | {' | '.join(cells)} |")
