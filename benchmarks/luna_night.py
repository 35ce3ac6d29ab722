"""The process that rescomp is timed against: Luna's spindles in a night's N2, through lunapi.

Usage: python benchmarks/luna_night.py RECORDING.edf DREAMS_HYPNOGRAM.txt
"""

import sys

import lunapi
import numpy as np

project = lunapi.proj(False)
project.silence(True)
night = project.inst("night")
night.attach_edf(sys.argv[1])
codes = np.loadtxt(sys.argv[2], skiprows=1)
night.insert_annot("N2", [(5.0 * i, 5.0 * i + 5) for i in np.flatnonzero(codes == 2)])
night.eval("EPOCH len=5 & MASK ifnot=N2 & RE & SPINDLES")
print(night.table("SPINDLES", "CH_F")["N"].sum())
