"""Telling what the files of a batch are."""

from itertools import pairwise
from pathlib import Path

from rescomp.errors import RescompError, ignore
from rescomp.recordings.edf_header import is_export, read_header
from rescomp.recordings.files import open_recording, repeats_another
from rescomp.recordings.recording import Recording
from rescomp.scoring.formats import read_events, read_scoring, recordings_named_in
from rescomp.scoring.formats.embedded import is_stage_signal
from rescomp.scoring.request import OwnerIndex, Request
from rescomp.scoring.rows import Scoring
from rescomp.settings.config import Config


def is_recording(path: Path) -> bool:
    """Whether a file is a recording, and neither a hypnogram nor one of rescomp's exports.

    A damaged file counts as a recording, so that it is reported.
    """
    if repeats_another(path):
        return False
    try:
        header = read_header(path, unpack=False)
    except (RescompError, OSError):
        return True
    only_stages = all(
        signal.holds_annotations or is_stage_signal(signal.label) for signal in header.signals
    )
    return not (only_stages or is_export(header))


def serves_all(file: Path, keyword: str, recordings: list[Path], config: Config) -> bool:
    """Whether one file of stages or annotations can serve all of these recordings.

    It can if it names each row's recording, or if the recordings are parts of one night and the
    file has times of day.
    """
    is_stages = keyword == "hypnogram"
    request = (
        Request.for_stages(config.hypnogram)
        if is_stages
        else Request.of("annotation_table", config.annotations.table)
    )
    try:
        owners = OwnerIndex(recordings_named_in(file, request))
        claims = [owners.naming(path) for path in recordings]
        if any(claims) and sum(map(len, claims)) == len(set().union(*claims)):
            return True
        rows = read_scoring(file, request) if is_stages else read_events(file, request)
        onsets = rows.onsets if isinstance(rows, Scoring) else [event.onset for event in rows.items]
        if not (rows.origin and rows.origin.clock and onsets):
            return False
        parts = [open_recording(path, ignore) for path in recordings]
    except (RescompError, OSError):
        return False
    return _are_one_night(parts, max(onsets))


def _are_one_night(parts: list[Recording], last_onset: float) -> bool:
    """Whether the recordings follow one another, and all start within reach of a file's rows."""
    spans = sorted((part.start.moment, part.duration) for part in parts if part.start.moment)
    if len(spans) != len(parts):
        return False
    do_not_overlap = all(
        (next_start - start).total_seconds() > duration - 30
        for (start, duration), (next_start, _) in pairwise(spans)
    )
    starts = [start for start, _ in spans]
    return do_not_overlap and (starts[-1] - starts[0]).total_seconds() < last_onset + 3600
