"""Fitting a threshold to marks, and telling a gain from luck.

The last axis of every array of ``counts`` holds the hits, the false alarms and the misses.
"""

from collections.abc import Callable
from dataclasses import astuple, dataclass, replace
from functools import lru_cache

import numpy as np
from scipy.special import stdtrit

from rescomp.agreement.matching import Agreement, by_event
from rescomp.arrays import Array
from rescomp.spans import centred_in, covers

FOLDS = 5
PIECES = 4 * FOLDS
"""Each night is cut into this many pieces, which hold equal shares of the time that counts."""
_SMOOTHING = 3  # steps of the grid on either side; the very best step is mostly chance
_LEAST_CHANGE = 0.02  # of F1
_LEAST_MISCOUNT = 1.2  # times the scorer's count, or that much fewer


@dataclass(frozen=True)
class Fit:
    """A fitted threshold, and the agreement ``before`` it and, cross-validated, ``after`` it.

    ``acts_on`` is the reason to use it: "f1" or "count". It is empty if nothing is gained.
    """

    threshold: float
    before: Agreement
    after: Agreement
    acts_on: str


def counts_by_piece(
    spans: Array, scores: Array, marks: Array, periods: Array, thresholds: Array
) -> Array:
    """Return hits, false alarms and misses, (PIECES, thresholds, 3), of one night's candidates."""
    counts = np.zeros((PIECES, len(thresholds), 3))
    elapsed = np.append(0, np.cumsum(np.diff(periods)))
    if not elapsed[-1]:
        return counts

    def piece_of(events: Array) -> Array:
        before = np.interp(events.mean(axis=1), periods.ravel(), elapsed.repeat(2)[1:-1])
        return np.minimum(before / elapsed[-1] * PIECES, PIECES - 1).astype(int)

    in_periods = covers(periods, spans.mean(axis=1))
    spans, scores = spans[in_periods], scores[in_periods]
    marks = centred_in(marks, periods)
    candidate_pieces, mark_pieces = piece_of(spans), piece_of(marks)
    for piece in range(PIECES):
        in_piece = candidate_pieces == piece
        marked = marks[mark_pieces == piece]
        for step, threshold in enumerate(thresholds):
            agreement = by_event(spans[in_piece & (scores >= threshold)], marked)
            counts[piece, step] = agreement.hits, agreement.false_alarms, agreement.misses
    return counts


def fit_threshold(before: Array, counts: Array, grid: Array) -> Fit:
    """Choose a threshold from the ``grid``.

    ``counts`` (nights, PIECES, grid, 3) are those at each threshold of the grid, and ``before``
    (nights, PIECES, 3) are those at the threshold in use.

    The threshold with the best F1 is taken if it clearly gains. Failing that, the one that gives
    the scorer's count is, if today's count is clearly off and F1 does not clearly lose.
    """
    draws = _Resampling(len(counts))
    drawn_before = draws.totals(before)

    def try_rule(choose: Callable[[Array], int]) -> tuple[Fit, Array]:
        """Return the fit that a rule of choosing gives, and its gain of F1 in each draw."""
        after = _held_out(counts, choose)
        threshold = float(grid[choose(counts.sum(axis=(0, 1)))])
        fit = Fit(threshold, _pooled(before), _pooled(after), acts_on="")
        return fit, _f1(draws.totals(after)) - _f1(drawn_before)

    by_f1, gains = try_rule(_best_f1)
    if by_f1.after.f1 - by_f1.before.f1 >= _LEAST_CHANGE and draws.surely_positive(gains, 0.95):
        return replace(by_f1, acts_on="f1")

    by_count, gains = try_rule(_same_count)
    miscount_before = _miscount(np.array(astuple(by_count.before)))
    miscount_after = _miscount(np.array(astuple(by_count.after)))
    far_off = abs(miscount_before) >= np.log(_LEAST_MISCOUNT)
    surely_off = draws.surely_positive(np.sign(miscount_before) * _miscount(drawn_before), 0.975)
    mended = abs(miscount_after) < abs(miscount_before) / 2
    loss = by_count.before.f1 - by_count.after.f1
    clearly_loses = loss >= _LEAST_CHANGE and draws.surely_positive(-gains, 0.95)
    if far_off and surely_off and mended and not clearly_loses:
        return replace(by_count, acts_on="count")
    return by_f1


def _pooled(counts: Array) -> Agreement:
    return Agreement(*counts.sum(axis=(0, 1)).tolist())


class _Resampling:
    """A bootstrap that draws whole nights, and then pieces within them.

    Nights are drawn first because each night has a best threshold of its own.
    """

    def __init__(self, nights: int) -> None:
        self._draws = _draws(nights)
        self._units = nights if nights > 1 else PIECES

    def totals(self, counts: Array) -> Array:
        """Sum ``counts`` (nights, PIECES, 3) in each draw."""
        return np.tensordot(self._draws, counts, 2)

    def surely_positive(self, values: Array, confidence: float) -> bool:
        """Tell whether the mean of the draws' ``values`` is above zero with this ``confidence``.

        A bootstrap of a few nights spreads too little, so the margin is that of Student's t.
        """
        spread = values.std() * np.sqrt(self._units / (self._units - 1))
        return bool(values.mean() > stdtrit(self._units - 1, confidence) * spread)


@lru_cache(maxsize=1)
def _draws(nights: int) -> Array:
    """Return how often each piece is taken, (draws, nights, PIECES). Every fit uses the same."""
    rng = np.random.default_rng(0)
    chosen = rng.multinomial(nights, np.full(nights, 1 / nights), 2000)
    return rng.multinomial(chosen * PIECES, np.full(PIECES, 1 / PIECES)).astype(float)


def _held_out(counts: Array, choose: Callable[[Array], int]) -> Array:
    """Count each fold at the threshold of the others. Folds are nights, or one night's fifths."""
    night, piece = np.indices(counts.shape[:2])
    folds = night % FOLDS if len(counts) > 1 else piece * FOLDS // PIECES
    after = np.zeros_like(counts[:, :, 0])
    for fold in np.unique(folds):
        held_out = folds == fold
        step = choose(counts[~held_out].sum(axis=0))
        after[held_out] = counts[held_out][:, step]
    return after


def _best_f1(counts: Array) -> int:
    """Return the step of the grid at which the smoothed F1 is highest."""
    kernel = np.bartlett(2 * _SMOOTHING + 3)[1:-1]
    padded = np.pad(_f1(counts), _SMOOTHING, mode="edge")
    return _highest(np.convolve(padded, kernel, "valid"))


def _same_count(counts: Array) -> int:
    """Return the step of the grid at which there are as many detections as marks."""
    return _highest(-np.abs(_miscount(counts)))


def _highest(values: Array) -> int:
    """Return the index of the highest value, or the middle one of several that are equal."""
    best = np.flatnonzero(values >= values.max() - 1e-9)
    return int(best[len(best) // 2])


def _miscount(counts: Array) -> Array:
    """Return the logarithm of the number of detections divided by the number of marks."""
    hits, false_alarms, misses = np.moveaxis(counts, -1, 0)
    return np.asarray(np.log((hits + false_alarms + 0.5) / (hits + misses + 0.5)))


def _f1(counts: Array) -> Array:
    hits, false_alarms, misses = np.moveaxis(counts, -1, 0)
    return np.asarray(2 * hits / np.maximum(2 * hits + false_alarms + misses, 1))
