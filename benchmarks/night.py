"""Print the time and memory table of docs/performance.md. Needs the extra `staging`, for YASA.

Usage: python benchmarks/night.py DATA_FOLDER    (about seven minutes, and 2 GB of temporary files)
"""

import subprocess
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
from dreams import Excerpt, read_excerpt
from scipy.signal import resample_poly

RESCOMP = [sys.executable, "-m", "rescomp"]
# A child's peak memory starts at its parent's, so a small process has to do the measuring.
STOPWATCH = """
import resource, subprocess, sys, time
begin = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(time.perf_counter() - begin, used.ru_utime + used.ru_stime, used.ru_maxrss / 1024)
"""


def measure(command: list) -> list[float]:
    """Return a whole process's seconds, its CPU seconds and, on Linux, its peak MiB."""
    printed = subprocess.check_output([sys.executable, "-c", STOPWATCH, *map(str, command)])
    return [float(figure) for figure in printed.split()]


def with_channels(excerpt: Excerpt, count: int) -> Excerpt:
    """Mix the three channels as neighbouring electrodes would, each with some EEG of its own."""
    rng = np.random.default_rng(0)
    own = [np.roll(excerpt.signals[k % 3], rng.integers(10_000, 300_000)) for k in range(count)]
    signals = rng.dirichlet([0.5] * 3, count) @ excerpt.signals + 0.3 * np.array(own)
    return replace(excerpt, labels=[f"EEG {k}" for k in range(count)], signals=signals)


def main(data: Path, folder: Path) -> None:
    excerpt = read_excerpt(data, 3)
    excerpt = replace(excerpt, rate=200, signals=resample_poly(excerpt.signals, 4, 1, axis=1))
    night = excerpt.write(folder / "night.edf", 16)
    decompose = [*RESCOMP, "decompose", "--force", "--quiet"]
    yasa = [sys.executable, Path(__file__).with_name("yasa_night.py")]
    commands = {
        "The night": [*decompose, night],
        "The night, YASA": [*yasa, night, folder / "Hypnogram_night.txt"],
        "The night, on one core": [*decompose, night, "--jobs", 1],
        "The night, a transient per channel": [*decompose, night, "--transient", "per-channel"],
        "80 hours": [*decompose, excerpt.write(folder / "long.edf", 160)],
        "19 channels": [*decompose, with_channels(excerpt, 19).write(folder / "wide.edf", 16)],
        "`rescomp --help`": [*RESCOMP, "--help"],
    }
    for command in list(commands.values())[:2]:
        measure(command)  # warms the caches
    rounds = np.median([list(map(measure, commands.values())) for _ in range(3)], axis=0)
    print("| Run | Seconds | Times the night | Peak MiB | Times the night |")
    for name, figures in zip(commands, rounds, strict=True):
        (seconds, memory), (slower, larger) = figures, figures / rounds[0]
        print(f"| {name} | {seconds:.2f} | {slower:.2f} | {memory:.0f} | {larger:.2f} |")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(sys.argv[1]), Path(scratch))
