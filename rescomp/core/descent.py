"""Compiled working-set block descent for a group lasso, on its Gram matrix.

The problem is  min ½‖Y − X Dᵀ‖² + Σ_j threshold_j ‖X[:, j]‖  for coefficients X (rows, atoms).
Atoms in ``wide_start:wide_stop`` have a coefficient in every row, the others in row 0 only,
and their correlation in the other rows is given as zero.
``gradient`` always means the correlation of the residual with the atoms, (Y − X Dᵀ) D.
Row j of ``gram`` is zero outside the ranges ``overlap[j]``.

Import this module where a kernel is called: numba takes a quarter of a second to load, which
another core can then use, and which a command that fits nothing is spared.
"""

import numba
import numpy as np

from rescomp.arrays import Array
from rescomp.core.compiling import compiled, inlined

_RELAXATION = 1.6  # overshooting each step halves the sweeps on these coherent frames
_SWEEPS_PER_CHECK = 4
_FIRST_WORKING_SET = 150
_NEARLY_ACTIVE = 0.97  # atoms this close to their threshold tend to enter before the next check
_INNER_GAIN = 0.05  # how far a working set is solved, relative to the full problem's gap
_NEGLIGIBLE = 0.4  # a step under this share of the wanted gap cannot keep that gap from closing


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
    """Improve each of a stack of ``x`` in place, and fill in its relative duality gap.

    With one call for many problems, threads seldom need the interpreter.
    """
    gradient, pressure = np.empty(x.shape[1:], x.dtype), np.empty_like(threshold)
    for i in range(len(gaps)):
        chosen, sweeps = _first(len(threshold)), 0
        solution, wanted, total = x[i], correlation[i], energy[i]
        while True:
            active = _active(solution, chosen)
            _full_gradient(gram, overlap, wanted, solution, active, wide_start, wide_stop, gradient)
            largest = _pressures(gradient, threshold, pressure)
            gaps[i] = gap = _relative_gap(
                wanted, gradient, solution, threshold, total, active, largest
            )
            if gap <= tolerance or sweeps >= max_sweeps or not np.isfinite(gap):
                break
            chosen, n_wide = _working_set(active, pressure, wide_start, wide_stop)
            sweeps += _solve_subset(
                gram, wanted, gradient, total, threshold, solution, chosen, n_wide,
                max(_INNER_GAIN * gap, 0.8 * tolerance), max_sweeps - sweeps,
            )  # fmt: skip


@compiled
def add_atoms(atoms: Array, coefficients: Array, start: int, stop: int, signals: Array) -> None:
    """Turn solutions into signals. Nine in ten coefficients are zero, so this beats a product."""
    for row in range(len(signals)):
        signal = signals[row]
        for j in range(start, stop):
            weight = coefficients[row, j]
            if weight != 0:
                atom = atoms[j]
                for i in range(len(signal)):
                    signal[i] += weight * atom[i]


@inlined
def _first(count: int) -> Array:
    atoms = np.empty(count, np.uint32)
    for j in range(count):
        atoms[j] = j
    return atoms


@inlined
def _active(x: Array, among: Array) -> Array:
    """Return those of the atoms ``among`` that have a coefficient."""
    active, count = np.empty_like(among), 0
    for j in among:
        used = False
        for k in range(len(x)):
            used |= x[k, j] != 0
        active[count] = j
        count += used
    return active[:count]


@inlined
def _full_gradient(
    gram: Array,
    overlap: Array,
    correlation: Array,
    x: Array,
    active: Array,
    wide_start: int,
    wide_stop: int,
    gradient: Array,
) -> None:
    rows, size = x.shape
    zero = x.dtype.type(0)
    # Unsigned indices spare the wrap-around check that would prevent vectorisation.
    for k in range(rows):
        for i in range(numba.uint64(size)):  # type: ignore[call-overload]
            gradient[k, i] = correlation[k, i]
    # Four neighbours at a time, since loading and storing the gradient takes most of the time.
    for first in range(0, active.size, 4):
        four = active[first : first + 4]
        a, b, c, d = four[0], four[1 % four.size], four[2 % four.size], four[3 % four.size]
        ga, gb, gc, gd = gram[a], gram[b], gram[c], gram[d]
        for k in range(rows):
            xa, xb = x[k, a], x[k, b] if four.size > 1 else zero
            xc, xd = x[k, c] if four.size > 2 else zero, x[k, d] if four.size > 3 else zero
            if xa == 0 and xb == 0 and xc == 0 and xd == 0:
                continue
            done, high = (0, size) if k == 0 else (wide_start, wide_stop)
            for part in range(overlap.shape[1]):
                start, stop = size, 0
                for j in four:
                    start, stop = min(start, overlap[j, part, 0]), max(stop, overlap[j, part, 1])
                start = max(start, done)
                done, target = max(min(stop, high), start), gradient[k]
                for i in range(numba.uint64(start), numba.uint64(done)):
                    target[i] -= xa * ga[i] + xb * gb[i] + xc * gc[i] + xd * gd[i]


@inlined
def _pressures(gradient: Array, threshold: Array, pressure: Array) -> float:
    """Fill in each atom's gradient norm over its threshold. Return the largest, or 1."""
    size = numba.uint64(len(pressure))
    pressure[:] = 0
    for k in range(len(gradient)):
        for j in range(size):
            pressure[j] += gradient[k, j] * gradient[k, j]
    for j in range(size):
        pressure[j] = np.sqrt(pressure[j]) / threshold[j]
    largest = pressure.dtype.type(1)
    for j in range(size):
        largest = pressure[j] if pressure[j] > largest else largest
    return float(largest)


@inlined
def _relative_gap(
    correlation: Array,
    gradient: Array,
    x: Array,
    threshold: Array,
    energy: float,
    active: Array,
    largest: float,
) -> float:
    """Compare with the dual point that is the residual over the ``largest`` pressure."""
    explained = slack = penalty = 0.0
    for j in active:
        square = 0.0
        for k in range(len(x)):
            coefficient = np.float64(x[k, j])
            explained += coefficient * correlation[k, j]
            slack += coefficient * gradient[k, j]
            square += coefficient * coefficient
        penalty += threshold[j] * np.sqrt(square)
    misfit = max(energy - explained - slack, 0.0)
    primal = 0.5 * misfit + penalty
    dual = (energy - explained) / largest - 0.5 * misfit / largest**2
    return 0.0 if primal == 0 else max(primal - dual, 0.0) / primal


@inlined
def _working_set(
    active: Array, pressure: Array, wide_start: int, wide_stop: int
) -> tuple[Array, int]:
    """Return the active atoms and those most eager to join, wide ones first, and their count."""
    for j in active:
        pressure[j] = np.inf
    listed, count = np.empty(len(pressure), np.uint32), 0
    for j in range(len(pressure) - 1, -1, -1):
        listed[numba.uint64(count)] = j
        count += pressure[numba.uint64(j)] > _NEARLY_ACTIVE
    cut, room = _NEARLY_ACTIVE, active.size + max(_FIRST_WORKING_SET, active.size)
    while count > room:
        cut, remaining = 1.1 * cut, 0
        for j in listed[:count]:
            remaining += pressure[j] > cut
        if remaining <= active.size or cut == np.inf:  # equal pressures all stay
            break
        before, count = count, 0
        for j in listed[:before]:
            listed[numba.uint64(count)] = j
            count += pressure[j] > cut
    chosen, taken, n_wide = np.empty(count, np.uint32), 0, 0
    for wide in (True, False):
        n_wide = taken
        for j in listed[:count]:
            if (wide_start <= j < wide_stop) == wide:
                chosen[taken] = j
                taken += 1
    return chosen, n_wide


@inlined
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
    small_gram = np.empty((count, padded + 16), x.dtype)  # or a column would share cache sets
    small = np.zeros((3, rows, padded), x.dtype)
    small_x, small_gradient, small_correlation = small[0], small[1], small[2]
    small_threshold, steps = np.ones(padded, x.dtype), np.zeros(count, x.dtype)
    everything = _first(count)
    for a in range(count):
        j = chosen[a]
        small_threshold[a] = threshold[j]
        for k in range(rows):
            small_x[k, a] = x[k, j]
            small_gradient[k, a] = gradient[k, j]
            small_correlation[k, a] = correlation[k, j]
        row = gram[j]  # it is symmetric, and most values read are cache misses
        for b in range(numba.uint64(a + 1)):
            small_gram[a, b] = small_gram[b, a] = row[chosen[b]]
        small_gram[a, count:] = 0
        if row[j] > 0:
            steps[a] = _RELAXATION / row[j]
    pressure = np.empty_like(small_threshold)
    sweeps, least = 0, x.dtype.type(_NEGLIGIBLE * target)
    while sweeps < max_sweeps:
        for _ in range(_SWEEPS_PER_CHECK):
            _sweep(small_gram, small_gradient, small_x, small_threshold, steps, n_wide, least)
        sweeps += _SWEEPS_PER_CHECK
        largest = _pressures(small_gradient, small_threshold, pressure)
        gap = _relative_gap(
            small_correlation, small_gradient, small_x, small_threshold, energy, everything, largest
        )
        if gap <= target:
            break
    for a in range(count):
        for k in range(rows):
            x[k, chosen[a]] = small_x[k, a]
    return sweeps


@inlined
def _sweep(
    gram: Array,
    gradient: Array,
    x: Array,
    threshold: Array,
    steps: Array,
    n_wide: int,
    least: float,
) -> None:
    """Take one proximal step on each atom; any step under twice the exact one descends.

    An atom whose gradient is within ``least`` thresholds of its optimum is left as it is.
    """
    count, padded = len(gram), x.shape[1]
    rows, real = x.shape[0], x.dtype.type
    n_groups = n_wide if rows > 1 else 0  # one coefficient needs no norm, which is slow to take
    wide_padded = (n_groups + 31) // 32 * 32
    for a in range(numba.uint64(n_groups)):
        step, square, moved = steps[a], real(0), real(0)
        limit = step * threshold[a]
        for k in range(rows):
            square += (x[k, a] + step * gradient[k, a]) ** 2
        keep = real(1) - limit / np.sqrt(square) if square > limit * limit else real(0)
        for k in range(rows):
            moved += (keep * (x[k, a] + step * gradient[k, a]) - x[k, a]) ** 2
        if moved == 0 or (keep > 0 and moved <= (least * limit) ** 2):
            continue
        for k in range(rows):
            new = keep * (x[k, a] + step * gradient[k, a])
            x[k, a], change = new, new - x[k, a]
            for b in range(numba.uint64(padded if k == 0 else wide_padded)):
                gradient[k, b] -= change * gram[a, b]
    gradient[1:, n_groups:wide_padded] = 0
    for a in range(numba.uint64(n_groups), numba.uint64(count)):
        old, limit = x[0, a], steps[a] * threshold[a]
        moved = old + steps[a] * gradient[0, a]
        new = moved - min(max(moved, -limit), limit)
        if abs(new - old) > (least * limit if new != 0 else real(0)):
            x[0, a], change = new, new - old
            for b in range(numba.uint64(padded)):  # type: ignore[call-overload]
                gradient[0, b] -= change * gram[a, b]
