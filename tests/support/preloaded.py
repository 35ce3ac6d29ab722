"""Importing this module does what every new rescomp process must do before it can work.

The fork server of ``warm.py`` imports it once, so that the processes that it forks start at once.
"""

import gc
import importlib
import pkgutil

import numpy as np

import rescomp

LIBRARIES = [
    "matplotlib.backends.backend_agg",
    "matplotlib.figure",
    "mne.epochs",
    "mne.io.edf",
    "pandas",
    "pytest",
    "scipy.signal",
    "scipy.stats",
]

for name in LIBRARIES:
    importlib.import_module(name)
for module in pkgutil.walk_packages(rescomp.__path__, "rescomp."):
    if module.name != "rescomp.__main__":
        importlib.import_module(module.name)

# One analysis loads the compiled solver and builds the dictionary.
noise = np.random.default_rng(0).normal(0, 10, 3000)
rescomp.decompose(noise, sampling_rate=100, hypnogram=["N2"], quiet=True, jobs=1).close()
gc.freeze()
gc.set_threshold(50_000)
