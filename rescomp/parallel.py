"""The cores that we may use, and worker processes for them."""

import ctypes
import math
import multiprocessing
import os
import platform
import signal
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection
from pathlib import Path
from typing import TypeVar

from threadpoolctl import threadpool_limits

from rescomp.spelling import IN_PYTHON

_Item = TypeVar("_Item")
_Done = TypeVar("_Done")


def available_cpus(
    cgroup: Path = Path("/sys/fs/cgroup"), membership: Path = Path("/proc/self/cgroup")
) -> int:
    """Count the CPUs that this process may use: its affinity, capped by SLURM and by quotas."""
    count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    limits = [count or 1, *_quotas(cgroup, membership)]
    if (granted := os.environ.get("SLURM_CPUS_PER_TASK", "")).isdecimal():
        limits.append(int(granted))
    return min(limit for limit in limits if limit > 0)


def _quotas(root: Path, membership: Path) -> Iterator[int]:
    """Yield the quota of this process's control group and of each above it, in either version."""
    groups = {Path()}
    with suppress(OSError):
        for line in membership.read_text().splitlines():
            _, controllers, name = line.split(":", 2)
            if not controllers or "cpu" in controllers.split(","):
                groups |= {Path(name.lstrip("/")), *Path(name.lstrip("/")).parents}
    for group in groups:
        old = [root / "cpu" / group / f"cpu.cfs_{name}_us" for name in ("quota", "period")]
        for files in ([root / group / "cpu.max"], old):
            with suppress(OSError, ValueError):  # no such controller, or the quota is "max"
                quota, period = map(int, " ".join(file.read_text() for file in files).split())
                yield math.ceil(quota / period)


def keep_freed_memory() -> None:
    """Ask glibc not to return each block's arrays to the system, only to fault them in again."""
    if platform.libc_ver()[0] == "glibc":
        trim_threshold, mmap_threshold = -1, -3  # the options' numbers, from malloc.h
        ctypes.CDLL(None).mallopt(trim_threshold, 32 * 2**20)
        ctypes.CDLL(None).mallopt(mmap_threshold, 4 * 2**20)


@contextmanager
def process_pool(workers: int) -> Iterator[ProcessPoolExecutor]:
    """Start single-threaded workers that leave Ctrl-C to us, and never outlive this process."""
    context = multiprocessing.get_context("spawn")
    listening, alive = context.Pipe(duplex=False)
    pool = ProcessPoolExecutor(workers, context, _start_worker, (listening, IN_PYTHON.get()))
    try:
        with _ctrl_c_blocked():
            for _ in range(workers):
                pool.submit(int)
        yield pool
    except BaseException:
        alive.close()  # stops the workers at once, in the middle of their work
        raise
    finally:
        pool.shutdown(cancel_futures=True)
        alive.close()
        listening.close()


def in_order(
    work: Callable[[_Item], _Done],
    items: Sequence[_Item],
    workers: int,
    batch: int,
    lost: Callable[[_Item], _Done],
) -> Iterator[_Done]:
    """Map over processes, which stay only a few batches ahead of whoever takes the outcomes.

    If a worker dies, the items under way are tried again one at a time. ``lost`` gives the outcome
    of an item that keeps killing its worker.
    """
    if workers < 2:
        yield from map(work, items)
        return
    waiting = deque(items[first : first + batch] for first in range(0, len(items), batch))
    while waiting:
        pending: deque[Future[list[_Done]]] = deque()  # of the first batches that are waiting
        with suppress(BrokenProcessPool), process_pool(workers) as pool:
            while waiting:
                while len(pending) < min(len(waiting), 2 * workers + 1):
                    pending.append(pool.submit(_each, work, waiting[len(pending)]))
                yield from pending[0].result()
                pending.popleft()
                waiting.popleft()
        count = min(len(waiting), max(len(pending), 1))
        yield from _singly(work, [item for _ in range(count) for item in waiting.popleft()], lost)


def _singly(
    work: Callable[[_Item], _Done], items: Sequence[_Item], lost: Callable[[_Item], _Done]
) -> Iterator[_Done]:
    """Give each item two tries with a worker to itself, so that a death is laid to no other."""
    waiting, deaths = deque(items), 0
    while waiting:
        try:
            with process_pool(1) as pool:
                while waiting:
                    yield pool.submit(work, waiting[0]).result()
                    waiting.popleft()
                    deaths = 0
        except BrokenProcessPool:
            deaths += 1
            if deaths == 2:
                yield lost(waiting.popleft())
                deaths = 0


def _each(work: Callable[[_Item], _Done], items: Sequence[_Item]) -> list[_Done]:
    return list(map(work, items))


@contextmanager
def _ctrl_c_blocked() -> Iterator[None]:
    """A worker inherits the mask, which covers the moment before it can ignore the signal."""
    if not hasattr(signal, "pthread_sigmask"):  # Windows
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _start_worker(parent: Connection, in_python: bool) -> None:
    def exit_with_parent() -> None:
        with suppress(OSError):  # how Windows reports the closed pipe
            parent.poll(None)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    IN_PYTHON.set(in_python)
    threadpool_limits(1)
    keep_freed_memory()
    threading.Thread(target=exit_with_parent, daemon=True).start()
