"""SOMNOmedics Domino: ``Name: value`` lines, then a time or a range of times in each row."""

import re
from collections.abc import Iterator
from itertools import repeat
from typing import NamedTuple

from rescomp.recordings.labels import names_another_signal
from rescomp.recordings.recording import Annotation
from rescomp.scoring.formats.document import Document, Format
from rescomp.scoring.rows import Events, Scoring
from rescomp.tables.moments import Origin, required_moment, seconds_until, since_first

_RANGE = re.compile(r"(.{8,30}?\d(?: ?[AP]M)?) ?- ?(\d\d?:\d\d:\d\d.{0,9})")


class _Row(NamedTuple):
    """A row's place for messages, its time or range of times, and its name."""

    where: str
    time: str
    name: str


def _rows(document: Document) -> Iterator[_Row]:
    """Yield each row below the header."""
    begun = False
    for number, line in enumerate(document.text.split("\n"), 1):
        line = line.strip(' \t;,"')
        begun = begun or bool(re.match(r"\d[\d./-]*[ :]", line) and re.search("[;\t]", line))
        if begun and line and not line.startswith("#"):
            time, *cells = (
                cell.strip(' \t"') for cell in line.split(";" if ";" in line else "\t", 5)
            )
            # A range is followed by its duration, and then by its name.
            if _RANGE.fullmatch(time) and len(cells) > 1:
                cells = cells[1:]
            yield _Row(f"{document.path}, line {number}", time, cells[0] if cells else "")


def _row_seconds(document: Document) -> float:
    rate = re.search(r"(?im)^\W*rate: *(\d+) *s", document.head[:2000])
    return float(rate[1]) if rate else 0.0


def _stages(document: Document) -> Scoring | None:
    rows, names = list(_rows(document)), document.names
    titled = re.search(r"(?im)^\W*signal id:.*(schlaf|sleep) ?profil", document.head[:2000])
    ranged = rows and _RANGE.fullmatch(rows[0].time)
    if not rows or ranged or not (titled or any(names.is_scored(row.name) for row in rows)):
        return None
    if re.search(r"(?im)^\W*signal type: *analog", document.head[:2000]):
        return None  # the reliability of the profile, which has its name
    moments = [required_moment(row.where, row.time) for row in rows]
    return Scoring(
        source=str(document.path),
        values=[names.value(row.where, row.name) for row in rows],
        onsets=since_first(moments),
        durations=[_row_seconds(document)] * len(rows),
        origin=Origin.at(moments[0]),
    )


def _events(document: Document) -> Events:
    starts, lengths, texts, epoch = [], [], [], _row_seconds(document)
    for where, time, name in _rows(document):
        match = _RANGE.fullmatch(time)  # or else it is an epoch or a marker
        first, last = match.groups() if match else (time, time)
        start, stop = required_moment(where, first), required_moment(where, last)
        starts.append(start)
        lengths.append(seconds_until(start.seconds, stop.seconds) if match else epoch)
        texts.append(name)
    title = document.head.partition("\n")[0]
    signal = title.partition(":")[2].strip(' \t;,"')  # such as FlowD\flow
    ties = repeat((signal,) if names_another_signal(signal) else ())
    items = list(map(Annotation, since_first(starts), lengths, texts, ties))
    return Events(items, Origin.at(starts[0]) if starts else None, title)


def _recognises(document: Document) -> bool:
    return bool(re.search(r'(?im)^"?signal id:', document.head[:500]))


FORMAT = Format("Domino", _recognises, _stages, _events)
