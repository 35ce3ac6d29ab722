"""Writing a file so that its name only ever holds a whole one, by one process at a time."""

import errno
import os
import stat
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from rescomp.errors import RescompError
from rescomp.files.locks import is_locked, locked

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


class BusyError(RescompError):
    """Another live process is writing the same file."""


@dataclass(frozen=True)
class Draft:
    """A hidden file that will replace ``target`` once it is whole.

    Write to ``path``, then ``publish``. A draft that is not published is removed.
    """

    path: Path
    target: Path

    def publish(self) -> None:
        with self.path.open("rb+") as file:
            os.fsync(file.fileno())
        _inherit_access(self)
        self.path.replace(self.target)


@contextmanager
def draft_of(target: Path, *, make_folders: bool = False, wait: bool = False) -> Iterator[Draft]:
    """Claim the hidden draft beside ``target``, or raise BusyError unless we may ``wait``.

    The lock is a file of its own, because an SMB share lets nobody else write to a locked file,
    not even HDF5 in this process. The next run takes over what a dead one left.
    """
    if target.exists() and not target.is_file():
        raise RescompError(f"{target}: not a regular file; give another output path")
    with ExitStack() as stack:
        try:
            if make_folders:
                target.parent.mkdir(parents=True, exist_ok=True)
            real = Path(os.path.realpath(target))
            held = stack.enter_context(locked(_lock_of(real), wait=wait))
            draft = Draft(_free_path(real, held), real)
            stack.callback(_remove, draft.path)  # first, since Ctrl-C may come at any moment
            mode = real.stat().st_mode & 0o666 | 0o600 if real.exists() else 0o666
            os.close(os.open(draft.path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode))
        except BlockingIOError:
            raise BusyError(f"{target}: another run is writing it; try again later") from None
        except OSError as error:
            raise _unwritable(target, error) from None
        try:
            yield draft
        except OSError as error:
            if error.errno in _NO_ROOM or error.filename2:  # the second name is that of a rename
                raise _unwritable(target, error) from None
            raise


def writing_since(target: Path) -> float | None:
    """Return the Unix time at which a live process began to write ``target``, if one has."""
    lock = _lock_of(Path(os.path.realpath(target)))
    with suppress(OSError):
        if is_locked(lock):
            return lock.stat().st_mtime
    return None


def _lock_of(target: Path) -> Path:
    return target.with_name(f".{target.name}.lock")


def discard_draft(target: Path) -> None:
    """Remove what a dead process left, unless a live one has taken it over."""
    with suppress(RescompError), draft_of(target):
        pass


def _free_path(target: Path, held: bool) -> Path:
    """Return a path for the draft at which no file is. ``held`` says whether we hold the lock.

    Without the lock, two runs may repeat each other's work, but they must not share a draft.
    """
    path = target.with_name(f".{target.name}.partial")
    if held and is_locked(path):  # rescomp 0.1 locks the draft itself
        raise BlockingIOError
    if held:
        with suppress(PermissionError):  # another user's, in a folder that protects it
            path.unlink(missing_ok=True)
    if not held or os.path.lexists(path):
        path = target.with_name(f".{target.name}.{uuid.uuid4().hex[:8]}.partial")
    return path


def _remove(path: Path) -> None:
    with suppress(OSError):  # it was published, or could never be made
        path.unlink()


def _inherit_access(draft: Draft) -> None:
    """Give the draft the owner, group and permissions of what it replaces, as far as we may."""
    with suppress(OSError):
        old = draft.target.stat()
        for owner in ((-1, old.st_gid), (old.st_uid, -1)):
            with suppress(OSError, AttributeError):
                os.chown(draft.path, *owner)
        draft.path.chmod(stat.S_IMODE(old.st_mode))


def _unwritable(target: Path, error: OSError) -> RescompError:
    reason = os.strerror(error.errno) if error.errno else str(error)
    full = error.errno in _NO_ROOM
    remedy = "free some space" if full else "check that its folder exists and is writable"
    return RescompError(f"{target}: cannot be written ({reason}); {remedy}, or choose another path")
