"""The cohort page's main measures, and the nights that lie far from the others in one."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from rescomp.arrays import Array, Table
from rescomp.pages.cohort_groups import Group


class Measure(NamedTuple):
    """A column of the summary as the page shows it.

    A smaller spread than ``least_spread`` is never assumed, so a uniform cohort has no outliers.
    """

    title: str
    digits: int
    least_spread: float


MEASURES = {
    "spindle_density": Measure("Spindles a minute", digits=2, least_spread=0.3),
    "spindle_frequency": Measure("Spindle Hz", digits=1, least_spread=0.25),
    "spindle_amplitude": Measure("Spindle µV", digits=0, least_spread=3),
    "k_complex_density": Measure("K-complexes a minute", digits=2, least_spread=0.3),
    "slow_wave_density": Measure("Slow waves a minute", digits=2, least_spread=1),
    "detection_limit": Measure("Detection limit µV", digits=0, least_spread=1.5),
}
_OUTLYING = 4.0  # robust standard deviations
_LEAST_NIGHTS = 8
_QUARTILE = 0.6745  # standard deviations from the median of a normal distribution


def outliers(table: Table, groups: Sequence[Group]) -> Iterator[tuple[int, str]]:
    """Yield the number of each result that is an outlier, with what is unusual about it."""
    for group in groups:
        for column, measure in MEASURES.items():
            cohort = table[column][group.counted]
            cohort = cohort[np.isfinite(cohort)]
            if len(cohort) < _LEAST_NIGHTS:
                continue
            is_far = _lie_far(table[column][group.rows], cohort, measure.least_spread)
            for row in group.rows[is_far]:
                text = (
                    f"{measure.title} in {group.name}: {table[column][row]:.{measure.digits}f}, "
                    f"against the cohort's median of {np.median(cohort):.{measure.digits}f}"
                )
                yield int(table["result"][row]), text


def _lie_far(values: Array, cohort: Array, least_spread: float) -> Array:
    """Say of each of the ``values`` whether it lies far from the ``cohort``'s median."""
    low, median, high = np.percentile(cohort, [25, 50, 75])
    # Each side is measured separately, since densities and amplitudes are skewed.
    one_side = np.where(values > median, high - median, median - low) / _QUARTILE
    both_sides = (high - low) / (2 * _QUARTILE)
    spread = np.maximum(one_side, max(both_sides, least_spread))
    return np.asarray(np.abs(values - median) > _OUTLYING * spread)
