"""The tables that rescomp writes. They name stages, but are never a hypnogram."""

from rescomp.files.signatures import is_own_table
from rescomp.scoring.formats import plain
from rescomp.scoring.formats.document import Format

FORMAT = Format(
    "a table of rescomp's",
    lambda document: is_own_table(document.head),
    events=plain.FORMAT.events,
    annotations=plain.FORMAT.annotations,
)
