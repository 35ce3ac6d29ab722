"""Reading a scorer's marks: DREAMS text, CSV or TSV, or EDF+ annotations."""

import re
from pathlib import Path
from statistics import median
from typing import NamedTuple

from rescomp.errors import RescompError
from rescomp.recordings.edf_header import is_edf, read_header
from rescomp.recordings.edf_records import read_timeline
from rescomp.recordings.recording import Annotation, Start, place
from rescomp.scoring.tables import CHANNEL, read_table, read_times
from rescomp.text import read_text

_KIND_NAMES = {"spindles": r"spindle|spindel|fuseau|^s[sp]$", "k_complexes": r"k.?[ck]ompl|^kc$"}
_LONGEST_USUAL_MARK = 10  # seconds


class Mark(NamedTuple):
    """``kind`` is the name of an event table; ``channel`` is empty if the file names none."""

    onset: float
    duration: float
    kind: str
    channel: str


def read_marks(
    path: Path, start: Start, room: float, unnamed_kind: str | None = None
) -> list[Mark]:
    """Return marks in seconds after the ``start`` of a recording that lasts ``room`` seconds.

    Marks that do not say what they are take the kind in the file's title, or else
    ``unnamed_kind``, or else the kind in the file's name, or else are spindles.
    """
    own_start: Start | None
    if is_edf(path):
        timeline = read_timeline(read_header(path))
        events, own_start, title = list(timeline.annotations), timeline.start, None
    else:
        events, own_start, title = _read_text(path)
    length = max((event.onset + event.duration for event in events), default=0)
    shift = place(str(path), own_start, start, length, room)
    if shift is None and own_start and title is not None:
        raise RescompError(
            f"{path}: has times of day, but the recording's start is unknown; write seconds instead"
        )
    names = {event.text.partition("@@")[0] for event in events}
    unnamed = ""
    if not any(map(_kind_in, names)) and (title is not None or unnamed_kind) and len(names) <= 1:
        unnamed = _kind_in(title or "") or unnamed_kind or _kind_in(path.name) or "spindles"
    titled = re.search(r"^\[.*/(.+)\]", title or "", re.MULTILINE)  # DREAMS: [vis1_Spindles/C3-A1]
    marks = []
    for onset, duration, text in events:
        name, _, channel = text.partition("@@")
        if kind := unnamed or _kind_in(name):
            marks.append(
                Mark(onset + (shift or 0), duration, kind, channel or (titled[1] if titled else ""))
            )
    if not marks and not unnamed:
        raise RescompError(
            f"{path}: no event is a spindle or a K-complex; name them spindle or k_complex"
        )
    lengths = [mark.duration for mark in marks]
    if marks and not (min(lengths) > 0 and median(lengths) < _LONGEST_USUAL_MARK):
        raise RescompError(
            f"{path}: its marks last from {min(lengths):g} to {max(lengths):g} s; "
            "give each an onset and a duration above 0, both in seconds"
        )
    return marks


def _kind_in(text: str) -> str:
    if re.match(r"(no|non|not)[\W_]", text.lower()):
        return ""
    return next((k for k, name in _KIND_NAMES.items() if re.search(name, text.lower())), "")


def _read_text(path: Path) -> tuple[list[Annotation], Start | None, str]:
    table = read_table(path, read_text(path))
    title = "\n".join(table.notes)
    if not table.rows and (any(table.names) or _kind_in(title)):
        return [], None, title
    times = read_times(table)
    if times is None:
        raise RescompError(
            f"{path}: no marks found; it needs columns onset and duration in seconds"
        )
    columns = [table.column(i) for i in range(len(table.names))]
    texts = next((cells for cells in columns if any(map(_kind_in, set(cells)))), None)
    named = table.find(r"trialtype|type|description|annotation|event|class|label|name")
    texts = texts or (table.column(named) if named is not None else [""] * len(table.rows))
    if (index := table.find(CHANNEL)) is not None:
        channels = ("" if cell in ("n/a", ".") else cell for cell in table.column(index))
        texts = [f"{text}@@{channel}" for text, channel in zip(texts, channels, strict=True)]
    return list(map(Annotation, times.onsets, times.durations, texts)), times.start, title
