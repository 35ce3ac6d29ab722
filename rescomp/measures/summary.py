"""A night's figures, a row for each channel and set of time. docs/summary.md defines them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from rescomp.arrays import Array, Table, joined, selected, table_from_rows
from rescomp.detection.coupling import is_on_waves
from rescomp.detection.slow_phase import PHASES, moments_in
from rescomp.measures.coupling import LEAST_SPINDLES, Chance, locking, on_waves
from rescomp.measures.grouping import TimeSet
from rescomp.measures.spectra import BANDS, Spectra, band_power, sigma_peak
from rescomp.measures.spindle_types import Peaks
from rescomp.spans import covers

_MEANS = {
    "spindle": ("duration", "frequency", "amplitude"),
    "k_complex": ("duration", "amplitude"),
    "slow_wave": ("amplitude", "slope"),
}
_PLACE = ("onset", "duration", "channel")
_OF_SPINDLES = ("peak_time", "slow_wave_phase", "extent", "slow_phase", "chirp", "area")
NEEDED = {
    "spindle": (*_PLACE, *_MEANS["spindle"], *_OF_SPINDLES),
    "k_complex": (*_PLACE, *_MEANS["k_complex"]),
    "slow_wave": (*_PLACE, *_MEANS["slow_wave"], "negative_time", "crossing_time", "positive_time"),
}
"""The columns of each kind of event that a summary rests on."""


@dataclass(frozen=True, kw_only=True)
class Channels:
    """What is known of each window and channel. An older result has None for what it lacks."""

    labels: list[str]
    onsets: Array
    window_seconds: float
    usable: Array
    limits: Mapping[str, Array]  # (W, K), by the name of their column
    spectra: Spectra | None
    phases: Any  # (K, W, moments), as an array or a dataset

    def mean_spectra(self, k: int, sets: Sequence[TimeSet]) -> Iterator[tuple[Array, Array, float]]:
        """Yield the frequencies, each set's mean density, and the seconds behind it.

        Only whole windows count: the power of a shorter interval would be that of its surroundings.
        """
        least = 0.99 * self.window_seconds
        wholes = [own.windows[(own.seconds > least) & self.usable[own.windows, k]] for own in sets]
        if self.spectra is None:
            yield from [(np.full(1, np.nan), np.full(1, np.nan), 0)] * len(sets)
            return
        for whole, mean in zip(wholes, self.spectra.means(k, wholes), strict=True):
            yield self.spectra.frequency, mean, len(whole) * self.window_seconds


@dataclass(frozen=True)
class Types:
    """The night's ``peaks``, the split in use, and whether each type gets rows of its own."""

    peaks: Peaks
    fast_from: float
    apart: bool = False


def summarize(
    channels: Channels,
    events: Mapping[str, Table | None],
    sets: Sequence[TimeSet],
    types: Types,
    seed: int,
) -> Table:
    """A table of ``events`` is None if the result is older than it; its figures are then NaN."""
    rows = []
    for k, label in enumerate(channels.labels):
        channel = _Channel(channels, k, {kind: _of(table, label) for kind, table in events.items()})
        for own, spectrum in zip(sets, channels.mean_spectra(k, sets), strict=True):
            spindles = channel.events_in(own, "spindle") or {}
            fast = spindles["frequency"] >= types.fast_from
            kinds = {"slow": ~fast, "fast": fast} if types.apart else {"": fast | ~fast}
            for name, chosen in kinds.items():
                row = _row(channel, own, selected(spindles, chosen), spectrum, types, seed)
                rows.append(row | {"spindle_type": name} if name else row)
    return table_from_rows(rows)


def spectra_table(channels: Channels, sets: Sequence[TimeSet]) -> Table:
    """Return a row for each channel, set of time and frequency."""
    tables = []
    for k, label in enumerate(channels.labels):
        for own, (frequency, density, _) in zip(sets, channels.mean_spectra(k, sets), strict=True):
            cells: dict[str, Any] = {"channel": label, "stage": ""}
            cells |= {"frequency": frequency, "density": density}
            tables.append(
                {n: np.broadcast_to(c, density.shape) for n, c in (cells | own.labels).items()}
            )
    return joined(tables)


class _Channel:
    """One channel's events and moments, to be looked up by sets of time."""

    def __init__(self, channels: Channels, k: int, events: Mapping[str, Table | None]) -> None:
        self.label, self.events, self.usable = channels.labels[k], events, channels.usable[:, k]
        self._limits = {name: values[:, k] for name, values in channels.limits.items()}
        self._onsets, self._seconds = channels.onsets, channels.window_seconds
        self._phases = None if channels.phases is None else channels.phases[k]
        self.is_recent = self._phases is not None
        """Areas came with the phases; a sum over none must not pass for 0."""
        self._moments, waves = moments_in(channels.window_seconds), events["slow_wave"]
        self._on_waves = (
            None if waves is None else is_on_waves(self._moments_of(slice(None)), waves)
        )
        # An event is where its midpoint is.
        self._middles = {n: t["onset"] + t["duration"] / 2 + 1e-6 for n, t in events.items() if t}
        self._windows = {
            kind: np.searchsorted(channels.onsets, own, "right") - 1
            for kind, own in self._middles.items()
        }

    def events_in(self, time: TimeSet, kind: str) -> Table | None:
        if (table := self.events[kind]) is None:
            return None
        touched = np.zeros(len(self._onsets), bool)
        touched[time.windows] = True
        rows = np.flatnonzero(touched[self._windows[kind]])
        return selected(table, rows[covers(time.spans, self._middles[kind][rows])])

    def limit_in(self, time: TimeSet, name: str) -> float:
        """Return the median of a detection limit over the usable windows, or NaN."""
        windows = time.windows[self.usable[time.windows] & (time.seconds > 0)]
        if name not in self._limits or not len(windows):
            return np.nan
        return float(np.median(self._limits[name][windows]))

    def chance_in(self, time: TimeSet) -> Chance:
        usable = self.usable[time.windows]
        windows, partial = time.windows[usable], time.seconds[usable] < self._seconds - 1e-3
        inside = np.ones((len(windows), len(self._moments)), bool)
        inside[partial] = covers(time.spans, self._moments_of(windows[partial]))
        if self._on_waves is None or not (count := np.count_nonzero(inside)):
            return Chance()
        share = np.count_nonzero(self._on_waves[windows] & inside) / count
        if self._phases is None:
            return Chance(share)
        shares = np.bincount(self._phases[windows][inside], minlength=len(PHASES)) / count
        return Chance(share, complex(shares @ PHASES), complex(shares @ PHASES**2))

    def _moments_of(self, windows: Array | slice) -> Array:
        return np.asarray(self._onsets[windows, None] + self._moments)


def _row(
    channel: _Channel,
    time: TimeSet,
    spindles: Table,
    spectrum: tuple[Array, Array, float],
    types: Types,
    seed: int,
) -> dict[str, Any]:
    usable, chance = channel.usable[time.windows], channel.chance_in(time)
    minutes, fast = time.seconds[usable].sum() / 60, spindles["frequency"] >= types.fast_from
    return {
        "channel": channel.label,
        "stage": time.labels["stage"],
        "minutes_analysed": minutes,
        "minutes_rejected": time.seconds[~usable].sum() / 60,
        **_figures("spindle", spindles, minutes),
        **_figures("k_complex", channel.events_in(time, "k_complex"), minutes),
        "slow_spindle_density": np.sum(~fast) / (minutes or np.nan),
        "fast_spindle_density": np.sum(fast) / (minutes or np.nan),
        **_figures("slow_wave", channel.events_in(time, "slow_wave"), minutes),
        **on_waves(spindles, channel.events["slow_wave"], seed),
        **{f"{name}_power": band_power(*spectrum[:2], band) for name, band in BANDS.items()},
        "sigma_peak": sigma_peak(*spectrum),
        "detection_limit": channel.limit_in(time, "detection_limit"),
        "spindle_extent": _mean(spindles["extent"]),
        **time.labels,
        "spindle_chirp": _mean(spindles["chirp"]),
        "spindle_area": spindles["area"].sum() / minutes
        if channel.is_recent and minutes
        else np.nan,
        "coupling_chance": chance.on_waves if len(fast) >= LEAST_SPINDLES else np.nan,
        **locking(spindles["slow_phase"], chance),
        "slow_sigma_peak": types.peaks.slow,
        "fast_sigma_peak": types.peaks.fast,
        "fast_from": float(types.fast_from),
        "k_complex_limit": channel.limit_in(time, "k_complex_limit"),
    }


def _of(events: Table | None, label: str) -> Table | None:
    if events is None:
        return None
    numbers = {name: values for name, values in events.items() if name != "channel"}
    return selected(numbers, events["channel"] == label)


def _figures(kind: str, events: Table | None, minutes: float) -> dict[str, Any]:
    count = len(events["onset"]) if events else np.nan
    means = {f"{kind}_{name}": _mean(events[name]) if events else np.nan for name in _MEANS[kind]}
    return {f"{kind}_count": count, f"{kind}_density": count / (minutes or np.nan)} | means


def _mean(values: Array) -> float:
    return float(values.sum() / len(values)) if len(values) else np.nan
