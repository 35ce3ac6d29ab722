"""Finding each channel's events, with no regard to the other channels."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from itertools import groupby, islice, product

import numpy as np

from rescomp.arrays import Array, Table, joined, selected
from rescomp.detection import k_complexes
from rescomp.detection.score import Score, score_for, score_terms
from rescomp.detection.slow_phase import SlowPhase
from rescomp.detection.slow_waves import find_waves, large_enough
from rescomp.detection.spindles import SIGMA, Search, find_bursts, in_band, not_among, searches_for
from rescomp.detection.stretch import Stretch
from rescomp.detection.sway import sway_by_window
from rescomp.detection.transients import own_transient, sharp_waves
from rescomp.pipeline.levels import (
    Background,
    N2Survey,
    Surroundings,
    background_of,
    n2_levels,
    parts_of,
    with_floor,
)
from rescomp.pipeline.prepare import Night
from rescomp.pipeline.signals import Signals
from rescomp.pipeline.threads import Threads


@dataclass(frozen=True)
class Findings:
    """What was found in one channel. Each row of a table has its ``window``.

    ``events`` are by kind, whatever their score. ``sharp`` waves and ``overlong`` bursts are no
    events, but evidence for flags. ``windows`` has a row for every window of the night: the
    spindles' ``detection_limit``, the ``k_complex_limit``, the ``sway``, and the bytes of the slow
    ``phases``. What was not measured is NaN, or for the bytes 0.
    """

    index: int
    events: dict[str, Table]
    sharp: Table
    overlong: Table
    windows: Table


@dataclass(frozen=True)
class _Channel:
    """One channel, ready for one search."""

    night: Night
    signals: Signals
    index: int
    around: Surroundings
    search: Search
    background: Background

    @property
    def parts(self) -> list[int]:
        return list(np.unique(parts_of(self.night.plan)[self.around.usable]).tolist())

    @property
    def score(self) -> Score:
        return score_for(self.night.config.spindles.like_scorers)


@dataclass(frozen=True)
class _Found:
    """What one search found.

    Only the search that is always made has ``waves``: a table for each kind of wave, and one of
    what was measured in the ``windows``.
    """

    bursts: Table
    overlong: Table
    levels: Table
    waves: dict[str, Table]


def channel_events(
    night: Night, signals: Signals, usable: Array, n2: N2Survey | None, threads: Threads
) -> Iterator[Findings]:
    """Search every channel that has a usable window. ``n2`` is given if N2 is not analysed."""

    def prepared(task: tuple[int, Search]) -> _Channel:
        (index, search), plan = task, night.plan
        channel = _prepared(night, signals, index, usable[:, index], search)
        floor = n2[index, search.band] if n2 else n2_levels(plan, channel.background)
        return replace(channel, background=with_floor(channel.background, plan, floor))

    live, band = np.flatnonzero(usable.any(axis=0)).tolist(), night.config.spindles.band
    channels = list(threads.map(prepared, product(live, searches_for(band))))
    # One queue for all channels keeps every thread busy, whether they are many or the night long.
    tasks = ((channel, part) for channel in channels for part in channel.parts)
    found = threads.map(lambda task: _search(*task), tasks)
    for _, searches in groupby(channels, lambda channel: channel.index):
        yield _findings(
            [(search, _joined(list(islice(found, len(search.parts))))) for search in searches]
        )


def bursts_among(
    night: Night, signals: Signals, index: int, windows: Array, search: Search
) -> Table:
    """Make a further search of a channel, in the ``windows`` that are True and by their levels."""
    channel = _prepared(night, signals, index, windows, search)
    return _scored(channel, _joined([_search(channel, part) for part in channel.parts]))[0]


def _prepared(
    night: Night, signals: Signals, index: int, usable: Array, search: Search
) -> _Channel:
    around = Surroundings(night.plan, usable)
    background = background_of(around, signals, index, search.band)
    return _Channel(night, signals, index, around, search, background)


def _joined(parts: Sequence[_Found]) -> _Found:
    return _Found(
        joined([part.bursts for part in parts]),
        joined([part.overlong for part in parts]),
        joined([part.levels for part in parts]),
        {kind: joined([part.waves[kind] for part in parts]) for kind in parts[0].waves},
    )


def _findings(searches: Sequence[tuple[_Channel, _Found]]) -> Findings:
    """Combine one channel's searches, of which the first is the usual one."""
    channel, usual = searches[0]
    config = channel.night.config
    bursts: list[Table] = []
    for search, found in searches:
        scored, search_limits = _scored(search, found)
        low, high = search.search.owns
        if not bursts or low <= np.mean(config.spindles.band) < high:
            limits = search_limits
        bursts.append(reduce(not_among, bursts, scored))
    windows = _for_every_window(usual.waves["windows"], len(limits))
    slow_level, fast_level = windows.pop("slow_level"), windows.pop("fast_level")
    fast_level, candidates = channel.around.levels(fast_level), usual.waves["k_complexes"]
    candidates["score"] = k_complexes.score(candidates, fast_level[candidates["window"]])
    windows["detection_limit"] = limits
    windows["k_complex_limit"] = k_complexes.detection_limits(
        slow_level, fast_level, config.k_complexes
    )
    events = {
        "spindles": in_band(joined(bursts), config.spindles.band),
        "k_complexes": candidates,
        "slow_waves": large_enough(usual.waves["slow_waves"], config.slow_waves),
    }
    overlong = in_band(joined([found.overlong for _, found in searches]), config.spindles.band)
    return Findings(channel.index, events, usual.waves["sharp"], overlong, windows)


def _for_every_window(measured: Table, count: int) -> Table:
    """Spread the rows of some windows over all ``count`` windows of the night."""
    table = {}
    for name in measured.keys() - {"window"}:
        values = measured[name]
        if values.dtype.kind == "f":
            table[name] = np.full(count, np.nan, np.float32)
        else:
            table[name] = np.zeros((count, *values.shape[1:]), values.dtype)
        table[name][measured["window"]] = values
    return table


def _scored(channel: _Channel, found: _Found) -> tuple[Table, Array]:
    """Judge the bursts, now that the levels of the whole night are measured; also give limits."""
    by_window = _for_every_window(found.levels, len(channel.around.usable))
    usual = {name: channel.around.levels(values) for name, values in by_window.items()}
    usual["strength"] = usual["strength"].clip(channel.background.floor)
    noise, rows = channel.background.noise, found.bursts["window"]
    score = channel.score.of(score_terms(found.bursts, selected(usual, rows), noise[rows]))
    threshold = channel.night.config.spindles.threshold
    limits = channel.score.detection_limits(usual["strength"], noise, threshold)
    return found.bursts | {"score": score}, limits


def _search(channel: _Channel, part: int) -> _Found:
    """Search the windows in and around a part of the night, and keep what is centred in it."""
    plan, config, known = channel.night.plan, channel.night.config, channel.background
    grid, parts, windows = plan.grid, parts_of(plan), _windows_around(channel, part)
    widened = channel.signals.cleaned(windows, channel.index)
    continues = plan.continues[windows] & (np.diff(windows, prepend=0) == 1)
    stretch = Stretch(grid.core(widened), continues, grid.rate)

    def in_this_part(table: Table) -> Table:
        placed = _on_the_clock(table, stretch, windows, plan.onset)
        return selected(placed, parts[placed["window"]] == part)

    level = known.level[windows]
    places = zip(parts[windows].tolist(), plan.stage[windows].tolist(), strict=True)
    shapings = [known.shapings.get((part, place[1])) or known.shapings[place] for place in places]
    transient = own_transient(widened, grid.margin, level, grid.rate, channel.search.band)
    bursts, overlong, levels = find_bursts(
        stretch, grid.core(widened) - transient, level, shapings,
        channel.search, config.spindles.duration, channel.score,
    )  # fmt: skip
    phase = SlowPhase(stretch, config.slow_waves, config.windows.highpass)
    bursts["slow_phase"] = phase.at(bursts["peak_time"])
    waves = {}
    if channel.search.band == SIGMA:
        slow = find_waves(stretch, config.slow_waves, config.windows.highpass)
        if config.slow_waves.percentile == "off":  # then the small ones need not fill the memory
            slow = large_enough(slow, config.slow_waves)
        candidates = k_complexes.find_candidates(stretch, config.k_complexes)
        measured = candidates.levels | {
            "window": windows,
            "sway": sway_by_window(stretch),
            "phases": phase.by_window(grid.seconds),
        }
        waves = {
            "k_complexes": in_this_part(candidates.waves),
            "slow_waves": in_this_part(slow),
            "sharp": in_this_part(sharp_waves(stretch, transient, level)),
            "windows": selected(measured, parts[windows] == part),
        }
    levels = selected(levels | {"window": windows}, parts[windows] == part)
    return _Found(in_this_part(bursts), in_this_part(overlong), levels, waves)


def _windows_around(channel: _Channel, part: int) -> Array:
    """Return the usable windows of a part, and those that its events may reach into."""
    plan, usable = channel.night.plan, channel.around.usable
    inside = plan.onset[usable & (parts_of(plan) == part)]
    longest_spindle = channel.night.config.spindles.duration[1]
    reach = max(k_complexes.SURROUNDINGS, longest_spindle) + plan.grid.seconds / 2
    windows = np.arange(*np.searchsorted(plan.onset, [inside[0] - reach, inside[-1] + reach]))
    return np.asarray(windows[usable[windows]])


def _on_the_clock(table: Table, stretch: Stretch, windows: Array, onsets: Array) -> Table:
    """Turn the stretch's times into the night's, and add the window of each row's midpoint."""
    rows = stretch.window_at((table["onset"] + table["duration"] / 2) * stretch.rate + 1e-4)
    shifts = (onsets[windows] - stretch.starts / stretch.rate)[rows]
    times = [name for name in table if name == "onset" or name.endswith("_time")]
    moved = {name: np.round(table[name] + shifts, 6) for name in times}
    return table | moved | {"window": windows[rows]}
