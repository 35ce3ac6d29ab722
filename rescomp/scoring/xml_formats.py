"""Hypnograms in XML: Compumedics Profusion, and both generations of NSRR's."""

import re
from dataclasses import replace
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from rescomp.errors import RescompError
from rescomp.recordings.recording import Annotation
from rescomp.scoring.cells import parse_number
from rescomp.scoring.events import scoring_from_events
from rescomp.scoring.scoring import (
    Scoring,
    stage_named,
    stage_or_code,
    unknown_stage,
)


def scoring_from_xml(path: Path, text: str) -> Scoring | None:
    root = _parse(path, text)
    if stages := root.findall(".//SleepStages/SleepStage"):
        values = [
            stage_or_code(f"{path}, epoch {number}", (stage.text or "").strip())
            for number, stage in enumerate(stages, 1)
        ]
        epoch = _seconds(path, root, "EpochLength") if root.findtext("EpochLength") else 0
        return Scoring(source=str(path), values=values, epoch=max(epoch, 0) or None, coding="nsrr")
    events, recording_seconds = [], None
    for event in root.iter("ScoredEvent"):
        concept = (event.findtext("EventConcept") or "").strip()
        is_stage = event.findtext("EventType", "").strip().lower().startswith("stages")
        if concept == "Recording Start Time" and event.findtext("Duration"):
            recording_seconds = _seconds(path, event, "Duration")
        elif is_stage and stage_named(concept) is None:
            raise unknown_stage(str(path), concept)
        elif is_stage or (concept and not event.findtext("EventType")):
            times = _seconds(path, event, "Start"), _seconds(path, event, "Duration")
            events.append(Annotation(*times, concept))
    scoring = scoring_from_events(str(path), events)
    return scoring and replace(scoring, recording_seconds=recording_seconds)


def _parse(path: Path, text: str) -> Element:
    try:
        # The text is decoded already, and editors leave the declared encoding wrong.
        root: Element = fromstring(re.sub(r"^<\?xml[^>]*>", "", text.lstrip()))
    except DefusedXmlException:
        raise RescompError(
            f"{path}: declares XML entities, which are not expanded; remove its DOCTYPE"
        ) from None
    except (ParseError, ValueError) as error:
        raise RescompError(f"{path}: not valid XML ({error}); export or copy it again") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]  # without its namespace
    return root


def _seconds(path: Path, parent: Element, tag: str) -> float:
    text = parent.findtext(tag, "").strip()
    if (value := parse_number(text)) is None:
        raise RescompError(f"{path}: <{tag}> holds {text[:40]!r}, not seconds; correct it")
    return value
