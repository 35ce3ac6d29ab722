"""Times of day and dates, as tables write them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from typing import Any, NamedTuple

import numpy as np

from rescomp.errors import RescompError

HOUR, DAY = 3600, 86_400
_CLOCK = re.compile(
    r"(?:0\+|(?P<date>\d{1,4}[./-](?:\d\d?|[A-Z][a-z]{2})[./-]\d{2,4})[ T-])?"
    r"(?P<h>\d\d?)[:.](?P<m>[0-5]\d)[:.](?P<s>[0-5]\d(?:[.,]\d{1,20})?) ?"
    r"(?:(?P<half>[aApP])[mM]|(?P<zone>Z|[+-]\d\d:?\d\d))?",
    re.ASCII,
)
_SLIP = 3600  # seconds


class Moment(NamedTuple):
    """A time of day, in ``seconds`` since midnight.

    ``day`` is None if there is no date, or if its day cannot be told from its month. ``zone`` is
    the seconds by which the clock is ahead of UTC, if the text says.
    """

    day: date | None
    seconds: float
    zone: float | None = None


@dataclass(frozen=True)
class Origin:
    """What a file's seconds count from.

    With a ``clock``, they count from that time of day, on a ``day`` or on Luna's ``day_number`` of
    the recording. Without one, they count from the start in the recording's header, which may lie
    before its first sample.
    """

    clock: time | None = None
    day: date | None = None
    day_number: int | None = None
    may_be_elapsed: bool = False  # a table's 01:30:00 may count from the recording's start
    zone: float | None = None  # seconds that the clock is ahead of UTC, if the file says
    is_start: bool = False  # it is when its recording started, and not merely its own first row
    mne: str = ""  # "file", "object" or "yasa", if mne has counted the times

    @classmethod
    def at(cls, moment: Moment | None, **known: Any) -> "Origin | None":
        if moment is None:
            return None
        clock = (datetime.min + timedelta(seconds=moment.seconds)).time()
        return cls(clock, moment.day, zone=moment.zone, **known)


def parse_moment(cell: str) -> Moment | None:
    """Read ``23:10:00``, ``11.10.00,5 PM`` or ``2021-03-04T23:10:00``; None for anything else."""
    if not (match := _CLOCK.fullmatch(cell)):
        return None
    hours = int(match["h"])
    if match["half"]:
        hours = hours % 12 + (12 if match["half"] in "pP" else 0)
    seconds = 3600 * hours + 60 * int(match["m"]) + float(match["s"].replace(",", "."))
    return Moment(parse_day(match["date"] or ""), seconds, seconds_ahead(match["zone"] or ""))


def required_moment(where: str, cell: str) -> Moment:
    if (moment := parse_moment(cell.strip())) is None:
        raise RescompError(f"{where}: {cell[:40]!r} is not a time such as 23:10:00; correct it")
    return moment


def since_first(moments: Sequence[Moment]) -> list[float]:
    """Count seconds from the first. Without dates, each is within 12 hours of the one before."""
    seconds = np.array([moment.seconds for moment in moments], float) - _zones(moments)
    if all(moment.day for moment in moments):
        seconds += [DAY * moment.day.toordinal() for moment in moments if moment.day]
    # A date that never changes was only filled in, and midnight passed without it.
    if len({moment.day for moment in moments}) == 1 or not all(moment.day for moment in moments):
        seconds = np.unwrap(seconds, period=DAY)
    return list(np.round(seconds - seconds[:1], 4).tolist())


def _zones(moments: Sequence[Moment]) -> list[float]:
    """Return each moment's seconds ahead of UTC. One that does not say is like the one before."""
    zone = next((moment.zone for moment in moments if moment.zone is not None), 0.0)
    zones = []
    for moment in moments:
        if moment.zone is not None:
            zone = moment.zone
        zones.append(zone)
    return zones


def first_of(moments: Sequence[Moment]) -> Moment:
    """Return the first row's moment by the clock of the earliest row, which is the evening's."""
    first, zones = moments[0], _zones(moments)
    if all(moment.zone is None for moment in moments):
        return first
    zone = zones[int(np.argmin(since_first(moments)))]
    days, seconds = divmod(first.seconds + zone - zones[0], DAY)
    return Moment(first.day and first.day + timedelta(days), seconds, zone)


def since_midnight(clock: time) -> float:
    return (datetime.combine(date.min, clock) - datetime.min).total_seconds()


def seconds_until(begin: float, end: float) -> float:
    """Return the length between two times of day. An end a little before the start is a slip."""
    return round((end - begin + _SLIP) % DAY - _SLIP, 4)


def parse_day(text: str) -> date | None:
    """Read a date with a four-digit year, if the order of its day and month is beyond doubt."""
    if not re.search(r"\d{4}", text):
        return None
    for form in ("%Y-%m-%d", "%Y/%m/%d", "%d.%m.%Y", "%d-%b-%Y"):
        try:
            return datetime.strptime(text, form).date()
        except ValueError:
            continue
    return None


def seconds_ahead(zone: str) -> float | None:
    """Read ``+0100``, ``-05:00`` or ``Z``; None for anything else."""
    if match := re.fullmatch(r"([+-])(\d\d?):?(\d\d)", zone.strip()):
        sign, hours, minutes = match.groups()
        seconds = 3600 * int(hours) + 60 * int(minutes)
        return -seconds if sign == "-" else seconds
    return 0 if zone == "Z" else None
