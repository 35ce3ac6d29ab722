"""Deciding what a run does with a night. ``decompose`` acts on it, and ``status`` prints it.

Nothing here writes a file.
"""

import os
import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import StrEnum
from functools import cached_property
from pathlib import Path
from typing import Any

from rescomp.errors import CutShortError, PassingError, describe, ignore
from rescomp.files.atomic import writing_since
from rescomp.pipeline.inputs import Inputs
from rescomp.pipeline.job import Job, spare_output
from rescomp.pipeline.readiness import Lack, check_no_worse, lack_of
from rescomp.pipeline.setbacks import Setbacks
from rescomp.pipeline.watching import (
    is_as_recorded,
    last_arrived,
    last_modified,
    stamps_of,
    watched_files,
)
from rescomp.results.glance import glance
from rescomp.results.notes import Cause, Note
from rescomp.results.opening import attributes_of
from rescomp.results.protection import check_replaceable
from rescomp.scoring.rows import NoStagesError
from rescomp.settings.comparing import changes
from rescomp.version import __version__


class State(StrEnum):
    DONE = "done"
    NEW = "new"
    STALE = "stale"
    WAITING = "waiting"
    RUNNING = "running"
    FAILED = "failed"
    ORPHANED = "orphaned"


@dataclass(frozen=True)
class Decision:
    """A night's ``state``, where its result belongs, and ``since`` when, in Unix time.

    A run stops short of the analysis if there is a ``note`` to keep, or an ``error`` to raise.
    ``version`` wrote a result that is done. ``changes`` says what is new since one that is not.
    """

    state: State
    output: Path
    since: float
    reason: str = ""
    note: Note | None = None
    error: Exception | None = None
    version: str = ""
    changes: str = ""


class Decider:
    """Decides about one job. It takes the files' stamps at once, before anything reads them."""

    def __init__(self, job: Job[Any, Path]) -> None:
        self.job, self.stamps = job, stamps_of(watched_files(job))
        self.setbacks = Setbacks(job, self.stamps)

    @cached_property
    def inputs(self) -> Inputs:
        return Inputs(self.job.recording, self.job.hypnogram, self.job.annotations, self.job.config)

    @property
    def has_read_the_files(self) -> bool:
        return "inputs" in vars(self)

    def decide(self, *, has_lock: bool = False) -> Decision:
        """Try the cheap answers first, since most nights of a rerun have not changed."""
        if not self.job.force and not self.job.refusal and (done := self._untouched_result()):
            return done
        spare = spare_output(self.job)
        if not has_lock and (since := writing_since(spare)):
            return Decision(State.RUNNING, self.setbacks.result, since, "another run has it")
        noted = None if self.job.force else self.setbacks.unchanged_note()
        if held_back := self._held_back(noted):
            return held_back
        try:
            decision = self._after_reading(spare)
        except Exception as error:
            decision = self._after_error(error)
        if noted and not noted.is_waiting and decision.state in (State.NEW, State.STALE):
            return replace(decision, state=State.FAILED, since=noted.since, reason=noted.reason)
        return decision

    def _untouched_result(self) -> Decision | None:
        """Find a result that this version made from these very files, with these settings."""
        job = self.job
        for output in _outputs(job):
            stored = glance(output, ["input_stamps", "rescomp_version", "config", "events_only"])
            if (
                stored
                and stored["rescomp_version"] == __version__
                and is_as_recorded(stored["input_stamps"], job, self.stamps)
                and not changes(stored["config"], __version__, job.config)
                and (job.config.output.events_only or not stored["events_only"])
            ):
                return Decision(State.DONE, output, output.stat().st_mtime, version=__version__)
        return None

    def _held_back(self, noted: Note | None) -> Decision | None:
        """Say if an unattended run leaves the night alone without reading it."""
        if self.job.waiting is None or not os.path.lexists(self.job.recording):
            return None
        if noted and noted.told and noted.cause is Cause.LASTING:
            return Decision(State.FAILED, self.setbacks.result, noted.since, noted.reason, noted)
        if noted and noted.cause is Cause.UNREADY:
            return self._waiting(noted.cause, noted.reason)
        settle = self.job.waiting.settle_seconds
        if settle and time.time() - last_modified(self.stamps) < settle:
            reason = f"its files changed in the last {settle:g} s, and have not settled"
            return self._waiting(Cause.UNSETTLED, reason)
        return None

    def _after_reading(self, spare: Path) -> Decision:
        job = self.job
        if job.refusal:
            raise PassingError(job.refusal)  # it depends on more than this night's files
        inputs = self.inputs
        output = spare if spare != job.output and inputs.must_leave(job.output) else job.output
        check_replaceable(output, inputs.files, lambda p: bool(attributes_of(p)), force=job.force)
        changed = inputs.changes_since(output)
        if changed == [] and not job.force:
            version = attributes_of(output)["rescomp_version"]
            return Decision(State.DONE, output, output.stat().st_mtime, version=version)
        earlier = None if changed is None or job.force else output
        recording = inputs.open(ignore)
        if job.waiting and (lack := lack_of(inputs, recording, job.config, earlier)):
            return self._waiting(Cause.UNREADY, lack.value)
        if earlier:
            check_no_worse(inputs, recording, job.config, earlier)
        state = State.NEW if changed is None else State.STALE
        reason = "; ".join(changed or [])
        return Decision(state, output, last_arrived(self.stamps), reason, changes=reason)

    def _after_error(self, error: Exception) -> Decision:
        """Some errors only show that a file has not fully arrived."""
        if self.job.waiting and isinstance(error, CutShortError):
            return self._waiting(Cause.UNREADY, Lack.SAMPLES.value)
        needs_stages = not self.job.config.hypnogram.auto_stage
        if self.job.waiting and needs_stages and isinstance(error, NoStagesError):
            return self._waiting(Cause.UNREADY, f"it has no stages yet: {describe(error)}")
        result = self.setbacks.result
        state = State.STALE if attributes_of(result) else State.NEW
        since = last_arrived(self.stamps) or time.time()
        reason = f"it will fail: {describe(error, about=self.job.recording)}"
        return Decision(state, result, since, reason, error=error)

    def _waiting(self, cause: Cause, reason: str) -> Decision:
        note = self.setbacks.note_of_waiting(cause, reason)
        state = State.FAILED if note.overdue else State.WAITING
        return Decision(state, self.setbacks.result, note.since, note.explanation, note)


def _outputs(job: Job[Any, Path]) -> Iterator[Path]:
    yield job.output
    if (spare := spare_output(job)) != job.output:
        yield spare
