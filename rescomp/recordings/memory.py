"""Recordings that come from Python: arrays, and mne's Raw."""

from collections.abc import Sequence
from datetime import timedelta
from pathlib import Path
from typing import Any

import numpy as np

from rescomp.arrays import Array
from rescomp.errors import RescompError, UsageError, Warn
from rescomp.recordings.channels import judge_signals
from rescomp.recordings.edf_records import MNE_LOCK
from rescomp.recordings.recording import Annotation, Recording, Segment, Signal, Start


def is_raw(source: Any) -> bool:
    return hasattr(source, "n_times") and hasattr(source, "annotations")


def from_array(microvolts: Any, rate: float | None, labels: Sequence[str] | None) -> Recording:
    if hasattr(microvolts, "get_data"):
        raise UsageError("of mne's objects only a Raw is continuous, and can be decomposed")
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
    names = [f"EEG {k + 1}" for k in range(len(samples))] if labels is None else list(labels)
    if len(names) != len(samples):
        raise UsageError(f"{len(names)} labels for {len(samples)} channels; give one each")
    return Recording(
        name="array",
        signals=tuple(Signal(str(name), "uV", float(rate)) for name in names),
        segments=(Segment(0.0, samples.shape[1] / rate, 0.0),),
        read=lambda indices, first, stop: samples[list(indices), first:stop].astype(float),
    )


def from_raw(raw: Any, warn: Warn) -> Recording:
    """Spans annotated as bad become gaps, and so do the joins between appended recordings."""
    from mne.io.constants import FIFF

    def read(indices: Sequence[int], first: int, stop: int) -> Array:
        with MNE_LOCK:
            return np.asarray(raw.get_data(list(indices), first, stop, verbose="error"))

    rate, moment = raw.info["sfreq"], raw.info["meas_date"]
    name = Path(raw.filenames[0]).name if raw.filenames and raw.filenames[0] else "raw"
    units = ["V" if ch["unit"] == FIFF.FIFF_UNIT_V else "other" for ch in raw.info["chs"]]
    marks = zip(
        raw.annotations.onset, raw.annotations.duration, raw.annotations.description, strict=True
    )
    annotations = [Annotation(t - raw.first_time, d, str(text)) for t, d, text in marks]
    length, segments, position = raw.n_times / rate, [], 0.0
    tied = zip(annotations, raw.annotations.ch_names, strict=True)
    flagged = [
        (a, own) for a, own in tied if a.text.lower().startswith(("bad", "edge", "boundary"))
    ]
    bad = sorted(annotation for annotation, own in flagged if not own)
    if len(bad) < len(flagged):
        warn("spans that are bad on some channels only are left to our own artifact checks")
    for onset, duration, _ in [*bad, Annotation(length, 0, "")]:
        if (end := min(onset, length)) > position:
            segments.append(Segment(position, end - position, position))
        position = max(position, onset + duration)
    if not segments:
        raise RescompError(f"{name}: all of it is annotated as bad; remove those annotations")
    if bad:
        warn(f"leaving out {len(bad)} spans or joins that are annotated as bad")
    start = Start()
    if moment:
        moment += timedelta(seconds=raw.first_time)
        start = Start(moment.date(), moment.time())
    return Recording(
        name=name,
        signals=tuple(Signal(*pair, rate) for pair in zip(raw.ch_names, units, strict=True)),
        segments=tuple(segments),
        read=read,
        start=start,
        annotations=tuple(annotations),
        missing_seconds=length - segments[-1].onset - segments[-1].duration,
    )


def default_names(source: Any, recording: Recording) -> list[str]:
    """Take all of an array, and a Raw's good EEG: by label, since mne calls all of an EDF EEG."""
    labels = [signal.label for signal in recording.signals]
    if not is_raw(source):
        return labels
    kinds = zip(labels, source.get_channel_types(), judge_signals(recording.signals), strict=True)
    eeg = {
        label: why
        for label, kind, why in kinds
        if kind == "eeg" and label not in source.info["bads"]
    }
    if not eeg:
        raise RescompError(f"{recording.name}: has no good EEG channel; name some with channels=")
    return [label for label, why in eeg.items() if not why] or list(eeg)
