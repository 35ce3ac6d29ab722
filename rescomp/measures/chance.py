"""Coupling by chance: what spindles would meet if they fell at random moments."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from rescomp.arrays import Array, Table
from rescomp.detection.coupling import is_on_waves
from rescomp.detection.slow_phase import PHASE_RATE, PHASES, moments_in
from rescomp.measures.grouping import TimeSet
from rescomp.spans import common, spans_of

_LEAST_MOMENTS = 4  # of a span, however short


@dataclass(frozen=True)
class Chance:
    """The slow activity that randomly timed spindles would meet in one row's time.

    ``on_waves`` is the share of the time that lies on a slow wave. ``mean`` and ``square`` are the
    means of the phase's unit vector and of its square. They are not 0, since waves linger in some
    phases, and a cue's bin may hold only one part of a wave. ``vectors`` are such unit vectors, and
    ``shares`` says how much of the time each stands for.
    """

    on_waves: float = np.nan
    mean: complex = complex(np.nan)
    square: complex = complex(np.nan)
    vectors: Array = field(default_factory=lambda: np.empty(0))
    shares: Array = field(default_factory=lambda: np.empty(0))


@dataclass(frozen=True)
class SlowActivity:
    """One channel's slow ``waves`` and its ``phases`` (W, moments); None if a result lacks them."""

    onsets: Array
    window_seconds: float
    usable: Array
    waves: Table | None
    phases: Array | None

    def chance_in(self, time: TimeSet) -> Chance:
        """Measure the slow activity in a set of time.

        Whole windows count by their stored moments. Parts of windows count by moments that are
        interpolated between those.
        """
        usable = self.usable[time.windows]
        is_whole = time.seconds[usable] >= self.window_seconds - 1e-3
        whole, partial = time.windows[usable][is_whole], time.windows[usable][~is_whole]
        pieces = common(time.spans, spans_of(self.onsets[partial], self.window_seconds))
        moments, seconds = _spread_over(pieces)
        total = len(whole) * self.window_seconds + seconds.sum()
        if self.waves is None or not total:
            return Chance()
        step = self.window_seconds / self._moments.shape[1]
        on_waves = step * np.count_nonzero(self._is_on_waves[whole])
        on_waves += seconds[is_on_waves(moments, self.waves)].sum()
        if self.phases is None:
            return Chance(on_waves / total)
        counts = np.bincount(self.phases[whole].ravel(), minlength=len(PHASES))
        vectors = np.append(PHASES, self._vectors_at(moments))
        shares = np.append(step * counts, seconds) / total
        mean, square = complex(shares @ vectors), complex(shares @ vectors**2)
        return Chance(on_waves / total, mean, square, vectors, shares)

    def _vectors_at(self, moments: Array) -> Array:
        if not len(moments):
            return np.empty(0, complex)
        between = np.interp(moments, *self._course)
        return np.exp(1j * np.angle(between))

    @cached_property
    def _moments(self) -> Array:
        return np.asarray(self.onsets[:, None] + moments_in(self.window_seconds))

    @cached_property
    def _is_on_waves(self) -> Array:
        return is_on_waves(self._moments, self.waves or {})

    @cached_property
    def _course(self) -> tuple[Array, Array]:
        """The times of the usable windows' moments, and the unit vector at each."""
        phases = np.asarray(self.phases)[self.usable].ravel()
        return self._moments[self.usable].ravel(), PHASES[phases].astype(complex)


def _spread_over(spans: Array) -> tuple[Array, Array]:
    """Return rising moments that fill the ``spans`` evenly, and the seconds of each."""
    lengths = np.diff(spans)[:, 0]
    counts = np.maximum(np.ceil(2 * PHASE_RATE * lengths), _LEAST_MOMENTS).astype(int)
    seconds = (lengths / counts).repeat(counts)
    places = np.arange(counts.sum()) - (np.cumsum(counts) - counts).repeat(counts)
    return spans[:, 0].repeat(counts) + (places + 0.5) * seconds, seconds
