"""Comparing results with people's marks, from Python."""

import math
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from rescomp.agreement import calibration, evaluation
from rescomp.agreement.calibration import Calibration
from rescomp.api.arguments import Paths, as_paths, event_sources
from rescomp.api.result import Result, stored_in
from rescomp.arrays import Table
from rescomp.cohorts.cohort import opened
from rescomp.log import Warnings
from rescomp.results.columns import SCORED_KINDS, kind_of
from rescomp.spelling import for_python


@for_python
def evaluate(
    result: Result | str | os.PathLike[str],
    marks: Any,
    *,
    kind: str | None = None,
    channel: str | None = None,
    start: float = 0,
    stop: float = math.inf,
    marks_table: str | None = None,
) -> Table:
    """Score a result, or its file, against ``marks``, from ``start`` to ``stop`` (s).

    ``marks`` is a path, a data frame or ``mne.Annotations``, or a list with one for each scorer.
    Returns the columns that ``rescomp evaluate`` prints. ``kind`` is "spindles" or "k_complexes".
    """
    with opened(stored_in(result) if isinstance(result, Result) else Path(result)) as stored:
        return evaluation.evaluate(
            stored,
            event_sources(marks, "marks"),
            marks_table=marks_table,
            kind=kind_of(kind, SCORED_KINDS),
            channel=channel,
            within=(start, stop),
            warn=Warnings(stored.attributes["source_name"]),
        )


@for_python
def calibrate(
    results: Paths | Result | Sequence[Result],
    marks: Any,
    *,
    kind: str | None = None,
    channel: str | None = None,
    start: float = 0,
    stop: float = math.inf,
    marks_table: str | None = None,
) -> Calibration:
    """Fit the thresholds to ``marks``, as the command does.

    ``results`` are files, folders or open results. ``marks`` are as for ``evaluate``; those that
    name no recording are paired with the results in order.
    """
    listed = results if isinstance(results, list | tuple) else [results]
    in_memory = [stored_in(result) for result in listed if isinstance(result, Result)]
    all_in_memory = bool(listed) and len(in_memory) == len(listed)
    return calibration.calibrate(
        in_memory if all_in_memory else as_paths(results, "results"),  # type: ignore[arg-type]
        event_sources(marks, "marks"),
        marks_table=marks_table,
        kind=kind_of(kind, SCORED_KINDS),
        channel=channel,
        within=(start, stop),
        warn=Warnings("calibrate"),
    )
