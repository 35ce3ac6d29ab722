"""The group lasso for one window of K channels.

    minimise  ½ Σ_k ‖y_k − Ψα_k − Φβ_k‖²  +  λ · penalty

A component that is common to the channels costs w Σ_j |coefficient_j|; one that is not costs
√K Σ_j ‖coefficients of atom j over the channels‖₂.
"""

from dataclasses import dataclass
from functools import cache
from typing import Literal

import numpy as np

from rescomp.arrays import Array
from rescomp.core.dictionary import Dictionary

Common = Literal["transient", "oscillation", "none"]
Weight = Literal["1", "sqrtK", "K"]


@dataclass(frozen=True, kw_only=True)
class Model:
    """The component that the channels share, its weight w, and when the solver stops.

    ``transient_cost`` multiplies the penalty of every low-Q atom. It is 1 in the paper.
    """

    common: Common
    weight: Weight
    tolerance: float
    max_sweeps: int
    transient_cost: float = 1.0

    def common_weight(self, n_channels: int) -> float:
        """Return w, the cost of an atom that is common to ``n_channels`` channels."""
        exponent = {"1": 0.0, "sqrtK": 0.5, "K": 1.0}[self.weight]
        return float(n_channels**exponent)

    def separate_atoms(self, dictionary: Dictionary) -> slice:
        """Return the atoms that have a separate coefficient on each channel."""
        everything = slice(0, dictionary.size)
        choices = {"transient": dictionary.high, "oscillation": dictionary.low, "none": everything}
        return choices[self.common]


@dataclass(frozen=True)
class Solution:
    """The lasso's solution at λ = ``penalty``, with the relative duality gap of each window.

    The ``coefficients`` are (..., K, atoms). A common coefficient is repeated on every channel.
    """

    coefficients: Array
    penalty: float
    duality_gap: Array


class GroupLasso:
    """One window's problem, to be solved at one λ or at several, each starting from the last.

    The channels are rotated so that row 0 is their sum over √K. Group norms do not change, and
    a common atom then touches row 0 alone, which makes every model the same plain problem.
    """

    def __init__(
        self, dictionary: Dictionary, model: Model, signals: Array, left_out: Array | None = None
    ) -> None:
        """Take ``signals`` (K, n) or a stack (W, K, n), and ignore the samples ``left_out``."""
        n_channels = signals.shape[-2]
        self.dictionary, self.model = dictionary, model
        self._gram, self._overlap = dictionary.gram, dictionary.overlap
        if left_out is not None:
            signals = signals.copy()
            signals[..., left_out] = 0
            self._gram = -dictionary.atoms[left_out].T @ dictionary.atoms[left_out]
            self._gram += dictionary.gram
            self._overlap = np.tile([0, dictionary.size], (dictionary.size, 1, 1))
        self._energy = energy_of(signals)
        self._separate = model.separate_atoms(dictionary)
        self._rotation = _rotation(n_channels).astype(dictionary.dtype)
        # One channel needs no rotation, and ``@`` is slow with a matrix of one element.
        rotated = self._rotation @ signals if n_channels > 1 else signals
        self._correlation = np.zeros((*signals.shape[:-1], dictionary.size), dictionary.dtype)
        self._correlation[..., 0, :] = dictionary.correlate(rotated[..., 0, :])
        if n_channels > 1:
            other_rows = dictionary.correlate(rotated[..., 1:, :], self._separate)
            self._correlation[..., 1:, self._separate] = other_rows
        common_weight = model.common_weight(n_channels) / np.sqrt(n_channels)
        self._weights = np.full(dictionary.size, common_weight, dictionary.dtype)
        self._weights[self._separate] = np.sqrt(n_channels)
        self._weights[dictionary.low] *= model.transient_cost
        self._rotated_solution = np.zeros_like(self._correlation)

    def lambda_max(self) -> float:
        """Return the smallest λ at which every coefficient is zero."""
        return float(np.max(np.linalg.norm(self._correlation, axis=-2) / self._weights))

    def solve(self, penalty: float) -> Solution:
        """Minimise at λ = ``penalty``. Compare the returned gap with the model's tolerance."""
        from rescomp.core.descent import descend_each

        stacked = -1, *self._rotated_solution.shape[-2:]
        gaps = np.empty(self._energy.shape)
        descend_each(
            self._gram,
            self._overlap,
            self._correlation.reshape(stacked),
            self._energy.reshape(-1),
            self._weights * float(penalty),
            self._separate.start,
            self._separate.stop,
            self._rotated_solution.reshape(stacked),
            self.model.tolerance,
            self.model.max_sweeps,
            gaps.reshape(-1),
        )
        rotation = self._rotation.T
        coefficients = (
            rotation @ self._rotated_solution
            if len(rotation) > 1
            else self._rotated_solution.copy()
        )
        return Solution(coefficients, float(penalty), gaps)


def energy_of(signals: Array) -> Array:
    """Return the sum of squares of each window (..., K, n)."""
    return np.asarray(np.square(signals, dtype=np.float64).sum(axis=(-2, -1)))


def precision_for(tolerance: float) -> type[np.floating]:
    """Return float32, which is twice as fast, unless it is too coarse for the ``tolerance``."""
    return np.float32 if tolerance >= 5e-4 else np.float64


@cache
def _rotation(n_channels: int) -> Array:
    """Return Helmert's orthogonal matrix, whose first row is constant."""
    rows = np.tril(np.ones((n_channels, n_channels)), -1) - np.diag(np.arange(n_channels))
    rows[0] = 1
    return np.asarray(rows / np.linalg.norm(rows, axis=1, keepdims=True))
