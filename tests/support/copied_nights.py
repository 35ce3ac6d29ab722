"""A cohort without the wait."""

import io
import shutil

import h5py
import pandas as pd
from helpers import run


def cohort(folder, sample_result, *recordings):
    """Results that say that they are of these recordings."""
    for number, recording in enumerate(recordings):
        with h5py.File(shutil.copy(sample_result, folder / f"{number}.rescomp.h5"), "r+") as file:
            name, path = recording.rpartition("/")[2], f"/data/{recording}"
            file.attrs.update(source_name=name, source_path=path, source_fingerprint=path)
    return folder


def texts(*arguments):
    printed = run(*arguments).stdout
    return pd.read_csv(io.StringIO(printed), sep="\t", dtype=str, keep_default_na=False)
