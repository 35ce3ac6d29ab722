"""Running jobs on a Dask cluster that shares our file system."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from rescomp.batch.attempt import Outcome, attempt, failure
from rescomp.batch.local import WORKER_DIED
from rescomp.errors import RescompError, Warn
from rescomp.pipeline.job import FileJob

_CONNECT_SECONDS = 10


def run_on_cluster(
    jobs: Sequence[FileJob],
    address: str,
    threads: int,
    report: Callable[[Outcome], None],
    warn: Warn,
) -> None:
    """Report each job as it ends. Dask gives a lost worker's job to another."""
    try:
        from distributed import Client, KilledWorker, as_completed
    except ImportError:
        raise RescompError(
            "--scheduler needs Dask; install rescomp with its extra: pip install '.[cluster]'"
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
        futures = {client.submit(attempt, _absolute(job), threads, pure=False): job for job in jobs}
        for future in as_completed(futures, loop=client.loop):
            recording = futures[future].recording
            try:
                outcome = replace(future.result(), recording=recording)
            except KilledWorker:
                outcome = failure(recording, WORKER_DIED)
            except Exception as error:  # a lost scheduler, or a worker without rescomp
                problem = f"the cluster failed ({error!r}); check it, and run the command again"
                outcome = failure(recording, RescompError(problem))
            future.release()  # or a worker's death would have its finished jobs done again
            report(outcome)


def _absolute(job: FileJob) -> FileJob:
    """Workers have a working folder of their own."""
    hypnogram = job.hypnogram.absolute() if isinstance(job.hypnogram, Path) else job.hypnogram
    return replace(
        job, recording=job.recording.absolute(), output=job.output.absolute(), hypnogram=hypnogram
    )
