"""The spindles of the detector A7, which has a column for the stage that each fell in."""

from rescomp.recordings.recording import Annotation
from rescomp.scoring.formats.document import Document, Format
from rescomp.scoring.rows import Events
from rescomp.tables.headers import headed_table, header_with

_NAMES = ("startsample", "startsec", "durationsec")


def _events(document: Document) -> Events:
    table = headed_table(document.cells, _NAMES)
    onsets, durations = (table.numbers(table.names.index(name)) for name in _NAMES[1:])
    return Events(
        [Annotation(*times, "spindle") for times in zip(onsets, durations, strict=True)],
        title="spindles",
    )


FORMAT = Format(
    "A7", lambda document: header_with(document.cells, _NAMES) is not None, events=_events
)
