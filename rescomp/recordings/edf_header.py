"""Reading and checking the header of an EDF or BDF file, whatever its suffix."""

import math
import re
import stat
from dataclasses import dataclass
from datetime import date, time
from pathlib import Path
from typing import NamedTuple

from rescomp.errors import CutShortError, RescompError
from rescomp.recordings.recording import MAX_SECONDS, Start
from rescomp.recordings.unpacking import Bytes
from rescomp.spelling import option

MAX_SIGNALS = 2048
MAX_RECORD_BYTES = 256 * 2**20
SIGNAL_FIELD_WIDTHS = (16, 80, 8, 8, 8, 8, 8, 80, 8, 32)
MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
BDF_MAGIC = b"\xffBIOSEMI"
EXPORT_MARK = "rescomp export"
"""The transducer field of every signal that we write, so that a batch can pass them over."""

_EXPORT_AGAIN = "export or copy the recording again"


class Ranges(NamedTuple):
    """A signal's physical and digital minimum and maximum, as the header writes them."""

    low: str
    high: str
    digital_low: str
    digital_high: str


@dataclass(frozen=True)
class SignalHeader:
    """What the header says of one signal. ``record_bytes`` is its place in each data record."""

    label: str
    transducer: str
    unit: str
    ranges: Ranges
    samples: int
    record_bytes: slice
    filters: str

    @property
    def holds_annotations(self) -> bool:
        return self.label.upper() in ("EDF ANNOTATIONS", "BDF ANNOTATIONS")


@dataclass(frozen=True, kw_only=True)
class Header:
    """The header of a file.

    ``records`` counts the whole records that are present, whatever the header declares.
    """

    path: Path
    content: Bytes
    sample_bytes: int
    start: Start
    discontinuous: bool
    declared_records: int
    records: int
    spare_bytes: int
    record_seconds: float
    signals: tuple[SignalHeader, ...]

    @property
    def only_annotations(self) -> bool:
        return all(signal.holds_annotations for signal in self.signals)

    @property
    def header_bytes(self) -> int:
        return 256 * (len(self.signals) + 1)

    @property
    def record_bytes(self) -> int:
        return int(self.signals[-1].record_bytes.stop)


def is_edf(path: Path) -> bool:
    return path.is_file() and _looks_like_edf(Bytes(path).start(16))


def _looks_like_edf(head: bytes) -> bool:
    return head[:8] == BDF_MAGIC or (head[:8].strip(b" \0") == b"0" and b"\n" not in head[:16])


def read_header(path: Path, *, unpack: bool = True) -> Header:
    """Parse the header and check its numbers against the file's size.

    Unless we ``unpack`` a compressed file, its records are taken on trust and cannot be read.
    """
    _check_file(path)
    content = Bytes(path)
    fixed = content.start(256)
    if not _looks_like_edf(fixed):
        raise RescompError(
            f"{path}: not an EDF or BDF file (it starts with {fixed[:8]!r}), nor named like "
            f"another format that we read; export it as EDF, or give it to {option('hypnogram')}"
        )
    cut_short = CutShortError(f"{path}: the file ends inside its header; {_EXPORT_AGAIN}")
    if len(fixed) < 256:
        raise cut_short
    count = _whole_number(path, "number of signals", fixed[252:256], 1, MAX_SIGNALS)
    header_bytes = 256 * (count + 1)
    if number(_text(fixed[184:192])) != header_bytes:
        raise RescompError(
            f"{path}: the header size is given as {_text(fixed[184:192])!r} bytes, but "
            f"{count} signals need {header_bytes}; {_EXPORT_AGAIN}"
        )
    if len(whole := content.start(header_bytes)) < header_bytes:
        raise cut_short
    sample_bytes = 3 if fixed[:8] == BDF_MAGIC else 2
    signals = _signal_headers(path, whole[256:], count, sample_bytes)

    record_bytes = signals[-1].record_bytes.stop
    if not 0 < record_bytes <= MAX_RECORD_BYTES:
        raise RescompError(
            f"{path}: a data record has {record_bytes} bytes, outside the limits of 1 byte to "
            f"{MAX_RECORD_BYTES >> 20} MiB; {_EXPORT_AGAIN}"
        )
    record_seconds = number(_text(fixed[244:252]))
    if content.compressed and unpack:  # just beyond the longest recording, so that it is refused
        most = int(MAX_SECONDS / record_seconds) + 2 if record_seconds > 0 else 1_000
        content.unpack(header_bytes + most * record_bytes)
    size = header_bytes + record_bytes if content.compressed and not unpack else content.size
    records, spare_bytes = divmod(size - header_bytes, record_bytes)
    if records <= 0:
        raise CutShortError(f"{path}: the file holds no whole data record; {_EXPORT_AGAIN}")
    declared = number(_text(fixed[236:244]))
    return Header(
        path=path,
        content=content,
        sample_bytes=sample_bytes,
        start=Start(_day(_text(fixed[168:176]), _text(fixed[88:168])), _clock(fixed[176:184])),
        discontinuous=fixed[195:197].upper() == b"+D",
        declared_records=int(declared) if math.isfinite(declared) else -1,
        records=records,
        spare_bytes=spare_bytes,
        record_seconds=record_seconds,
        signals=signals,
    )


def is_export(header: Header) -> bool:
    return any(signal.transducer == EXPORT_MARK for signal in header.signals)


def number(text: str) -> float:
    """Return a numeric field's value, allowing a decimal comma, or NaN."""
    plain = re.fullmatch(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d{1,2})?", text, re.ASCII)
    return float(text.replace(",", ".")) if plain else math.nan


def decode(raw: bytes) -> str:
    """Decode text that the standard wants in ASCII or UTF-8, and devices also write in Latin-1."""
    try:
        return raw.decode("utf-8")
    except UnicodeDecodeError:
        return raw.decode("latin-1")


def _text(raw: bytes) -> str:
    return decode(raw.strip(b"\0 ").partition(b"\0")[0]).strip()


def _check_file(path: Path) -> None:
    try:
        status = path.stat()
    except FileNotFoundError:
        raise RescompError(f"{path}: no such file; check the path") from None
    if not stat.S_ISREG(status.st_mode):
        fault = "a folder" if path.is_dir() else "not a regular file"
        raise RescompError(f"{path}: {fault}; give the file of one recording or result")
    if status.st_size == 0:
        raise CutShortError(f"{path}: the file is empty; {_EXPORT_AGAIN}")


def _whole_number(path: Path, name: str, raw: bytes, lowest: int, highest: int) -> int:
    value = number(_text(raw))
    if not (lowest <= value <= highest and value.is_integer()):
        raise RescompError(
            f"{path}: the header's {name} is {_text(raw)!r}, not a whole number within the limits "
            f"of {lowest} to {highest}; {_EXPORT_AGAIN}"
        )
    return int(value)


def _signal_headers(
    path: Path, raw: bytes, count: int, sample_bytes: int
) -> tuple[SignalHeader, ...]:
    columns, position = [], 0
    for width in SIGNAL_FIELD_WIDTHS:
        columns.append([raw[position + index * width :][:width] for index in range(count)])
        position += count * width
    signals, offset = [], 0
    for label, transducer, unit, *ranges, filters, samples, _ in zip(*columns, strict=True):
        name = f"samples per record of {_text(label)!r}"
        per_record = _whole_number(path, name, samples, 0, MAX_RECORD_BYTES)
        where = slice(offset, offset + per_record * sample_bytes)
        signals.append(
            SignalHeader(
                label=_text(label),
                transducer=_text(transducer),
                unit=_text(unit),
                ranges=Ranges(*(_text(field).replace(",", ".") for field in ranges)),
                samples=per_record,
                record_bytes=where,
                filters=_text(filters),
            )
        )
        offset = where.stop
    return tuple(signals)


def _day(field: str, recording_field: str) -> date | None:
    """Read the start date. EDF+ repeats it in the recording field, there with its century."""
    match = re.fullmatch(r"(\d\d?)\D+(\d\d?)\D+?(\d\d?|YY)", field.upper(), re.ASCII)
    if not match:
        return None
    day, month = int(match[1]), int(match[2])
    long = re.match(r"STARTDATE (\d\d?)-(\w{3})-(\d{4})", recording_field.upper(), re.ASCII)
    try:
        if long and (int(long[1]), long[2]) == (day, MONTHS[month - 1]):
            return date(int(long[3]), month, day)
        year = int(match[3])
        if (day, month, year) == (1, 1, 85):
            return None  # the standard's date for an anonymised recording
        return date(year + (1900 if year >= 85 else 2000), month, day)
    except (ValueError, IndexError):
        return None


def _clock(field: bytes) -> time | None:
    match = re.fullmatch(r"(\d\d?)\D+(\d\d?)\D+(\d\d?)", _text(field), re.ASCII)
    try:
        return time(int(match[1]), int(match[2]), int(match[3])) if match else None
    except ValueError:
        return None
