"""Spindle counts and flags under a faint heartbeat with more beta, and under combs of tones.

python benchmarks/interference.py DATA [beta] [combs] [plain]
"""

import argparse
from pathlib import Path

import numpy as np
from dreams import Excerpt, read_excerpt, read_other_labs
from nuisances import band_noise
from scipy.signal import butter, sosfiltfilt

import rescomp

STAGES = {5: "W", 4: "R", 3: "N1", 2: "N2", 1: "N3", 0: "N3"}
COMBS = {  # the lowest frequency and the spacing in Hz, and the amplitude in µV
    "in the spindle band": (11.0, 0.5, 3.0),
    "faint": (11.0, 0.5, 1.5),
    "dense": (11.5, 0.3, 3.0),
    "in step": (11.0, 0.5, 3.0, True),
    "dense and in step": (11.5, 0.3, 3.0, True),
    "in step like a pulse": (8.0, 1.1, 4.0, True),
    "wide": (5.0, 2.0, 4.0),
}


def with_beta(signal, rate, rng, factor):
    """Give the signal ``factor`` times its power at 16-30 Hz, as a benzodiazepine does."""
    beta = sosfiltfilt(butter(4, (16, 30), "band", fs=rate, output="sos"), signal)
    rms = np.median(np.abs(beta)) / 0.6745
    return signal + rms * np.sqrt(factor - 1) * band_noise(len(signal), rate, rng, (16, 30))


def with_comb(signal, rate, lowest, spacing, amplitude, in_step=False, count=10):
    """Add evenly spaced tones. Those that are ``in_step`` swell together, like bursts."""
    phases = np.zeros(count) if in_step else np.random.default_rng(0).uniform(0, 2 * np.pi, count)
    times = np.arange(len(signal)) / rate
    for frequency, phase in zip(lowest + spacing * np.arange(count), phases, strict=True):
        signal = signal + amplitude * np.sin(2 * np.pi * frequency * times + phase)
    return signal


def measure(excerpt: Excerpt, signal: np.ndarray) -> tuple[int, str]:
    """Return the number of spindles in N2, and what was subtracted and flagged."""
    stages = [STAGES.get(code, "?") for code in excerpt.codes[3::6]]
    result = rescomp.decompose(
        signal, sampling_rate=excerpt.rate, hypnogram=stages, events_only=True
    )
    flags = [str(code) for code in result.flags["code"] if "heart" in code or "tone" in code]
    if any("tones remain" in detail for detail in result.flags["detail"]):
        flags.append("(tones remain)")
    beating = np.mean(result.windows["heartbeat"] > 0)
    return len(result.spindles["onset"]), f"heartbeat in {beating:.0%} {' '.join(flags)}"


def compare(excerpt: Excerpt, changed: dict[str, np.ndarray]) -> None:
    usual, _ = measure(excerpt, excerpt.signals[0])
    for name, signal in changed.items():
        count, remarks = measure(excerpt, signal)
        print(f"  {name}: {count} of {usual}, x{count / usual:.2f}; {remarks}")


def beta(data: Path) -> None:
    excerpt = read_excerpt(data, 2)
    print("Excerpt 2")
    changed = {
        f"beta x{factor}, seed {seed}": with_beta(
            excerpt.signals[0], excerpt.rate, np.random.default_rng(seed), factor
        )
        for factor in (2, 3, 5, 10)
        for seed in range(3)
    }
    compare(excerpt, changed)


def combs(data: Path) -> None:
    for name, excerpt in {
        "Excerpt 5": read_excerpt(data, 5),
        "Cz": read_other_labs(data)[1],
    }.items():
        print(name)
        signal, rate = excerpt.signals[0], excerpt.rate
        compare(excerpt, {kind: with_comb(signal, rate, *comb) for kind, comb in COMBS.items()})


def plain(data: Path) -> None:
    excerpts = {f"Excerpt {number}": read_excerpt(data, number) for number in (1, 2, 3, 4, 5, 8)}
    excerpts["Three stages"], excerpts["Four channels"] = read_other_labs(data)
    for name, excerpt in excerpts.items():
        for label, signal in zip(excerpt.labels, excerpt.signals, strict=True):
            print(name, label, *measure(excerpt, signal))


if __name__ == "__main__":
    parts = {part.__name__: part for part in (beta, combs, plain)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("parts", nargs="*", default=list(parts))
    options = parser.parse_args()
    for chosen in options.parts:
        parts[chosen](options.data)
