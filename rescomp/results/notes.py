"""The note beside a result, which says why its night failed or what it waits for.

Each night has its own hidden file, so shards, overlapping runs and Dask workers share none. A
damaged note counts as none: the night is then tried once more.
"""

import json
import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import asdict, dataclass
from datetime import datetime
from enum import StrEnum
from pathlib import Path

from rescomp.errors import RescompError, printable
from rescomp.files.atomic import draft_of

Stamps = dict[str, list[int]]
"""Each file's size and its times of modification and of status change, by its absolute path."""

_SUFFIX = ".note"


class Cause(StrEnum):
    UNSETTLED = "unsettled"  # it waits until its files have stopped changing
    UNREADY = "unready"  # it waits for stages, or for the rest of the recording
    PASSING = "passing"  # it failed, but may succeed with the same files, as after a full disk
    LASTING = "lasting"  # it failed, and will until its files or the settings change


@dataclass(frozen=True, kw_only=True)
class Note:
    """Why a night has no result that is up to date, and ``since`` when, in Unix time.

    The ``request`` stands for the settings, ``files`` for the night's files, and ``result`` for
    what lay at the result's path. A night is ``overdue`` if it has waited too long, and ``told``
    once an unattended run has reported it.
    """

    recording: str
    cause: Cause
    reason: str
    since: float
    request: str
    files: Stamps
    result: Stamps
    overdue: bool = False
    told: bool = False

    @property
    def is_waiting(self) -> bool:
        return self.cause in (Cause.UNSETTLED, Cause.UNREADY)

    @property
    def has_failed(self) -> bool:
        return self.overdue or not self.is_waiting

    @property
    def explanation(self) -> str:
        if self.overdue:
            return f"it has waited since {local_time(self.since)}, because {self.reason}"
        return self.reason


def local_time(seconds: float) -> str:
    return datetime.fromtimestamp(seconds).isoformat(timespec="seconds")


def read_note(result: Path) -> Note | None:
    try:
        fields = json.loads(_note_path(result).read_bytes())
        note = Note(**fields | {"cause": Cause(fields["cause"])})
        local_time(note.since)
        stamps = [*note.files.values(), *note.result.values()]
        texts = note.recording, note.reason, note.request
        is_sound = all(type(stamp) is list for stamp in stamps) and set(map(type, texts)) == {str}
    except (OSError, ValueError, TypeError, KeyError, AttributeError, OverflowError):
        return None
    return note if is_sound else None


def update_note(result: Path, change: Callable[[Note | None], Note | None]) -> bool:
    """Replace the note by what ``change`` makes of it, while no other run can. None leaves it.

    Returns False if the note could not be written, as in a read-only folder.
    """
    try:
        with draft_of(_note_path(result), wait=True) as draft:
            old = read_note(result)
            if (new := change(old)) is not None and new != old:
                draft.path.write_text(json.dumps(asdict(new), indent=1))
                draft.publish()
    except (RescompError, OSError):
        return False
    return True


def remove_note(result: Path) -> None:
    with suppress(OSError):
        _note_path(result).unlink()


def warning_about(result: Path) -> str:
    """Say that a result may be out of date because redoing it failed or waits, or say nothing."""
    if (note := read_note(result)) is None:
        return ""
    what = "redoing it failed" if note.has_failed else "it waits to be redone"
    return printable(f"this result may be out of date, since {what}: {note.explanation}")


def notes_under(folders: Iterable[Path]) -> Iterator[tuple[Path, Note]]:
    """Yield each result's path with its note, but none of a night that has been taken away."""
    for folder in folders:
        for place, inner, names in os.walk(folder):
            inner[:] = sorted(name for name in inner if not name.startswith("."))
            notes = [name for name in names if name.startswith(".") and name.endswith(_SUFFIX)]
            for name in sorted(notes):
                result = Path(place, name[1 : -len(_SUFFIX)] or name)
                if (note := read_note(result)) and (result.exists() or not _is_gone(note)):
                    yield result, note


def _is_gone(note: Note) -> bool:
    """Whether a note's recording has been taken away.

    If even its folder is missing, the results may only be on another machine, so it has not.
    """
    return Path(note.recording).parent.is_dir() and not os.path.lexists(note.recording)


def _note_path(result: Path) -> Path:
    return result.with_name(f".{result.name}{_SUFFIX}")
