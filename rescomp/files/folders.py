"""A folder's names, sorted for searching, since a batch looks into one folder for every night."""

import os
import time
from bisect import bisect_left
from collections.abc import Sequence
from functools import cached_property, lru_cache
from pathlib import Path

COARSEST_CLOCK = 2.5  # seconds; some file systems date a change no more finely than this
_KEPT_SECONDS = 10  # for file systems that do not date a folder's changes at all


class Folder:
    """The names in a folder at one moment. Searches ignore letter case."""

    def __init__(self, path: Path) -> None:
        self.names = sorted(os.listdir(path)) if path.is_dir() else []  # noqa: PTH208

    def starting_with(self, start: str) -> list[str]:
        return _with_prefix(self._forwards, start.lower())

    def with_stem_ending(self, end: str) -> list[str]:
        """List the names whose part before the last suffix ends with ``end``."""
        return _with_prefix(self._backwards, end.lower()[::-1])

    @cached_property
    def _forwards(self) -> list[tuple[str, str]]:
        return sorted((name.lower(), name) for name in self.names)

    @cached_property
    def _backwards(self) -> list[tuple[str, str]]:
        return sorted((name.lower().rpartition(".")[0][::-1], name) for name in self.names)


def listed(path: Path) -> Folder:
    """Return the folder as it is now. It is read again only if it may have changed."""
    now = time.time()
    try:
        status = path.stat()
    except OSError:
        return Folder(path)
    if now - status.st_ctime < COARSEST_CLOCK:
        return Folder(path)
    version = status.st_dev, status.st_ino, status.st_mtime_ns, status.st_ctime_ns
    return _remembered(path, version, now // _KEPT_SECONDS)


@lru_cache(maxsize=16)
def _remembered(path: Path, version: tuple[int, ...], period: float) -> Folder:
    return Folder(path)


def _with_prefix(index: Sequence[tuple[str, str]], prefix: str) -> list[str]:
    """Search a sorted list of (key, name) for the names whose key starts with ``prefix``."""
    first, stop = (bisect_left(index, (key, "")) for key in (prefix, prefix + chr(0x10FFFF)))
    return [name for _, name in index[first:stop]]
