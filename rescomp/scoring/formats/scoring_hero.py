"""ScoringHero's JSON: a list of epochs, and a list of other events."""

import json
import re
from typing import Any

from rescomp.errors import RescompError
from rescomp.recordings.recording import Annotation
from rescomp.scoring.formats.document import Document, Format
from rescomp.scoring.formats.picking import timed_scoring
from rescomp.scoring.rows import Events


def _listed(document: Document, part: int, name: str) -> Events:
    try:
        parts: Any = json.loads(document.text)
        entries = [(e["start"], e["end"], e[name]) for e in (parts[part] if parts[part:] else [])]
    except (ValueError, KeyError, TypeError, RecursionError) as error:
        raise RescompError(
            f"{document.path}: not as ScoringHero writes it ({error!r:.80}); save it there again"
        ) from None
    items = []
    for start, end, text in entries:
        onset = document.seconds("start", start)
        items.append(Annotation(onset, document.seconds("end", end) - onset, str(text)))
    return Events(items)


FORMAT = Format(
    "ScoringHero",
    lambda document: bool(re.match(r'\[\s*\[\s*\{[^{}]*"stage"', document.head)),
    lambda d: timed_scoring(str(d.path), _listed(d, 0, "stage"), d.names),
    lambda document: _listed(document, 1, "event"),
    is_table=False,
)
