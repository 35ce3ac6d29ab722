"""Philips Sleepware's RML: the changes of stage, by a person and by the machine."""

import math
from dataclasses import replace

from rescomp.recordings.recording import Annotation
from rescomp.scoring.formats.document import Document, Format
from rescomp.scoring.formats.picking import timed_scoring
from rescomp.scoring.rows import Events, Scoring
from rescomp.tables.moments import Origin, parse_moment
from rescomp.tables.table import channels_in


def _origin(document: Document) -> Origin | None:
    return Origin.at(
        parse_moment(document.xml.findtext(".//RecordingStart", "").strip()), is_start=True
    )


def _stages(document: Document) -> Scoring | None:
    root, source = document.xml, str(document.path)
    lengths = [
        document.seconds("<Duration>", length.text)
        for length in root.findall(".//Session/Duration")
    ]
    end = lengths[0] if len(lengths) == 1 else math.inf
    for staging in ("UserStaging", "MachineStaging"):
        scorers = []
        for rules in root.findall(f".//{staging}/*"):
            stages = rules.findall("Stage")
            onsets = [document.seconds("Start", stage.get("Start")) for stage in stages]
            stops = [*onsets[1:], max([end, *onsets])][: len(onsets)]
            items = [
                Annotation(onset, stop - onset, stage.get("Type", ""))
                for stage, onset, stop in zip(stages, onsets, stops, strict=True)
                if stop != onset
            ]
            if any(document.names.is_scored(item.name) for item in items):
                scorers.append((rules.tag, items))
        if scorers:
            events = Events(document.scorer(scorers) or [], _origin(document))
            by_machine = ("no person has scored it; using the machine's stages",)
            return replace(
                timed_scoring(source, events, document.names),
                recording_seconds=end if math.isfinite(end) else None,
                notes=() if staging == "UserStaging" else by_machine,
            )
    return None


def _events(document: Document) -> Events:
    items = [
        Annotation(
            document.seconds("Start", event.get("Start")),
            document.seconds("Duration", event.get("Duration", 0)),
            event.get("Type", ""),
            channels_in(event.get("EdfSignal")),
        )
        for event in document.xml.findall(".//Events/Event")
    ]
    return Events(items, _origin(document))


FORMAT = Format(
    "Philips RML",
    lambda document: document.xml.find(".//StagingData") is not None,
    _stages,
    _events,
    is_table=False,
)
