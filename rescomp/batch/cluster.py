"""Running jobs on a Dask cluster that shares our file system."""

import logging
import uuid
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from rescomp.batch.attempt import Outcome, attempt, lost
from rescomp.batch.local import worker_died
from rescomp.errors import PassingError, RescompError, Warn
from rescomp.pipeline.job import FileJob
from rescomp.pipeline.running import discard_drafts
from rescomp.spelling import option
from rescomp.version import __version__

_CONNECT_SECONDS = 10


def run_on_cluster(
    jobs: Sequence[FileJob],
    address: str,
    threads: int,
    report: Callable[[Outcome], None],
    warn: Warn,
) -> None:
    """Report each job as it ends. A lost worker's job gets one more try, on another."""
    try:
        from distributed import Client, KilledWorker, as_completed
    except ImportError:
        raise RescompError(
            f"{option('scheduler')} needs Dask; install rescomp with its extra: pip install "
            "'.[cluster]'"
        ) from None
    logging.getLogger("distributed").setLevel(logging.CRITICAL)  # failures are reported by name
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise RescompError(
            f"{address}: cannot reach a Dask scheduler ({error}); check that it runs there"
        ) from None
    with client:
        if not client.nthreads():
            warn("the scheduler has no workers yet; waiting for some")
        _check_versions(client, address)
        futures = {
            client.submit(
                _attempt, _absolute(job), threads, __version__, uuid.uuid4().hex, pure=False
            ): job
            for job in jobs
        }
        for future in as_completed(futures, loop=client.loop):
            recording = futures[future].recording
            try:
                outcome = replace(future.result(), recording=recording)
            except KilledWorker:
                discard_drafts(futures[future])
                outcome = lost(futures[future], worker_died())
            except Exception as error:  # a lost scheduler, or a worker without rescomp
                problem = f"the cluster failed ({error!r}); check it, and run the command again"
                outcome = lost(futures[future], PassingError(problem))
            future.release()  # or a worker's death would have its finished jobs done again
            report(outcome)


def _check_versions(client: Any, address: str) -> None:
    def version() -> str:  # local, so that it travels as code to workers with any rescomp or none
        try:
            return str(__import__("rescomp").__version__)
        except ImportError:
            return "none"

    for worker, worker_version in client.run(version, on_error="ignore").items():
        if worker_version != __version__:
            raise RescompError(
                f"{address}: {_mismatch(f'the worker {worker}', worker_version, __version__)}"
            )


def _mismatch(worker: str, worker_version: str, command_version: str) -> str:
    return (
        f"{worker} has rescomp {worker_version}, and this command {command_version}; install "
        "the same version everywhere"
    )


def _attempt(job: FileJob, threads: int, version: str, name: str) -> Outcome:
    """Run a job on a worker, checking its version in case it has joined late.

    The tries are counted under ``name`` on the scheduler, because Dask itself would let one
    recording kill four workers.
    """
    from distributed import get_client

    if version != __version__:
        return lost(job, PassingError(_mismatch("its worker", __version__, version)))
    client, key = get_client(), ["rescomp", name]
    tries = client.get_metadata(key, 0) + 1
    client.set_metadata(key, tries)
    if tries > 2:
        discard_drafts(job)
        return lost(job, worker_died())
    return attempt(job, threads)


def _absolute(job: FileJob) -> FileJob:
    """Make the job's paths absolute, since a worker has a different working folder."""
    hypnogram = job.hypnogram.absolute() if isinstance(job.hypnogram, Path) else job.hypnogram
    annotations = [
        source.absolute() if isinstance(source, Path) else source for source in job.annotations
    ]
    return replace(
        job,
        recording=job.recording.absolute(),
        output=job.output.absolute(),
        hypnogram=hypnogram,
        annotations=annotations,
    )
