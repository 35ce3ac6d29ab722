"""The third pass: find events on the stitched components."""

import math
from typing import Any

import h5py
import numpy as np

from rescomp.arrays import Array, Table, stitch, true_runs
from rescomp.columns import EVENT_COLUMNS
from rescomp.detection.spindles import find_spindles
from rescomp.detection.stretch import Stretch
from rescomp.inputs.windows import Block
from rescomp.outputs.writer import COMPONENTS
from rescomp.parallel import ordered_map
from rescomp.passes.prepare import Night
from rescomp.passes.survey import Survey

_CONTEXT_SECONDS = 10  # an event near a block's edge is seen whole, and with its surroundings


def detect_events(night: Night, survey: Survey, file: h5py.File, jobs: int) -> dict[str, Table]:
    """Return each kind's table, sorted by onset."""
    reach = math.ceil(_CONTEXT_SECONDS / night.plan.grid.seconds)

    def load(block: Block) -> tuple[Block, slice, list[Array]]:
        first = max(block.windows.start - reach, block.run.start)
        around = slice(first, min(block.windows.stop + reach, block.run.stop))
        return block, around, [file[name][around] for name in COMPONENTS]

    pieces = {kind: [_table(kind, [])] for kind in EVENT_COLUMNS}
    items = map(load, night.plan.blocks)
    for found in ordered_map(lambda item: _detect_block(night, survey, *item), items, jobs):
        for kind, table in found.items():
            pieces[kind].append(table)
    return {kind: _joined(tables) for kind, tables in pieces.items()}


def _detect_block(
    night: Night, survey: Survey, block: Block, around: slice, parts: list[Array]
) -> dict[str, Table]:
    """Search each channel's unbroken usable windows; keep the events centred in ``block``."""
    plan, grid = night.plan, night.plan.grid
    transient, oscillatory, residual = np.broadcast_arrays(*map(stitch, parts))
    rows: dict[str, list[dict[str, Any]]] = {kind: [] for kind in EVENT_COLUMNS}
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
            found = {"spindles": find_spindles(stretch, night.config.spindles)}
            for kind, events in found.items():
                for event in events:
                    middle = event["onset"] + event["duration"] / 2
                    window = around.start + first + int(middle / grid.seconds + 1e-6)
                    if block.windows.start <= window < block.windows.stop:
                        zero = plan.onset[around.start + first]
                        times = {
                            n: zero + t for n, t in event.items() if n.endswith(("onset", "time"))
                        }
                        place = {"channel": label, "stage": plan.stage[window]}
                        rows[kind].append(event | times | place)
    return {kind: _table(kind, events) for kind, events in rows.items()}


def _table(kind: str, rows: list[dict[str, Any]]) -> Table:
    columns = EVENT_COLUMNS[kind].items()
    return {name: np.array([row.get(name, 0) for row in rows], c.kind) for name, c in columns}


def _joined(tables: list[Table]) -> Table:
    joined = {name: np.concatenate([table[name] for table in tables]) for name in tables[0]}
    order = np.argsort(joined["onset"], kind="stable")
    return {name: values[order] for name, values in joined.items()}
