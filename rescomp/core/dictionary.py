"""Two wavelet frames side by side, with unit-norm atoms."""

from functools import cached_property

import numpy as np
from numpy.typing import DTypeLike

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
        self._frames = low, high
        norms = np.concatenate([low.atom_norms(), high.atom_norms()])
        self._scale = (1 / norms[: self.size]).astype(dtype)

    def correlate(self, signals: Array) -> Array:
        """Return the inner products (..., size) of ``signals`` (..., n) with every atom."""
        signals = signals.astype(self.dtype, copy=False)
        both = np.concatenate([frame.analyze(signals) for frame in self._frames], axis=-1)
        return np.asarray(both[..., : self.size] * self._scale)

    def strongest_low_atom(self, signals: Array, frequency: float) -> Array:
        """Return the largest inner product with a low-Q atom that reaches ``frequency`` (cycles
        a sample), for each of ``signals`` (..., n). It costs a fraction of ``correlate``."""
        frame = self._frames[0]
        _, lasts, sizes = np.transpose(spectral_extents(frame))
        count = max(sizes[lasts >= frequency * self.n].sum(), 1)
        products = frame.analyze(signals.astype(self.dtype, copy=False))[..., :count]
        return np.asarray(np.abs(products * self._scale[:count]).max(axis=-1))

    def low_signal(self, coefficients: Array) -> Array:
        """Return the signal (..., n) of the low-Q atoms among ``coefficients`` (..., size)."""
        return self._synthesize(self._frames[0], self.low, coefficients)

    def high_signal(self, coefficients: Array) -> Array:
        return self._synthesize(self._frames[1], self.high, coefficients)

    def components(self, coefficients: Array) -> tuple[Array, Array]:
        return self.low_signal(coefficients), self.high_signal(coefficients)

    def _synthesize(self, frame: RADWT, atoms: slice, coefficients: Array) -> Array:
        scaled = np.zeros((*coefficients.shape[:-1], frame.size), self.dtype)
        scaled[..., : atoms.stop - atoms.start] = coefficients[..., atoms] * self._scale[atoms]
        return frame.synthesize(scaled)

    @cached_property
    def atoms(self) -> Array:
        """The explicit design matrix, (n, size)."""
        return self.correlate(np.eye(self.n, dtype=self.dtype))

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
