"""One recording to one result: at most once, and without losing anything.

This is the only path to a result, for a file, a Raw and an array alike.
"""

from contextlib import ExitStack
from dataclasses import replace
from enum import StrEnum
from io import BytesIO
from pathlib import Path
from typing import Any, NamedTuple

from rescomp.errors import RescompError
from rescomp.files.atomic import BusyError, discard_draft, draft_of
from rescomp.log import Warnings
from rescomp.pipeline.decision import Decider, Decision, State
from rescomp.pipeline.decomposition import decompose_recording
from rescomp.pipeline.inputs import Inputs
from rescomp.pipeline.job import FileJob, Job, spare_output
from rescomp.pipeline.split import Progress
from rescomp.pipeline.watching import record_of
from rescomp.results.opening import attributes_of
from rescomp.results.writer import amend_attributes, new_result
from rescomp.settings.config import Config, OutputSettings
from rescomp.spelling import option
from rescomp.version import __version__


class Status(StrEnum):
    DONE = "done"
    CURRENT = "up to date"
    WAITING = "waiting"
    BUSY = "left to another run"
    FAILED = "failed"


class Ran(NamedTuple):
    """What a run did with a night, where its result is, and which ``version`` wrote that."""

    status: Status
    output: Path
    version: str = ""


class NotedError(RescompError):
    """A failure that the night's note holds already."""


def run_in_memory(job: Job[Any, BytesIO], *, threads: int, warnings: Warnings) -> None:
    inputs = Inputs(job.recording, job.hypnogram, job.annotations, job.config)
    _analyse(inputs, job.config, job.output, {}, threads, warnings, None)


def run_job(
    job: Job[Any, Path], *, threads: int, warnings: Warnings, progress: Progress | None
) -> Ran:
    """Write the result unless it is up to date or must wait. A failure is noted, and raised."""
    decider = Decider(job)
    try:
        # The first look takes no lock, so that the folder may be read-only.
        return _without_analysis(decider, decider.decide()) or _with_lock(
            decider, threads, warnings, progress
        )
    except (BusyError, NotedError):
        raise
    except Exception as error:
        if not (job.force and _is_current(job)):
            decider.setbacks.keep_failure(error)
        raise


def discard_drafts(job: FileJob) -> None:
    """Clean up after a worker that died."""
    for target in {job.output, spare_output(job)}:
        discard_draft(target)


def _without_analysis(decider: Decider, decision: Decision) -> Ran | None:
    """Act on any decision but that to analyse the night."""
    if decision.error:
        raise decision.error
    if decision.state is State.RUNNING:
        raise BusyError(f"{decision.output}: another run is writing it; try again later")
    if decision.note:
        decider.setbacks.keep(decision.note)
        if decision.state is State.FAILED:
            raise NotedError(decision.reason)
        return Ran(Status.WAITING, decision.output)
    if decision.state is State.DONE:
        decider.setbacks.clear(decision.output)
        if decider.has_read_the_files:
            _acknowledge(decider, decision.output)
        return Ran(Status.CURRENT, decision.output, decision.version)
    return None


def _with_lock(
    decider: Decider, threads: int, warnings: Warnings, progress: Progress | None
) -> Ran:
    job, spare = decider.job, spare_output(decider.job)
    with ExitStack() as locks:
        # The first lock is the recording's alone, so whoever holds the other has another recording.
        drafts = {spare: locks.enter_context(draft_of(spare, make_folders=job.shared_folder))}
        if spare != job.output:
            drafts[job.output] = locks.enter_context(draft_of(job.output, wait=True))
        decision = decider.decide(has_lock=True)  # another run may have done it meanwhile
        if ran := _without_analysis(decider, decision):
            return ran
        output, inputs = decision.output, decider.inputs
        if output != job.output:
            warnings(f"another recording of this name has a result there; using {output.name}")
        if decision.changes:
            warnings(f"replacing the earlier result: {decision.changes}")
        config = _keeping_components(job, output, warnings)
        stamps = {"input_stamps": record_of(job, decider.stamps, inputs.files)}
        _analyse(inputs, config, drafts[output].path, stamps, threads, warnings, progress)
        drafts[output].publish()
        decider.setbacks.clear(output)
    return Ran(Status.DONE, output, __version__)


def _analyse(
    inputs: Inputs,
    config: Config,
    where: Path | BytesIO,
    attributes: dict[str, str],
    threads: int,
    warnings: Warnings,
    progress: Progress | None,
) -> None:
    attributes = inputs.attributes() | attributes
    night = replace(inputs.prepare(inputs.open(warnings), warnings), config=config)
    with new_result(where, attributes) as file:
        decompose_recording(night, file, jobs=threads, warnings=warnings, progress=progress)
    warnings.say_notes()
    if inputs.source.has_changed():
        warnings("the file changed while it was read; the next run will redo it")


def _is_current(job: Job[Any, Path]) -> bool:
    """Whether the result is up to date, though redoing it by force has failed."""
    return Decider(replace(job, force=False)).decide().state is State.DONE


def _keeping_components(job: Job[Any, Path], output: Path, warnings: Warnings) -> Config:
    """Return the settings, under which only ``force`` lets a light result replace a full one."""
    earlier = job.config.output.events_only and not job.force and attributes_of(output)
    if not earlier or earlier.get("events_only"):
        return job.config
    warnings(
        "the earlier result had components, so the new one has too; "
        f"{option('force', True)} would drop them"
    )
    return replace(job.config, output=OutputSettings(events_only=False))


def _acknowledge(decider: Decider, output: Path) -> None:
    """Note a recording's new place or file times, so that the next run need not hash it again."""
    source, previous = decider.inputs.source, attributes_of(output)
    if previous and not source.is_known_to(previous):
        amended = source.acknowledgement(previous)
        if "source_path" in amended:  # it is the result's own recording, and no second copy
            amended["input_stamps"] = record_of(decider.job, decider.stamps, decider.inputs.files)
        amend_attributes(output, amended)
