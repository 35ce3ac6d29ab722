"""BrainVision's markers count samples. Analyzer's export states their rate; a .vmrk does not."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace

from rescomp.recordings.brainvision import marker_name
from rescomp.recordings.recording import Annotation
from rescomp.scoring.formats.document import Document, Format
from rescomp.scoring.formats.picking import is_point, scoring_from_events, timed_scoring
from rescomp.scoring.names import Names
from rescomp.scoring.rows import Events, NoStagesError, Scoring
from rescomp.tables.headers import headed_table, header_with
from rescomp.tables.table import channels_in

_COLUMNS = ("type", "description", "position", "length")
_TYPE = re.compile(r"(scoring|\w* ?stage)/", re.IGNORECASE)


def stage_text(name: str) -> str:
    """Return the description of a marker whose type is for stages, or else the name as it is."""
    return name[match.end() :] if (match := _TYPE.match(name)) else name


def marker_scoring(source: str, markers: Sequence[Annotation], names: Names) -> Scoring | None:
    """Read the stages from the markers whose type is for stages, such as ``Scoring/N2``."""
    typed = [
        marker._replace(name=stage_text(marker.name))
        for marker in markers
        if _TYPE.match(marker.name)
    ]
    coded = [marker for marker in typed if re.fullmatch(r"-?\d+", marker.name)]
    if 2 * len(coded) > len(typed):
        epochs = [marker._replace(duration=0) if is_point(marker) else marker for marker in coded]
        scoring: Scoring | None = timed_scoring(source, Events(epochs), names)
    else:
        scoring = scoring_from_events(source, Events(typed), names, certain=True)
    return scoring and replace(scoring, are_markers=not any(scoring.durations or ()))


def _refuse(document: Document) -> None:
    raise NoStagesError(
        f"{document.path}: BrainVision markers count samples, at a rate that only their recording "
        "gives; decompose its .vhdr file, whose markers are then read, or write seconds"
    )


def _recognises(document: Document) -> bool:
    return bool(re.match(r"Brain ?Vision .{0,40}File", document.head))


FORMAT = Format("BrainVision", _recognises, _refuse, _refuse, is_table=False)


def _rate(document: Document) -> re.Match[str] | None:
    return re.match(r"(?i)\W*sampling rate: *(\d+(?:[.,]\d+)?) *hz", document.head)


def _exported(document: Document) -> Events:
    table, rate = headed_table(document.cells, _COLUMNS), _rate(document)
    per_second = document.seconds("the sampling rate", rate and rate[1]) or math.nan
    kind, text, position, length = map(table.names.index, _COLUMNS)
    channel = table.find("channel")
    items = [
        Annotation(
            (first_sample - 1) / per_second,
            samples / per_second,
            marker_name(f"{row.cell(kind)}/{row.cell(text)}"),
            () if channel is None else channels_in(row.cell(channel)),
        )
        for row, first_sample, samples in zip(
            table.rows, table.numbers(position), table.numbers(length), strict=True
        )
    ]
    return Events(items)


def _stages(document: Document) -> Scoring | None:
    source, events = str(document.path), _exported(document)
    typed = marker_scoring(source, events.items, document.names)
    return typed or scoring_from_events(source, events, document.names)


EXPORT = Format(
    "BrainVision Analyzer's markers",
    lambda document: bool(_rate(document)) and header_with(document.cells, _COLUMNS) is not None,
    _stages,
    _exported,
)
