"""Components and events as EDF+, on the same time axis as the recording."""

import math
import re
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np

from rescomp.arrays import Array, Table, rows_of
from rescomp.errors import RescompError, Warn, listing
from rescomp.exports.edf_writer import write_edf
from rescomp.recordings.recording import Annotation
from rescomp.results.components import bad_channels, bad_time, stitched
from rescomp.results.events import events_of
from rescomp.results.stored import Stored
from rescomp.spelling import option

_SUFFIXES = {"transient": "tra", "oscillatory": "osc", "residual": "res"}
_VALUES_AT_A_TIME = 1_000_000
_Labels = Mapping[tuple[str, str], str]
"""The label in the exported file for each channel and component."""


def write_annotations(result: Stored, events: Table, path: Path, warn: Warn) -> None:
    """Write a file of annotations only, each tied to its channel as ``spindle@@C3``."""
    # Control characters would end an annotation, or start the next.
    names = _distinct([re.sub(r"[\0-\x1f]", "_", channel) for channel in result.channels])
    labels = {
        (channel, part): name
        for channel, name in zip(result.channels, names, strict=True)
        for part in _SUFFIXES
    }
    annotations = _annotations(events, labels)
    write_edf(
        path, start=result.start, annotations=annotations, warn=warn,
        limits={}, records=max(len(annotations), 1), seconds=1, samples=0, pieces=(),
    )  # fmt: skip


def write_components(result: Stored, path: Path, warn: Warn) -> None:
    """Write three signals for each channel. Time that was not analysed is zero, and named BAD."""
    result.require_components()
    rate = round(result.sampling_rate, 6)
    record_seconds = 1.0 if rate.is_integer() else result.window_seconds
    records = math.ceil(result.duration / record_seconds - 1e-6)
    samples = round(record_seconds * rate)
    labels = _labels(result.channels)
    limits = np.column_stack([_limits(result, part) for part in _SUFFIXES]).ravel()

    if lost := bad_channels(result):
        warn(
            f"leave out {listing(lost)} when you analyse this file, since most windows there were "
            "rejected. Those windows are annotated as 'rejected' and not as BAD, so MNE keeps them"
        )
    bad = []
    for annotation in bad_time(result, records * record_seconds):
        signals = [labels[channel, part] for channel in annotation.channels for part in _SUFFIXES]
        if signals:
            bad += [annotation._replace(channels=(signal,)) for signal in signals]
        else:  # it is about all channels
            bad.append(annotation)

    def pieces() -> Iterator[Array]:
        step = max(1, _VALUES_AT_A_TIME // (samples * len(labels)))
        for first in range(0, records, step):
            stop = min(first + step, records)
            parts = stitched(result, first * record_seconds, stop * record_seconds)
            signals = np.stack([parts[part] for part in _SUFFIXES], axis=1)
            yield np.nan_to_num(signals.reshape(len(labels), -1))

    write_edf(
        path,
        start=result.start,
        limits=dict(zip(labels.values(), limits.tolist(), strict=True)),
        records=records,
        seconds=record_seconds,
        samples=samples,
        pieces=pieces(),
        annotations=sorted([*_annotations(events_of(result), labels), *bad]),
        warn=warn,
    )


def _annotations(events: Table, labels: _Labels) -> list[Annotation]:
    """Tie each event to the signal of the component in which it is seen."""
    annotations = []
    for event in rows_of(events):
        kind = event["trial_type"]
        label = labels[event["channel"], "oscillatory" if kind == "spindle" else "transient"]
        annotations.append(Annotation(event["onset"], event["duration"], kind, (label,)))
    return annotations


def _distinct(names: list[str]) -> list[str]:
    """Number all the names if any two are equal."""
    if len(set(names)) == len(names):
        return names
    return [f"{number} {name}" for number, name in enumerate(names, 1)]


def _labels(channels: list[str]) -> _Labels:
    """Fit each channel and part into 16 ASCII characters, numbering any that would be equal."""
    short = [re.sub(r"[^ -~]", "_", channel)[:12].strip() for channel in channels]
    names = [name[:12].strip() for name in _distinct(short)]
    return {
        (channel, part): f"{name} {suffix}"
        for channel, name in zip(channels, names, strict=True)
        for part, suffix in _SUFFIXES.items()
    }


def _limits(result: Stored, part: str) -> np.ndarray:
    """Return a whole number of microvolts for each channel that its ``part`` stays within."""
    dataset, largest = result.component(part), np.ones(len(result.channels))
    step = max(1, _VALUES_AT_A_TIME // math.prod(dataset.shape[1:]))
    for first in range(0, len(dataset), step):
        largest = np.maximum(largest, np.abs(dataset[first : first + step]).max(axis=(0, 2)))
    if largest.max() >= 1e7:
        raise RescompError(
            f"values of {largest.max():.2g} uV do not fit an EDF header, and suggest a wrong unit; "
            f"decompose the recording again, and give its unit with {option('unit')}"
        )
    return np.ceil(largest).astype(int)
