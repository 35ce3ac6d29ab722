"""Running one job of a batch, and saying how it went."""

import os
from dataclasses import dataclass, field
from pathlib import Path

from rescomp.errors import describe, printable
from rescomp.files.atomic import BusyError
from rescomp.log import Warnings
from rescomp.pages.overview import overview
from rescomp.pipeline.job import FileJob, Status, run_job
from rescomp.pipeline.split import Progress
from rescomp.results.opening import open_result


@dataclass(frozen=True)
class Outcome:
    """``warnings`` are the lines that have not been logged yet. ``version`` wrote the result."""

    recording: Path
    status: Status
    output: Path | None = None
    error: str = ""
    version: str = ""
    warnings: list[str] = field(default_factory=list)
    overview: dict[str, str] = field(default_factory=dict)


def failure(recording: Path, error: BaseException) -> Outcome:
    """Report ``error`` in a line that starts with the recording's name."""
    name, message = printable(str(recording)), describe(error)
    return Outcome(recording, Status.FAILED, error=f"{name}: {message.removeprefix(f'{name}: ')}")


def attempt(
    job: FileJob, threads: int, progress: Progress | None = None, live: bool = False
) -> Outcome:
    """Run a job, and report rather than raise, so that one bad recording stops no others."""
    warnings = Warnings(str(job.recording), live)
    try:
        status, output = run_job(job, threads=threads, warnings=warnings, progress=progress)
        with open_result(output) as result:
            lines, version = overview(result), result.attributes["rescomp_version"]
    except BusyError:
        return Outcome(job.recording, Status.BUSY, job.output)
    except Exception as error:
        if os.environ.get("RESCOMP_TRACEBACK"):
            raise
        return failure(job.recording, error)
    unlogged = warnings.lines if status is Status.DONE and not live else []
    return Outcome(
        job.recording, status, output, version=version, warnings=unlogged, overview=lines
    )
