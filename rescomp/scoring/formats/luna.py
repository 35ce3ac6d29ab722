"""Luna's ``.annot``: class, instance, channel, start, stop and meta, or fewer of them.

Its seconds count from the start in the EDF header, also where the first record comes later.
"""

import math
import re
from bisect import bisect_right
from dataclasses import replace
from typing import NamedTuple

from rescomp.errors import RescompError
from rescomp.recordings.labels import names_another_signal
from rescomp.recordings.recording import Annotation
from rescomp.scoring.formats.document import Document, Format
from rescomp.scoring.formats.picking import scoring_from_events
from rescomp.scoring.rows import Events, Scoring
from rescomp.tables.cells import Row, parse_number
from rescomp.tables.moments import DAY, Moment, Origin, parse_moment, seconds_until, since_first
from rescomp.tables.table import STAGE, channels_in, plain

_EPOCH = re.compile(r"e:(?:(\d{1,4}):)?(?:(\d{1,4}):)?(\d{1,6})")  # length, step and number
_DAY = re.compile(r"d(\d{1,2})-(.+)")
_HEADINGS = ("class", "instance", "channel", "start", "stop")
_UNTIL_THE_NEXT = ("...", "-")
_OPEN = (*_UNTIL_THE_NEXT, ".")  # that is a point


class _Time(NamedTuple):
    """A time as Luna writes it: ``seconds`` from the start, or a ``moment`` of the clock.

    A time that names an epoch has a ``length``.
    """

    seconds: float
    moment: Moment | None = None
    numbered_day: bool = False
    length: float = 0.0


def _time(cell: str) -> _Time | None:
    if (seconds := parse_number(cell.removeprefix("0+"))) is not None:
        return _Time(seconds)
    if epoch := _EPOCH.fullmatch(cell):
        length = int(epoch[1] or 30)
        return _Time((int(epoch[3]) - 1) * int(epoch[2] or length), length=length)
    day = _DAY.fullmatch(cell)
    if (moment := parse_moment(day[2] if day else cell)) is None:
        return None
    if cell.startswith("0+"):
        return _Time(moment.seconds)
    return _Time(moment.seconds + DAY * (int(day[1]) - 1 if day else 0), moment, bool(day))


class _Fields(NamedTuple):
    """A row's cells, with "." for those that it leaves out. ``kind`` is Luna's class."""

    kind: str
    instance: str
    channel: str
    start: str
    stop: str


def _fields(row: Row) -> _Fields:
    """A row of four cells has no channel, and a row of three has no instance either."""
    cells = row.cells
    if len(cells) == 3:
        kind, start, stop = cells
        return _Fields(kind, ".", ".", start, stop)
    if len(cells) == 4:
        kind, instance, start, stop = cells
        return _Fields(kind, instance, ".", start, stop)
    return _Fields(*(cells + ["."] * 5)[:5])


def _rows(document: Document) -> list[Row]:
    rows = document.cells.rows
    header = next((index for index, row in enumerate(rows[:20]) if _is_header(row)), -1)
    return rows[header + 1 :]


def _is_header(row: Row) -> bool:
    return tuple(map(plain, row.cells[:5])) == _HEADINGS


def _recognises(document: Document) -> bool:
    rows = document.cells.rows
    if any(map(_is_header, rows[:20])):
        return True
    named = document.path.suffix.lower() == ".annot"

    def fits(row: Row) -> bool:
        name, _, channel, start, stop = _fields(row)
        spelled = len(row.cells) == 6 and "." in row.cells and _time(channel) is None
        timed = _time(start) and (stop in _OPEN or _time(stop))
        return bool((spelled or (named and len(row.cells) > 2)) and timed and not _time(name))

    return 2 * sum(map(fits, rows[:50])) > len(rows[:50])


def _duration(start: _Time, cell: str) -> float | None:
    if cell in _OPEN:
        return start.length
    if cell.startswith("+"):
        return parse_number(cell)
    if (stop := _time(cell)) is None or bool(stop.moment) != bool(start.moment):
        return None
    end = stop.seconds + stop.length
    return seconds_until(start.seconds, end) if stop.moment else end - start.seconds


def _name(document: Document, kind: str, instance: str) -> str:
    """Return an event's name, which is usually its class.

    The instance holds the name of a stage, or of what Luna took from EDF+. Otherwise it may say
    which signal the event is about.
    """
    holds_stages = re.fullmatch(STAGE, plain(kind)) and not document.names.stage(kind)
    if instance != "." and (holds_stages or kind == "edf_annot"):
        return instance
    return f"{kind}/{instance}" if instance != kind and names_another_signal(instance) else kind


def _events(document: Document) -> Events:
    starts, items = [], []
    for row in _rows(document):
        name, instance, channel, first, last = _fields(row)
        if first == last == "." and len(row.cells) > 2:
            continue  # a note about the whole recording
        start = _time(first)
        if start is None or (duration := _duration(start, last)) is None:
            raise RescompError(
                f"{document.path}, line {row.line}: {first[:30]!r} to {last[:30]!r} is not a "
                "start and a stop as Luna writes them; correct it"
            )
        name = _name(document, name, instance)
        starts.append(start)
        items.append(Annotation(start.seconds, duration, name, channels_in(channel)))
    moments = [start.moment for start in starts if start.moment]
    if not moments:
        return Events(items, Origin(), title="")
    if len(moments) < len(starts):
        raise RescompError(f"{document.path}: mixes times of day with seconds; write one of them")
    origin = Origin.at(moments[0], may_be_elapsed=not moments[0].day)
    onsets = since_first(moments)
    if origin and all(start.numbered_day for start in starts):
        origin = Origin(origin.clock, day_number=int(starts[0].seconds // DAY) + 1)
        onsets = [start.seconds - starts[0].seconds for start in starts]
    items = [item._replace(onset=onset) for item, onset in zip(items, onsets, strict=True)]
    return Events(items, origin, title="")


def _stages(document: Document) -> Scoring | None:
    scoring = scoring_from_events(
        str(document.path), _events(document), document.names, certain=True
    )
    is_open = any(_fields(row).stop in _UNTIL_THE_NEXT for row in _rows(document))
    if scoring and scoring.onsets and scoring.durations and is_open:
        last = scoring.onsets.index(max(scoring.onsets))  # with no next, it lasts until the end
        durations = [duration or 0 for duration in scoring.durations]
        durations[last] = durations[last] or math.inf
        return replace(scoring, durations=durations)
    return scoring


def _annotations(document: Document) -> Events:
    """Read the events. One with an open end lasts until a later row starts, or the night ends."""
    events = _events(document)
    onsets = [*sorted(item.onset for item in events.items), math.inf]
    stops = (fields.stop for fields in map(_fields, _rows(document)) if fields.start != ".")
    items = [
        item._replace(duration=onsets[bisect_right(onsets, item.onset)] - item.onset)
        if stop in _UNTIL_THE_NEXT
        else item
        for item, stop in zip(events.items, stops, strict=True)
    ]
    return replace(events, items=items)


FORMAT = Format("Luna", _recognises, _stages, _events, _annotations)
