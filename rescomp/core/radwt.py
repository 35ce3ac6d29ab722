"""The rational-dilation wavelet transform (Bayram and Selesnick, 2009), through FFTs."""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import islice
from math import ceil
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from rescomp.arrays import Array


@dataclass(frozen=True)
class _Subband:
    """A slice of the spectrum, starting at ``first_bin``, times a real gain."""

    size: int
    first_bin: int
    gain: Array

    @property
    def bins(self) -> slice:
        return slice(self.first_bin, self.first_bin + self.gain.size)


class _Level(NamedTuple):
    """One split of the spectrum: the level's subband, and the lower frequencies that remain."""

    high_pass: _Subband
    low_pass: _Subband


class Extent(NamedTuple):
    """The first and the last FFT bin that a subband occupies, and its number of atoms."""

    first_bin: int
    last_bin: int
    size: int

    def overlaps(self, other: "Extent") -> bool:
        return self.first_bin <= other.last_bin and other.first_bin <= self.last_bin


class RADWT:
    """A rational-dilation wavelet transform: a tight frame for signals of ``n`` samples.

    Each level keeps the fraction ``p / q`` of the spectrum and samples the rest at ``1 / s``.
    ``(1, 2, 1)`` has a low Q-factor and suits transients; ``(8, 9, 3)`` has a high one and
    suits oscillations. The transform is circular.

    Coefficients are one flat axis of length ``size``: the levels from high frequency to low,
    then the low-pass remainder. ``subbands`` holds the slice of each.
    """

    def __init__(self, n: int, *, p: int, q: int, s: int, levels: int) -> None:
        check_dilation(p, q, s)
        if n < 2 or levels < 1:
            raise ValueError(
                f"a transform needs at least 2 samples and 1 level, "
                f"but n is {n} and levels is {levels}"
            )
        splits = list(islice(_split_levels(n, p, q, s), levels))
        if len(splits) < levels:
            raise ValueError(
                f"{n} samples hold at most {len(splits)} levels of the ({p}, {q}, {s}) transform, "
                f"not {levels}"
            )
        self.n = n
        self._bands = [level.high_pass for level in splits] + [splits[-1].low_pass]
        stops = np.cumsum([band.size for band in self._bands]).tolist()
        self.size: int = stops[-1]
        self.subbands = tuple(map(slice, [0, *stops], stops))

    def analyze(self, signal: ArrayLike) -> Array:
        """Return the coefficients (..., size) of ``signal`` (..., n). They keep its energy."""
        spectrum = fft.rfft(_last_axis(signal, self.n), norm="ortho")
        dtype = spectrum.real.dtype
        parts = [
            fft.irfft(spectrum[..., band.bins] * band.gain.astype(dtype), band.size, norm="ortho")
            for band in self._bands
        ]
        return np.concatenate(parts, axis=-1)

    def synthesize(self, coefficients: ArrayLike) -> Array:
        """Return the signal (..., n) for ``coefficients`` (..., size); undoes ``analyze``."""
        values = _last_axis(coefficients, self.size)
        spectrum = np.zeros((*values.shape[:-1], self.n // 2 + 1), np.result_type(values, 1j))
        for band, atoms in zip(self._bands, self.subbands, strict=True):
            part = fft.rfft(values[..., atoms], norm="ortho")[..., : band.gain.size]
            spectrum[..., band.bins] += part * band.gain.astype(values.dtype)
        return np.asarray(fft.irfft(spectrum, self.n, norm="ortho"))

    def atom_norms(self) -> Array:
        """Return the norm of every atom, shape (size,). It is the same within a subband."""
        impulses = np.zeros((len(self._bands), self.size))
        impulses[np.arange(len(self._bands)), [atoms.start for atoms in self.subbands]] = 1
        norms = np.linalg.norm(self.synthesize(impulses), axis=-1)
        return np.repeat(norms, [band.size for band in self._bands])

    def frequencies(self, sampling_rate: float = 1.0) -> Array:
        """Return each subband's centre of energy, in the unit of ``sampling_rate``."""
        return np.array([_centre(band) for band in self._bands]) * sampling_rate / self.n


def spectral_extents(frame: RADWT) -> list[Extent]:
    """Return the extent of each subband, in the order of the coefficients."""
    return [Extent(band.bins.start, band.bins.stop - 1, band.size) for band in frame._bands]


def check_dilation(p: int, q: int, s: int) -> None:
    """Raise ValueError unless (p, q, s) gives a redundant frame."""
    if not (0 < p < q and s >= 1 and p * s + q > q * s):
        raise ValueError(f"(p, q, s) = ({p}, {q}, {s}) needs 0 < p < q, s >= 1 and p/q + 1/s > 1")


def levels_down_to(frequency: float, n: int, *, p: int, q: int, s: int) -> int:
    """Return how many levels it takes to come nearest to ``frequency``, in cycles per sample."""
    centres = np.array([_centre(level.high_pass) / n for level in _split_levels(n, p, q, s)])
    return int(np.argmin(np.abs(np.log(centres / frequency)))) + 1


def _split_levels(n: int, p: int, q: int, s: int) -> Iterator[_Level]:
    """Yield the levels from high frequency to low, until nothing is left to split.

    Band edges lie on whole bins, where the gain is zero. No complex bin then lands on a
    subband's real-valued first or last bin, which keeps the frame tight at every n.
    """
    remaining = np.ones(n // 2 + 1)
    length = Fraction(n)
    while True:
        top, low_top = ceil(length / 2), ceil(length * p / q / 2)
        bottom = min(top - ceil(length / s / 2), low_top - 1)
        bins = np.arange(remaining.size)
        x = np.pi * np.clip((bins - bottom) / (low_top - bottom), 0, 1)
        high = (remaining * _daubechies(np.pi - x))[bottom : top + 1]
        if high.max() < 1e-6:
            return
        remaining = (remaining * _daubechies(x))[: low_top + 1]
        yield _Level(
            high_pass=_Subband(size=2 * (top - bottom), first_bin=bottom, gain=high),
            low_pass=_Subband(size=2 * low_top, first_bin=0, gain=remaining),
        )
        length = length * p / q


def _daubechies(x: Array) -> Array:
    """Return the gain θ(x), which falls from 1 at 0 to 0 at π. θ(x)² + θ(π − x)² is 1."""
    return np.asarray(0.5 * (1 + np.cos(x)) * np.sqrt(2 - np.cos(x)))


def _centre(band: _Subband) -> float:
    """Return the subband's centre of energy, in FFT bins."""
    return band.first_bin + float(np.average(np.arange(band.gain.size), weights=band.gain**2))


def _last_axis(values: ArrayLike, length: int) -> Array:
    """Return ``values`` as floats, after checking the ``length`` of their last axis."""
    array = np.asarray(values)
    if array.shape[-1:] != (length,):
        raise ValueError(
            f"the array has the shape {array.shape}, but its last axis must have length {length}"
        )
    return array if array.dtype == np.float32 else array.astype(np.float64, copy=False)
