"""Time the solver on one core, on the three-channel N2 windows of DREAMS excerpt 3.

Usage: python benchmarks/solver.py DATA_FOLDER
"""

import sys
import time
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from rescomp.config import load_config
from rescomp.core.fitting import fit_windows
from rescomp.inputs.edf import open_edf
from rescomp.inputs.windows import read_block
from rescomp.method import model_for, selection_for
from rescomp.passes.prepare import prepare

PENALTY = 7.0  # µV, the background of this excerpt


def main(data: Path) -> None:
    config = load_config()
    night = prepare(open_edf(data / "dreams/excerpt3.edf", print), [], config, print)
    windows = []
    for block in night.plan.blocks:
        signal = read_block(
            night.recording, night.channels, night.plan, block, highpass=0.2, lowpass=40
        ).analysed
        windows += [signal[:, i : i + 640] for i in range(0, signal.shape[1] - 639, 500)]
    signals, usable = np.array(windows), np.ones((len(windows), 3), bool)
    for _ in range(2):  # the first round compiles and builds the Gram matrix
        begin = time.perf_counter()
        fits = fit_windows(
            night.dictionary, model_for(config), signals, usable, selection_for(config, PENALTY)
        )
    each = 1e3 * (time.perf_counter() - begin) / len(signals)
    print(f"{each:.2f} ms a window; largest gap {fits.duality_gap.max():.2g}")


if __name__ == "__main__":
    with threadpool_limits(1):
        main(Path(sys.argv[1]))
