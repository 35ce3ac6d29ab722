"""Opening an EDF or BDF file as a recording."""

import math
from functools import partial
from pathlib import Path

import numpy as np

from rescomp.arrays import Array
from rescomp.errors import RescompError, Warn
from rescomp.recordings.edf_header import Header, SignalHeader, number, read_header
from rescomp.recordings.edf_records import read_samples, read_timeline
from rescomp.recordings.filters import band_in
from rescomp.recordings.recording import Recording, Segment, Signal, check_length
from rescomp.spelling import option

_STAMP_JITTER = 0.005  # seconds; devices round their time stamps, often to milliseconds


def open_edf(path: Path, warn: Warn) -> Recording:
    """Check the header, find the gaps and annotations, and leave the samples on disk."""
    header = read_header(path)
    if header.only_annotations:
        raise RescompError(
            f"{path}: holds annotations but no signals; if it is a hypnogram, give it to "
            f"{option('hypnogram')} with its recording"
        )
    if not header.record_seconds > 0:
        raise RescompError(
            f"{path}: the header's record duration is not a positive number, so the sampling rate "
            "is unknown; export the recording again"
        )
    check_length(str(path), header.records * header.record_seconds)
    _warn_of_size(header, warn)
    timeline = read_timeline(header)
    recording = Recording(
        name=str(path),
        signals=tuple(_signal(signal, header.record_seconds) for signal in header.signals),
        segments=_segments(header, timeline.record_onsets, warn),
        read=partial(read_samples, header),
        start=timeline.start,
        annotations=timeline.annotations,
        missing_seconds=max(header.declared_records - header.records, 0) * header.record_seconds,
        is_cut_short=header.records < header.declared_records,
    )
    check_length(str(path), recording.duration)
    return recording


def _warn_of_size(header: Header, warn: Warn) -> None:
    present, declared = header.records, header.declared_records
    if 0 <= declared < present:
        warn(
            f"the header declares {declared} records but the file holds {present}; reading all of "
            "them"
        )
    elif header.spare_bytes and present >= declared:
        warn(f"ignoring {header.spare_bytes} bytes after the last whole record")


def _signal(signal: SignalHeader, record_seconds: float) -> Signal:
    low, high, digital_low, digital_high = map(number, signal.ranges)
    written = signal.ranges
    fault = ""
    if signal.holds_annotations or signal.samples == 0:
        fault = "it holds no samples"
    elif math.isnan(high - low) or low == high:
        fault = f"its physical range is {written.low!r} to {written.high!r}, so it has no scale"
    elif math.isnan(digital_high - digital_low) or digital_low == digital_high:
        fault = (
            f"its digital range is {written.digital_low!r} to {written.digital_high!r}, "
            "so it has no scale"
        )
    rate = signal.samples / record_seconds
    if fault:
        return Signal(signal.label, signal.unit, rate, fault=fault)
    slack = 1.5 * abs((high - low) / (digital_high - digital_low))  # -32768 in a ±32767 range
    limits = min(low, high) - slack, max(low, high) + slack
    factor = (digital_high - digital_low) / (high - low)
    return Signal(
        signal.label,
        signal.unit,
        rate,
        limits,
        filters=band_in(signal.filters),
        to_digital=(factor, digital_low - low * factor),
    )


def _segments(header: Header, stamps: Array, warn: Warn) -> tuple[Segment, ...]:
    """Split the records wherever their time stamps jump, whether the file is +C or +D."""
    length = header.record_seconds
    # How far each record is from where it would be without gaps.
    delay = stamps - np.arange(stamps.size) * length
    usable = stamps.size > 0 and not np.isnan(stamps).any()
    usable = usable and bool(np.all(np.diff(delay) > -_STAMP_JITTER))
    if not usable:
        if header.discontinuous or np.nanmax(delay, initial=0) > length:
            raise RescompError(
                f"{header.path}: the recording has gaps, but its records' time stamps are missing "
                "or run backwards, so its times are unknown; export it again"
            )
        if stamps.size:
            warn("the records' time stamps are missing or run backwards; assuming no gaps")
        return (Segment(0.0, header.records * length, 0.0),)
    firsts = [0, *(np.flatnonzero(np.diff(delay) > _STAMP_JITTER) + 1).tolist()]
    segments = tuple(
        Segment(float(stamps[first]), (stop - first) * length, first * length)
        for first, stop in zip(firsts, [*firsts[1:], header.records], strict=True)
    )
    drift = np.abs(delay - np.repeat(delay[firsts], np.diff([*firsts, header.records]))).max()
    if drift > 0.1:
        warn(
            f"the records' time stamps drift {drift:.2f} s from the sampling rate; times follow "
            "the sampling rate"
        )
    if len(segments) > 1 and not header.discontinuous:
        warn(
            "the header calls the file continuous, but its time stamps show gaps; "
            "times include the gaps"
        )
    return segments
