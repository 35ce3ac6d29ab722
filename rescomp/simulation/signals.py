"""Random signals by the recipe of the paper's section 5.1."""

from dataclasses import dataclass

import numpy as np

from rescomp.arrays import Array
from rescomp.core.dictionary import Dictionary

CHANNELS = 3
SAMPLES = 256
ACTIVE_ATOMS = {1: 24, 2: 12, 3: 6}
"""The number of true atoms in each frame, by scenario."""
SNRS = (1.5, 3.0, 6.0)


@dataclass(frozen=True)
class Trial:
    """The true coefficients (K, atoms), and the noisy signals (K, n) made from them."""

    coefficients: Array
    observed: Array


def draw_coefficients(
    dictionary: Dictionary, active: int, rng: np.random.Generator, *, silent_last: bool
) -> Array:
    """Draw ``active`` atoms from each frame, and return the coefficients (K, atoms).

    The transient's atoms get the value 1. The oscillation's get a uniform random value on each
    channel, but none on the last channel if that is to be silent.
    """
    atoms = np.arange(dictionary.size)
    low = rng.choice(atoms[dictionary.low], active, replace=False)
    high = rng.choice(atoms[dictionary.high], active, replace=False)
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
    """Make the signals, and add white noise at a ratio of variances ``snr``."""
    clean = np.add(*dictionary.components(coefficients))
    sigma = np.sqrt(clean.var(axis=1).mean() / snr)
    return Trial(coefficients, clean + rng.normal(0, sigma, clean.shape))
