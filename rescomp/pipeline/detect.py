"""The third pass: find events on the stitched components."""

import math
from collections import deque
from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import Any

import h5py
import numpy as np

from rescomp.arrays import Array, Table, joined, sorted_by_onset, stitch
from rescomp.detection.k_complexes import SURROUNDINGS, find_k_complexes
from rescomp.detection.relations import coincidence_groups, follows_k_complex
from rescomp.detection.spindles import find_spindles
from rescomp.detection.stretch import Event, Stretch
from rescomp.pipeline.prepare import Night
from rescomp.pipeline.survey import Survey
from rescomp.pipeline.windows import Block
from rescomp.results.columns import EVENT_COLUMNS
from rescomp.results.writer import COMPONENTS

_RELATIONS = ("group", "follows_k_complex")  # columns that need the whole night's events


def detect_events(
    night: Night, survey: Survey, file: h5py.File, split_so_far: Iterable[int]
) -> dict[str, Table]:
    """Return each kind's table, sorted by onset.

    ``split_so_far`` counts the windows whose components are in the file. Searching each block
    as soon as it can be, while threads split the next, hides this pass behind the solver.
    """
    plan = night.plan
    reach = math.ceil(SURROUNDINGS / plan.grid.seconds)
    pieces = {kind: [_table(kind, [])] for kind in EVENT_COLUMNS}
    waiting = deque(plan.blocks)
    for ready in split_so_far:
        while waiting and (stop := min(waiting[0].windows.stop + reach, len(plan.onset))) <= ready:
            block = waiting.popleft()
            around = slice(max(block.windows.start - reach, 0), stop)
            parts = [file[name][around] for name in COMPONENTS]
            for kind, table in _detect_block(night, survey, block, around, parts).items():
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
    """Yield the label, first window and components of each run of adjoining usable windows."""
    grid = night.plan.grid
    transient, oscillatory, residual = np.broadcast_arrays(*map(stitch, parts))
    for k, label in enumerate(night.labels):
        usable = survey.usable[around, k]
        joins = night.plan.continues[around][1:] & usable[1:] & usable[:-1]
        edges = [0, *(np.flatnonzero(~joins) + 1).tolist(), len(usable)]
        for first, stop in pairwise(edges):
            if not usable[first]:
                continue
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
