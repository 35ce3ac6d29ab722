"""mne's annotations: the object, the ``-annot.fif`` that it saves, and those of its recordings."""

import re
from pathlib import Path
from typing import Any

from rescomp.errors import RescompError, ignore
from rescomp.recordings import mne_formats
from rescomp.recordings.files import open_recording, suffix_of
from rescomp.recordings.memory import annotations_of, mne_alone
from rescomp.scoring.formats.document import Document, Format
from rescomp.scoring.formats.embedded import annotated_scoring
from rescomp.scoring.rows import Events, Scoring
from rescomp.tables.moments import Origin


def is_read_by_mne(path: Path) -> bool:
    return suffix_of(path).lower() in mne_formats.FORMATS and path.exists()


def events_of(annotations: Any, given_as: str) -> Events:
    zero = annotations.orig_time
    dated = zero and Origin(zero.time(), zero.date(), zone=0, mne=given_as, is_start=True)
    return Events(annotations_of(annotations), dated or Origin(mne=given_as))


def _events(document: Document) -> Events:
    import mne

    path = document.path
    try:
        recording = open_recording(path, ignore)
    except RescompError:
        if not re.search(r"(?i)\.fif(\.gz)?$", path.name):
            raise
    else:
        return Events(list(recording.annotations), recording.start.as_origin())
    try:
        with mne_alone(), mne.use_log_level("error"):
            return events_of(mne.read_annotations(path), "file")
    except Exception as error:  # a damaged file fails in any way
        raise RescompError(
            f"{path}: mne finds no annotations in it ({error}); save them again"
        ) from None


def _stages(document: Document) -> Scoring | None:
    return annotated_scoring(str(document.path), _events(document), document.names)


FORMAT = Format(
    "mne's annotations",
    lambda document: not document.text and is_read_by_mne(document.path),
    _stages,
    _events,
    is_table=False,
)
