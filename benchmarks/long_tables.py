"""Time the longest tables of an 8-hour night of three channels.

Usage: python benchmarks/long_tables.py DATA_FOLDER    (about four minutes, most for the last)
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
from night import RESCOMP, measure, write_night

with tempfile.TemporaryDirectory() as scratch:
    folder = Path(scratch)
    night = write_night(Path(sys.argv[1]), folder)
    np.savetxt(folder / "every_30_s.txt", ["N2"] * 960, "%s")
    decompose = [*RESCOMP, "decompose", night, "--events-only", "--quiet", "-o"]
    measure([*decompose, folder / "5.h5"])
    measure([*decompose, folder / "30.h5", "--hypnogram", folder / "every_30_s.txt"])
    cues = "".join(f"{100 + 25 * number}\tcue{number % 100}\n" for number in range(1000))
    (folder / "cues.tsv").write_text(f"onset\tlabel\n{cues}")
    around = [folder / "30.h5", "--within", folder / "cues.tsv", "--span", "0,10"]
    for name, command in {
        "960 epochs of 30 s": ["summary", folder / "30.h5", "--by", "epoch"],
        "N2 in epochs of 5 s": ["summary", folder / "5.h5", "--by", "epoch"],
        "1,000 trials": ["summary", *around, "--by", "trial"],
        "Spectra of 100 labels in 1,000 bins": ["spectra", *around, "--step", 0.01],
    }.items():
        seconds, _, memory = measure([*RESCOMP, *command])
        print(f"{name}: {seconds:.1f} s, {memory:.0f} MiB", flush=True)
