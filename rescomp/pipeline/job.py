"""What is asked for one night: its recording, its other files, its settings and its result."""

import hashlib
import os
from collections.abc import Sequence
from dataclasses import dataclass
from io import BytesIO
from numbers import Real
from pathlib import Path
from typing import Generic, Self, TypeVar

from rescomp.errors import UsageError
from rescomp.recordings.recording import Recording
from rescomp.results.writer import RESULT_SUFFIX
from rescomp.scoring.formats import EventSource
from rescomp.scoring.rows import Scoring
from rescomp.settings.config import Config
from rescomp.spelling import option

_In = TypeVar("_In", bound=Path | Recording)
_Out = TypeVar("_Out", bound=Path | BytesIO)


@dataclass(frozen=True)
class Waiting:
    """How long an unattended run lets a night's files lie, and how long a night may wait."""

    settle_seconds: float
    patience_days: float

    @classmethod
    def of(cls, unattended: bool, settle: float | None, patience: float | None) -> Self | None:
        """Check what a user asks for. A run that somebody attends does not wait."""
        for name, value in (("settle", settle), ("patience", patience)):
            if value is not None and not unattended:
                raise UsageError(
                    f"{option(name)} is for unattended runs; give {option('unattended', True)} too"
                )
            if value is not None and not (isinstance(value, Real) and value >= 0):
                raise UsageError(f"{option(name)} is {value!r}; give a number from 0 up")
        if not unattended:
            return None
        return cls(600 if settle is None else settle, 7 if patience is None else patience)


@dataclass(frozen=True, kw_only=True)
class Job(Generic[_In, _Out]):
    """With ``shared_folder``, a recording of the same name elsewhere may want ``output`` too.

    Only an unattended run has ``waiting``. A ``refusal`` says why the job is known to fail.
    """

    recording: _In
    output: _Out
    config: Config
    hypnogram: Path | Scoring | None = None
    annotations: Sequence[EventSource] = ()
    force: bool = False
    shared_folder: bool = False
    waiting: Waiting | None = None
    refusal: str = ""


FileJob = Job[Path, Path]


def spare_output(job: Job[_In, Path]) -> Path:
    """Return a name for the result that no recording in another folder would get."""
    if not (job.shared_folder and isinstance(job.recording, Path)):
        return job.output
    tag = hashlib.sha256(os.fsencode(job.recording.parent.resolve())).hexdigest()[:8]
    stem = job.output.name.removesuffix(RESULT_SUFFIX)
    return job.output.with_name(f"{stem}.{tag}{RESULT_SUFFIX}")
