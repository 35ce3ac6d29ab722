"""Two wavelet frames side by side, with unit-norm atoms."""

from functools import cached_property

import numpy as np
from numpy.typing import DTypeLike
from scipy import fft

from rescomp.arrays import Array
from rescomp.core.radwt import RADWT, spectral_extents

MAX_WINDOW_SAMPLES = 4096
MAX_ATOMS = 20_000
"""The Gram matrix is dense: 1.5 GiB at this many atoms."""


class Dictionary:
    """The low-Q atoms (slice ``low``) followed by the high-Q atoms (slice ``high``)."""

    def __init__(
        self, low: RADWT, high: RADWT, *, high_remainder: bool, dtype: DTypeLike = np.float32
    ) -> None:
        if low.n != high.n:
            raise ValueError(f"the frames are for {low.n} and {high.n} samples; they must agree")
        self.n = low.n
        self.dtype = np.dtype(dtype)
        self.size = low.size + (high.size if high_remainder else high.subbands[-1].start)
        if self.size > MAX_ATOMS:
            raise ValueError(f"the frames have {self.size} atoms, and the limit is {MAX_ATOMS}")
        self.low, self.high = slice(0, low.size), slice(low.size, self.size)
        self.finest = low.subbands[0]
        slowest = high.subbands[-2]
        self.spacing = self.n / (slowest.stop - slowest.start)
        """Samples from one of the slowest oscillatory atoms to the next."""
        self.longest_period = float(1 / high.frequencies()[-2])
        """The period, in samples, at the centre of the slowest oscillatory atoms."""
        self._frames = low, high
        norms = np.concatenate([low.atom_norms(), high.atom_norms()])
        self._scale = (1 / norms[: self.size]).astype(dtype)

    def correlate(self, signals: Array, part: slice = slice(None)) -> Array:
        """Return the inner products of ``signals`` (..., n) with every atom, or a frame's ``part``.

        A subband occupies few frequencies, so there it takes only a small matrix product. That is
        several times faster than the transform's own FFTs, most of which have awkward lengths.
        """
        flat = signals.astype(self.dtype, copy=False).reshape(-1, self.n)  # one product, not many
        spectrum, (start, stop, _) = fft.rfft(flat).view(self.dtype), part.indices(self.size)
        products = np.empty((len(flat), stop - start), self.dtype)
        for first, bins, matrix in self._subbands:
            if start <= first < stop:
                own = products[:, first - start :][:, : matrix.shape[1]]
                np.matmul(spectrum[:, bins], matrix, out=own)
        return products.reshape(*signals.shape[:-1], stop - start)

    @cached_property
    def _subbands(self) -> list[tuple[int, slice, Array]]:
        """Each one's first atom, its bins as real and imaginary parts, and its atoms' spectra."""
        counted = np.where(2 * np.arange(self.n // 2 + 1) % self.n, 2, 1)  # with the negative bins
        spectra = (fft.rfft(self.atoms.T) * (counted / self.n).astype(self.dtype)).view(self.dtype)
        subbands, first = [], 0
        for lowest, highest, size in np.vstack(list(map(spectral_extents, self._frames))).tolist():
            bins = slice(2 * lowest, 2 * highest + 2)
            subbands.append((first, bins, spectra[first : first + size, bins].T.copy()))
            first += size
        return subbands

    def low_signal(self, coefficients: Array) -> Array:
        """Return the signal (..., n) of the low-Q atoms among ``coefficients`` (..., size)."""
        return self._signal(coefficients, self.low)

    def high_signal(self, coefficients: Array) -> Array:
        return self._signal(coefficients, self.high)

    def components(self, coefficients: Array) -> tuple[Array, Array]:
        return self.low_signal(coefficients), self.high_signal(coefficients)

    def _signal(self, coefficients: Array, part: slice) -> Array:
        from rescomp.core.descent import add_atoms

        flat = np.ascontiguousarray(coefficients, self.dtype).reshape(-1, self.size)
        signals = np.zeros((len(flat), self.n), self.dtype)
        add_atoms(self.atoms.T, flat, part.start, part.stop, signals)
        return signals.reshape(*coefficients.shape[:-1], self.n)

    @cached_property
    def atoms(self) -> Array:
        """The explicit design matrix, (n, size), stored atom by atom."""
        both = [frame.analyze(np.eye(self.n, dtype=self.dtype)) for frame in self._frames]
        return np.asfortranarray(np.concatenate(both, axis=-1)[:, : self.size] * self._scale)

    @cached_property
    def gram(self) -> Array:
        """Inner products of all atoms, (size, size)."""
        return np.asarray(self.atoms.T @ self.atoms)

    @cached_property
    def overlap(self) -> Array:
        """For each atom, the start and stop in each frame of those it is not orthogonal to.

        Subbands that share no frequency are orthogonal, which spares half of a row of ``gram``.
        """
        extents = [spectral_extents(frame) for frame in self._frames]
        rows = []
        for first, last, _ in np.vstack(extents):
            row = []
            for offset, (firsts, lasts, sizes) in zip(
                (0, self.low.stop), map(np.transpose, extents), strict=True
            ):
                stops = np.minimum(offset + np.cumsum(sizes), self.size)
                shared = np.flatnonzero((firsts <= last) & (lasts >= first))
                row.append((np.append(offset, stops)[shared[0]], stops[shared[-1]]))
            rows.append(row)
        return np.repeat(rows, np.vstack(extents)[:, 2], axis=0)[: self.size]
