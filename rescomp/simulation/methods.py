"""The four estimators that the paper compares."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rescomp.arrays import Array
from rescomp.core.dictionary import Dictionary
from rescomp.core.fitting import fit_windows
from rescomp.settings.config import Config
from rescomp.settings.method import model_for, selection_for
from rescomp.simulation.somp import somp

METHODS = ("multi-c", "single-c", "bcd", "somp")


class Estimate(NamedTuple):
    """The coefficients (K, atoms), and for each channel whether tuning ended on its grid's edge."""

    coefficients: Array
    at_grid_end: Array


def estimate(method: str, dictionary: Dictionary, signals: Array, config: Config) -> Estimate:
    """Fit ``signals`` (K, n) with one of the ``METHODS``."""
    n_channels = len(signals)
    if method == "somp":
        coefficients, at_limit = somp(dictionary.atoms, signals)
        return Estimate(coefficients, np.full(n_channels, at_limit))
    model, selection = model_for(config), selection_for(config, noise=np.nan)
    if method == "bcd":
        model = replace(model, common="none")
    # single-c treats each channel as a window with one channel.
    windows = signals[:, None] if method == "single-c" else signals[None]
    usable = np.ones(windows.shape[:2], bool)
    fits = fit_windows(dictionary, model, windows, usable, selection)
    return Estimate(
        fits.coefficients.reshape(n_channels, -1), np.resize(fits.at_grid_end, n_channels)
    )
