"""The cohort page's main measures, and the nights that lie far from the others in one."""

from collections.abc import Iterator, Sequence

import numpy as np

from rescomp.arrays import Table
from rescomp.pages.cohort_groups import Group

MEASURES = {  # title, digits, and the least spread, so that a uniform cohort has no outliers
    "spindle_density": ("Spindles a minute", 2, 0.3),
    "spindle_frequency": ("Spindle Hz", 1, 0.25),
    "spindle_amplitude": ("Spindle µV", 0, 3),
    "k_complex_density": ("K-complexes a minute", 2, 0.3),
    "slow_wave_density": ("Slow waves a minute", 2, 1),
    "detection_limit": ("Detection limit µV", 0, 1.5),
}
_OUTLYING = 4.0  # robust standard deviations
_LEAST_NIGHTS = 8


def outliers(table: Table, groups: Sequence[Group]) -> Iterator[tuple[int, str]]:
    """Yield a result's number, and what is unusual about it."""
    for group in groups:
        for column, (title, digits, least) in MEASURES.items():
            usual = table[column][group.counted]
            if len(usual := usual[np.isfinite(usual)]) < _LEAST_NIGHTS:
                continue
            low, middle, high = np.percentile(usual, [25, 50, 75])
            values = table[column][group.rows]
            # Each side has a spread of its own, since densities and amplitudes are skewed.
            deviation = np.maximum(
                np.where(values > middle, high - middle, middle - low) / 0.6745, least
            )
            deviation = np.maximum(deviation, (high - low) / 1.349)
            for row in group.rows[np.abs(values - middle) > _OUTLYING * deviation]:
                text = (
                    f"{title} in {group.name}: {table[column][row]:.{digits}f}, against the "
                    f"cohort's median of {middle:.{digits}f}"
                )
                yield int(table["result"][row]), text
