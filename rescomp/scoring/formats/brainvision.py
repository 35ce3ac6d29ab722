"""BrainVision's marker file, which cannot be read alone: it counts samples at an unstated rate."""

import re

from rescomp.scoring.document import Document, Format
from rescomp.scoring.scoring import NoStagesError


def _refuse(document: Document) -> None:
    raise NoStagesError(
        f"{document.path}: BrainVision markers count samples, at a rate that only their recording "
        "gives; decompose its .vhdr file, whose markers are then read, or write seconds"
    )


def _recognises(document: Document) -> bool:
    return bool(re.match(r"Brain ?Vision .{0,40}File", document.head))


FORMAT = Format("BrainVision", _recognises, _refuse, _refuse)
