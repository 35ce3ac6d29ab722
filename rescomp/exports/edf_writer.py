"""Writing continuous EDF+, record by record.

pyedflib does not serve: it cuts annotations at 40 bytes, stops at 640 signals, and misstates
durations such as 2.3 s. edfio holds the whole night in memory.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import time
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rescomp.arrays import Array
from rescomp.errors import Warn
from rescomp.recordings.edf_header import EXPORT_MARK, MONTHS, SIGNAL_FIELD_WIDTHS
from rescomp.recordings.recording import Annotation, Start

_DIGITAL_MAX = 32_767


class _Signal(NamedTuple):
    """A signal's fields in the header, in the order in which EDF stores them."""

    label: str
    transducer: str
    unit: str
    physical_min: int
    physical_max: int
    digital_min: int
    digital_max: int
    filters: str
    samples: int
    reserved: str = ""


def write_edf(
    path: Path,
    *,
    start: Start,
    limits: Mapping[str, int],
    records: int,
    seconds: float,
    samples: int,
    pieces: Iterable[Array],
    annotations: Sequence[Annotation],
    warn: Warn,
) -> None:
    """Write so many ``records``, each of which lasts ``seconds`` and has ``samples`` per signal.

    ``limits`` has each signal's label, with the µV that it stays within on either side of zero.
    ``pieces`` are consecutive arrays (signals, samples) of whole records, if there are signals.
    """
    clock = start.clock or time()
    lists = _annotation_lists(annotations, records, seconds, clock.microsecond / 1e6)
    list_samples = max(map(len, lists)) // 2 + 1  # of two bytes each
    signals = [
        _Signal(label, EXPORT_MARK, "uV", -limit, limit, -_DIGITAL_MAX, _DIGITAL_MAX, "", samples)
        for label, limit in limits.items()
    ]
    signals.append(_Signal("EDF Annotations", "", "", -1, 1, -32768, 32767, "", list_samples))
    header = _header(start, records, seconds, signals, warn)
    digitised = _digitised(pieces, list(limits.values()), samples)
    with path.open("wb") as file:
        file.write(header.encode("ascii"))
        for annotation_list in lists:
            file.write(next(digitised, b"") + annotation_list.ljust(2 * list_samples, b"\0"))


def _header(start: Start, records: int, seconds: float, signals: list[_Signal], warn: Warn) -> str:
    day, long_day = _dates(start, warn)
    fields = [
        "0".ljust(8),  # the version of the format
        "X X X X".ljust(80),  # the patient, who stays unknown
        f"Startdate {long_day} X X rescomp".ljust(80),
        day,
        f"{start.clock or time():%H.%M.%S}",
        str(256 * (len(signals) + 1)).ljust(8),  # the bytes of the header
        "EDF+C".ljust(44),
        str(records).ljust(8),
        _decimal(seconds)[:8].ljust(8),
        str(len(signals)).ljust(4),
    ]
    # EDF stores one field of all the signals, and then the next field.
    for values, width in zip(zip(*signals, strict=True), SIGNAL_FIELD_WIDTHS, strict=True):
        fields += [str(value).ljust(width) for value in values]
    return "".join(fields)


def _digitised(pieces: Iterable[Array], limits: list[int], samples: int) -> Iterator[bytes]:
    """Yield the signals of each record, as 16-bit integers."""
    steps_per_microvolt = _DIGITAL_MAX / np.array(limits, float)[:, None]
    for piece in pieces:
        digital = np.rint(piece * steps_per_microvolt).astype("<i2")
        for record in digital.reshape(len(limits), -1, samples).swapaxes(0, 1):
            yield record.tobytes()


def _annotation_lists(
    annotations: Sequence[Annotation], records: int, seconds: float, lead: float
) -> list[bytes]:
    """Return each record's list of annotations, which begins with the record's onset.

    They are spread evenly, since every record takes as much room as the fullest. ``lead`` is the
    fraction of a second by which the recording starts later than its header can say.
    """
    entries = defaultdict(list)
    for number, annotation in enumerate(annotations):
        onset, duration = _decimal(annotation.onset + lead), _decimal(annotation.duration)
        text = "@@".join([annotation.name, *annotation.channels])
        record = number * records // len(annotations)
        entries[record].append(f"+{onset}\x15{duration}\x14{text}\x14\0")
    lists = []
    for record in range(records):
        stamp = f"+{_decimal(record * seconds + lead)}\x14\x14\0"
        lists.append("".join([stamp, *entries.get(record, [])]).encode())
    return lists


def _dates(start: Start, warn: Warn) -> tuple[str, str]:
    """Return the header's short date, and the one in its recording field."""
    if (day := start.day) is None:
        return "01.01.85", "X"
    year = f"{day.year % 100:02}"
    if not 1985 <= day.year <= 2084:
        year = "yy"
        warn(
            f"EDF's date field holds only the years 1985 to 2084, so {day.year} is written only "
            "in the header's recording field; some viewers refuse such a file"
        )
    return (
        f"{day.day:02}.{day.month:02}.{year}",
        f"{day.day:02}-{MONTHS[day.month - 1]}-{day.year:04}",
    )


def _decimal(seconds: float) -> str:
    return f"{seconds:.6f}".rstrip("0").rstrip(".")
