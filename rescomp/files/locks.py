"""A lock between processes that the system releases when its holder dies.

filelock and portalocker do not serve: they take a file system's refusal to lock for another
process's lock, or leave their file behind.
"""

import errno
import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from pathlib import Path

NO_LINK = getattr(os, "O_NOFOLLOW", 0)


@contextmanager
def locked(path: Path, *, wait: bool) -> Iterator[bool]:
    """Hold the empty file ``path``, and yield False if it cannot be locked here at all.

    Raises BlockingIOError if another process holds it and we may not ``wait``.
    """
    while (descriptor := _open(path)) is not None:
        try:
            held = _lock(descriptor)
        except BlockingIOError:
            os.close(descriptor)
            if not wait:
                raise
            time.sleep(0.05)
            continue
        if held and not _is_named(descriptor, path):  # its last holder has just removed it
            os.close(descriptor)
            continue
        try:
            yield held
        finally:
            _release(descriptor, path)
        return
    yield False


def is_locked(path: Path) -> bool:
    """Whether another process holds the lock.

    This asks for a shared lock, which NFS grants on a file that is open only for reading.
    """
    with suppress(OSError), path.open("rb") as file:
        try:
            _lock(file.fileno(), shared=True)
        except BlockingIOError:
            return True
    return False


def _open(path: Path) -> int | None:
    """Open or create the lock file. Return None for another user's that we may not even read."""
    try:
        descriptor = os.open(path, os.O_RDWR | os.O_CREAT | NO_LINK, 0o666)
    except PermissionError:
        if not path.exists():
            raise
        try:
            return os.open(path, os.O_RDONLY | NO_LINK)
        except PermissionError:
            return None
    with suppress(OSError, AttributeError):  # whoever may write the folder may take it over
        os.fchmod(descriptor, 0o666)
    return descriptor


def _lock(descriptor: int, *, shared: bool = False) -> bool:
    """Take the lock. Return False if the file system has none, and raise if it is taken."""
    try:
        import fcntl
    except ImportError:
        return _lock_on_windows(descriptor)
    try:
        fcntl.flock(descriptor, (fcntl.LOCK_SH if shared else fcntl.LOCK_EX) | fcntl.LOCK_NB)
    except BlockingIOError:
        raise
    except OSError:  # only "would block" means busy
        return False
    return True


def _lock_on_windows(descriptor: int) -> bool:
    try:
        msvcrt = import_module("msvcrt")
        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
    except PermissionError:  # its way to say "would block"
        raise BlockingIOError(errno.EWOULDBLOCK, "locked") from None
    except (ImportError, OSError):
        return False
    return True


def _release(descriptor: int, path: Path) -> None:
    """Close and remove the lock file.

    POSIX must remove the file while it is held. Windows can do so only once nobody has it open.
    """
    if sys.platform == "win32":
        os.close(descriptor)
    with suppress(OSError):
        path.unlink()
    if sys.platform != "win32":
        os.close(descriptor)


def _is_named(descriptor: int, path: Path) -> bool:
    """Whether ``path`` still names the file that is open."""
    try:
        return os.path.samestat(path.stat(), os.fstat(descriptor))
    except FileNotFoundError:
        return False
