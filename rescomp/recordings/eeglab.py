"""EEGLAB's events. mne reads only their ``type``, which for a BrainVision marker is its text."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from rescomp.recordings.brainvision import marker_channels
from rescomp.recordings.recording import Annotation

_BAD_INTERVAL = "Bad Interval"


def with_bad_intervals(
    annotations: Sequence[Annotation], path: Path, labels: Sequence[str], rate: float
) -> list[Annotation]:
    """Restore the type and the channel of annotations that were BrainVision's bad intervals."""
    numbers: dict[int, list[int]] = {}  # of the channels, by the first sample
    texts: dict[int, set[str]] = {}
    for event in _events(path) if annotations else ():
        if str(event.get("code")) == _BAD_INTERVAL and np.isfinite(event["latency"]):
            sample = round(event["latency"] - 1)
            numbers.setdefault(sample, []).append(int(np.append(event.get("channel", 0), 0)[0]))
            texts.setdefault(sample, set()).add(str(event["type"]))
    mended = []
    for annotation in annotations:
        sample = round(annotation.onset * rate)
        if annotation.name in texts.get(sample, ()):
            ties = [marker_channels(number, labels) for number in numbers[sample]]
            channels = tuple(label for tie in ties for label in tie) if all(ties) else ()
            name = f"{_BAD_INTERVAL}/{annotation.name}"
            annotation = annotation._replace(name=name, channels=channels)
        mended.append(annotation)
    return mended


def _events(path: Path) -> list[dict[str, Any]]:
    """Read the events of a file that mne has accepted.

    For MATLAB's version 7.3, mne needed pymatreader too, so that is installed.
    """
    from scipy.io import loadmat

    wanted = ["event", "EEG"]
    try:
        content = loadmat(path, variable_names=wanted, simplify_cells=True)
    except NotImplementedError:
        from pymatreader import read_mat

        content = read_mat(path, variable_names=wanted)
    events = content.get("EEG", content).get("event", [])
    if not isinstance(events, dict):
        return list(events)
    if not np.ndim(events["latency"]):
        return [events]
    return [dict(zip(events, row, strict=True)) for row in zip(*events.values(), strict=True)]
