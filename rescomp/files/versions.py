"""Telling whether a file is still the one that was read, without reading it for every night."""

import hashlib
import time
from functools import lru_cache
from pathlib import Path

from rescomp.files.folders import COARSEST_CLOCK


def digest_of(path: Path) -> str:
    """Return the SHA-256 of a file. It is worked out again only if the file may have changed."""
    status = path.stat()
    if time.time() - status.st_ctime < COARSEST_CLOCK:
        return sha256_of(path)
    stamp = status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns
    return _remembered(path, stamp)


@lru_cache(maxsize=64)
def _remembered(path: Path, stamp: tuple[int, ...]) -> str:
    return sha256_of(path)


def sha256_of(path: Path) -> str:
    """Read a whole file, and return its SHA-256 in hexadecimal."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
