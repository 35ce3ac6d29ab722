"""What is done, what waits and what failed, by the decision that ``decompose`` makes."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rescomp.arrays import Table
from rescomp.batch.local import worker_died
from rescomp.batch.planning import Batch, plan_jobs
from rescomp.files.atomic import writing_since
from rescomp.files.finding import files_under, is_folder
from rescomp.parallel import available_cpus, in_order
from rescomp.pipeline.decision import Decider, State
from rescomp.pipeline.job import FileJob
from rescomp.results.notes import local_time
from rescomp.results.opening import attributes_of
from rescomp.results.source import places_of
from rescomp.results.writer import RESULT_SUFFIX
from rescomp.spelling import option
from rescomp.version import __version__

_WORTH_A_PROCESS = 400  # nights


class _Row(NamedTuple):
    recording: str
    result: str
    state: str
    reason: str
    since: str


def status_table(batch: Batch, jobs: int | None) -> Table:
    """Return a row for each night, and then one for each result whose recording is gone."""
    work, failures = plan_jobs(batch, empty_is_fine=True)
    rows = [
        _Row(str(failure.recording), "", State.FAILED, failure.reason, "") for failure in failures
    ]
    workers = min(jobs or available_cpus(), len(work) // _WORTH_A_PROCESS)
    rows += in_order(_row_of, work, workers, _WORTH_A_PROCESS // 10, _row_of_lost)
    rows += _orphans(batch, {os.path.abspath(row.result) for row in rows})  # noqa: PTH100
    return {name: np.array([getattr(row, name) for row in rows], str) for name in _Row._fields}


def _row_of(job: FileJob) -> _Row:
    decision = Decider(job).decide()
    state, reason, since = decision.state, decision.reason, decision.since
    if not os.path.lexists(job.recording):
        state, reason = State.FAILED, "no such file or folder; check the path"
    elif state is State.DONE and decision.version != __version__:
        reason = f"rescomp {decision.version} wrote it"
    elif state in (State.NEW, State.STALE) and (began := writing_since(decision.output)):
        state, reason, since = State.RUNNING, "another run is writing its result", began
    elif state is State.STALE and not reason:
        reason = f"{option('force', True)} would redo it"
    return _Row(str(job.recording), str(decision.output), state, reason, local_time(since))


def _row_of_lost(job: FileJob) -> _Row:
    return _Row(str(job.recording), str(job.output), State.FAILED, str(worker_died()), "")


def _orphans(batch: Batch, claimed: set[str]) -> Iterator[_Row]:
    """Yield a row for each result that no night has ``claimed`` and whose recording is gone."""
    folders = [batch.output_dir] if batch.output_dir else list(filter(is_folder, batch.paths))
    for folder in folders:
        for result in files_under(folder, (RESULT_SUFFIX,), lambda error: None):
            if os.path.abspath(result) in claimed:  # noqa: PTH100
                continue
            attributes = attributes_of(result)
            places = places_of(attributes) if attributes else []
            if places and not any(Path(place).exists() for place in places):
                since = local_time(result.stat().st_mtime)
                yield _Row(places[0], str(result), State.ORPHANED, "its recording is gone", since)
