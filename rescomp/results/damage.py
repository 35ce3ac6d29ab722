"""Telling that HDF5 could not read a result, and saying so in one line."""

import traceback
from collections.abc import Iterator
from contextlib import contextmanager

from rescomp.errors import RescompError
from rescomp.spelling import either


def decompose_again() -> str:
    """Name the call that makes a result anew, as the reader of a message would type it."""
    return either("rescomp decompose --force", "`rescomp.decompose(..., force=True)`")


def damaged(name: object) -> RescompError:
    return RescompError(
        f"{name}: damaged, or not a rescomp result; make it again with {decompose_again()}"
    )


def is_damage(error: BaseException | None) -> bool:
    """Whether an error means that h5py could not read a file's content.

    h5py has no class for a failed checksum, so this goes by where the error was raised.
    """
    if not isinstance(error, OSError | KeyError | RuntimeError):
        return False
    if getattr(error, "errno", None):  # the system refused, and has its own reason
        return False
    frames = [frame for frame, _ in traceback.walk_tb(error.__traceback__)]
    return bool(frames) and frames[-1].f_globals.get("__name__", "").startswith("h5py")


@contextmanager
def noticing_damage(name: object) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        if is_damage(error):
            raise damaged(name) from error
        raise
