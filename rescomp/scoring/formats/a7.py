"""The spindles of the detector A7, which has a column for the stage that each fell in."""

from rescomp.recordings.recording import Annotation
from rescomp.scoring.document import Document, Format
from rescomp.scoring.scoring import Events
from rescomp.scoring.tables import headed_table, header_with

_NAMES = ("startsample", "startsec", "durationsec")


def _events(document: Document) -> Events:
    table = headed_table(document, _NAMES)
    onsets, durations = (table.numbers(table.names.index(name)) for name in _NAMES[1:])
    return Events(
        [Annotation(*times, "spindle") for times in zip(onsets, durations, strict=True)],
        title="spindles",
    )


FORMAT = Format("A7", lambda document: header_with(document, _NAMES) is not None, events=_events)
