"""Compumedics Profusion's XML, and both generations of the NSRR's."""

from dataclasses import replace
from xml.etree.ElementTree import Element

from rescomp.recordings.recording import Annotation
from rescomp.scoring.document import Document, Format
from rescomp.scoring.events import scoring_from_events, timed_scoring
from rescomp.scoring.scoring import Events, Scoring


def _annotation(document: Document, event: Element) -> Annotation:
    name = (event.findtext("EventConcept") or event.findtext("Name") or "").strip()
    start, duration = (document.child_seconds(event, tag) for tag in ("Start", "Duration"))
    return Annotation(start, duration, name)


def _events(document: Document) -> Events:
    items = []
    for event in document.xml.iter("ScoredEvent"):
        item = _annotation(document, event)
        channel = event.findtext("SignalLocation") or event.findtext("Input") or ""
        items.append(item._replace(text=f"{item.text}@@{channel.strip()}"))
    return Events(items)


def _profusion(document: Document) -> Scoring:
    root, path = document.xml, document.path
    values = [
        document.names.value(f"{path}, epoch {number}", (stage.text or "").strip())
        for number, stage in enumerate(root.findall(".//SleepStages/SleepStage"), 1)
    ]
    epoch = document.child_seconds(root, "EpochLength") if root.findtext("EpochLength") else 0
    return Scoring(source=str(path), values=values, epoch=max(epoch, 0) or None, coding="nsrr")


def _nsrr(document: Document) -> Scoring | None:
    typed, untyped, recording_seconds = [], [], None
    for event in document.xml.iter("ScoredEvent"):
        concept, kind = (event.findtext(tag, "").strip() for tag in ("EventConcept", "EventType"))
        if concept == "Recording Start Time" and event.findtext("Duration"):
            recording_seconds = document.child_seconds(event, "Duration")
        elif kind.lower().startswith("stages"):
            typed.append(_annotation(document, event))
        elif concept and not kind:
            untyped.append(_annotation(document, event))
    read = timed_scoring if typed else scoring_from_events
    scoring = read(str(document.path), Events(typed or untyped), document.names)
    return scoring and replace(scoring, recording_seconds=recording_seconds)


PROFUSION = Format(
    "Profusion XML",
    lambda document: document.xml.find(".//SleepStages/SleepStage") is not None,
    _profusion,
    _events,
)
NSRR = Format("NSRR XML", lambda d: d.xml.find(".//ScoredEvent") is not None, _nsrr, _events)
