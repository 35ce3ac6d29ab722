"""The data records of an EDF or BDF file: their samples, time stamps and annotations."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta

import numpy as np

from rescomp.arrays import Array
from rescomp.errors import RescompError
from rescomp.recordings.edf_header import Header, decode, number
from rescomp.recordings.recording import Annotation, Start

MAX_ANNOTATIONS = 1_000_000
_CHUNK_BYTES = 4 * 2**20
_NUMBER = rb"\d{1,15}(?:[.,]\d*)?(?:[eE][+-]?\d\d?)?"
_STAMP = re.compile(rb"([+-]%b)(?:\x15(%b)?)?" % (_NUMBER, _NUMBER))


@dataclass(frozen=True)
class Timeline:
    """Times are seconds after ``start``. A record without a time stamp has the onset NaN."""

    start: Start
    record_onsets: Array
    annotations: tuple[Annotation, ...]


def read_samples(header: Header, indices: Sequence[int], first: int, stop: int) -> Array:
    """Return samples ``first:stop`` of signals with one rate, scaled but in the header's unit."""
    per_record, width = header.signals[indices[0]].samples, header.sample_bytes
    first_record, stop_record = first // per_record, -(-stop // per_record)
    digital = np.empty((len(indices), stop_record - first_record, per_record), np.int32)
    done = 0
    for chunk in _chunks(header, first_record, stop_record):
        for target, index in zip(digital[:, done : done + len(chunk)], indices, strict=True):
            raw = chunk[:, header.signals[index].record_bytes]
            if width == 2:
                target[:] = raw.view("<i2")
            else:  # the third byte has the sign
                target[:] = raw[:, 2::3].view("i1").astype(np.int32) << 16
                target += raw[:, 1::3].astype(np.int32) << 8 | raw[:, ::3]
        done += len(chunk)
    ranges = np.array([list(map(number, header.signals[index].ranges)) for index in indices])
    low, high, digital_low, digital_high = ranges.T[..., None]
    wanted = digital.reshape(len(indices), -1)[:, first % per_record :][:, : stop - first]
    samples = wanted - digital_low
    samples *= (high - low) / (digital_high - digital_low)
    samples += low
    return np.asarray(samples)


def read_timeline(header: Header) -> Timeline:
    """Read the annotation signals, and move time zero to the first sample."""
    columns = [
        signal.record_bytes
        for signal in header.signals
        if signal.holds_annotations and signal.samples
    ]
    onsets = np.full(header.records if columns else 0, np.nan)
    found: list[Annotation] = []
    record = 0
    for records in _chunks(header, 0, len(onsets)):
        for row in np.hstack([records[:, where] for where in columns]):
            onsets[record] = _parse_lists(row.tobytes(), found)
            record += 1
            if len(found) > MAX_ANNOTATIONS:
                raise RescompError(
                    f"{header.path}: more than the limit of {MAX_ANNOTATIONS} annotations; "
                    "export the file with fewer"
                )
    zero = float(np.nan_to_num(onsets[0])) if columns and not header.only_annotations else 0.0
    annotations = tuple(annotation._replace(onset=annotation.onset - zero) for annotation in found)
    return Timeline(_shifted(header.start, zero), onsets - zero, annotations)


def _parse_lists(raw: bytes, found: list[Annotation]) -> float:
    """Add one record's annotations to ``found``, and return its time stamp."""
    record_onset = np.nan
    for position, entry in enumerate(filter(None, raw.rstrip(b"\0").split(b"\0"))):
        head, *texts = entry.split(b"\x14")
        stamp = _STAMP.fullmatch(head)
        if stamp is None:
            continue
        if position == 0 and texts[:1] == [b""]:
            record_onset = _seconds(stamp[1])
            # Nihon Kohden leaves out the NUL between the time stamp and the next list.
            if len(texts) > 2 and (inner := _STAMP.fullmatch(texts[1])):
                stamp, texts = inner, texts[2:]
        for text in filter(None, texts):
            name, _, channel = decode(text).partition("@@")  # EDF+'s tie to one signal
            onset, duration = _seconds(stamp[1]), _seconds(stamp[2] or b"0")
            found.append(Annotation(onset, duration, name, (channel,) if channel else ()))
    return record_onset


def _seconds(raw: bytes) -> float:
    return float(raw.replace(b",", b"."))


def _shifted(start: Start, seconds: float) -> Start:
    if start.clock is None:
        return Start(start.day, lead=seconds)
    try:
        moment = datetime.combine(start.day or date(2000, 1, 1), start.clock)
        moment += timedelta(seconds=seconds)
    except OverflowError:
        return Start()
    return Start(start.day and moment.date(), moment.time(), seconds)


def _chunks(header: Header, first: int, stop: int) -> Iterator[Array]:
    """Yield records ``first:stop`` as bytes (records, record size), a few megabytes at a time."""
    step = max(1, _CHUNK_BYTES // header.record_bytes)
    for start in range(first, stop, step):
        size = min(step, stop - start) * header.record_bytes
        raw = header.content.read(header.header_bytes + start * header.record_bytes, size)
        if len(raw) < size:
            raise RescompError(
                f"{header.path}: the file shrank while it was read; run again once it is whole"
            )
        yield np.frombuffer(raw, np.uint8).reshape(-1, header.record_bytes)
