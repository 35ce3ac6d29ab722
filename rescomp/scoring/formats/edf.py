"""EDF+ annotations, or a signal of stage codes, in a file other than the recording."""

from dataclasses import replace

from rescomp.errors import ignore
from rescomp.recordings.edf import open_edf
from rescomp.recordings.edf_header import is_edf, is_export, read_header
from rescomp.recordings.edf_records import read_timeline
from rescomp.scoring.formats.document import Document, Format
from rescomp.scoring.formats.embedded import scoring_from_signal
from rescomp.scoring.formats.picking import scoring_from_events
from rescomp.scoring.rows import Events, Scoring


def _events(document: Document) -> Events:
    timeline = read_timeline(read_header(document.path))
    return Events(list(timeline.annotations), timeline.start.as_origin())


def _stages(document: Document) -> Scoring | None:
    header, events, source = read_header(document.path), _events(document), str(document.path)
    scoring = scoring_from_events(source, events, document.names)
    if not (scoring or header.only_annotations or is_export(header)):
        scoring = scoring_from_signal(open_edf(document.path, ignore))
    notes: tuple[str, ...] = ()
    if not events.origin:
        notes = ("it has no start time; assuming that it starts with the recording",)
    return scoring and replace(scoring, source=source, origin=events.origin, notes=notes)


FORMAT = Format(
    "EDF+",
    lambda document: not document.text and is_edf(document.path),
    _stages,
    _events,
    is_table=False,
)
