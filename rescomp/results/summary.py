"""A result's figures by channel and stage."""

from typing import Any

import numpy as np

from rescomp.arrays import Table, table_from_rows
from rescomp.stages import Stage

_MEANS = {
    "spindle": ("duration", "frequency", "amplitude"),
    "k_complex": ("duration", "amplitude"),
}


def summarize(
    channels: list[str], windows: Table, window_seconds: float, tables: dict[str, Table]
) -> Table:
    """Return a row per channel and stage. With no windows, each channel has one without a stage."""
    minutes = window_seconds / 60
    stages = [stage.value for stage in Stage if stage in windows["stage"]] or [""]
    rows = []
    for k, channel in enumerate(channels):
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
