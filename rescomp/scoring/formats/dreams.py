"""The DREAMS databases' hypnograms: ``[Hypnogram]``, then a code for every 5 s."""

import re
from dataclasses import replace

from rescomp.scoring.formats import plain
from rescomp.scoring.formats.document import Document, Format
from rescomp.scoring.rows import Scoring


def _stages(document: Document) -> Scoring | None:
    scoring = plain.FORMAT.stages(document)
    if scoring is None:
        return None
    if scoring.onsets or not any(isinstance(value, int) for value in scoring.values):
        return scoring  # someone else's file, under the same title
    return replace(scoring, epoch=5, coding=scoring.coding or "dreams", format="")


def _recognises(document: Document) -> bool:
    return bool(re.search(r'(?im)^[ "]*\[hypnogram\w*\][ \t",;]*$', document.head[:500]))


FORMAT = Format("DREAMS", _recognises, _stages)
