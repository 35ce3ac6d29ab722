"""Where on a slow wave a spindle peaks. Tables are one channel's, sorted by onset.

The phase runs evenly between a wave's landmarks, so that 0° is its positive peak and ±180° its
trough however lopsided it is, which the phase of a Hilbert transform does not ensure.
"""

import numpy as np

from rescomp.arrays import Array, Table
from rescomp.spans import ALWAYS

_BEYOND = 1 / 3  # of the first and the last quarter-wave: a spindle this near belongs to the wave
SURROGATES = 999
_PLACES = 64  # on each wave, for the surrogates


def slow_wave_phases(peaks: Array, waves: Table) -> Array:
    """Return the phase in degrees at each of the times ``peaks``, or NaN away from a wave."""
    times, degrees = _landmarks(waves)
    wave, phases = _wave_at(peaks, times), np.full(len(peaks), np.nan)
    near = wave >= 0
    phases[near] = _phase(peaks[near, None], times[wave[near]], degrees[wave[near]])[:, 0]
    return phases


def is_on_waves(moments: Array, waves: Table) -> Array:
    """Return whether a spindle that peaked at each of the rising ``moments`` would have a phase."""
    edges = np.searchsorted(moments.ravel(), _landmarks(waves)[0][:, [0, -1]].ravel())
    lengths = np.diff(np.maximum.accumulate(edges), prepend=0, append=moments.size)
    return np.repeat(np.arange(len(lengths)) % 2 == 1, lengths).reshape(moments.shape)


def coupling_p(peaks: Array, waves: Table, seed: int, spans: Array = ALWAYS) -> float:
    """Test whether the spindles on waves prefer a phase, against chance times on the same waves.

    Chance too has a mean vector, since a wave lingers in some phases; the test is of the distance
    from that. No spindle on a wave gives NaN. The ``peaks`` lie in the sorted ``spans``, and each
    is moved only within its own, since a short span holds only a part of a wave.
    """
    times, degrees = _landmarks(waves)
    wave = _wave_at(peaks, times)
    peaks, times, degrees = peaks[wave >= 0], times[wave[wave >= 0]], degrees[wave[wave >= 0]]
    if not len(peaks):
        return np.nan
    held = spans[(np.searchsorted(spans[:, 0], peaks, "right") - 1).clip(0)]
    first, last = np.maximum(times[:, :1], held[:, :1]), np.minimum(times[:, -1:], held[:, 1:])
    evenly = first + (last - first) * (np.arange(_PLACES) + 0.5) / _PLACES
    vectors = np.exp(1j * np.radians(_phase(evenly, times, degrees))).astype(np.complex64)
    observed = np.exp(1j * np.radians(_phase(peaks[:, None], times, degrees))).mean()
    rng, sums = np.random.default_rng(seed), np.zeros(SURROGATES, complex)
    for piece in np.array_split(vectors, -(-len(vectors) // 500)):
        sums += np.take_along_axis(
            piece, rng.integers(_PLACES, size=(len(piece), SURROGATES)), 1
        ).sum(0)
    expected = vectors.mean()
    beaten = np.sum(np.abs(sums / len(peaks) - expected) >= abs(observed - expected))
    return float((1 + beaten) / (1 + SURROGATES))


def _landmarks(waves: Table) -> tuple[Array, Array]:
    """Return times and phases (waves, 7). The outer two reach at most halfway to a neighbour."""
    onset, end = waves["onset"], waves["onset"] + waves["duration"]
    first, last = waves["negative_time"] - onset, end - waves["positive_time"]
    gaps = np.maximum(np.append(onset, np.inf) - np.append(-np.inf, end), 0) / 2
    before, after = np.minimum(_BEYOND * first, gaps[:-1]), np.minimum(_BEYOND * last, gaps[1:])
    inner = [waves[f"{name}_time"] for name in ("negative", "crossing", "positive")]
    times = np.column_stack([onset - before, onset, *inner, end, end + after])
    degrees = np.tile([0.0, 90, 180, 270, 360, 450, 0], (len(onset), 1))
    degrees[:, 0], degrees[:, -1] = 90 - 90 * before / first, 450 + 90 * after / last
    return times, degrees


def _wave_at(moments: Array, times: Array) -> Array:
    wave = np.searchsorted(times[:, 0], moments, "right") - 1
    return np.where(moments <= np.append(times[:, -1], -np.inf)[wave], wave, -1)


def _phase(moments: Array, times: Array, degrees: Array) -> Array:
    """Interpolate each row of ``moments`` between that row's landmarks."""
    lengths = np.maximum(np.diff(times), 1e-9)
    done = ((moments[:, :, None] - times[:, None, :-1]) / lengths[:, None]).clip(0, 1)
    phase = degrees[:, :1] + np.sum(done * np.diff(degrees)[:, None], axis=2)
    return np.asarray((phase + 180) % 360 - 180)
