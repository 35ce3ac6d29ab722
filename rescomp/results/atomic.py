"""Writing a file so that its name only ever holds a whole one, by one process at a time."""

import errno
import fcntl
import os
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from rescomp.errors import RescompError

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_NO_LOCKS = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP)


class BusyError(RescompError):
    """Another live process is writing the same file."""


@dataclass(frozen=True)
class Draft:
    """Write to ``path``, then ``publish``. A draft that is not published is removed."""

    path: Path
    target: Path
    descriptor: int

    def publish(self) -> None:
        os.fsync(self.descriptor)
        self.path.replace(self.target)


@contextmanager
def draft_of(target: Path, *, make_folders: bool = False, wait: bool = False) -> Iterator[Draft]:
    """Claim the hidden draft beside ``target``, or raise BusyError unless we may ``wait``.

    The draft is its own lock. The system releases that when a process dies, so the next run
    takes over what a dead one left.
    """
    if target.exists() and not target.is_file():
        raise RescompError(f"{target}: not a regular file; give another output path")
    try:
        if make_folders:
            target.parent.mkdir(parents=True, exist_ok=True)
        draft = _claim(Path(os.path.realpath(target)), wait)
    except OSError as error:
        raise _unwritable(target, error) from None
    try:
        yield draft
    except OSError as error:
        if error.errno in _NO_ROOM:
            raise _unwritable(target, error) from None
        raise
    finally:
        if _still_named(draft):
            draft.path.unlink()
        os.close(draft.descriptor)


def discard_draft(target: Path) -> None:
    """Remove what a dead process left, unless a live one has taken it over."""
    with suppress(RescompError), draft_of(target):
        pass


def refuse_to_overwrite(target: Path, inputs: Iterable[Path]) -> None:
    if target.exists() and any(path.exists() and target.samefile(path) for path in inputs):
        raise RescompError(f"{target}: it is an input of this command; give another output path")


def _unwritable(target: Path, error: OSError) -> RescompError:
    reason = os.strerror(error.errno) if error.errno else str(error)
    full = error.errno in _NO_ROOM
    remedy = "free some space" if full else "check that its folder exists and is writable"
    return RescompError(f"{target}: cannot be written ({reason}); {remedy}, or choose another path")


def _claim(target: Path, wait: bool) -> Draft:
    flags = os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW
    while True:
        path = target.with_name(f".{target.name}.partial")
        draft = Draft(path, target, os.open(path, flags, 0o666))
        try:
            fcntl.flock(draft.descriptor, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
        except OSError as error:
            os.close(draft.descriptor)
            if error.errno not in _NO_LOCKS:
                raise BusyError(f"{target}: another run is writing it; try again later") from None
            # Without locks, runs may repeat each other's work but must not share a draft.
            path.unlink(missing_ok=True)
            path = target.with_name(f".{target.name}.{uuid.uuid4().hex[:8]}.partial")
            return Draft(path, target, os.open(path, flags, 0o666))
        if _still_named(draft):  # or else its last owner published it while we were opening it
            os.ftruncate(draft.descriptor, 0)
            return draft
        os.close(draft.descriptor)


def _still_named(draft: Draft) -> bool:
    try:
        return os.path.samestat(draft.path.stat(), os.fstat(draft.descriptor))
    except FileNotFoundError:
        return False
