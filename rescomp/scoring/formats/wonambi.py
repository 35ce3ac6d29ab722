"""Wonambi's annotations: epochs and events, for each rater."""

import re
from dataclasses import replace
from xml.etree.ElementTree import Element

from rescomp.recordings.recording import Annotation
from rescomp.scoring.formats.document import Document, Format
from rescomp.scoring.formats.picking import timed_scoring
from rescomp.scoring.rows import Events, Scoring
from rescomp.tables.moments import Origin, parse_moment
from rescomp.tables.table import channels_in


def _annotation(document: Document, element: Element, text: str) -> Annotation:
    start, end = (
        document.child_seconds(element, f"{element.tag}_{edge}") for edge in ("start", "end")
    )
    return Annotation(start, end - start, text.strip())


def _origin(document: Document) -> Origin | None:
    return Origin.at(
        parse_moment(document.xml.findtext("dataset/start_time", "").strip()), is_start=True
    )


def _epochs(document: Document, rater: Element) -> list[Annotation]:
    """Return the rater's stages, or none if they have scored nothing."""
    items = [
        _annotation(document, epoch, epoch.findtext("stage", "")) for epoch in rater.iter("epoch")
    ]
    return items if any(document.names.is_scored(item.name) for item in items) else []


def _stages(document: Document) -> Scoring:
    scorers = []
    for rater in document.xml.findall("rater"):
        if epochs := _epochs(document, rater):
            scorers.append((rater.get("name", ""), epochs))
    events = Events(document.scorer(scorers) or [], _origin(document))
    last = document.xml.findtext("dataset/last_second")
    return replace(
        timed_scoring(str(document.path), events, document.names),
        recording_seconds=document.seconds("<last_second>", last) if last else None,
    )


def _marks(document: Document, rater: Element) -> list[Annotation]:
    items = []
    for kind in rater.iter("event_type"):
        for event in kind.iter("event"):
            channels = re.sub(r" \([^)]*\)", "", event.findtext("event_chan", ""))  # C3 (its group)
            item = _annotation(document, event, kind.get("type", ""))
            items.append(
                item._replace(channels=channels_in(channels), source=rater.get("name", ""))
            )
    return items


def _events(document: Document) -> Events:
    marks = [mark for rater in document.xml.findall("rater") for mark in _marks(document, rater)]
    return Events(marks, _origin(document))


def _annotations(document: Document) -> Events:
    """Read the events, bookmarks and Poor epochs of the chosen rater, or else of all raters."""
    raters = document.xml.findall("rater")
    if document.column != "auto":
        scoring = [(rater.get("name", ""), [rater]) for rater in raters if _epochs(document, rater)]
        raters = document.scorer(scoring) or []
    items = []
    for rater in raters:
        poor = (epoch for epoch in rater.iter("epoch") if epoch.findtext("quality") == "Poor")
        items += _marks(document, rater)
        items += [_annotation(document, epoch, "Poor") for epoch in poor]
        for mark in rater.iter("bookmark"):
            items.append(_annotation(document, mark, mark.findtext("bookmark_name", "")))
    return Events(items, _origin(document))


FORMAT = Format(
    "Wonambi",
    lambda document: document.xml.find("rater") is not None,
    _stages,
    _events,
    _annotations,
    is_table=False,
)
