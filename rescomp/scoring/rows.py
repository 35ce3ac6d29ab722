"""Stages and other events as a file gives them, not yet on a recording's clock."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from rescomp.errors import RescompError
from rescomp.recordings.recording import Annotation
from rescomp.stages import Stage
from rescomp.tables.description import Description
from rescomp.tables.moments import Origin


class NoStagesError(RescompError):
    """The file is plainly no hypnogram."""


class NoEventsError(RescompError):
    """The file lists nothing that has a time."""


class Owner(NamedTuple):
    """The recording that a row names."""

    name: str
    fingerprint: str = ""


class Reading(NamedTuple):
    """How a table was read, which of its columns were ``unread``, and how to correct that."""

    description: Description
    unread: dict[int, str]
    remedy: str

    def with_events(self, events: "Reading | None") -> "Reading":
        """Add how the other ``events`` of a hypnogram's table were read."""
        if events is None:
            return self
        columns = {**events.description.columns, **self.description.columns}
        unread = {column: name for column, name in self.unread.items() if column in events.unread}
        return Reading(replace(self.description, columns=columns), unread, self.remedy)


class CountedEpochs(NamedTuple):
    """The epoch length, in ``seconds``, that a table was read with before the night's was known.

    ``durations_too`` says that its durations count epochs, as its onsets do.
    """

    seconds: float
    durations_too: bool


Tally = Counter[tuple[Stage | int, Stage | None]]
"""How often each stage or code comes, with the likeliest stage by any probabilities beside it."""


@dataclass(frozen=True, kw_only=True)
class Scoring:
    """The stages or integer codes of one hypnogram, as its file gives them.

    With ``onsets``, in seconds, the values are events: a duration of 0 lasts until the next one,
    and an infinite one until the recording ends. Without them, there is one value for each epoch.

    ``may_be_ends`` says that nothing in the file tells its onsets from ends. ``doubtful_lines``
    were passed over, but may stand for epochs. The recording's length has to settle both. The other
    fields hold whatever the file itself declares, and ``notes`` are warnings about it.

    The ``repr`` is hashed to tell whether a result is up to date, so a note that names an option
    must be made by ``notes_with_options``.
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
    are_markers: bool = False  # points, which may start their epochs or end them
    epoch_notes: tuple[Annotation, ...] = field(default=(), repr=False)  # timed in epochs, from 0
    likeliest: Sequence[Stage] = field(default=(), repr=False)  # by probabilities beside the values
    tally: Tally | None = field(default=None, repr=False, compare=False)  # of a whole study
    reading: Reading | None = field(default=None, repr=False, compare=False)


@dataclass(frozen=True)
class Events:
    """Whatever a file lists with a time. The onset of a row that gives none is NaN.

    An item's ``source`` is its scorer, if the file says.
    ``title`` is the text above a table, and None in a format whose events always have names.
    ``owners`` are the recordings that its rows name, and ``notes`` are warnings about it.
    """

    items: list[Annotation]
    origin: Origin | None = None
    title: str | None = None
    owners: tuple[Owner, ...] = ()
    notes: tuple[str, ...] = ()
    reading: Reading | None = field(default=None, compare=False)
    in_epochs: bool = False  # of the file's own stages, and not in seconds
    counted: CountedEpochs | None = None

    def with_epoch(self, seconds: float) -> "Events":
        """Rescale a table that counts epochs to its night's epoch length, in ``seconds``."""
        if self.counted is None:
            return self
        scale = seconds / self.counted.seconds
        stretch = scale if self.counted.durations_too else 1
        items = [
            item._replace(onset=item.onset * scale, duration=item.duration * stretch)
            for item in self.items
        ]
        return replace(self, items=items, counted=self.counted._replace(seconds=seconds))
