"""From windows of signal to their two components."""

from dataclasses import dataclass

import numpy as np

from rescomp.arrays import Array
from rescomp.core.dictionary import Dictionary
from rescomp.core.solver import GroupLasso, Model, energy_of


@dataclass(frozen=True)
class Fits:
    """Results for W windows. The components are (W, K, n), but a common transient is (W, 1, n)."""

    transient: Array
    oscillatory: Array
    coefficients: Array
    penalty: Array
    duality_gap: Array


def fit_windows(
    dictionary: Dictionary, model: Model, signals: Array, usable: Array, penalty: float
) -> Fits:
    """Fit ``signals`` (W, K, n). A channel that is not ``usable`` (W, K) takes no part."""
    correlation = dictionary.correlate(signals)
    coefficients = np.zeros_like(correlation)
    gaps = np.zeros(len(signals))
    for w in np.flatnonzero(usable.any(axis=1)):
        good = usable[w]
        problem = GroupLasso(
            dictionary, model, correlation[w, good], energy_of(signals[w, good]), dictionary.gram
        )
        solution = problem.solve(penalty)
        coefficients[w, good], gaps[w] = solution.coefficients, solution.duality_gap
    transient, oscillatory = dictionary.components(coefficients)
    if model.common == "transient":
        transient = transient[np.arange(len(signals)), usable.argmax(axis=1), None]
    return Fits(transient, oscillatory, coefficients, np.full(len(signals), penalty), gaps)
