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

from rescomp.log import Warnings
from rescomp.pipeline.passes import decompose_recording
from rescomp.pipeline.split import Progress
from rescomp.recordings.edf import open_edf
from rescomp.recordings.edf_header import read_header
from rescomp.recordings.recording import Recording
from rescomp.results.atomic import discard_draft, draft_of, refuse_to_overwrite
from rescomp.results.result import previous_attributes
from rescomp.results.source import FileSource, Source
from rescomp.results.writer import RESULT_SUFFIX, new_result
from rescomp.scoring.choice import find_scorings
from rescomp.scoring.formats import read_scoring
from rescomp.scoring.scoring import Scoring
from rescomp.settings.config import Config, HypnogramSettings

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
    force: bool = False
    shared_folder: bool = False


FileJob = Job[Path, Path]


def run_job(
    job: Job[_In, _Out], *, threads: int, warnings: Warnings, progress: Progress | None
) -> tuple[Status, Path | _Out]:
    """Write the result unless it is up to date, and return where it is."""
    source = _source_of(job.recording)
    notes: list[str] = []
    scorings = _scorings_of(job.recording, job.hypnogram, job.config.hypnogram, notes)
    inputs = {"config": job.config.to_toml(), "stage_fingerprint": _digest_of(scorings)}

    def write(where: Path | BytesIO) -> None:
        attributes = inputs | source.attributes()
        for note in notes:
            warnings(note)
        given: Path | Recording = job.recording
        recording = open_edf(given, warnings) if isinstance(given, Path) else given
        with new_result(where, attributes) as file:
            decompose_recording(
                recording,
                scorings,
                job.config,
                file,
                jobs=threads,
                warnings=warnings,
                progress=progress,
            )
        if source.has_changed():
            warnings("the file changed while it was read; the next run will redo it")

    if not isinstance(job.output, Path):
        write(job.output)
        return Status.DONE, job.output
    output: Path = job.output
    refuse_to_overwrite(output, [*source.files, *(Path(s.source) for s in scorings)])
    with ExitStack() as locks:
        own = None
        if job.shared_folder:
            # This lock is the recording's alone, so whoever holds the other has another recording.
            own = locks.enter_context(
                draft_of(_own_name(source.files[0], output), make_folders=True)
            )
        draft = locks.enter_context(draft_of(output, wait=job.shared_folder))
        previous = previous_attributes(output, force=job.force)
        if own and previous and source.differs_from_that_of(previous):
            output, draft = _own_name(source.files[0], output), own
            previous = previous_attributes(output, force=job.force)
            notes.append(f"another recording of this name has a result there; using {output.name}")
        same = all(previous.get(name) == value for name, value in inputs.items())
        if same and not job.force and source.is_that_of(previous):
            return Status.CURRENT, output
        write(draft.path)
        draft.publish()
    return Status.DONE, output


def discard_drafts(job: FileJob) -> None:
    """Clean up after a worker that died."""
    for target in (job.output, _own_name(job.recording, job.output)):
        discard_draft(target)


def _source_of(recording: Path | Recording) -> Source:
    if isinstance(recording, Recording):
        return Source(recording.name)
    read_header(recording)  # a file that is no recording must not leave folders behind
    return FileSource(recording)


def _scorings_of(
    recording: Path | Recording,
    given: Path | Scoring | None,
    settings: HypnogramSettings,
    notes: list[str],
) -> list[Scoring]:
    if isinstance(given, Scoring):
        return [given]
    if isinstance(recording, Path):
        return find_scorings(recording, given, settings, notes.append)
    return [read_scoring(given, settings.column, settings.coding)] if given else []


def _own_name(recording: Path, output: Path) -> Path:
    """Return a name for the result that no recording in another folder would get."""
    tag = hashlib.sha256(os.fsencode(recording.parent.resolve())).hexdigest()[:8]
    return output.with_name(f"{output.name.removesuffix(RESULT_SUFFIX)}.{tag}{RESULT_SUFFIX}")


def _digest_of(scorings: Sequence[Scoring]) -> str:
    """Cover what the hypnogram files say. Stages inside a recording are in its own fingerprint."""
    content = repr([replace(scoring, source="") for scoring in scorings])
    return f"sha256:{hashlib.sha256(content.encode()).hexdigest()}"
