"""RemLogic's event exports, in text and XML. Dreem and the CAP database write the text too."""

import re
from dataclasses import replace

from rescomp.recordings.recording import Annotation
from rescomp.scoring.formats.document import Document, Format
from rescomp.scoring.formats.event_tables import events_of
from rescomp.scoring.formats.picking import timed_scoring
from rescomp.scoring.rows import Events, Scoring
from rescomp.tables.headers import headed_table, header_with
from rescomp.tables.layout import Layout
from rescomp.tables.moments import Origin, required_moment, since_first
from rescomp.tables.table import channels_in

_NAMES = (r"(time|zeit|heure)\w*", "event|ereignis|événement", "durations|dauers|durées")


def _text_events(document: Document) -> Events:
    table = headed_table(document.cells, _NAMES)
    time, event, duration = (table.find(name) or 0 for name in _NAMES)
    layout = Layout({"onset": time, "duration": duration}, ((event,),))
    events = events_of(document, table, fixed=layout.filled(channel=table.find("location")))
    return replace(events or Events([]), title=None)


def _xml_events(document: Document) -> Events:
    events, where = document.xml.findall(".//Events/Event"), str(document.path)
    moments = [
        required_moment(where, event.findtext(tag, ""))
        for event in events
        for tag in ("StartTime", "StopTime")
    ]
    seconds = since_first(moments)
    items = [
        Annotation(
            start,
            stop - start,
            element.findtext("Type", "").strip(),
            channels_in(element.findtext("Location")),
        )
        for element, start, stop in zip(events, seconds[::2], seconds[1::2], strict=True)
    ]
    return Events(items, Origin.at(moments[0]))


def _stages(document: Document, events: Events) -> Scoring:
    """Take only the events that are stages.

    The column "Sleep Stage" does not serve, since it is filled in for every other event too.
    """
    stages = [
        item
        for item in events.items
        if re.match(r"(?i)sleep-\w+$", item.name) or document.names.is_scored(item.name)
    ]
    return timed_scoring(str(document.path), replace(events, items=stages), document.names)


def _is_text(document: Document) -> bool:
    return bool(re.search(r"(?i)\bsleep-(s\d|n\d|rem)|remlogic", document.head)) and (
        header_with(document.cells, _NAMES) is not None
    )


TEXT = Format(
    "RemLogic text",
    _is_text,
    lambda document: _stages(document, _text_events(document)),
    _text_events,
)
XML = Format(
    "RemLogic XML",
    lambda document: document.xml.find(".//Events/Event/StopTime") is not None,
    lambda document: _stages(document, _xml_events(document)),
    _xml_events,
    is_table=False,
)
