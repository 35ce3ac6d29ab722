"""The threads that all passes over one recording share."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextvars import copy_context
from typing import Self, TypeVar

_In = TypeVar("_In")
_Out = TypeVar("_Out")


class Threads:
    """Use it in a ``with`` block, after which nothing is running. With one job it starts none."""

    def __init__(self, jobs: int) -> None:
        self._jobs = jobs
        self._workers, self._aside = ThreadPoolExecutor(jobs), ThreadPoolExecutor(1)

    def map(self, work: Callable[[_In], _Out], items: Iterable[_In]) -> Iterator[_Out]:
        """Like ``map``. It draws items only a little ahead of the results, to bound the memory."""
        if self._jobs == 1:
            yield from map(work, items)
            return
        pending: deque[Future[_Out]] = deque()
        for item in items:
            pending.append(self._workers.submit(copy_context().run, work, item))
            if len(pending) > 2 * self._jobs:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()

    def meanwhile(self, whole_pass: Callable[[], _Out]) -> Callable[[], _Out]:
        """Start a pass, whose ``map`` takes turns with the caller's. Return how to wait for it."""
        if self._jobs == 1:
            return whole_pass
        return self._aside.submit(copy_context().run, whole_pass).result

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._workers.shutdown(cancel_futures=True)  # which ends an unfinished pass too
        self._aside.shutdown()
