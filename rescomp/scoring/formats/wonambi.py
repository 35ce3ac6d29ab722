"""Wonambi's annotations: epochs and events, for each rater."""

from dataclasses import replace
from xml.etree.ElementTree import Element

from rescomp.recordings.recording import Annotation
from rescomp.scoring.clock import Origin, parse_moment
from rescomp.scoring.document import Document, Format
from rescomp.scoring.events import timed_scoring
from rescomp.scoring.scoring import Events, Scoring


def _annotation(document: Document, element: Element, text: str) -> Annotation:
    start, end = (document.child_seconds(element, f"{element.tag}_{e}") for e in ("start", "end"))
    return Annotation(start, end - start, text.strip())


def _origin(document: Document) -> Origin | None:
    return Origin.at(parse_moment(document.xml.findtext("dataset/start_time", "").strip()))


def _stages(document: Document) -> Scoring:
    raters = []
    for rater in document.xml.findall("rater"):
        items = [_annotation(document, e, e.findtext("stage", "")) for e in rater.iter("epoch")]
        if any(document.names.is_scored(item.text) for item in items):
            raters.append((rater.get("name", ""), items))
    events = Events(document.scorer(raters) or [], _origin(document))
    last = document.xml.findtext("dataset/last_second")
    return replace(
        timed_scoring(str(document.path), events, document.names),
        recording_seconds=document.seconds("<last_second>", last) if last else None,
    )


def _events(document: Document) -> Events:
    items = []
    for kind in document.xml.iter("event_type"):
        for event in kind.iter("event"):
            channel = event.findtext("event_chan", "").partition(" (")[0]  # C3 (its group)
            items.append(_annotation(document, event, f"{kind.get('type', '')}@@{channel}"))
    return Events(items, _origin(document))


FORMAT = Format("Wonambi", lambda d: d.xml.find("rater") is not None, _stages, _events)
