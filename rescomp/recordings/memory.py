"""Recordings that are Python objects: arrays, and mne's Raw."""

import io
import re
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, redirect_stdout
from datetime import timedelta
from pathlib import Path
from typing import Any

import numpy as np

from rescomp.arrays import Array
from rescomp.errors import RescompError, UsageError, Warn
from rescomp.recordings.brainvision import marker_name, read_pauses
from rescomp.recordings.raw_filters import filters_of
from rescomp.recordings.recording import (
    Annotation,
    Pause,
    Recording,
    Segment,
    Signal,
    Start,
    check_length,
)
from rescomp.tables.moments import seconds_ahead

_MNE_LOCK = threading.Lock()
_JOIN = re.compile(r"(bad |edge )?boundary|new segment/", re.IGNORECASE)
_NO_SAMPLES = "BAD_ACQ_SKIP"  # mne fills a pause of the amplifier with zeros, under this name


@contextmanager
def mne_alone() -> Iterator[None]:
    """Let only one thread use mne at a time, and hide what it prints.

    mne's log level is global. mffpy prints to standard output, which cron would send as mail.
    """
    with _MNE_LOCK, redirect_stdout(io.StringIO()):
        yield


def is_raw(source: Any) -> bool:
    return hasattr(source, "n_times") and hasattr(source, "annotations")


def from_array(microvolts: Any, rate: float | None, labels: Sequence[str] | None) -> Recording:
    if hasattr(microvolts, "get_data"):
        raise UsageError(
            "source is cut into epochs or averaged; give the continuous recording, as a Raw"
        )
    try:
        samples = np.atleast_2d(microvolts)
    except ValueError:
        raise UsageError("the channels of an array must be equally long") from None
    if (
        samples.ndim != 2
        or samples.dtype.kind not in "fiu"
        or not 0 < len(samples) < samples.shape[1]
    ):
        raise UsageError(
            f"expected a path, a Raw, or numbers as (channels, samples); got {samples.dtype} "
            f"in the shape {samples.shape}"
        )
    if rate is None or not rate > 0:
        raise UsageError("an array needs its sampling_rate in Hz")
    names = (
        [f"EEG {index + 1}" for index in range(len(samples))] if labels is None else list(labels)
    )
    if len(names) != len(samples):
        raise UsageError(f"{len(names)} labels for {len(samples)} channels; give one each")
    return Recording(
        name="array",
        signals=tuple(Signal(str(name), "uV", float(rate)) for name in names),
        segments=(Segment(0.0, samples.shape[1] / rate, 0.0),),
        read=lambda indices, first, stop: samples[list(indices), first:stop].astype(float),
    )


def annotations_of(annotations: Any, zero: float = 0) -> list[Annotation]:
    """Convert an ``mne.Annotations`` whose onset ``zero`` is the first sample."""
    columns = (
        (annotations.onset - zero).tolist(),
        annotations.duration.tolist(),
        annotations.description,
    )
    return [
        Annotation(onset, duration, marker_name(str(text)), tuple(map(str, channels)))
        for onset, duration, text, channels in zip(*columns, annotations.ch_names, strict=True)
    ]


def from_raw(
    raw: Any, warn: Warn, name: str = "", annotations: Sequence[Annotation] | None = None
) -> Recording:
    """Turn an mne Raw into a recording. Any ``annotations`` replace the Raw's own."""
    if not name:
        has_file = raw.filenames and raw.filenames[0]
        name = Path(raw.filenames[0]).name if has_file else "raw"

    def read(indices: Sequence[int], first: int, stop: int) -> Array:
        try:
            with mne_alone():
                return np.asarray(raw.get_data(list(indices), first, stop, verbose="error"))
        except (ValueError, RuntimeError, AssertionError) as error:
            raise RescompError(
                f"{name}: its samples cannot be read ({error}); check that its files are whole"
            ) from None

    moment, length = raw.info["meas_date"], raw.n_times / raw.info["sfreq"]
    check_length(name, length)
    pauses: tuple[Pause, ...] = ()
    if annotations is None:
        annotations, pauses = annotations_of(raw.annotations, raw.first_time), _pauses(raw, warn)
    segments = _segments(name, list(filter(_is_break, annotations)), length, warn)
    start = Start(cropped=raw.first_time)
    if moment:
        zone = seconds_ahead(raw.info.get("utc_offset") or "")  # mne gives an MFF's start in UTC
        moment += timedelta(seconds=raw.first_time + (zone or 0))
        start = Start(moment.date(), moment.time(), zone=zone, pauses=pauses)
    return Recording(
        name=name,
        signals=_signals(raw),
        segments=segments,
        read=read,
        start=start,
        annotations=tuple(annotation for annotation in annotations if not _is_break(annotation)),
        missing_seconds=length - segments[-1].onset - segments[-1].duration,
    )


def _pauses(raw: Any, warn: Warn) -> tuple[Pause, ...]:
    """Read a BrainVision Raw's pauses from its file, since mne drops the segments' times."""
    if type(raw).__name__ != "RawBrainVision" or len(raw.filenames) != 1 or not raw.filenames[0]:
        return ()
    header = Path(raw.filenames[0]).with_suffix(".vhdr")
    pauses = read_pauses(header, warn) if header.is_file() else []
    return tuple(Pause(pause.onset - raw.first_time, pause.duration) for pause in pauses)


def _signals(raw: Any) -> tuple[Signal, ...]:
    from mne.io.constants import FIFF

    signals = []
    described = zip(raw.info["chs"], raw.get_channel_types(), filters_of(raw), strict=True)
    for channel, kind, filters in described:
        label, place = channel["ch_name"], channel["loc"][:3]
        placed = np.isfinite(place).all() and place.any()
        signal = Signal(
            label,
            "V" if channel["unit"] == FIFF.FIFF_UNIT_V else "other",
            raw.info["sfreq"],
            # Where its file does not say, mne calls every channel EEG.
            kind=kind if kind != "eeg" or placed else "untyped",
            bad=label in raw.info["bads"],
            converted=True,
            to_digital=(1 / (channel["cal"] * channel["range"] or 1), 0),
            filters=filters,
            position=tuple(place.tolist()) if placed else (),
        )
        signals.append(signal)
    return tuple(signals)


def _is_break(annotation: Annotation) -> bool:
    """Whether an annotation is only mne's way of saying that the samples are not continuous."""
    return annotation.name == _NO_SAMPLES or bool(_JOIN.match(annotation.name))


def _segments(
    name: str, breaks: list[Annotation], length: float, warn: Warn
) -> tuple[Segment, ...]:
    # The duration of EEGLAB's boundary is that of the samples that are gone already.
    joins = [
        event._replace(duration=0)
        for event in breaks
        if event.name != _NO_SAMPLES and event.onset > 0.01
    ]
    pauses = [event for event in breaks if event.name == _NO_SAMPLES]
    segments, position = [], 0.0
    for event in [*sorted(joins + pauses), Annotation(length, 0, "")]:
        if (end := min(event.onset, length)) > position:
            segments.append(Segment(position, end - position, position))
        position = max(position, event.onset + event.duration)
    if not segments:
        raise RescompError(f"{name}: all of it is a pause ({_NO_SAMPLES}); export it again")
    if joins:
        warn(
            f"it was cut or paused, first at {joins[0].onset:g} s; no window crosses a join, and "
            "times and any hypnogram count only the recorded samples, without the missing time"
        )
    return tuple(segments)
