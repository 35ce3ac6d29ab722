"""Two wavelet frames side by side, with unit-norm atoms."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike
from scipy import fft

from rescomp.arrays import Array
from rescomp.core.radwt import RADWT, Extent, spectral_extents

MAX_WINDOW_SAMPLES = 4096
MAX_ATOMS = 20_000
"""The Gram matrix is dense, and takes 1.5 GiB at this many atoms."""


class _SubbandSpectra(NamedTuple):
    """The spectra of one subband's atoms, over the frequencies that the subband occupies.

    Real and imaginary parts alternate along ``bins``. The ``matrix`` is (bins, atoms).
    """

    first_atom: int
    bins: slice
    matrix: Array


class Dictionary:
    """The low-Q atoms (slice ``low``) followed by the high-Q atoms (slice ``high``).

    There are ``size`` atoms, each of ``n`` samples. The slice ``finest`` holds the low-Q atoms of
    the highest frequencies.
    """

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
        """The number of samples from one of the slowest oscillatory atoms to the next."""
        self.longest_period = float(1 / high.frequencies()[-2])
        """The period, in samples, at the centre of the slowest oscillatory atoms."""
        self._frames = low, high
        norms = np.concatenate([low.atom_norms(), high.atom_norms()])
        self._scale = (1 / norms[: self.size]).astype(dtype)

    def correlate(self, signals: Array, part: slice = slice(None)) -> Array:
        """Return the inner products of ``signals`` (..., n) with the atoms of one frame or both.

        ``part`` is ``low``, ``high``, or every atom.
        A subband occupies few frequencies, so there it takes only a small matrix product. That is
        several times faster than the transform's own FFTs, most of which have awkward lengths.
        """
        flat = signals.astype(self.dtype, copy=False).reshape(-1, self.n)  # one product, not many
        spectrum = fft.rfft(flat).view(self.dtype)
        start, stop, _ = part.indices(self.size)
        products = np.empty((len(flat), stop - start), self.dtype)
        for subband in self._subbands:
            if start <= subband.first_atom < stop:
                column = subband.first_atom - start
                target = products[:, column : column + subband.matrix.shape[1]]
                np.matmul(spectrum[:, subband.bins], subband.matrix, out=target)
        return products.reshape(*signals.shape[:-1], stop - start)

    @cached_property
    def _subbands(self) -> list[_SubbandSpectra]:
        # Every bin but 0 and n / 2 also stands for its negative frequency, and so counts twice.
        counted = np.where(2 * np.arange(self.n // 2 + 1) % self.n, 2, 1)
        spectra = (fft.rfft(self.atoms.T) * (counted / self.n).astype(self.dtype)).view(self.dtype)
        subbands, first_atom = [], 0
        for frame in self._frames:
            for extent in spectral_extents(frame):
                bins = slice(2 * extent.first_bin, 2 * extent.last_bin + 2)
                matrix = spectra[first_atom : first_atom + extent.size, bins].T.copy()
                subbands.append(_SubbandSpectra(first_atom, bins, matrix))
                first_atom += extent.size
        return subbands

    def low_signal(self, coefficients: Array) -> Array:
        """Return the signal (..., n) of the low-Q atoms among ``coefficients`` (..., size)."""
        return self._signal(coefficients, self.low)

    def high_signal(self, coefficients: Array) -> Array:
        """Return the signal (..., n) of the high-Q atoms among ``coefficients`` (..., size)."""
        return self._signal(coefficients, self.high)

    def components(self, coefficients: Array) -> tuple[Array, Array]:
        """Return the transient and the oscillation that ``coefficients`` describe."""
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
        by_frame = [frame.analyze(np.eye(self.n, dtype=self.dtype)) for frame in self._frames]
        return np.asfortranarray(np.concatenate(by_frame, axis=-1)[:, : self.size] * self._scale)

    @cached_property
    def gram(self) -> Array:
        """The inner product of every atom with every other, (size, size)."""
        return np.asarray(self.atoms.T @ self.atoms)

    @cached_property
    def overlap(self) -> Array:
        """The atoms that each atom is not orthogonal to, as a start and a stop in each frame.

        The shape is (size, 2 frames, 2). Subbands that share no frequency are orthogonal, so the
        solver can skip about half of each row of ``gram``.
        """
        low, high = (spectral_extents(frame) for frame in self._frames)
        by_subband = [
            [
                self._atoms_overlapping(extent, low, self.low.start),
                self._atoms_overlapping(extent, high, self.high.start),
            ]
            for extent in low + high
        ]
        sizes = [extent.size for extent in low + high]
        return np.repeat(by_subband, sizes, axis=0)[: self.size]

    def _atoms_overlapping(
        self, extent: Extent, frame: list[Extent], first_atom: int
    ) -> tuple[int, int]:
        """Return the start and the stop of the ``frame``'s atoms that overlap ``extent``."""
        sizes = [subband.size for subband in frame]
        edges = np.minimum(first_atom + np.cumsum([0, *sizes]), self.size)
        overlapping = [index for index, subband in enumerate(frame) if subband.overlaps(extent)]
        return edges[overlapping[0]], edges[overlapping[-1] + 1]
