"""Snooz's annotations: stages are the group ``stage``, named by their code."""

from rescomp.recordings.recording import Annotation
from rescomp.scoring.formats.document import Document, Format
from rescomp.scoring.rows import Events, Scoring
from rescomp.tables.headers import headed_table, header_with
from rescomp.tables.table import channels_in

_NAMES = ("group", "name", "startsec", "durationsec")


def _rows(document: Document) -> list[tuple[str, str, str, float, float, str]]:
    table = headed_table(document.cells, _NAMES)
    group, name, start, duration = map(table.names.index, _NAMES)
    channels = table.column(table.find("channels") or len(table.names))
    texts = map(table.where, table.rows), table.column(group), table.column(name)
    return list(zip(*texts, table.numbers(start), table.numbers(duration), channels, strict=True))


def _stages(document: Document) -> Scoring:
    rows = [row for row in _rows(document) if row[1].lower() == "stage"]
    return Scoring(
        source=str(document.path),
        values=[document.names.value(where, name) for where, _, name, *_ in rows],
        onsets=[row[3] for row in rows],
        durations=[row[4] for row in rows],
        coding="nsrr,7=?,8=?",
    )


def _events(document: Document) -> Events:
    return Events(
        [
            Annotation(onset, duration, f"{group}/{name}", channels_in(channels))
            for _, group, name, onset, duration, channels in _rows(document)
            if group.lower() != "stage"
        ]
    )


FORMAT = Format(
    "Snooz", lambda document: header_with(document.cells, _NAMES) is not None, _stages, _events
)
