"""Real N2 with known spindles: does a count follow the truth? A part of detection.py."""

import numpy as np
from known_spindles import with_spindles, without_spindles
from matplotlib.figure import Figure

from rescomp import decompose
from rescomp.agreement.matching import by_event
from rescomp.spans import spans_of

DENSITIES = (0, 2, 4, 8, 12)


def backgrounds(excerpts):
    """Yield the N2 of each excerpt without its spindles. At 50 Hz too little is left of one."""
    for seed, excerpt in enumerate(own for own in excerpts if own.rate >= 100):
        rng = np.random.default_rng(seed)
        epochs = excerpt.signals[excerpt.central].reshape(len(excerpt.codes), -1)
        n2 = epochs[excerpt.codes == 2].ravel()
        yield without_spindles(n2, excerpt.rate, rng), excerpt.rate, rng


def all_n2(signal, rate):
    return np.full(round(len(signal) / rate / 5), 2)


def density(excerpts, detect, added):
    count = minutes = 0
    for signal, rate, rng in backgrounds(excerpts):
        count += len(detect(with_spindles(signal, rate, rng, added)[0], rate, all_n2(signal, rate)))
        minutes += len(signal) / rate / 60
    return count / minutes


def rise(excerpts, detect):
    """Return the count at 8 a minute over that at 2 a minute, earlier in the same night."""
    counts = np.zeros(2)
    for signal, rate, rng in backgrounds(excerpts):
        night = np.hstack([with_spindles(signal, rate, rng, added)[0] for added in (2, 8)])
        later = detect(night, rate, all_n2(night, rate))[:, 0] > len(signal) / rate
        counts += np.bincount(later, minlength=2)
    return counts[1] / counts[0]


def frequency_errors(excerpts, true):
    nights = (
        (with_spindles(signal, rate, rng, 4, (true, true))[0], rate)
        for signal, rate, rng in backgrounds(excerpts)
    )
    return np.hstack(
        [decompose(x, sampling_rate=r).spindles["frequency"] - true for x, r in nights]
    )


def limit_with(excerpts, added):
    nights = (
        (with_spindles(x, rate, rng, added)[0], rate) for x, rate, rng in backgrounds(excerpts)
    )
    return np.mean([decompose(x, sampling_rate=r).summary()["detection_limit"] for x, r in nights])


def found_at_the_limit(excerpts, factor, band=(12, 14.5)):
    """Return the share that is found of 1 s spindles of ``factor`` times the detection limit."""
    shares = []
    for signal, rate, rng in backgrounds(excerpts):
        limit = decompose(signal, sampling_rate=rate).summary()["detection_limit"][0]
        onsets, t = np.arange(5, len(signal) / rate - 5, 12), np.arange(round(rate)) / rate
        for onset in onsets:
            wave = np.sin(np.pi * t) ** 0.5 * np.sin(2 * np.pi * rng.uniform(*band) * t)
            signal[round(onset * rate) :][: len(t)] += factor * limit / 2 * wave
        found = decompose(signal, sampling_rate=rate).spindles
        shares.append(by_event(spans_of(found["onset"], found["duration"]), spans_of(onsets, 1)))
    return [own.recall for own in shares]


def draw(found, path):
    figure = Figure(figsize=(5.5, 4), layout="constrained")
    panel = figure.subplots()
    panel.plot(DENSITIES, DENSITIES, "--", color="#999999", label="the truth")
    for (name, own), colour in zip(found.items(), ("#d55e00", "#0072b2", "#009e73"), strict=False):
        panel.plot(DENSITIES, own, "o-", color=colour, label=name.replace("`", ""))
    panel.set(xlabel="Spindles put in, a minute", ylabel="Spindles found, a minute")
    panel.spines[["top", "right"]].set_visible(False)
    panel.legend(frameon=False)
    figure.savefig(path, dpi=110)


def print_all(excerpts, detectors, picture=None):
    found = {}
    print(f"| Known spindles a minute | {' | '.join(map(str, DENSITIES))} | A fourfold rise |")
    for name, detect in detectors.items():
        found[name] = [density(excerpts, detect, added) for added in DENSITIES]
        cells = " | ".join(f"{own:.1f}" for own in found[name])
        print(f"| {name} | {cells} | ×{rise(excerpts, detect):.1f} |")
    for true in (11.5, 12.5, 13.5, 14.5, 15.5):
        errors = frequency_errors(excerpts, true)
        print(
            f"At {true} Hz: mean error {errors.mean():+.2f}, of one {np.abs(errors).mean():.2f} Hz"
        )
    for factor in (0.7, 1, 1.5):
        shares = np.round(found_at_the_limit(excerpts, factor), 2)
        print(f"Found at {factor} times the detection limit: {shares}")
    for true in (11.5, 15.5):
        shares = np.round(found_at_the_limit(excerpts, 1, (true, true)), 2)
        print(f"Found at the limit, at {true} Hz: {shares}")
    print(f"The limit with 12 a minute: ×{limit_with(excerpts, 12) / limit_with(excerpts, 0):.2f}")
    if picture:
        draw(found, picture)
