"""Evidence that a recording is not what it seems. docs/flags.md gives the limits' reasons."""

from typing import NamedTuple

import numpy as np
from scipy import fft

from rescomp.arrays import Array
from rescomp.detection.bands import Spectrum


class Separation(NamedTuple):
    """How often an epoch of one stage looks deeper than one of another: the area under the ROC."""

    area: float
    error: float


def uprightness(pieces: Array, rate: float) -> float:
    """Sum three z-scores over ``pieces`` (N, samples) of NREM sleep; upside down, it is negative.

    Spindles ride on a slow wave's positive half, theta on its negative half, and the negative half
    is the sharper one.
    """
    spectrum = Spectrum(pieces, rate)
    frequency = np.linspace(0, 7, 71)

    def slow(top: float) -> Array:
        gain = np.interp(frequency, [0.1, 0.4, top - 0.3, top + 0.3], [0, 1, 1, 0])
        return _standard(spectrum.shaped((frequency, gain))[:, :: spectrum.step])

    wave = slow(2)
    sigma, theta = (
        _standard(np.log(np.abs(spectrum.coarse(b)) + 1e-9)) for b in ((12, 15), (4, 8))
    )
    signs = np.mean([wave * sigma, -wave * theta, -(slow(6) ** 3)], axis=-1)
    return float(
        np.sum(signs.mean(axis=1) / (signs.std(axis=1, ddof=1) + 1e-9)) * np.sqrt(len(pieces))
    )


def band_densities(pieces: Array, rate: float, *bands: tuple[float, float]) -> Array:
    """Return each piece's power density in each band, (bands, N): the median of 4 s parts."""
    length = min(round(4 * rate), pieces.shape[1])
    parts = pieces[:, : pieces.shape[1] // length * length].reshape(len(pieces), -1, length)
    power = np.abs(fft.rfft(parts * np.hanning(length).astype(np.float32))) ** 2
    frequency = fft.rfftfreq(length, 1 / rate)
    means = [
        power[..., (frequency >= low) & (frequency <= high)].mean(axis=-1) for low, high in bands
    ]
    return np.asarray(np.median(means, axis=-1), float) + 1e-20


def depth_of_sleep(epochs: Array, rate: float) -> tuple[Array, Array]:
    """Return for each epoch a measure that is highest in N3, and one that is high in N2 too."""
    delta, sigma, beta = np.log(band_densities(epochs, rate, (0.5, 4), (11, 16), (16, 30)))
    return delta - beta, delta + sigma - 2 * beta


def separation(deeper: Array, lighter: Array) -> Separation:
    wins = deeper[:, None] > lighter
    variance = wins.mean(axis=1).var() / len(deeper) + wins.mean(axis=0).var() / len(lighter)
    return Separation(float(wins.mean()), float(np.sqrt(variance)))


def _standard(pieces: Array) -> Array:
    centred = pieces - pieces.mean(axis=1, keepdims=True)
    return np.asarray(centred / (centred.std(axis=1, keepdims=True) + 1e-9))
