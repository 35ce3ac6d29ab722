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
    """How a night went. ``version`` wrote its result, and ``reason`` says why it failed.

    ``warnings`` are the lines that have not been logged yet. ``findings`` are a few words on a
    result that has just been written.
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
        """One line that starts with the recording's name, or nothing."""
        return self.reason and f"{printable(str(self.recording))}: {self.reason}"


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
    warnings, found = Warnings(str(job.recording), live), []
    try:
        status, output, version = run_job(
            job, threads=threads, warnings=warnings, progress=progress
        )
        if status is Status.DONE:
            with open_result(output) as result:
                lines = overview(result)
            found = [lines["analysed"], lines["events"]]
    except BusyError:
        return Outcome(job.recording, Status.BUSY, job.output)
    except Exception as error:
        if os.environ.get("RESCOMP_TRACEBACK"):
            raise
        return failure(job.recording, error)
    unlogged = warnings.lines if status is Status.DONE and not live else []
    return Outcome(job.recording, status, output, "", version, unlogged, found)


def tell_failure(job: FileJob | None, outcome: Outcome, tell: Callable[[], None]) -> bool:
    """Call ``tell``, unless the run is unattended and has told it before. Returns if it did."""
    if job is None or job.waiting is None:
        tell()
        return True
    return Decider(job).setbacks.tell_once(outcome.reason, tell)
