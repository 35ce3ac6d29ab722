"""Stages and other events as a file gives them, not yet on a recording's clock."""

from dataclasses import dataclass, field

from rescomp.errors import RescompError
from rescomp.recordings.recording import Annotation
from rescomp.stages import Stage
from rescomp.tables.moments import Origin


class NoStagesError(RescompError):
    """The file is plainly no hypnogram."""


@dataclass(frozen=True, kw_only=True)
class Scoring:
    """Stages or integer codes.

    With ``onsets`` (s) they are events: a duration of 0 lasts until the next, and an infinite one
    until the recording ends. Without, there is one an epoch. ``may_be_ends`` says that nothing in
    the file tells its onsets from ends, and ``doubtful_lines`` were passed over but may stand for
    epochs; the recording's length has to settle both. The other fields hold whatever the file
    itself declares, and ``notes`` are warnings about it.
    """

    source: str
    values: list[Stage | int]
    format: str = ""
    onsets: list[float] | None = None
    durations: list[float] | None = None
    epoch: float | None = None
    coding: str | None = None
    origin: Origin | None = None
    recording_seconds: float | None = None
    may_be_ends: bool = False
    doubtful_lines: tuple[int, ...] = ()
    notes: tuple[str, ...] = ()
    are_markers: bool = False  # points, which ``markers.py`` places
    epoch_notes: tuple[Annotation, ...] = field(default=(), repr=False)  # timed in epochs, from 0


@dataclass(frozen=True)
class Events:
    """Whatever a file lists with a time. The onset of a row that gives none is NaN.

    An item's ``source`` is its scorer, if the file says.
    ``title`` is the text above a table, and None in a format whose events always have names.
    ``owners`` has the name and the fingerprint of each item's recording, if the file says.
    """

    items: list[Annotation]
    origin: Origin | None = None
    title: str | None = None
    owners: list[tuple[str, str]] | None = None
    in_epochs: bool = False  # of the file's own stages, and not in seconds
