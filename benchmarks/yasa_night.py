"""The process that rescomp is timed against: read a night with mne, and run YASA on its N2.

Usage: python benchmarks/yasa_night.py RECORDING.edf DREAMS_HYPNOGRAM.txt
"""

import sys

import mne
import numpy as np
import yasa

raw = mne.io.read_raw_edf(sys.argv[1], preload=True, verbose="error")
stages = np.repeat(2 * (np.loadtxt(sys.argv[2], skiprows=1) == 2), round(5 * raw.info["sfreq"]))
print(len(yasa.spindles_detect(raw, hypno=stages, include=2, verbose="error").summary()))
