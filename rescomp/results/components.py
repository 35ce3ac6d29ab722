"""The stored components as signals on the recording's clock, and the time that has none."""

from datetime import UTC, timedelta
from itertools import compress
from typing import Any

import numpy as np

from rescomp.arrays import Array
from rescomp.errors import UsageError
from rescomp.recordings.labels import central_first
from rescomp.recordings.recording import Annotation
from rescomp.results.stored import Stored
from rescomp.results.writer import COMPONENTS
from rescomp.spans import common, outside, spans_of, unbroken

_VALUES_AT_A_TIME = 2_000_000


def stitched(
    stored: Stored, start: float, stop: float, rows: slice = slice(None)
) -> dict[str, Array]:
    """Return ``time``, and each part (channels, samples) of ``rows``; NaN where there is none."""
    rate, length = stored.attributes["sampling_rate"], stored.component("residual").shape[2]
    first, count = round(start * rate), max(round(stop * rate) - round(start * rate), 0)
    offsets = stored.first_samples - first
    windows = slice(*np.searchsorted(offsets, [1 - length, count]))
    places = offsets[windows, None] + np.arange(length)
    inside = (places >= 0) & (places < count)
    parts = {}
    for name in COMPONENTS:
        dataset = stored.component(name)
        values = dataset[windows, rows] if dataset.shape[1] > 1 else dataset[windows]
        parts[name] = np.full((len(stored.channels[rows]), count), np.nan, np.float32)
        parts[name][:, places[inside]] = values.swapaxes(0, 1)[:, inside]
    signal = parts["transient"] + parts["oscillatory"] + parts["residual"]
    return {"time": (first + np.arange(count)) / rate, "signal": signal} | parts


def bad_channels(stored: Stored) -> list[str]:
    """List the channels that are rejected most of the time, unless all of them are."""
    rejected = stored.table("windows")["artifact"] != ""
    mostly = 2 * rejected.sum(axis=0) > len(rejected)
    return [] if mostly.all() else list(compress(stored.channels, mostly))


def central_channel(stored: Stored) -> str:
    """Return the channel that spindles are usually scored on, passing over the bad ones."""
    bad = bad_channels(stored)
    return central_first([label for label in stored.channels if label not in bad])[0]


def bad_time(stored: Stored, end: float) -> list[Annotation]:
    """Annotate the time up to ``end`` that was not analysed, or was rejected on any channel.

    mne leaves time that is BAD on one channel out of all channels. So what was rejected on the
    ``bad_channels`` gets a name without BAD.
    """
    windows = stored.table("windows")
    spans, rejected = spans_of(windows["onset"], stored.window_seconds), windows["artifact"] != ""
    everywhere = rejected.all(axis=1)
    kinds: list[tuple[str, tuple[str, ...], Array]] = [
        ("BAD_not_analysed", (), common(outside(unbroken(spans)), np.array([[0, end]]))),
        ("BAD_rejected", (), unbroken(spans[everywhere])),
    ]
    lost = bad_channels(stored)
    for label, is_rejected in zip(stored.channels, rejected.T, strict=True):
        name = "rejected" if label in lost else "BAD_rejected"
        kinds.append((name, (label,), unbroken(spans[is_rejected & ~everywhere])))
    return sorted(
        Annotation(start, stop - start, name, channels)
        for name, channels, bad_spans in kinds
        for start, stop in bad_spans.tolist()
        if stop - start > 1e-3
    )


def as_raw(stored: Stored, part: str) -> Any:
    """Return one ``part`` of the signal as an ``mne.io.Raw``."""
    if part not in ("signal", *COMPONENTS):
        raise UsageError(f"part is {part!r}; give signal, {', '.join(COMPONENTS)}")
    import mne

    rate, start = stored.attributes["sampling_rate"], stored.start
    volts = np.zeros((len(stored.channels), round(stored.recorded[-1, 1] * rate)))
    step = _VALUES_AT_A_TIME // len(volts)
    for first in range(0, volts.shape[1], step):
        stop = min(first + step, volts.shape[1])
        volts[:, first:stop] = 1e-6 * np.nan_to_num(
            stitched(stored, first / rate, stop / rate)[part]
        )
    raw = mne.io.RawArray(volts, mne.create_info(stored.channels, rate, "eeg"), verbose="error")
    raw.info["bads"] = bad_channels(stored)
    if start.moment:  # mne calls any clock UTC, unless it knows the zone
        raw.set_meas_date(start.moment.replace(tzinfo=UTC) - timedelta(seconds=start.zone or 0))
    bad = bad_time(stored, volts.shape[1] / rate)
    annotations = mne.Annotations(
        [annotation.onset for annotation in bad],
        [annotation.duration for annotation in bad],
        [annotation.name for annotation in bad],
        ch_names=[annotation.channels for annotation in bad],
    )
    return raw.set_annotations(annotations, emit_warning=False)
