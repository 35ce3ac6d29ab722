"""Telling what the files of a batch are."""

from itertools import pairwise
from pathlib import Path

from rescomp.errors import RescompError, ignore
from rescomp.recordings.edf_header import is_export, read_header
from rescomp.recordings.files import open_recording, repeats_another
from rescomp.scoring.formats import read_annotations, read_scoring
from rescomp.scoring.formats.embedded import is_stage_signal
from rescomp.scoring.rows import Events, NoStagesError
from rescomp.settings.config import Config
from rescomp.tables.moments import Origin


def is_recording(path: Path) -> bool:
    """Pass over hypnograms and our own exports. A damaged file counts, so that it is reported."""
    if repeats_another(path):
        return False
    try:
        header = read_header(path, unpack=False)
    except (RescompError, OSError):
        return True
    only_stages = all(s.holds_annotations or is_stage_signal(s.label) for s in header.signals)
    return not (only_stages or is_export(header))


def is_one_night(file: Path, recordings: list[Path], config: Config) -> bool:
    """Whether the recordings are successive parts of what the file's times of day cover."""
    try:
        origin, onsets = _times_in(file, config)
        if not (origin and origin.clock and onsets):
            return False
        parts = [open_recording(path, ignore) for path in recordings]
    except (RescompError, OSError):
        return False
    spans = sorted((p.start.moment, p.duration) for p in parts if p.start.moment)
    apart = all((b - a).total_seconds() > length - 30 for (a, length), (b, _) in pairwise(spans))
    whole = len(spans) == len(parts) and apart
    return whole and (spans[-1][0] - spans[0][0]).total_seconds() < max(onsets) + 3600


def _times_in(file: Path, config: Config) -> tuple[Origin | None, list[float] | None]:
    try:
        scoring = read_scoring(file, config.hypnogram.column, config.hypnogram.coding)
    except NoStagesError:
        events = read_annotations(file) or Events([])
        return events.origin, [item.onset for item in events.items]
    return scoring.origin, scoring.onsets
