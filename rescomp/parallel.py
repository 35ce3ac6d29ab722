"""Running work on several cores, in order and in bounded memory."""

import math
import multiprocessing
import os
import signal
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import contextmanager
from multiprocessing.connection import Connection
from pathlib import Path
from typing import TypeVar

from threadpoolctl import threadpool_limits

_In = TypeVar("_In")
_Out = TypeVar("_Out")


def available_cpus(cgroup: Path = Path("/sys/fs/cgroup")) -> int:
    """Count the CPUs that this process may use: its affinity, capped by a container's quota."""
    count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    for names in (["cpu.max"], ["cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us"]):
        try:
            quota, period = map(int, " ".join((cgroup / n).read_text() for n in names).split())
        except (OSError, ValueError):  # no such controller, or the quota is "max"
            continue
        if quota > 0:
            return min(count or 1, math.ceil(quota / period))
    return count or 1


def ordered_map(work: Callable[[_In], _Out], items: Iterable[_In], jobs: int) -> Iterator[_Out]:
    """Like ``map`` on ``jobs`` threads, drawing items only a little ahead of the results."""
    if jobs == 1:
        yield from map(work, items)
        return
    pool = ThreadPoolExecutor(jobs)
    pending: deque[Future[_Out]] = deque()
    try:
        for item in items:
            pending.append(pool.submit(work, item))
            if len(pending) > 2 * jobs:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)


@contextmanager
def process_pool(workers: int) -> Iterator[ProcessPoolExecutor]:
    """Start single-threaded workers that leave Ctrl-C to us, and never outlive this process."""
    context = multiprocessing.get_context("spawn")
    listening, alive = context.Pipe(duplex=False)
    pool = ProcessPoolExecutor(workers, context, _start_worker, (listening,))
    try:
        # A worker inherits the mask, which covers the moment before it can ignore the signal.
        before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        try:
            for _ in range(workers):
                pool.submit(int)
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, before)
        yield pool
    except BaseException:
        alive.close()  # stops the workers at once, in the middle of their work
        raise
    finally:
        pool.shutdown(cancel_futures=True)
        alive.close()
        listening.close()


def _start_worker(parent: Connection) -> None:
    def exit_with_parent() -> None:
        parent.poll(None)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threadpool_limits(1)
    threading.Thread(target=exit_with_parent, daemon=True).start()
