"""Other detectors. Those of spindles take one channel, its rate and a DREAMS code for every 5 s."""

import tempfile
from pathlib import Path

import numpy as np
import yasa
from dreams import Excerpt
from scipy.signal import resample_poly


def yasa_spans(signal, rate, codes, **options):
    stages = np.repeat(2 * (codes == 2), round(5 * rate))
    if rate < 100:  # YASA's broad band reaches 30 Hz
        signal, stages, rate = resample_poly(signal, 2, 1), stages.repeat(2), 2 * rate
    found = yasa.spindles_detect(signal, rate, hypno=stages, include=2, verbose="error", **options)
    return np.empty((0, 2)) if found is None else found.summary()[["Start", "End"]].to_numpy()


def yasa_slow_waves(signal, rate):
    found = yasa.sw_detect(signal, rate, verbose="error")
    return np.empty((0, 2)) if found is None else found.summary()[["Start", "End"]].to_numpy()


def luna_spans(signal, rate, codes, options=""):
    import lunapi

    project = lunapi.proj(False)
    project.silence(True)
    with tempfile.TemporaryDirectory() as scratch:
        excerpt = Excerpt(["EEG"], 200, resample_poly(signal, 200, round(rate))[None], codes)
        night = project.inst("night")
        night.attach_edf(str(excerpt.write(Path(scratch, "night.edf"))))
        night.insert_annot("N2", [(5.0 * i, 5.0 * i + 5) for i in np.flatnonzero(codes == 2)])
        night.eval(f"EPOCH len=5 & MASK ifnot=N2 & RE & SPINDLES sig=EEG per-spindle {options}")
        return night.table("SPINDLES", "CH_F_SPINDLE")[["START", "STOP"]].to_numpy(float)
