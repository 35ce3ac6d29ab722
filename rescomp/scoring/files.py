"""Reading a hypnogram file, whose content and not whose suffix tells the format."""

from dataclasses import replace
from pathlib import Path

from rescomp.recordings.edf import open_edf
from rescomp.recordings.edf_header import is_edf, read_header
from rescomp.recordings.edf_records import read_timeline
from rescomp.scoring.embedded import scoring_from_signal
from rescomp.scoring.events import scoring_from_events
from rescomp.scoring.scoring import NoStagesError, Scoring
from rescomp.scoring.text_formats import scoring_from_text
from rescomp.scoring.xml_formats import scoring_from_xml
from rescomp.text import read_text


def read_scoring(path: Path) -> Scoring:
    if is_edf(path):
        scoring = _from_edf(path)
    elif (text := read_text(path)).lstrip().startswith("<"):
        scoring = scoring_from_xml(path, text)
    else:
        scoring = scoring_from_text(path, text)
    if scoring is None or not scoring.values:
        raise NoStagesError(
            f"{path}: no sleep stages found in it; give a stage for each epoch, "
            "or a table with the columns onset, duration and stage"
        )
    return scoring


def _from_edf(path: Path) -> Scoring | None:
    header = read_header(path)
    timeline = read_timeline(header)
    scoring = scoring_from_events(str(path), timeline.annotations, timeline.start)
    if scoring or header.only_annotations:
        return scoring
    scoring = scoring_from_signal(open_edf(path, lambda message: None))
    return scoring and replace(scoring, source=str(path), start=timeline.start)
