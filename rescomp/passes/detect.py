"""The third pass: find events on the stitched components."""

import math
from collections.abc import Iterator
from typing import Any

import h5py
import numpy as np

from rescomp.arrays import Array, Table, joined, sorted_by_onset, stitch, true_runs
from rescomp.columns import EVENT_COLUMNS
from rescomp.detection.k_complexes import SURROUNDINGS, find_k_complexes
from rescomp.detection.relations import coincidence_groups, follows_k_complex
from rescomp.detection.spindles import find_spindles
from rescomp.detection.stretch import Event, Stretch
from rescomp.inputs.windows import Block
from rescomp.outputs.writer import COMPONENTS
from rescomp.parallel import ordered_map
from rescomp.passes.prepare import Night
from rescomp.passes.survey import Survey

_RELATIONS = ("group", "follows_k_complex")  # columns that need the whole night's events


def detect_events(night: Night, survey: Survey, file: h5py.File, jobs: int) -> dict[str, Table]:
    """Return each kind's table, sorted by onset."""
    reach = math.ceil(SURROUNDINGS / night.plan.grid.seconds)

    def with_surroundings(block: Block) -> tuple[Block, slice, list[Array]]:
        first = max(block.windows.start - reach, block.run.start)
        around = slice(first, min(block.windows.stop + reach, block.run.stop))
        return block, around, [file[name][around] for name in COMPONENTS]

    pieces = {kind: [_table(kind, [])] for kind in EVENT_COLUMNS}
    items = map(with_surroundings, night.plan.blocks)
    for found in ordered_map(lambda item: _detect_block(night, survey, *item), items, jobs):
        for kind, table in found.items():
            pieces[kind].append(table)
    events = {kind: sorted_by_onset(joined(tables)) for kind, tables in pieces.items()}
    for table in events.values():
        table["group"] = coincidence_groups(table)
    events["spindles"]["follows_k_complex"] = follows_k_complex(**events)
    return events


def _detect_block(
    night: Night, survey: Survey, block: Block, around: slice, parts: list[Array]
) -> dict[str, Table]:
    """Search the windows ``around`` a block, and keep the events that are centred in it."""
    plan, config = night.plan, night.config
    rows: dict[str, list[dict[str, Any]]] = {kind: [] for kind in EVENT_COLUMNS}
    for label, first, stretch in _stretches(night, survey, around, parts):
        found = {
            "spindles": find_spindles(stretch, config.spindles),
            "k_complexes": find_k_complexes(stretch, config.k_complexes),
        }
        for kind, events in found.items():
            for event in events:
                middle = event["onset"] + event["duration"] / 2
                window = first + int(middle / plan.grid.seconds + 1e-6)
                if block.windows.start <= window < block.windows.stop:
                    place = {"channel": label, "stage": plan.stage[window]}
                    rows[kind].append(_delayed(event, plan.onset[first]) | place)
    return {kind: _table(kind, events) for kind, events in rows.items()}


def _stretches(
    night: Night, survey: Survey, around: slice, parts: list[Array]
) -> Iterator[tuple[str, int, Stretch]]:
    """Yield each channel's runs of usable windows, with its label and their first window."""
    grid = night.plan.grid
    transient, oscillatory, residual = np.broadcast_arrays(*map(stitch, parts))
    for k, label in enumerate(night.labels):
        for first, stop in zip(*true_runs(survey.usable[around, k]), strict=True):
            where = k, slice(first * grid.samples, stop * grid.samples)
            stretch = Stretch(
                rate=grid.rate,
                signal=transient[where] + oscillatory[where] + residual[where],
                transient=transient[where],
                oscillatory=oscillatory[where],
                background=survey.background[k],
            )
            yield label, around.start + first, stretch


def _delayed(event: Event, seconds: float) -> Event:
    times = [name for name in event if name == "onset" or name.endswith("_time")]
    return event | {name: round(event[name] + seconds, 6) for name in times}


def _table(kind: str, rows: list[dict[str, Any]]) -> Table:
    columns = {n: c.kind for n, c in EVENT_COLUMNS[kind].items() if n not in _RELATIONS}
    return {name: np.array([row[name] for row in rows], kind) for name, kind in columns.items()}
