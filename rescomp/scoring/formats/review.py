"""What the page of ``rescomp review`` saves: marks, the spans reviewed, and whose they are."""

from rescomp.errors import RescompError
from rescomp.recordings.recording import Annotation
from rescomp.scoring.formats.document import Document, Format
from rescomp.scoring.names import REVIEWED, is_reviewed, kind_named
from rescomp.scoring.rows import Events
from rescomp.tables.headers import headed_table, header_with
from rescomp.tables.table import SCORER

_NAMES = ("onset", "duration", "trialtype", "channel", "recording", "fingerprint")
_TELLING = ("onset", "fingerprint")


def _events(document: Document) -> Events:
    """Account for every row, since one that is lost changes which time counts."""
    table = headed_table(document.cells, _TELLING)
    if not set(_NAMES) <= set(table.names):
        raise RescompError(
            f"{document.path}: a review needs the columns onset, duration, trial_type, channel, "
            "recording and fingerprint; save the marks again"
        )
    onset, duration, kind, channel, name, fingerprint = map(table.names.index, _NAMES)
    kinds = table.column(kind)
    for row, own in zip(table.rows, kinds, strict=True):
        if not (is_reviewed(own) or kind_named(own.lower().removeprefix("not_"))):
            raise RescompError(
                f"{table.where(row)}: the trial_type {own!r} is unknown; write spindle, k_complex, "
                f"not_spindle, not_k_complex or {REVIEWED}"
            )
    if not any(map(is_reviewed, kinds)):
        raise RescompError(
            f"{document.path}: no row says which time was {REVIEWED}; finish pages with Enter in "
            "the review, and save the marks again"
        )
    ties = ((label,) for label in table.column(channel))
    scorers = table.column(table.find(SCORER) or len(table.names))
    items = list(
        map(Annotation, table.numbers(onset), table.numbers(duration), kinds, ties, scorers)
    )
    owners = list(zip(table.column(name), table.column(fingerprint), strict=True))
    return Events(items, owners=owners)


FORMAT = Format(
    "a review", lambda document: header_with(document.cells, _TELLING) is not None, events=_events
)
