"""ScoringHero's JSON: a list of epochs, and a list of other events."""

import json
import re
from typing import Any

from rescomp.errors import RescompError
from rescomp.recordings.recording import Annotation
from rescomp.scoring.formats.document import Document, Format
from rescomp.scoring.formats.picking import timed_scoring
from rescomp.scoring.rows import Events, Scoring


def _listed(document: Document, part: int, name: str) -> Events:
    """Read the file's first or second list, whose entries have their text under ``name``."""
    try:
        parts: Any = json.loads(document.text)
        listed = parts[part] if parts[part:] else []
        entries = [(entry["start"], entry["end"], entry[name]) for entry in listed]
    except (ValueError, KeyError, TypeError, RecursionError) as error:
        raise RescompError(
            f"{document.path}: not as ScoringHero writes it ({error!r:.80}); save it there again"
        ) from None
    items = []
    for start, end, text in entries:
        onset = document.seconds("start", start)
        items.append(Annotation(onset, document.seconds("end", end) - onset, str(text)))
    return Events(items)


def _stages(document: Document) -> Scoring:
    return timed_scoring(str(document.path), _listed(document, 0, "stage"), document.names)


def _events(document: Document) -> Events:
    return _listed(document, 1, "event")


FORMAT = Format(
    "ScoringHero",
    lambda document: bool(re.match(r'\[\s*\[\s*\{[^{}]*"stage"', document.head)),
    _stages,
    _events,
    is_table=False,
)
