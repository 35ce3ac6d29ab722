"""Running one job of a batch, and saying how it went."""

import os
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from rescomp.errors import describe, printable
from rescomp.files.atomic import BusyError
from rescomp.log import Warnings
from rescomp.pages.overview import overview
from rescomp.pipeline.decision import Decider
from rescomp.pipeline.job import FileJob
from rescomp.pipeline.running import Status, run_job
from rescomp.pipeline.split import Progress
from rescomp.results.opening import open_result


@dataclass(frozen=True)
class Outcome:
    """How the analysis of one night went.

    ``version`` is the version of rescomp that wrote the result, and ``reason`` says why the night
    failed. ``warnings`` are the lines that have not been logged yet. ``findings`` are a few words
    on a result that has just been written.
    """

    recording: Path
    status: Status
    output: Path | None = None
    reason: str = ""
    version: str = ""
    warnings: list[str] = field(default_factory=list)
    findings: list[str] = field(default_factory=list)

    @property
    def error(self) -> str:
        """The error line, which starts with the recording's name. It is empty after a success."""
        if not self.reason:
            return ""
        return f"{printable(str(self.recording))}: {self.reason}"


def failure(recording: Path, error: BaseException) -> Outcome:
    return Outcome(recording, Status.FAILED, reason=describe(error, about=recording))


def lost(job: FileJob, error: BaseException) -> Outcome:
    """Report and note the failure of a job whose worker could not do so."""
    Decider(job).setbacks.keep_failure(error)
    return failure(job.recording, error)


def attempt(
    job: FileJob, threads: int, progress: Progress | None = None, live: bool = False
) -> Outcome:
    """Run a job, and report rather than raise, so that one bad recording stops no others."""
    warnings = Warnings(str(job.recording), live)
    findings = []
    try:
        status, output, version = run_job(
            job, threads=threads, warnings=warnings, progress=progress
        )
        if status is Status.DONE:
            with open_result(output) as result:
                lines = overview(result)
            findings = [lines["analysed"], lines["events"]]
    except BusyError:
        return Outcome(job.recording, Status.BUSY, job.output)
    except Exception as error:
        if os.environ.get("RESCOMP_TRACEBACK"):
            raise
        return failure(job.recording, error)
    unlogged = warnings.lines if status is Status.DONE and not live else []
    return Outcome(
        job.recording, status, output, version=version, warnings=unlogged, findings=findings
    )


def tell_failure(job: FileJob | None, outcome: Outcome, tell: Callable[[], None]) -> bool:
    """Call ``tell``, unless an unattended run has reported this failure before.

    Returns whether it was called.
    """
    if job is None or job.waiting is None:
        tell()
        return True
    return Decider(job).setbacks.tell_once(outcome.reason, tell)
