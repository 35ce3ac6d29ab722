"""Time the tables and the cohort page on 2,000 copies of a whole night's result.

Usage: python benchmarks/cohort.py DATA_FOLDER    (8 GB of temporary files)
"""

import sys
import tempfile
from pathlib import Path

import h5py
import numpy as np
from night import RESCOMP, measure, write_night

from rescomp import decompose
from rescomp.results.writer import COMPONENTS

with tempfile.TemporaryDirectory() as scratch:
    folder, rng = Path(scratch), np.random.default_rng(0)
    recording = write_night(Path(sys.argv[1]), folder)
    codes = np.loadtxt(folder / "Hypnogram_night.txt", int, skiprows=1)
    codes[np.arange(len(codes)) % 1152 >= 1032] = 4  # ten minutes of REM end each of five cycles
    np.savetxt(folder / "Hypnogram_night.txt", codes, "%d", header="[Hypnogram]", comments="")
    decompose(recording, output=folder / "night.h5").close()
    with h5py.File(folder / "night.h5") as night:
        for number in range(2000):
            with h5py.File(folder / f"{number}.rescomp.h5", "w") as copy:
                name = f"night{number}.edf"
                copy.attrs.update(
                    {
                        **night.attrs,
                        "source_name": name,
                        "source_path": name,
                        "source_fingerprint": name,
                    }
                )
                for key in night:  # no command reads the signals, so they need no room
                    if key in COMPONENTS:
                        copy.create_dataset(key, night[key].shape, "f4")
                    else:
                        night.copy(key, copy)
                copy["summary"]["spindle_amplitude"] *= rng.lognormal(0, 0.2)
    commands = {
        "summary": ["summary", folder],
        "summary by cycle": ["summary", folder, "--by", "cycle"],
        "summary by hour": ["summary", folder, "--by", "hour"],
        "events": ["events", folder],
        "report": ["report", folder, "-o", folder / "cohort.html"],
    }
    for name, command in commands.items():
        seconds, _, memory = measure([*RESCOMP, *command])
        print(f"{name}: {seconds:.0f} s, {memory:.0f} MiB")
    print(f"the page: {(folder / 'cohort.html').stat().st_size / 1e6:.1f} MB")
