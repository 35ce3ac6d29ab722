"""From windows of signal to their two components."""

from dataclasses import dataclass

import numpy as np

from rescomp.arrays import Array
from rescomp.core.dictionary import Dictionary
from rescomp.core.selection import Selection, select
from rescomp.core.solver import GroupLasso, Model, energy_of


@dataclass(frozen=True)
class Fits:
    """Results for W windows. The components are (W, K, n), but a common transient is (W, 1, n)."""

    transient: Array
    oscillatory: Array
    coefficients: Array
    penalty: Array
    duality_gap: Array
    at_grid_end: Array


def fit_windows(
    dictionary: Dictionary, model: Model, signals: Array, usable: Array, selection: Selection
) -> Fits:
    """Fit ``signals`` (W, K, n). A channel that is not ``usable`` (W, K) takes no part."""
    correlation = dictionary.correlate(signals)
    coefficients = np.zeros_like(correlation)
    gaps, at_grid_end = np.zeros(len(signals)), np.zeros(len(signals), bool)
    penalties = np.full(len(signals), selection.fixed_penalty)
    for w in np.flatnonzero(usable.any(axis=1)):
        good = usable[w]
        problem = GroupLasso(
            dictionary, model, correlation[w, good], energy_of(signals[w, good]), dictionary.gram
        )
        solution, at_grid_end[w] = select(problem, signals[w, good], selection)
        penalties[w] = solution.penalty
        coefficients[w, good], gaps[w] = solution.coefficients, solution.duality_gap
    transient, oscillatory = dictionary.components(coefficients)
    if model.common == "transient":
        transient = transient[np.arange(len(signals)), usable.argmax(axis=1), None]
    return Fits(transient, oscillatory, coefficients, penalties, gaps, at_grid_end)
