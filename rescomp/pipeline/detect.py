"""Collecting the channels' events, and relating them to each other."""

from collections.abc import Callable

import h5py
import numpy as np

from rescomp.arrays import Array, Table, joined, selected, sorted_by_onset
from rescomp.detection.coupling import coupling_p, slow_wave_phases
from rescomp.detection.relations import coincidence_groups, extents, follows_k_complex
from rescomp.detection.slow_phase import moments_in
from rescomp.log import Warnings
from rescomp.pipeline.channel_events import channel_events
from rescomp.pipeline.event_flags import outside_criteria, sharp_transients, sway
from rescomp.pipeline.flags import warn_of
from rescomp.pipeline.levels import N2Survey
from rescomp.pipeline.prepare import Night
from rescomp.pipeline.signals import Signals
from rescomp.pipeline.threads import Threads
from rescomp.results.columns import EVENT_COLUMNS, LEAST_CANDIDATE, LIMITS, SCORED_KINDS
from rescomp.results.writer import create_checked

_RELATIONS = ("group", "extent", "follows_k_complex", "slow_wave_phase")  # they need all events


def detect_events(
    night: Night,
    signals: Signals,
    usable: Array,
    n2: N2Survey | None,
    threads: Threads,
    file: h5py.File,
    advance: Callable[[float], None],
    warn: Warnings,
) -> tuple[dict[str, Table], Table]:
    """Return each kind's table, sorted by onset, the weaker candidates and the coupling's tests.

    Also return each window's detection limits (W, K). ``n2`` is given if N2 is not analysed.
    The slow phases go to the ``file`` at once, since a cap has too many to hold.
    ``advance`` is told what share of the work is done, after each channel.
    """
    pieces = {kind: [_typed(kind, None)] for kind in EVENT_COLUMNS}
    weaker = {kind: [_candidates(pieces[kind][0], 0, np.zeros(0, bool))] for kind in SCORED_KINDS}
    limits = {name: np.full(usable.shape, np.nan, np.float32) for name in LIMITS}
    moments = moments_in(night.plan.grid.seconds)
    shape = (*usable.T.shape, len(moments))
    phases = create_checked(file, "slow_phases", shape, np.uint8, (1, *shape[1:]))
    doubts: dict[str, dict[str, str]] = {"sharp_transients": {}, "outside_criteria": {}, "sway": {}}
    for found in channel_events(night, signals, usable, n2, threads):
        k, label = found.index, night.labels[found.index]
        phases[k] = found.windows["phases"]
        for name in LIMITS:
            limits[name][:, k] = found.windows[name]
        if not warn.has("band_limited", label):  # then everything stands out from the background
            windows = usable[:, k]
            doubts["sharp_transients"][label] = sharp_transients(night, found, windows)
            doubts["outside_criteria"][label] = outside_criteria(night, signals, found, windows)
            doubts["sway"][label] = sway(night, found, windows)
        advance((k + 1) / usable.shape[1])
        for kind, table in found.events.items():
            if kind in SCORED_KINDS:
                kept = table["score"] >= getattr(night.config, kind).threshold
                weaker[kind].append(
                    _candidates(table, k, ~kept & (table["score"] >= LEAST_CANDIDATE[kind]))
                )
                table = selected(table, kept)
            place = {
                "channel": np.full(len(table["window"]), label),
                "stage": night.plan.stage[table["window"]],
            }
            pieces[kind].append(_typed(kind, table | place))
    for code, details in doubts.items():
        warn_of(warn, code, details)
    events = {kind: sorted_by_onset(joined(tables)) for kind, tables in pieces.items()}
    for table in events.values():
        table["group"] = coincidence_groups(table)
        table["extent"] = extents(table)
    events["spindles"]["follows_k_complex"] = follows_k_complex(
        events["spindles"], events["k_complexes"]
    )
    events |= {f"candidates/{kind}": joined(tables) for kind, tables in weaker.items()}
    return events | {"coupling": _couple(events["spindles"], events["slow_waves"], night)}, limits


def _candidates(table: Table, channel: int, rows: Array) -> Table:
    columns = {name: table[name][rows].astype(float) for name in ("onset", "duration", "score")}
    return columns | {"channel_index": np.full(rows.sum(), channel, np.int16)}


def _couple(spindles: Table, slow_waves: Table, night: Night) -> Table:
    """Give the spindles their phases, and return a p-value for each channel and stage."""
    peaks = spindles["peak_time"]
    channels, stages, p_values = [], [], []
    spindles["slow_wave_phase"] = np.full(len(peaks), np.nan)
    for label in night.labels:
        on_channel = spindles["channel"] == label
        waves = selected(slow_waves, slow_waves["channel"] == label)
        spindles["slow_wave_phase"][on_channel] = slow_wave_phases(peaks[on_channel], waves)
        for stage in np.unique(spindles["stage"][on_channel]):
            chosen = peaks[on_channel & (spindles["stage"] == stage)]
            channels.append(label)
            stages.append(stage)
            p_values.append(coupling_p(chosen, waves, night.config.selection.seed))
    return {
        "channel": np.array(channels, str),
        "stage": np.array(stages, str),
        "p": np.array(p_values, float),
    }


def _typed(kind: str, table: Table | None) -> Table:
    """Keep the stored columns of ``table``, or make them empty."""
    columns = {n: c.kind for n, c in EVENT_COLUMNS[kind].items() if n not in _RELATIONS}
    return {name: np.array(table[name] if table else [], kind) for name, kind in columns.items()}
