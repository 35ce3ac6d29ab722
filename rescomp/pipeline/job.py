"""One recording to one result: at most once, and without losing anything.

This is the only path to a result, for a file, a Raw and an array alike.
"""

import hashlib
import os
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from enum import StrEnum
from io import BytesIO
from pathlib import Path
from typing import Generic, TypeVar

from rescomp.files.atomic import discard_draft, draft_of
from rescomp.log import Warnings
from rescomp.pipeline.decomposition import decompose_recording
from rescomp.pipeline.inputs import Inputs
from rescomp.pipeline.split import Progress
from rescomp.recordings.recording import Recording
from rescomp.results.opening import attributes_of
from rescomp.results.protection import check_replaceable
from rescomp.results.writer import RESULT_SUFFIX, amend_attributes, new_result
from rescomp.scoring.formats import Source
from rescomp.scoring.rows import Scoring
from rescomp.settings.config import Config, OutputSettings

_In = TypeVar("_In", bound=Path | Recording)
_Out = TypeVar("_Out", bound=Path | BytesIO)


class Status(StrEnum):
    DONE = "done"
    CURRENT = "up to date"
    BUSY = "left to another run"
    FAILED = "failed"


@dataclass(frozen=True, kw_only=True)
class Job(Generic[_In, _Out]):
    """With ``shared_folder``, a recording of the same name elsewhere may want ``output`` too."""

    recording: _In
    output: _Out
    config: Config
    hypnogram: Path | Scoring | None = None
    annotations: Sequence[Source] = ()
    force: bool = False
    shared_folder: bool = False


FileJob = Job[Path, Path]


def run_job(
    job: Job[_In, _Out], *, threads: int, warnings: Warnings, progress: Progress | None
) -> tuple[Status, Path | _Out]:
    """Write the result unless it is up to date, and return where it is."""
    inputs = Inputs(job.recording, job.hypnogram, job.annotations, job.config)

    def write(where: Path | BytesIO, config: Config = job.config) -> None:
        attributes = inputs.attributes()
        night = replace(inputs.prepare(inputs.open(warnings), warnings), config=config)
        with new_result(where, attributes) as file:
            decompose_recording(night, file, jobs=threads, warnings=warnings, progress=progress)
        warnings.say_notes()
        if inputs.source.has_changed():
            warnings("the file changed while it was read; the next run will redo it")

    if not isinstance(job.output, Path):
        write(job.output)
        return Status.DONE, job.output
    wanted: Path = job.output
    spare = _own_name(inputs.source.files[0], wanted) if job.shared_folder else wanted

    def decide() -> tuple[Path, bool, list[str]]:
        """Return where the result belongs, whether it is there already, and what has changed."""
        output = spare if spare != wanted and inputs.must_leave(wanted) else wanted
        check_replaceable(output, inputs.files, lambda p: bool(attributes_of(p)), force=job.force)
        changes = inputs.changes_since(output)
        return output, not job.force and changes == [], changes or []

    output, current, _ = decide()  # without a lock, so that the folder may be read-only
    if current:
        _acknowledge(inputs, output)
        return Status.CURRENT, output
    with ExitStack() as locks:
        # The first lock is the recording's alone, so whoever holds the other has another recording.
        drafts = {spare: locks.enter_context(draft_of(spare, make_folders=job.shared_folder))}
        if spare != wanted:
            drafts[wanted] = locks.enter_context(draft_of(wanted, wait=True))
        output, current, changes = decide()
        if current:
            return Status.CURRENT, output
        if output != wanted:
            warnings(f"another recording of this name has a result there; using {output.name}")
        if changes:
            warnings(f"replacing the earlier result: {'; '.join(changes)}")
        write(drafts[output].path, _keeping_components(job, output, warnings))
        drafts[output].publish()
    return Status.DONE, output


def discard_drafts(job: FileJob) -> None:
    """Clean up after a worker that died."""
    for target in (job.output, _own_name(job.recording, job.output)):
        discard_draft(target)


def _keeping_components(job: Job[_In, _Out], output: Path, warnings: Warnings) -> Config:
    """Return the settings, under which only ``force`` lets a light result replace a full one."""
    earlier = job.config.output.events_only and not job.force and attributes_of(output)
    if not earlier or earlier.get("events_only"):
        return job.config
    warnings("the earlier result had components, so the new one has too; --force would drop them")
    return replace(job.config, output=OutputSettings(events_only=False))


def _acknowledge(inputs: Inputs, output: Path) -> None:
    """Note a recording's new place or file times, so that the next run need not hash it again."""
    if (previous := attributes_of(output)) and not inputs.source.is_known_to(previous):
        amend_attributes(output, inputs.source.acknowledgement(previous))


def _own_name(recording: Path, output: Path) -> Path:
    """Return a name for the result that no recording in another folder would get."""
    tag = hashlib.sha256(os.fsencode(recording.parent.resolve())).hexdigest()[:8]
    return output.with_name(f"{output.name.removesuffix(RESULT_SUFFIX)}.{tag}{RESULT_SUFFIX}")
