"""The tables that rescomp writes, and what its review saves. They are never a hypnogram."""

from rescomp.errors import RescompError
from rescomp.files.signatures import is_own_table
from rescomp.scoring.formats import plain
from rescomp.scoring.formats.document import Document, Format
from rescomp.scoring.formats.event_tables import events_of
from rescomp.scoring.names import REVIEWED, is_reviewed, kind_named
from rescomp.scoring.rows import Events
from rescomp.tables.headers import headed_table, header_with

_NAMES = ("onset", "duration", "trialtype", "channel", "recording", "fingerprint")
_TELLING = ("onset", "fingerprint")


def _reviewed(document: Document) -> Events | None:
    """Read the table that the review page saved.

    Every row must be understood, because a lost row would change which time counts.
    """
    table = headed_table(document.cells, _TELLING)
    if not set(_NAMES) <= set(table.names):
        raise RescompError(
            f"{document.path}: a review needs the columns onset, duration, trial_type, channel, "
            "recording and fingerprint; save the marks again"
        )
    kinds = table.column(table.names.index("trialtype"))
    for row, kind in zip(table.rows, kinds, strict=True):
        if not (is_reviewed(kind) or kind_named(kind.lower().removeprefix("not_"))):
            raise RescompError(
                f"{table.where(row)}: the trial_type {kind!r} is unknown; write spindle, "
                f"k_complex, not_spindle, not_k_complex or {REVIEWED}"
            )
    if not any(map(is_reviewed, kinds)):
        raise RescompError(
            f"{document.path}: no row says which time was {REVIEWED}; finish pages with Enter in "
            "the review, and save the marks again"
        )
    return events_of(document, table, marks=True)


FORMAT = Format(
    "a table of rescomp's",
    lambda document: is_own_table(document.head),
    events=plain.FORMAT.events,
    annotations=plain.FORMAT.annotations,
)
REVIEW = Format(
    "a review", lambda document: header_with(document.cells, _TELLING) is not None, events=_reviewed
)
