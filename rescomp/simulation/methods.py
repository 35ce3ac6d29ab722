"""The four estimators that the paper compares."""

from dataclasses import replace

import numpy as np

from rescomp.arrays import Array
from rescomp.core.dictionary import Dictionary
from rescomp.core.fitting import fit_windows
from rescomp.settings.config import Config
from rescomp.settings.method import model_for, selection_for
from rescomp.simulation.somp import somp

METHODS = ("multi-c", "single-c", "bcd", "somp")


def estimate(
    method: str, dictionary: Dictionary, signals: Array, config: Config
) -> tuple[Array, Array]:
    """Return coefficients (K, atoms), and per channel whether tuning ended on its grid's edge."""
    if method == "somp":
        coefficients, at_end = somp(dictionary.atoms, signals)
        return coefficients, np.full(len(signals), at_end)
    model, selection = model_for(config), selection_for(config, noise=np.nan)
    if method == "bcd":
        model = replace(model, common="none")
    windows = signals[:, None] if method == "single-c" else signals[None]
    fits = fit_windows(dictionary, model, windows, np.ones(windows.shape[:2], bool), selection)
    return fits.coefficients.reshape(len(signals), -1), np.resize(fits.at_grid_end, len(signals))
