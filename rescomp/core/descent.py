"""Compiled working-set block descent for a group lasso, on its Gram matrix.

The problem is  min ½‖Y − X Dᵀ‖² + Σ_j threshold_j ‖X[:, j]‖  for coefficients X (rows, atoms).
Atoms in ``wide_start:wide_stop`` have a coefficient in every row, the others in row 0 only.
``gradient`` always means the correlation of the residual with the atoms, (Y − X Dᵀ) D.
Row j of ``gram`` is zero outside the ranges ``overlap[j]``.
"""

import numba
import numpy as np

from rescomp.arrays import Array
from rescomp.core.compiling import compiled

_RELAXATION = 1.7  # overshooting each step halves the sweeps on these coherent frames
_SWEEPS_PER_CHECK = 5
_FIRST_WORKING_SET = 100
_NEARLY_ACTIVE = 0.9  # atoms this close to their threshold tend to enter before the next check
_INNER_GAIN = 0.05  # how far a working set is solved, relative to the full problem's gap


@compiled
def descend_each(
    gram: Array,
    overlap: Array,
    correlation: Array,
    energy: Array,
    threshold: Array,
    wide_start: int,
    wide_stop: int,
    x: Array,
    tolerance: float,
    max_sweeps: int,
    gaps: Array,
) -> None:
    """Solve a stack of problems in one call, so that threads seldom need the interpreter."""
    for i in range(len(gaps)):
        gaps[i] = _descend(
            gram, overlap, correlation[i], energy[i], threshold, wide_start, wide_stop, x[i],
            tolerance, max_sweeps,
        )  # fmt: skip


@compiled
def _descend(
    gram: Array,
    overlap: Array,
    correlation: Array,
    energy: float,
    threshold: Array,
    wide_start: int,
    wide_stop: int,
    x: Array,
    tolerance: float,
    max_sweeps: int,
) -> float:
    """Improve ``x`` in place, and return its relative duality gap."""
    gradient = np.empty_like(x)
    pressure = np.empty_like(threshold)
    sweeps = 0
    while True:
        _full_gradient(gram, overlap, correlation, x, wide_start, wide_stop, gradient)
        gap = _relative_gap(correlation, gradient, x, threshold, energy, pressure)
        if gap <= tolerance or sweeps >= max_sweeps or not np.isfinite(gap):
            return gap
        chosen, n_wide = _working_set(x, pressure, wide_start, wide_stop)
        target = max(_INNER_GAIN * gap, 0.8 * tolerance)
        sweeps += _solve_subset(
            gram, correlation, gradient, energy, threshold, x, chosen, n_wide, target,
            max_sweeps - sweeps,
        )  # fmt: skip


@compiled
def _full_gradient(
    gram: Array,
    overlap: Array,
    correlation: Array,
    x: Array,
    wide_start: int,
    wide_stop: int,
    gradient: Array,
) -> None:
    rows, size = x.shape
    for k in range(rows):
        start, stop = (0, size) if k == 0 else (wide_start, wide_stop)
        for j in range(size):
            gradient[k, j] = correlation[k, j] if start <= j < stop else 0
    active = np.empty(size, np.uint32)
    for k in range(rows):
        low, high = (0, size) if k == 0 else (wide_start, wide_stop)
        count = 0
        for j in range(low, high):
            active[count] = j
            count += x[k, j] != 0
        # Four neighbours at a time, since loading and storing the gradient takes most of the time.
        for first in range(0, count, 4):
            four = active[first : min(first + 4, count)]
            a, b, c, d = four[0], four[1 % four.size], four[2 % four.size], four[3 % four.size]
            xa, xb = x[k, a], x[k, b] if four.size > 1 else x.dtype.type(0)
            xc = x[k, c] if four.size > 2 else x.dtype.type(0)
            xd = x[k, d] if four.size > 3 else x.dtype.type(0)
            done = low
            for part in range(overlap.shape[1]):
                start, stop = size, 0
                for j in four:
                    start, stop = min(start, overlap[j, part, 0]), max(stop, overlap[j, part, 1])
                start, done = max(start, done), min(stop, high)
                target, ga, gb, gc, gd = gradient[k], gram[a], gram[b], gram[c], gram[d]
                # Unsigned indices spare the wrap-around check that would prevent vectorisation.
                for i in range(numba.uint64(start), numba.uint64(max(done, start))):
                    target[i] -= xa * ga[i] + xb * gb[i] + xc * gc[i] + xd * gd[i]
                done = max(done, start)


@compiled
def _relative_gap(
    correlation: Array, gradient: Array, x: Array, threshold: Array, energy: float, pressure: Array
) -> float:
    """Return the gap, and fill ``pressure`` with each atom's gradient norm over its threshold."""
    rows, size = x.shape
    norms = np.zeros_like(threshold)
    pressure[:] = 0
    explained = slack = 0.0
    for k in range(rows):
        for j in range(size):
            explained += np.float64(x[k, j]) * correlation[k, j]
            slack += np.float64(x[k, j]) * gradient[k, j]
            norms[j] += x[k, j] * x[k, j]
            pressure[j] += gradient[k, j] * gradient[k, j]
    penalty = 0.0
    for j in range(size):
        penalty += threshold[j] * np.sqrt(norms[j])
        pressure[j] = np.sqrt(pressure[j]) / threshold[j]
    largest = 1.0
    for j in range(size):
        if pressure[j] > largest:
            largest = pressure[j]
    misfit = max(energy - explained - slack, 0.0)
    primal = 0.5 * misfit + penalty
    dual = (energy - explained) / largest - 0.5 * misfit / largest**2
    return 0.0 if primal == 0 else max(primal - dual, 0.0) / primal


@compiled
def _working_set(x: Array, pressure: Array, wide_start: int, wide_stop: int) -> tuple[Array, int]:
    """Return the active atoms and those most eager to join, wide ones first, and their count."""
    rows, size = x.shape
    active = np.zeros(size, np.bool_)
    for k in range(rows):
        for j in range(size):
            active[j] |= x[k, j] != 0
    room = max(_FIRST_WORKING_SET, active.sum())
    cut = _NEARLY_ACTIVE
    waiting, eager = np.empty(size, pressure.dtype), 0
    for j in range(size):
        waiting[eager] = pressure[j]
        eager += (pressure[j] > cut) & ~active[j]
    while eager > room:
        cut *= 1.1
        listed, eager = eager, 0
        for i in range(listed):
            waiting[eager] = waiting[i]
            eager += waiting[i] > cut
    if eager == 0 and cut > _NEARLY_ACTIVE:
        cut /= 1.2
    chosen = np.empty(size, np.uint32)
    count = n_wide = 0
    for wide in (True, False):
        n_wide = count
        for j in range(size - 1, -1, -1):
            if (active[j] or pressure[j] > cut) and (wide_start <= j < wide_stop) == wide:
                chosen[count] = j
                count += 1
    return chosen[:count], n_wide


@compiled
def _solve_subset(
    gram: Array,
    correlation: Array,
    gradient: Array,
    energy: float,
    threshold: Array,
    x: Array,
    chosen: Array,
    n_wide: int,
    target: float,
    max_sweeps: int,
) -> int:
    """Solve for the ``chosen`` atoms alone, on compact copies that stay in cache."""
    rows, count = x.shape[0], chosen.size
    padded = (count + 31) // 32 * 32  # whole vectors, so that no loop has a scalar tail
    small_gram = np.empty((count, padded), x.dtype)
    small = np.zeros((3, rows, padded), x.dtype)
    small_x, small_gradient, small_correlation = small[0], small[1], small[2]
    small_threshold = np.ones(padded, x.dtype)
    for a in range(count):
        j = chosen[a]
        small_threshold[a] = threshold[j]
        for k in range(rows):
            small_x[k, a] = x[k, j]
            small_gradient[k, a] = gradient[k, j]
            small_correlation[k, a] = correlation[k, j]
        row = gram[j]  # it is symmetric, and each value read is a cache miss
        for b in range(numba.uint64(a), numba.uint64(count)):
            small_gram[a, b] = small_gram[b, a] = row[chosen[b]]
        small_gram[a, count:] = 0
    pressure = np.empty_like(small_threshold)
    sweeps = 0
    while sweeps < max_sweeps:
        for _ in range(_SWEEPS_PER_CHECK):
            _sweep(small_gram, small_gradient, small_x, small_threshold, n_wide)
        sweeps += _SWEEPS_PER_CHECK
        gap = _relative_gap(
            small_correlation, small_gradient, small_x, small_threshold, energy, pressure
        )
        if gap <= target:
            break
    for a in range(count):
        for k in range(rows):
            x[k, chosen[a]] = small_x[k, a]
    return sweeps


@compiled
def _sweep(gram: Array, gradient: Array, x: Array, threshold: Array, n_wide: int) -> None:
    """Take one proximal step on each atom; any step under twice the exact one descends."""
    count, padded = gram.shape
    real = x.dtype.type
    wide_padded = (n_wide + 31) // 32 * 32
    for a in range(count):
        if gram[a, a] <= 0:
            continue
        step = real(_RELAXATION) / gram[a, a]
        if a >= n_wide or x.shape[0] == 1:  # one coefficient needs no norm, which is slow to take
            old = x[0, a]
            moved, limit = old + step * gradient[0, a], step * threshold[a]
            new = moved - min(max(moved, -limit), limit)
            if new != old:
                x[0, a], change = new, new - old
                for b in range(numba.uint64(padded)):  # type: ignore[call-overload]
                    gradient[0, b] -= change * gram[a, b]
            continue
        rows = x.shape[0]
        square = real(0)
        for k in range(rows):
            square += (x[k, a] + step * gradient[k, a]) ** 2
        limit = step * threshold[a]
        keep = real(1) - limit / np.sqrt(square) if square > limit * limit else real(0)
        for k in range(rows):
            new = keep * (x[k, a] + step * gradient[k, a])
            change = new - x[k, a]
            if change != 0:
                x[k, a] = new
                for b in range(numba.uint64(padded if k == 0 else wide_padded)):
                    gradient[k, b] -= change * gram[a, b]
    gradient[1:, n_wide:wide_padded] = 0
