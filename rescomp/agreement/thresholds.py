"""Fitting a threshold to marks, and telling a gain from luck."""

from collections.abc import Callable
from dataclasses import astuple, dataclass, replace

import numpy as np
from scipy.special import stdtrit

from rescomp.agreement.matching import Agreement, by_event
from rescomp.arrays import Array
from rescomp.spans import centred_in

FOLDS = 5
PIECES = 4 * FOLDS
"""Each night is cut into this many, of equal time."""
_SMOOTHING = 3  # steps of the grid on either side; the very best step is mostly chance
_LEAST_CHANGE = 0.02  # of F1
_LEAST_MISCOUNT = 1.2  # times the scorer's count, or that much fewer


@dataclass(frozen=True)
class Fit:
    """``after`` is cross-validated. ``acts_on`` is "f1" or "count", or "" if nothing is gained."""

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

    def pieces(own: Array) -> Array:
        before = np.interp(own.mean(axis=1), periods.ravel(), elapsed.repeat(2)[1:-1])
        return np.minimum(before / elapsed[-1] * PIECES, PIECES - 1).astype(int)

    counted = centred_in(np.column_stack([spans, scores]), periods)
    marks = centred_in(marks, periods)
    ours, theirs = pieces(counted[:, :2]), pieces(marks)
    for piece in range(PIECES):
        own, marked = counted[ours == piece], marks[theirs == piece]
        for i, threshold in enumerate(thresholds):
            agreement = by_event(own[own[:, 2] >= threshold, :2], marked)
            counts[piece, i] = agreement.hits, agreement.false_alarms, agreement.misses
    return counts


def fit_threshold(before: Array, counts: Array, grid: Array) -> Fit:
    """Take ``counts`` (nights, PIECES, grid, 3), and those ``before`` (nights, PIECES, 3).

    The threshold with the best F1 is taken if it clearly gains. Failing that, the one that gives
    the scorer's count is, if today's count is clearly off and F1 does not clearly lose.
    """
    samples = _Resampling(len(counts))
    old = samples.totals(before)

    def tried(choose: Callable[[Array], int]) -> tuple[Fit, Array]:
        after = _held_out(counts, choose)
        totals = (Agreement(*own.sum(axis=(0, 1)).tolist()) for own in (before, after))
        fit = Fit(float(grid[choose(counts.sum(axis=(0, 1)))]), next(totals), next(totals), "")
        return fit, _f1(samples.totals(after)) - _f1(old)

    best, gains = tried(_best_f1)
    if best.after.f1 - best.before.f1 >= _LEAST_CHANGE and samples.surely_positive(gains, 0.95):
        return replace(best, acts_on="f1")
    even, gains = tried(_same_count)
    off, still_off = (_miscount(np.array(astuple(own))) for own in (even.before, even.after))
    clearly_off = abs(off) >= np.log(_LEAST_MISCOUNT) and samples.surely_positive(
        np.sign(off) * _miscount(old), 0.975
    )
    loses = even.before.f1 - even.after.f1 >= _LEAST_CHANGE and samples.surely_positive(
        -gains, 0.95
    )
    if clearly_off and abs(still_off) < abs(off) / 2 and not loses:
        return replace(even, acts_on="count")
    return best


class _Resampling:
    """Whole nights are drawn, since each has a best threshold of its own, and then their pieces."""

    def __init__(self, nights: int) -> None:
        rng = np.random.default_rng(0)
        chosen = rng.multinomial(nights, np.full(nights, 1 / nights), 2000)
        self._draws = rng.multinomial(chosen * PIECES, np.full(PIECES, 1 / PIECES))
        self._units = nights if nights > 1 else PIECES

    def totals(self, counts: Array) -> Array:
        """Sum ``counts`` (nights, PIECES, 3) in each draw."""
        return np.tensordot(self._draws, counts, 2)

    def surely_positive(self, values: Array, confidence: float) -> bool:
        """By Student's margin: so few nights spread too little in a resampling by itself."""
        spread = values.std() * np.sqrt(self._units / (self._units - 1))
        return bool(values.mean() > stdtrit(self._units - 1, confidence) * spread)


def _held_out(counts: Array, choose: Callable[[Array], int]) -> Array:
    """Count each fold at the threshold of the others. Folds are nights, or one night's fifths."""
    night, piece = np.indices(counts.shape[:2])
    folds = night % FOLDS if len(counts) > 1 else piece * FOLDS // PIECES
    after = np.zeros_like(counts[:, :, 0])
    for fold in np.unique(folds):
        after[folds == fold] = counts[folds == fold][:, choose(counts[folds != fold].sum(axis=0))]
    return after


def _best_f1(counts: Array) -> int:
    kernel = np.bartlett(2 * _SMOOTHING + 3)[1:-1]
    return _highest(np.convolve(np.pad(_f1(counts), _SMOOTHING, mode="edge"), kernel, "valid"))


def _same_count(counts: Array) -> int:
    return _highest(-np.abs(_miscount(counts)))


def _highest(values: Array) -> int:
    best = np.flatnonzero(values >= values.max() - 1e-9)
    return int(best[len(best) // 2])


def _miscount(counts: Array) -> Array:
    """The logarithm of our count over the scorer's."""
    hits, false_alarms, misses = np.moveaxis(counts, -1, 0)
    return np.asarray(np.log((hits + false_alarms + 0.5) / (hits + misses + 0.5)))


def _f1(counts: Array) -> Array:
    return np.asarray(2 * counts[..., 0] / np.maximum(counts[..., 0] + counts.sum(axis=-1), 1))
