"""Evidence that a recording is not what it seems. docs/flags.md gives the limits' reasons."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy import fft

from rescomp.arrays import Array
from rescomp.detection.bands import Spectrum

_ALIKE = 0.4  # sites that are far apart correlate less, and then with either sign
_COPY_SHARE = (1e-3, 0.05)  # of a channel, left by its copy: surely rounding, and possibly so
_ROUNDING = 0.25  # µV; two live electrodes differ by more, if only by their amplifiers' noise
_LEAST_COPIED = 3  # windows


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


def slow_likeness(channels: Iterable[Array], rate: float) -> Array:
    """Correlate the slow activity of channels, each the same windows (N, samples) or zero."""
    shapes = []
    for windows in channels:
        spectrum = Spectrum(windows, rate)
        shapes.append(_standard(spectrum.filtered((1, 4))[:, :: spectrum.step]))
    flat = np.reshape(shapes, (len(shapes), -1))
    live = np.any(shapes, axis=2).astype(float)
    return np.asarray(flat @ flat.T / (np.maximum(live @ live.T, 1) * shapes[0].shape[1]))


def joint_uprightness(evidence: Array, likeness: Array, clear: float) -> Array:
    """Give each channel the clearest ``uprightness`` among those that resemble or mirror it.

    Such channels are the same way up, or opposite, so the sum of their evidence says which.
    No likeness counts against two channels whose ``evidence`` is ``clear``.
    """
    sure = np.sign(evidence) * (np.abs(evidence) > clear)
    likeness = np.where(likeness * np.outer(sure, sure) < 0, 0, likeness)
    joint, left = np.zeros(len(evidence)), np.ones(len(evidence), bool)
    while left.any():
        signs = np.zeros(len(evidence))
        signs[left.argmax()] = 1
        while True:  # the strongest link first, so that a weak one cannot overrule it
            links = np.abs(likeness) * np.outer(signs != 0, left & (signs == 0))
            known, new = np.unravel_index(links.argmax(), links.shape)
            if links[known, new] < _ALIKE:
                break
            signs[new] = signs[known] * np.sign(likeness[known, new])
        signs *= 1 if signs @ evidence >= 0 else -1
        joint += signs * np.max(signs * evidence)
        left &= signs == 0
    return joint


def copy_gains(windows: Array, usable: Array) -> Array:
    """Return the factor by which channel i is a copy of channel j, (K, K), or 0 if it is none.

    ``windows`` are (W, K, samples) in µV, and ``usable`` is (W, K). The steps from sample to sample
    are compared, because neighbours share their slow waves but not their noise. A copy leaves no
    more than rounding does, in half or more of the windows in which both channels are usable.
    """
    compared, copied, gains = np.zeros((3, windows.shape[1], windows.shape[1]))
    for window, sound in zip(windows, usable, strict=True):
        steps = np.diff(window.astype(float))
        products = steps @ steps.T / steps.shape[1]
        live = sound & (products.diagonal() > 0)
        size = np.sqrt(np.where(live, products.diagonal(), 1))
        left = np.sqrt(np.maximum(1 - (products / np.outer(size, size)) ** 2, 0))
        allowed = np.clip(_ROUNDING / np.minimum.outer(size, size), *_COPY_SHARE)
        both = np.outer(live, live)
        same = both & (left < allowed)
        compared += both
        copied += same
        gains += np.where(same, products / size**2, 0)
    np.fill_diagonal(copied, 0)
    is_copy = (copied >= _LEAST_COPIED) & (2 * copied >= compared)
    return np.where(is_copy, gains / np.maximum(copied, 1), 0)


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
