"""A night's figures, a row for each channel and set of time. docs/summary.md defines them.

The tables come in pieces, so that memory does not grow with the number of rows.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from rescomp.arrays import Array, Table, joined, selected, table_from_rows
from rescomp.measures.aperiodic import aperiodic_fit
from rescomp.measures.chance import SlowActivity
from rescomp.measures.coupling import COUPLING_COLUMNS, LEAST_SPINDLES, coupling_in
from rescomp.measures.grouping import TimeSet
from rescomp.measures.spectra import BANDS, TOTAL_BAND, Bands, Spectra, band_power, sigma_peak
from rescomp.measures.spindle_types import Peaks
from rescomp.measures.tallies import Coverage, Tally

_MEANS = {
    "spindle": ("duration", "frequency", "amplitude"),
    "k_complex": ("duration", "amplitude"),
    "slow_wave": ("amplitude", "slope"),
}
_PLACE = ("onset", "duration", "channel")
_OF_COUPLING = ("peak_time", "slow_wave_phase", "slow_phase")
NEEDED = {
    "spindle": (*_PLACE, *_MEANS["spindle"], *_OF_COUPLING, "extent", "chirp", "area"),
    "k_complex": (*_PLACE, *_MEANS["k_complex"], "negative_time"),
    "slow_wave": (*_PLACE, *_MEANS["slow_wave"], "negative_time", "crossing_time", "positive_time"),
}
"""The columns of each kind of event that a summary rests on."""

_SETS_AT_A_TIME = 2000
_SPECTRA_AT_A_TIME = 200

Events = Mapping[str, Table | None]
"""The table of each kind of event. One that is newer than the result is None."""


@dataclass(frozen=True, kw_only=True)
class Channels:
    """What is known of each window and channel. An older result has None for what it lacks."""

    labels: list[str]
    onsets: Array
    window_seconds: float
    rate: float
    usable: Array
    limits: Mapping[str, Array]  # (W, K), by the name of their column
    spectra: Spectra | None
    phases: Any  # (K, W, moments), as an array or a dataset


@dataclass(frozen=True, kw_only=True)
class Choices:
    """What shapes a summary besides its sets of time.

    ``peaks`` are the night's, and ``fast_from`` is the split in use. With ``by_type``, slow and
    fast spindles get rows of their own. ``bands`` are those beyond the usual ones.
    """

    peaks: Peaks
    fast_from: float
    by_type: bool
    bands: Bands
    seed: int


def summarize(
    channels: Channels, events: Events, sets: Sequence[TimeSet], choices: Choices
) -> Iterator[Table]:
    for index, label in enumerate(channels.labels):
        of_channel = {kind: _of_channel(table, label) for kind, table in events.items()}
        channel = _Channel(channels, index, of_channel, choices)
        for first in range(0, len(sets), _SETS_AT_A_TIME):
            yield channel.rows(sets[first : first + _SETS_AT_A_TIME])


def spectra_table(channels: Channels, sets: Sequence[TimeSet]) -> Iterator[Table]:
    """Yield a row for each channel, set of time and frequency."""
    for index, label in enumerate(channels.labels):
        spectra = _SpectraOfChannel(channels, index)
        for first in range(0, len(sets), _SPECTRA_AT_A_TIME):
            some = sets[first : first + _SPECTRA_AT_A_TIME]
            density, _ = spectra.means(Coverage(some, channels.onsets))
            labels = table_from_rows([time.labels for time in some])
            labels = {name: values.repeat(density.shape[1]) for name, values in labels.items()}
            yield {
                "channel": np.full(density.size, label),
                "stage": labels["stage"],
                "frequency": np.tile(spectra.frequency, len(some)),
                "density": density.ravel(),
            } | labels


class _SpectraOfChannel:
    def __init__(self, channels: Channels, index: int) -> None:
        self._usable, self._seconds = channels.usable[:, index], channels.window_seconds
        self._spectra = channels.spectra and channels.spectra.of_channel(index)
        self.frequency = self._spectra.frequency if self._spectra else np.full(1, np.nan)

    def means(self, coverage: Coverage) -> tuple[Array, Array]:
        """Return each set's mean density (sets, F), and the seconds behind it.

        Only whole windows count: the power of a shorter interval would be that of its surroundings.
        """
        is_whole = coverage.seconds > 0.99 * self._seconds
        whole = coverage.windows.where(is_whole & self._usable[coverage.windows.members])
        if self._spectra is None:
            return np.full((len(whole.counts), 1), np.nan), np.zeros(len(whole.counts))
        means = self._spectra.means(0, map(whole.of, range(len(whole.counts))))
        return np.array(list(means)), whole.counts * self._seconds


class _Channel:
    """One channel's events, spectra and slow activity, to be measured in sets of time."""

    def __init__(self, channels: Channels, index: int, events: Events, choices: Choices) -> None:
        self._channels = channels
        self._index = index
        self._events = events
        self._choices = choices
        self._usable = channels.usable[:, index]
        self._spectra = _SpectraOfChannel(channels, index)
        phases = None if channels.phases is None else channels.phases[index]
        self._slow = SlowActivity(
            channels.onsets, channels.window_seconds, self._usable, events["slow_wave"], phases
        )

    def rows(self, sets: Sequence[TimeSet]) -> Table:
        coverage, spindles = Coverage(sets, self._channels.onsets), self._events["spindle"] or {}
        spectral = self._spectral_columns(coverage)
        if not self._choices.by_type:
            return self._table(sets, coverage, spindles, spectral)
        is_fast = spindles["frequency"] >= self._choices.fast_from
        tables = [
            self._table(sets, coverage, selected(spindles, chosen), spectral)
            | {"spindle_type": np.full(len(sets), name)}
            for name, chosen in (("slow", ~is_fast), ("fast", is_fast))
        ]
        in_turn = np.arange(2 * len(sets)).reshape(2, -1).T.ravel()
        return selected(joined(tables), in_turn)

    def _table(
        self, sets: Sequence[TimeSet], coverage: Coverage, spindles: Table, spectral: Table
    ) -> Table:
        """Return a row for each set of time, with the columns in the order of their release."""
        choices, events = self._choices, {**self._events, "spindle": spindles}
        minutes, labels = (
            coverage.minutes(self._usable),
            table_from_rows([time.labels for time in sets]),
        )
        per_minute = 1 / np.where(minutes, minutes, np.nan)
        held = {kind: coverage.events(table) for kind, table in events.items() if table}
        counted = {
            kind: _figures(kind, events[kind], held.get(kind), per_minute) for kind in events
        }
        fast = held["spindle"].sums(spindles["frequency"] >= choices.fast_from)
        coupling = self._coupling_columns(sets, coverage, spindles)
        has_areas = self._slow.phases is not None  # a result that is too old for one lacks both
        area = held["spindle"].sums(spindles["area"]) if has_areas else np.nan
        table = {
            "channel": np.full(len(sets), self._channels.labels[self._index]),
            "stage": labels["stage"],
            "minutes_analysed": minutes,
            "minutes_rejected": coverage.minutes(~self._usable),
            **counted["spindle"],
            **counted["k_complex"],
            "slow_spindle_density": (held["spindle"].counts - fast) * per_minute,
            "fast_spindle_density": fast * per_minute,
            **counted["slow_wave"],
            **{name: coupling[name] for name in COUPLING_COLUMNS[:4]},
            **spectral,
            "detection_limit": self._limits(coverage, "detection_limit"),
            "spindle_extent": held["spindle"].means(spindles["extent"]),
            **labels,
            "spindle_chirp": held["spindle"].means(spindles["chirp"]),
            "spindle_area": area * per_minute,
            **coupling,
            "slow_sigma_peak": np.full(len(sets), choices.peaks.slow),
            "fast_sigma_peak": np.full(len(sets), choices.peaks.fast),
            "fast_from": np.full(len(sets), float(choices.fast_from)),
            "k_complex_limit": self._limits(coverage, "k_complex_limit"),
        }
        if "trial" in labels:
            table |= _responses(sets, minutes, events, held)
        return table

    def _limits(self, coverage: Coverage, name: str) -> Array:
        """Return the median of a detection limit over each set's usable windows."""
        windows = coverage.windows.where(self._usable[coverage.windows.members])
        if name not in self._channels.limits:
            return np.full(len(windows.counts), np.nan)
        return windows.medians(self._channels.limits[name][:, self._index])

    def _spectral_columns(self, coverage: Coverage) -> Table:
        frequency, (density, seconds) = self._spectra.frequency, self._spectra.means(coverage)
        bands = [*BANDS.items(), ("total", TOTAL_BAND), *self._choices.bands]
        slope, offset = aperiodic_fit(frequency, density)
        peaks = [sigma_peak(frequency, *row) for row in zip(density, seconds, strict=True)]
        return {
            **{f"{name}_power": band_power(frequency, density, band) for name, band in bands},
            "sigma_peak": np.array(peaks),
            "aperiodic_slope": slope,
            "aperiodic_offset": offset,
        }

    def _coupling_columns(
        self, sets: Sequence[TimeSet], coverage: Coverage, spindles: Table
    ) -> Table:
        """Measure the coupling in each set that has enough spindles.

        A spindle's phase is the phase at its peak, so here it belongs to the row of its peak.
        """
        peaking = coverage.holding(spindles["peak_time"])
        columns = {name: np.full(len(sets), np.nan) for name in COUPLING_COLUMNS}
        for row in np.flatnonzero(peaking.counts >= LEAST_SPINDLES).tolist():
            chosen = {name: spindles[name][peaking.of(row)] for name in _OF_COUPLING}
            rate, seed = self._channels.rate, self._choices.seed
            for name, value in coupling_in(sets[row], chosen, self._slow, rate, seed).items():
                columns[name][row] = value
        return columns


def _of_channel(events: Table | None, label: str) -> Table | None:
    if events is None:
        return None
    numbers = {name: values for name, values in events.items() if name != "channel"}
    return selected(numbers, events["channel"] == label)


def _figures(kind: str, events: Table | None, held: Tally | None, per_minute: Array) -> Table:
    """Return the count, the density and the means of one kind of event; NaN if it is unknown."""
    unknown = np.full(len(per_minute), np.nan)
    counts = held.counts if held else unknown
    figures = {f"{kind}_count": counts, f"{kind}_density": counts * per_minute}
    for name in _MEANS[kind]:
        figures[f"{kind}_{name}"] = held.means(events[name]) if held and events else unknown
    return figures


def _responses(
    sets: Sequence[TimeSet], minutes: Array, events: Events, held: Mapping[str, Tally]
) -> Table:
    """Return when each trial's first events came, and whether any did.

    That none came is known only if all of the trial was analysed.
    """
    anchors = np.array([time.anchor for time in sets])
    lengths = np.array([np.diff(time.spans).sum() for time in sets])
    is_whole = (minutes > 0) & (60 * minutes >= lengths - 1e-3)
    columns = {}
    for kind, moment in (("spindle", "onset"), ("k_complex", "negative_time")):
        columns[f"{kind}_latency"] = held[kind].minima((events[kind] or {})[moment]) - anchors
        columns[f"has_{kind}"] = np.where(is_whole, held[kind].counts > 0, np.nan)
    return columns
