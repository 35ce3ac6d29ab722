"""mne's annotations: the object, and the ``-annot.fif`` that it saves."""

from pathlib import Path
from typing import Any

from rescomp.errors import RescompError
from rescomp.recordings.memory import annotations_of, mne_alone
from rescomp.scoring.rows import Events
from rescomp.tables.moments import Origin


def is_fif(path: Path) -> bool:
    return path.name.lower().endswith((".fif", ".fif.gz")) and path.is_file()


def events_of(annotations: Any) -> Events:
    zero = annotations.orig_time
    return Events(annotations_of(annotations), zero and Origin(zero.time(), zero.date(), zone=0))


def read_events(path: Path) -> Events:
    import mne

    try:
        with mne_alone(), mne.use_log_level("error"):
            return events_of(mne.read_annotations(path))
    except Exception as error:  # a damaged file fails in any way
        raise RescompError(
            f"{path}: mne finds no annotations in it ({error}); save them again"
        ) from None
