"""A result's figures by channel and stage."""

from typing import TYPE_CHECKING, Any

import numpy as np

from rescomp.arrays import Table, table_from_rows
from rescomp.stages import Stage

if TYPE_CHECKING:
    from rescomp.outputs.result import Result

_MEANS = {
    "spindle": ("duration", "frequency", "amplitude"),
    "k_complex": ("duration", "amplitude"),
}


def summarize(result: "Result") -> Table:
    """Return a row per channel and stage. With no windows, each channel has one without a stage."""
    windows, minutes = result.windows, result.window_seconds / 60
    tables = {"spindle": result.spindles, "k_complex": result.k_complexes}
    stages = [stage.value for stage in Stage if stage in windows["stage"]] or [""]
    rows = []
    for k, channel in enumerate(result.channels):
        for stage in stages:
            reasons = windows["artifact"][windows["stage"] == stage, k]
            analysed = minutes * np.sum(reasons == "")
            row: dict[str, Any] = {
                "channel": channel,
                "stage": stage,
                "minutes_analysed": analysed,
                "minutes_rejected": minutes * np.sum(reasons != ""),
            }
            for kind, events in tables.items():
                own = (events["channel"] == channel) & (events["stage"] == stage)
                row[f"{kind}_count"] = own.sum()
                row[f"{kind}_density"] = own.sum() / analysed if analysed else np.nan
                for name in _MEANS[kind]:
                    row[f"{kind}_{name}"] = events[name][own].mean() if own.any() else np.nan
            rows.append(row)
    return table_from_rows(rows)
