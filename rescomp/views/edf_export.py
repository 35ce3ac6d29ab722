"""Components and events as EDF+, on the recording's own time axis."""

import errno
import math
import os
import re
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import date, datetime, time
from pathlib import Path

import numpy as np
import pyedflib

from rescomp.arrays import Table, rows_of
from rescomp.errors import RescompError
from rescomp.recordings.edf_header import EXPORT_MARK, read_header
from rescomp.results.result import Result, start_of

_SUFFIXES = {"transient": "tra", "oscillatory": "osc", "residual": "res"}
_PART_OF = {"spindle": "oscillatory", "k_complex": "transient"}
_DIGITAL_MAX = 32_767
_MOST_ANNOTATION_SIGNALS = 64
_MOST_SIGNALS = 640  # pyedflib's limit, annotation signals included
_VALUES_AT_A_TIME = 1_000_000


def write_annotations(result: Result, events: Table, path: Path) -> None:
    """Write a file of annotations only, each tied to its channel as ``spindle@@C3``."""
    with _writer(result, path, 0, max(len(events["onset"]), 1)) as writer:
        _annotate(writer, events, {(kind, c): c for kind in _PART_OF for c in result.channels})
        if not len(events["onset"]):  # a file without a record is not valid
            writer.writeAnnotation(0, -1, "")


def write_components(result: Result, path: Path) -> None:
    """Write three signals a channel. Time that was not analysed, gaps included, is zero."""
    rate, events = result.sampling_rate, result.events()
    record = 1.0 if rate.is_integer() else result.window_seconds
    records, per_record = math.ceil(result.duration / record - 1e-6), round(record * rate)
    labels = _labels(result.channels)
    annotation_signals = max(1, math.ceil(len(events["onset"]) / records))
    if annotation_signals > min(_MOST_ANNOTATION_SIGNALS, _MOST_SIGNALS - len(labels)):
        raise RescompError(f"{len(result.channels)} channels are too many for EDF+; analyse fewer")
    limits = np.column_stack([_limits(result, part) for part in _SUFFIXES]).ravel()
    with _writer(result, path, len(labels), records) as writer:
        writer.setSignalHeaders(
            [
                pyedflib.highlevel.make_signal_header(
                    label, "uV", rate, -limit, limit, -_DIGITAL_MAX, _DIGITAL_MAX, EXPORT_MARK
                )
                for label, limit in zip(labels.values(), limits.tolist(), strict=True)
            ]
        )
        with warnings.catch_warnings(action="ignore"):  # it warns of any explicit duration
            writer.setDatarecordDuration(record)
        writer.set_number_of_annotation_signals(annotation_signals)
        step = max(1, _VALUES_AT_A_TIME // (per_record * len(labels)))
        for first in range(0, records, step):
            parts = result.components(first * record, min(first + step, records) * record)
            signals = np.stack([parts[part] for part in _SUFFIXES], axis=1).reshape(len(labels), -1)
            digital = np.rint(np.nan_to_num(signals) * (_DIGITAL_MAX / limits[:, None]))
            for block in digital.reshape(len(labels), -1, per_record).swapaxes(0, 1):
                writer.blockWriteDigitalSamples(block.astype(np.int32).ravel())
        ties = {(k, c): labels[c, part] for k, part in _PART_OF.items() for c in result.channels}
        _annotate(writer, events, ties)


@contextmanager
def _writer(result: Result, path: Path, signals: int, records: int) -> Iterator[pyedflib.EdfWriter]:
    start = start_of(result)
    day = start.day if start.day and 1985 <= start.day.year <= 2084 else date(1985, 1, 1)
    moment = datetime.combine(day, start.clock or time())
    with pyedflib.EdfWriter(str(path), signals) as writer:
        writer.setStartdatetime(moment.replace(microsecond=0))
        # The library counts in 100 ns, and setStartdatetime converts to that wrongly.
        pyedflib.set_starttime_subsecond(writer.handle, 10 * moment.microsecond)
        yield writer
    try:
        whole = read_header(path).records == records
    except RescompError:
        whole = False
    if not whole:  # pyedflib does not report a failed write
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


def _annotate(
    writer: pyedflib.EdfWriter, events: Table, ties: Mapping[tuple[str, str], str]
) -> None:
    for event in rows_of(events):
        text = f"{event['trial_type']}@@{ties[event['trial_type'], event['channel']]}"
        writer.writeAnnotation(event["onset"], event["duration"], text)


def _labels(channels: list[str]) -> dict[tuple[str, str], str]:
    """Fit each channel and part into 16 ASCII characters, numbering any that would be equal."""
    short = [re.sub(r"[^ -~]", "_", channel)[:12].strip() for channel in channels]
    if len(set(short)) < len(short):
        short = [f"{k + 1} {name}"[:12].strip() for k, name in enumerate(short)]
    pairs = zip(channels, short, strict=True)
    return {
        (c, part): f"{name} {suffix}" for c, name in pairs for part, suffix in _SUFFIXES.items()
    }


def _limits(result: Result, part: str) -> np.ndarray:
    """Return a whole number of microvolts for each channel that its ``part`` stays within."""
    dataset, largest = getattr(result, part), np.ones(len(result.channels))
    step = max(1, _VALUES_AT_A_TIME // math.prod(dataset.shape[1:]))
    for first in range(0, len(dataset), step):
        largest = np.maximum(largest, np.abs(dataset[first : first + step]).max(axis=(0, 2)))
    if largest.max() >= 1e7:
        raise RescompError(
            f"values of {largest.max():.2g} uV do not fit an EDF header; decompose with --unit"
        )
    return np.ceil(largest).astype(int)
