"""Snooz's annotations: stages are the group ``stage``, named by their code."""

from dataclasses import replace
from functools import partial

from rescomp.scoring.formats.document import Document, Format
from rescomp.scoring.formats.event_tables import events_of
from rescomp.scoring.formats.picking import timed_scoring
from rescomp.scoring.rows import Events, Scoring
from rescomp.tables.headers import headed_table, header_with
from rescomp.tables.layout import Layout

_NAMES = ("group", "name", "startsec", "durationsec")


def _rows(document: Document, *, stages: bool) -> Events:
    table = headed_table(document.cells, _NAMES)
    group, name, onset, duration = map(table.names.index, _NAMES)
    rows = [row for row in table.rows if (row.cell(group).lower() == "stage") == stages]
    layout = Layout({"onset": onset, "duration": duration}, ((name,) if stages else (group, name),))
    events = events_of(
        document, replace(table, rows=rows), fixed=layout.filled(channel=table.find("channels"))
    )
    return replace(events or Events([]), title=None)


def _stages(document: Document) -> Scoring:
    scoring = timed_scoring(str(document.path), _rows(document, stages=True), document.names)
    return replace(scoring, coding="nsrr,7=?,8=?")


FORMAT = Format(
    "Snooz",
    lambda document: header_with(document.cells, _NAMES) is not None,
    _stages,
    partial(_rows, stages=False),
)
