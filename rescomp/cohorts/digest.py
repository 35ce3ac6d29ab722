"""What the cohort page needs of a night: little enough to hold thousands at once."""

from typing import NamedTuple

import numpy as np

from rescomp.arrays import Array, Table
from rescomp.cohorts.measuring import by_stage
from rescomp.recordings.labels import central_first
from rescomp.results.stored import Columns, Stored, usable_of

FREQUENCIES = np.arange(0.5, 30.1, 0.25)
MOST_SPECTRA = 6  # channels of a night; those of a whole cap take seconds to read
_COLUMNS = (
    "channel", "derivation", "stage", "flags", "settings", "minutes_analysed", "minutes_rejected",
    "spindle_density", "slow_spindle_density", "fast_spindle_density", "spindle_frequency",
    "spindle_amplitude", "k_complex_density", "slow_wave_density", "detection_limit",
    "locking_phase", "recorded_rate", "recorded_highpass", "recorded_lowpass",
)  # fmt: skip


class Digest(NamedTuple):
    """A night's main columns of the summary, its flags and a few of its spectra.

    ``spectra`` are log10 of µV²/Hz at ``FREQUENCIES``, by their row of ``summary``.
    """

    summary: Table
    flags: Table
    spectra: dict[int, Array]


def digest(result: Stored) -> Digest:
    whole = by_stage(result)
    summary = {name: whole[name].copy() for name in _COLUMNS}  # a view would keep all columns
    return Digest(summary, result.flags, _log_spectra(result, summary))


def _log_spectra(result: Stored, summary: Table) -> dict[int, Array]:
    """Return the central channels' mean spectra, on one grid whatever the windows' length."""
    if (spectra := result.spectra) is None:
        return {}
    found = {}
    windows = Columns(result.file["windows"])
    usable = usable_of(windows)
    for label in central_first(result.channels)[:MOST_SPECTRA]:
        channel = result.channels.index(label)
        rows = np.flatnonzero((summary["channel"] == label) & (summary["minutes_analysed"] > 0))
        windows_of_rows = [
            np.flatnonzero(usable[:, channel] & (windows["stage"] == stage))
            for stage in summary["stage"][rows]
        ]
        means = spectra.means(channel, windows_of_rows)
        for row, mean in zip(rows.tolist(), means, strict=True):
            logs = np.log10(np.where(mean > 0, mean, np.nan))
            on_grid = np.interp(FREQUENCIES, spectra.frequency, logs, np.nan, np.nan)
            found[row] = on_grid.astype(np.float32)
    return found
