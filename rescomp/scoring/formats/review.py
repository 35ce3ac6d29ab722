"""What the page of ``rescomp review`` saves: marks, the spans reviewed, and whose they are."""

from rescomp.recordings.recording import Annotation
from rescomp.scoring.document import Document, Format
from rescomp.scoring.scoring import Events
from rescomp.scoring.tables import headed_table, header_with

_NAMES = ("onset", "duration", "trialtype", "channel", "recording", "fingerprint")


def _events(document: Document) -> Events:
    table = headed_table(document, _NAMES)
    onset, duration, kind, channel, name, fingerprint = map(table.names.index, _NAMES)
    texts = map("{}@@{}".format, table.column(kind), table.column(channel))
    items = list(map(Annotation, table.numbers(onset), table.numbers(duration), texts))
    owners = list(zip(table.column(name), table.column(fingerprint), strict=True))
    return Events(items, owners=owners)


FORMAT = Format(
    "a review", lambda document: header_with(document, _NAMES) is not None, events=_events
)
