"""One recording file to one result file: at most once, and without losing anything."""

import hashlib
import os
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from enum import StrEnum
from pathlib import Path

from rescomp.config import Config
from rescomp.errors import describe, printable
from rescomp.inputs.edf import open_edf
from rescomp.inputs.edf_header import read_header
from rescomp.inputs.hypnograms.choice import find_scorings
from rescomp.inputs.hypnograms.scoring import Scoring
from rescomp.log import Warnings
from rescomp.outputs.atomic import BusyError, discard_draft, draft_of, refuse_to_overwrite
from rescomp.outputs.overview import overview
from rescomp.outputs.result import load, previous_attributes
from rescomp.outputs.writer import RESULT_SUFFIX, new_result
from rescomp.pipeline import Progress, decompose_recording
from rescomp.source import Source


class Status(StrEnum):
    DONE = "done"
    CURRENT = "up to date"
    BUSY = "left to another run"
    FAILED = "failed"


@dataclass(frozen=True, kw_only=True)
class Job:
    """With ``shared_folder``, a recording of the same name elsewhere may want ``output`` too."""

    recording: Path
    output: Path
    config: Config
    hypnogram: Path | None = None
    force: bool = False
    shared_folder: bool = False


@dataclass(frozen=True)
class Outcome:
    """``warnings`` are those that have not been logged yet."""

    recording: Path
    status: Status
    output: Path | None = None
    error: str = ""
    warnings: list[str] = field(default_factory=list)
    overview: dict[str, str] = field(default_factory=dict)


def failure(recording: Path, error: BaseException) -> Outcome:
    """Report ``error`` in a line that starts with the recording's name."""
    name, message = printable(str(recording)), describe(error)
    return Outcome(recording, Status.FAILED, error=f"{name}: {message.removeprefix(f'{name}: ')}")


def attempt(
    job: Job, threads: int, progress: Progress | None = None, live: bool = False
) -> Outcome:
    """Run a job, and report rather than raise, so that one bad recording stops no others."""
    warnings = Warnings(str(job.recording), live)
    try:
        status, output = run_job(job, threads=threads, warnings=warnings, progress=progress)
        with load(output) as result:
            lines = overview(result)
    except BusyError:
        return Outcome(job.recording, Status.BUSY, job.output)
    except Exception as error:
        if os.environ.get("RESCOMP_TRACEBACK"):
            raise
        return failure(job.recording, error)
    unlogged = warnings.messages if status is Status.DONE and not live else []
    return Outcome(job.recording, status, output, warnings=unlogged, overview=lines)


def run_job(
    job: Job, *, threads: int, warnings: Warnings, progress: Progress | None
) -> tuple[Status, Path]:
    """Write the result unless it is up to date, and return where it is."""
    read_header(job.recording)  # a file that is no recording must not leave folders behind
    source = Source(job.recording)
    notes: list[str] = []
    scorings = find_scorings(job.recording, job.hypnogram, notes.append)
    refuse_to_overwrite(job.output, [job.recording, *(Path(s.source) for s in scorings)])
    with ExitStack() as locks:
        output, own = job.output, None
        if job.shared_folder:
            # This lock is the recording's alone, so whoever holds the other has another recording.
            own = locks.enter_context(draft_of(_own_name(job), make_folders=True))
        draft = locks.enter_context(draft_of(output, wait=job.shared_folder))
        previous = previous_attributes(output, force=job.force)
        if own and previous and source.differs_from_that_of(previous):
            output, draft = _own_name(job), own
            previous = previous_attributes(output, force=job.force)
            notes.append(f"another recording of this name has a result there; using {output.name}")
        inputs = {"config": job.config.to_toml(), "stage_fingerprint": _digest_of(scorings)}
        same = all(previous.get(name) == value for name, value in inputs.items())
        if same and not job.force and source.is_that_of(previous):
            return Status.CURRENT, output
        inputs |= source.attributes()
        for note in notes:
            warnings(note)
        recording = open_edf(job.recording, warnings)
        with new_result(draft.path, inputs) as file:
            decompose_recording(
                recording,
                scorings,
                job.config,
                file,
                jobs=threads,
                warnings=warnings,
                progress=progress,
            )
        if source.stamp != Source(job.recording).stamp:
            warnings("the file changed while it was read; the next run will redo it")
        draft.publish()
    return Status.DONE, output


def discard_drafts(job: Job) -> None:
    """Clean up after a worker that died."""
    for target in (job.output, _own_name(job)):
        discard_draft(target)


def _own_name(job: Job) -> Path:
    """Return a name for the result that no recording in another folder would get."""
    tag = hashlib.sha256(os.fsencode(job.recording.parent.resolve())).hexdigest()[:8]
    return job.output.with_name(
        f"{job.output.name.removesuffix(RESULT_SUFFIX)}.{tag}{RESULT_SUFFIX}"
    )


def _digest_of(scorings: Sequence[Scoring]) -> str:
    """Cover what the hypnogram files say. Stages inside a recording are in its own fingerprint."""
    content = repr([replace(scoring, source="") for scoring in scorings])
    return f"sha256:{hashlib.sha256(content.encode()).hexdigest()}"
