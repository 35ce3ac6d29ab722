"""Compare our sleep cycles with Luna's, on real hypnograms. Needs lunapi.

Usage: python benchmarks/cycles.py DATA_FOLDER
"""

import sys
import tempfile
from pathlib import Path

import lunapi
import numpy as np
from dreams import Excerpt

from rescomp.arrays import true_runs
from rescomp.measures.cycles import sleep_cycles
from rescomp.recordings.recording import Recording, Segment
from rescomp.scoring.formats import read_scoring
from rescomp.scoring.stages.fitting import align
from rescomp.settings.loading import load_config


def hypnogram_in(path):
    settings = load_config("sleep", {"hypnogram": {"offset": 0, "epoch": 30}}).hypnogram
    day = Recording(name="", signals=(), segments=(Segment(0, 86_400, 0),), read=None)
    return align(read_scoring(path), day, settings, lambda message: None)


def lunas(hypnogram, folder):
    stages = hypnogram.stage_at(np.arange(15, hypnogram.stop[-1], 30))
    flat = Excerpt(["EEG"], 1, np.zeros((1, 30 * len(stages))), np.zeros(1, int))
    project = lunapi.proj(False)
    project.silence(True)
    night = project.inst("night")
    night.attach_edf(str(flat.write(Path(folder, "night.edf"))))
    for stage in np.unique(stages).tolist():
        night.insert_annot(
            stage, [(30.0 * a, 30.0 * b) for a, b in zip(*true_runs(stages == stage), strict=True)]
        )
    night.eval("HYPNO")
    if (cycles := night.table("HYPNO", "C")) is None:
        return np.empty((0, 2))
    start = (cycles["NREMC_START"].to_numpy(float) - 1) / 2
    return np.column_stack([start, start + cycles["NREMC_MINS"].to_numpy(float)])


for path in sorted(Path(sys.argv[1], "hypnograms").iterdir()):
    hypnogram = hypnogram_in(path)
    with tempfile.TemporaryDirectory() as scratch:
        found = (
            sleep_cycles(hypnogram.onset, hypnogram.stop, hypnogram.stage) / 60,
            lunas(hypnogram, scratch),
        )
    cells = (", ".join(f"{a:.0f}–{b:.0f}" for a, b in own) or "none" for own in found)
    print(f"| {path.name} | {' | '.join(cells)} |")
