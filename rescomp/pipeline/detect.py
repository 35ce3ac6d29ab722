"""Finding each channel's events, with no regard to the other channels."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from rescomp.arrays import Array, Table, joined, selected, sorted_by_onset
from rescomp.detection.background import Background
from rescomp.detection.coupling import coupling_p, slow_wave_phases
from rescomp.detection.k_complexes import SURROUNDINGS, find_k_complexes
from rescomp.detection.relations import coincidence_groups, follows_k_complex
from rescomp.detection.slow_waves import find_waves, large_enough
from rescomp.detection.spindles import find_bursts, scores
from rescomp.detection.stretch import Stretch
from rescomp.detection.transients import own_transient
from rescomp.parallel import ordered_map
from rescomp.pipeline.levels import Peers, backgrounds, peers_of
from rescomp.pipeline.prepare import Night
from rescomp.pipeline.signals import Signals
from rescomp.results.columns import EVENT_COLUMNS, LEAST_CANDIDATE, SCORED_KINDS

_RELATIONS = ("group", "follows_k_complex", "slow_wave_phase")  # they need the whole night's events


@dataclass(frozen=True)
class _Channel:
    night: Night
    signals: Signals
    index: int
    usable: Array
    peers: Peers
    backgrounds: dict[str, Background]


def detect_events(
    night: Night, signals: Signals, usable: Array, jobs: int, advance: Callable[[float], None]
) -> dict[str, Table]:
    """Return each kind's table, sorted by onset, the weaker candidates and the coupling's tests.

    ``advance`` is told what share of the work is done, after each piece.
    """
    pieces = {kind: [_typed(kind, None)] for kind in EVENT_COLUMNS}
    weaker = {kind: [_candidates(pieces[kind][0], 0, np.zeros(0, bool))] for kind in SCORED_KINDS}
    live, chapters = np.flatnonzero(usable.any(axis=0)).tolist(), signals.chapters
    for done, k in enumerate(live):
        peers = peers_of(night.plan, usable[:, k])
        usual = backgrounds(night, signals, k, peers)
        channel, found = _Channel(night, signals, k, usable[:, k], peers, usual), []
        for i, part in enumerate(ordered_map(partial(_search, channel), chapters, jobs), 1):
            found += [part] if part else []
            advance((done + i / len(chapters)) / len(live))
        for kind, table in _events_of(channel, found).items():
            if kind in SCORED_KINDS:
                kept = table["score"] >= getattr(night.config, kind).threshold
                weaker[kind].append(
                    _candidates(table, k, ~kept & (table["score"] >= LEAST_CANDIDATE[kind]))
                )
                table = selected(table, kept)
            place = {
                "channel": np.full(len(table["window"]), night.labels[k]),
                "stage": night.plan.stage[table["window"]],
            }
            pieces[kind].append(_typed(kind, table | place))
    events = {kind: sorted_by_onset(joined(tables)) for kind, tables in pieces.items()}
    for table in events.values():
        table["group"] = coincidence_groups(table)
    events["spindles"]["follows_k_complex"] = follows_k_complex(
        events["spindles"], events["k_complexes"]
    )
    events |= {f"candidates/{kind}": joined(tables) for kind, tables in weaker.items()}
    return events | {"coupling": _couple(events["spindles"], events["slow_waves"], night)}


def _candidates(table: Table, channel: int, rows: Array) -> Table:
    own = {name: table[name][rows].astype(float) for name in ("onset", "duration", "score")}
    return own | {"channel_index": np.full(rows.sum(), channel, np.int16)}


def _couple(spindles: Table, slow_waves: Table, night: Night) -> Table:
    """Give the spindles their phases, and return a p-value for each channel and stage."""
    peaks, rows = spindles["peak_time"], []
    spindles["slow_wave_phase"] = np.full(len(peaks), np.nan)
    for label in night.labels:
        own, waves = (
            spindles["channel"] == label,
            selected(slow_waves, slow_waves["channel"] == label),
        )
        spindles["slow_wave_phase"][own] = slow_wave_phases(peaks[own], waves)
        for stage in np.unique(spindles["stage"][own]):
            p = coupling_p(
                peaks[own & (spindles["stage"] == stage)], waves, night.config.selection.seed
            )
            rows.append((label, stage, p))
    kinds = {"channel": str, "stage": str, "p": float}
    return {
        name: np.array([row[i] for row in rows], kind)
        for i, (name, kind) in enumerate(kinds.items())
    }


def _events_of(channel: _Channel, found: list[dict[str, Table]]) -> dict[str, Table]:
    """Judge a channel's bursts and waves, now that its whole night is measured."""
    tables = {name: joined([own[name] for own in found]) for name in found[0]}
    levels, bursts, plan = tables.pop("levels"), tables["spindles"], channel.night.plan
    windows = levels.pop("window")
    usual = {name: np.ones(len(plan.onset)) for name in levels}
    for stage, peers in channel.peers.items():
        for name, values in levels.items():
            usual[name][plan.stage == stage] = np.median(values[np.isin(windows, peers)])
        floor = channel.backgrounds[stage].floor
        usual["strength"][plan.stage == stage] = usual["strength"][plan.stage == stage].clip(floor)
    bursts["score"] = scores(bursts, selected(usual, bursts["window"]))
    config = channel.night.config
    return tables | {
        "slow_waves": large_enough(tables["slow_waves"], config.slow_waves),
    }


def _search(channel: _Channel, chapter: slice) -> dict[str, Table]:
    """Search the windows around a chapter, and keep what is centred in it."""
    plan, config = channel.night.plan, channel.night.config
    reach = math.ceil(max(SURROUNDINGS, config.spindles.duration[1]) / plan.grid.seconds)
    windows = np.arange(max(chapter.start - reach, 0), min(chapter.stop + reach, len(plan.onset)))
    windows = windows[channel.usable[windows]]
    if not windows.size:
        return {}
    widened = channel.signals.cleaned(windows, channel.index)
    continues = plan.continues[windows] & (np.diff(windows, prepend=0) == 1)
    stretch = Stretch(plan.grid.core(widened), continues, plan.grid.rate)
    bursts, levels = _bursts_in(stretch, channel, windows, widened)
    tables = {
        "spindles": bursts,
        "k_complexes": find_k_complexes(stretch, config.k_complexes),
        "slow_waves": find_waves(stretch, config.slow_waves, config.windows.highpass),
    }
    shifts = plan.onset[windows] - stretch.starts / stretch.rate
    for table in tables.values():
        rows = stretch.window_at((table["onset"] + table["duration"] / 2) * stretch.rate + 1e-4)
        for time in (name for name in table if name == "onset" or name.endswith("_time")):
            table[time] = np.round(table[time] + shifts[rows], 6)
        table["window"] = windows[rows]
    tables["levels"] = levels | {"window": windows}
    return {
        name: selected(table, (table["window"] >= chapter.start) & (table["window"] < chapter.stop))
        for name, table in tables.items()
    }


def _bursts_in(
    stretch: Stretch, channel: _Channel, windows: Array, widened: Array
) -> tuple[Table, Table]:
    grid, settings = channel.night.plan.grid, channel.night.config.spindles
    usual = [channel.backgrounds[stage] for stage in channel.night.plan.stage[windows].tolist()]
    background = np.array([own.level for own in usual], np.float32)
    transient = own_transient(widened, grid.margin, background, grid.rate, settings.band)
    return find_bursts(stretch, grid.core(widened) - transient, usual, settings)


def _typed(kind: str, table: Table | None) -> Table:
    """Keep the stored columns of ``table``, or make them empty."""
    columns = {n: c.kind for n, c in EVENT_COLUMNS[kind].items() if n not in _RELATIONS}
    return {name: np.array(table[name] if table else [], kind) for name, kind in columns.items()}
