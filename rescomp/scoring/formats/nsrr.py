"""Compumedics Profusion's XML, and both generations of the NSRR's."""

from dataclasses import replace
from xml.etree.ElementTree import Element

from rescomp.recordings.recording import Annotation
from rescomp.scoring.formats.document import Document, Format
from rescomp.scoring.formats.picking import scoring_from_events, timed_scoring
from rescomp.scoring.rows import Events, Scoring
from rescomp.tables.table import channels_in


def _annotation(document: Document, event: Element) -> Annotation:
    name = (event.findtext("EventConcept") or event.findtext("Name") or "").strip()
    timed = event.find("Duration") is not None
    duration = document.child_seconds(event, "Duration") if timed else 0
    channels = channels_in(event.findtext("SignalLocation") or event.findtext("Input"))
    return Annotation(document.child_seconds(event, "Start"), duration, name, channels)


def _events(document: Document) -> Events:
    return Events([_annotation(document, event) for event in document.xml.iter("ScoredEvent")])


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
    is_table=False,
)
NSRR = Format(
    "NSRR XML",
    lambda document: document.xml.find(".//ScoredEvent") is not None,
    _nsrr,
    _events,
    is_table=False,
)
