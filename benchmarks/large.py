"""Print the table of fast and wide recordings in docs/performance.md.

Usage: python benchmarks/large.py DATA_FOLDER    (about three minutes, and 1 GB of temporary files)
"""

import gzip
import shutil
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

from dreams import read_excerpt
from night import RESCOMP, measure, with_channels
from scipy.signal import resample_poly

WORK = {  # channels, Hz, minutes, options
    "10 channels at 5 kHz, 15 min, one core": (10, 5000, 15, ["--jobs", 1]),
    "1 channel at 50 kHz, 15 min": (1, 50_000, 15, []),
    "256 channels at 500 Hz, 15 min": (256, 500, 15, []),
}

with tempfile.TemporaryDirectory() as scratch:
    source, path = read_excerpt(Path(sys.argv[1]), 3), Path(scratch, "large.edf")
    print("| Recording | Seconds | CPU seconds | Peak MiB |")
    for name, (channels, rate, minutes, options) in WORK.items():
        excerpt = with_channels(source, channels)
        signals = resample_poly(excerpt.signals[:, : minutes * 3000], rate // 50, 1, axis=1)
        replace(excerpt, rate=rate, signals=signals, codes=[2] * 12 * minutes).write(path)
        runs = {name: path}
        if rate == 5000:
            runs["The same, as .edf.gz"] = path.with_suffix(".edf.gz")
            with (
                path.open("rb") as plain,
                gzip.open(path.with_suffix(".edf.gz"), "wb", 1) as packed,
            ):
                shutil.copyfileobj(plain, packed)
        for title, file in runs.items():
            figures = measure([*RESCOMP, "decompose", file, "--force", "--quiet", *options])
            print(
                f"| {title} | " + " | ".join(f"{figure:.0f}" for figure in figures) + " |",
                flush=True,
            )
