"""Running jobs in worker processes on this machine."""

from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import ExitStack, suppress
from typing import NamedTuple

from rescomp.batch.attempt import Outcome, attempt, lost
from rescomp.errors import PassingError
from rescomp.parallel import process_pool
from rescomp.pipeline.job import FileJob
from rescomp.pipeline.running import discard_drafts
from rescomp.spelling import option


class _Try(NamedTuple):
    job: FileJob
    is_second: bool = False


def worker_died() -> PassingError:
    return PassingError(
        "its worker process kept dying, perhaps for lack of memory; "
        f"try it alone, or lower {option('jobs')}"
    )


def run_locally(jobs: Sequence[FileJob], cores: int, report: Callable[[Outcome], None]) -> None:
    """Report each job as it ends. A job whose worker dies gets one more try, in a new worker."""
    workers = min(cores, len(jobs))
    waiting = deque(_Try(job) for job in jobs)
    running: dict[Future[Outcome], tuple[ProcessPoolExecutor, _Try]] = {}
    idle: list[ProcessPoolExecutor] = []
    try:
        with ExitStack() as pools:
            while waiting or running:
                while waiting and len(running) < workers:
                    # A pool of one each, because a death breaks the whole pool that it is in.
                    pool = idle.pop() if idle else pools.enter_context(process_pool(1))
                    with suppress(BrokenProcessPool):
                        future = pool.submit(attempt, waiting[0].job, cores // workers)
                        running[future] = (pool, waiting.popleft())
                for future in wait(running, return_when=FIRST_COMPLETED).done:
                    pool, (job, is_second) = running.pop(future)
                    if not isinstance(future.exception(), BrokenProcessPool):
                        idle.append(pool)
                        report(future.result())
                    elif is_second:
                        discard_drafts(job)
                        report(lost(job, worker_died()))
                    else:
                        waiting.append(_Try(job, is_second=True))
    finally:
        for _, unfinished in running.values():
            discard_drafts(unfinished.job)
