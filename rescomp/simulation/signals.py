"""Random signals by the recipe of the paper's section 5.1."""

from dataclasses import dataclass

import numpy as np

from rescomp.arrays import Array
from rescomp.core.dictionary import Dictionary

CHANNELS = 3
SAMPLES = 256
ACTIVE_ATOMS = {1: 24, 2: 12, 3: 6}
"""In each frame, by scenario."""
SNRS = (1.5, 3.0, 6.0)


@dataclass(frozen=True)
class Trial:
    """The true coefficients (K, atoms), and the noisy signals (K, n) made from them."""

    coefficients: Array
    observed: Array


def draw_coefficients(
    dictionary: Dictionary, active: int, rng: np.random.Generator, *, silent_last: bool
) -> Array:
    """Give the transient's atoms the value 1, and the oscillation's a uniform one per channel."""
    everything = np.arange(dictionary.size)
    low = rng.choice(everything[dictionary.low], active, replace=False)
    high = rng.choice(everything[dictionary.high], active, replace=False)
    # The paper's M, reading the norm of the matrix as its largest absolute row sum.
    largest = np.abs(dictionary.atoms[:, low].sum(axis=1)).max()
    largest /= np.linalg.norm(dictionary.atoms[:, high], np.inf)
    coefficients = np.zeros((CHANNELS, dictionary.size))
    coefficients[:, low] = 1
    coefficients[:, high] = rng.uniform(0, largest, (CHANNELS, active))
    if silent_last:
        coefficients[-1, high] = 0
    return coefficients


def observe(
    dictionary: Dictionary, coefficients: Array, snr: float, rng: np.random.Generator
) -> Trial:
    clean = np.add(*dictionary.components(coefficients))
    sigma = np.sqrt(clean.var(axis=1).mean() / snr)
    return Trial(coefficients, clean + rng.normal(0, sigma, clean.shape))
