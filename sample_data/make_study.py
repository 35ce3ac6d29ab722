"""Write a small synthetic study for docs/tutorial.md: six short nights, and a simulated scorer.

Nothing here comes from a person. Usage: python sample_data/make_study.py FOLDER
"""

import sys
from pathlib import Path

import numpy as np
from make_sample import background, k_complex, spindle

RATE = 100
STAGES = ["W"] * 2 + ["N1"] + ["N2"] * 24 + ["R"] * 3
LABELS = ["C3-M2", "C4-M1"]
UPSIDE_DOWN = 4
MARKED = (1, 2, 3)
STRICTNESS = 34  # µV; the simulated scorer passes over smaller spindles


def make_night(seed: int) -> tuple[np.ndarray, list[tuple[float, float, float]]]:
    """Return the signals in µV, and each spindle's onset, duration and amplitude."""
    rng = np.random.default_rng(seed)
    signals = background(rng, len(LABELS), len(STAGES) * 30 * RATE, RATE)
    times, spindles = np.arange(10 * RATE) / RATE, []
    for start in range(30 * STAGES.index("N2"), 30 * STAGES.index("R"), 10):
        slot = signals[:, start * RATE : (start + 10) * RATE]
        onset, duration, size = rng.uniform(3, 6), rng.uniform(0.9, 1.3), rng.uniform(18, 50)
        if rng.random() < 0.5:  # the spindle then rides on its positive half
            slot += rng.uniform(130, 180) * k_complex(times, onset - 0.35, 1.2)
        if rng.random() < 0.7 + 0.04 * seed:
            slot += size * spindle(times, onset, duration, rng.uniform(12, 14.5))
            spindles.append((start + onset, duration, size))
    return signals, spindles


def write_edf(path: Path, signals: np.ndarray) -> None:
    count, seconds = len(LABELS), signals.shape[1] // RATE
    header = f"{0:<8}{'synthetic':160}01.01.0023.00.00{256 * (count + 1):<52}"
    header += f"{seconds:<8}{1:<8}{count:<4}"
    header += "".join(f"{label:16}" for label in LABELS)
    fields = (
        ("", 80),
        ("uV", 8),
        (-1000, 8),
        (1000, 8),
        (-32000, 8),
        (32000, 8),
        ("", 80),
        (RATE, 8),
        ("", 32),
    )
    header += "".join(f"{value:<{width}}" * count for value, width in fields)
    records = np.rint(32 * signals).astype("<i2").reshape(count, seconds, RATE).swapaxes(0, 1)
    path.write_bytes(header.encode() + records.tobytes())


def write_study(folder: Path) -> None:
    for name in ("nights", "marks"):
        (folder / name).mkdir(parents=True, exist_ok=True)
    for night in range(1, 7):
        signals, spindles = make_night(night)
        write_edf(
            folder / f"nights/night{night}.edf", -signals if night == UPSIDE_DOWN else signals
        )
        (folder / f"nights/night{night}_stages.txt").write_text("\n".join(STAGES) + "\n")
        if night in MARKED:
            rows = [
                f"{t:.2f}\t{d:.2f}\tspindle\tC3-M2\n"
                for t, d, size in spindles
                if size > STRICTNESS
            ]
            header = "onset\tduration\ttrial_type\tchannel\n"
            (folder / f"marks/night{night}_marks.tsv").write_text(header + "".join(rows))


if __name__ == "__main__":
    write_study(Path(sys.argv[1]))
