"""Telling what the files of a batch are."""

from itertools import pairwise
from pathlib import Path

from rescomp.errors import RescompError, ignore
from rescomp.recordings.edf_header import is_export, read_header
from rescomp.recordings.files import open_recording, repeats_another
from rescomp.scoring.formats import read_events, read_scoring, recordings_named_in
from rescomp.scoring.formats.embedded import is_stage_signal
from rescomp.scoring.request import OwnerIndex, Request
from rescomp.scoring.rows import Scoring
from rescomp.settings.config import Config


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


def serves_all(file: Path, option: str, recordings: list[Path], config: Config) -> bool:
    """Whether a file names each row's recording, or its times of day cover a night's parts."""
    is_stages = option == "hypnogram"
    request = (
        Request.for_stages(config.hypnogram)
        if is_stages
        else Request.of("--annotation-table", config.annotations.table)
    )
    try:
        owners = OwnerIndex(recordings_named_in(file, request))
        claims = [owners.naming(path) for path in recordings]
        if any(claims) and sum(map(len, claims)) == len(set().union(*claims)):
            return True
        rows = read_scoring(file, request) if is_stages else read_events(file, request)
        onsets = rows.onsets if isinstance(rows, Scoring) else [own.onset for own in rows.items]
        if not (rows.origin and rows.origin.clock and onsets):
            return False
        parts = [open_recording(path, ignore) for path in recordings]
    except (RescompError, OSError):
        return False
    spans = sorted((p.start.moment, p.duration) for p in parts if p.start.moment)
    apart = all((b - a).total_seconds() > length - 30 for (a, length), (b, _) in pairwise(spans))
    whole = len(spans) == len(parts) and apart
    return whole and (spans[-1][0] - spans[0][0]).total_seconds() < max(onsets) + 3600
