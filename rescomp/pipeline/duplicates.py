"""Telling which channels are copies of each other."""

import numpy as np

from rescomp.arrays import Array, spread
from rescomp.detection.artifacts import Artifact
from rescomp.detection.quality import copy_gains
from rescomp.errors import listing
from rescomp.pipeline.prepare import Night
from rescomp.pipeline.signals import Signals
from rescomp.recordings.channels import Channel
from rescomp.spelling import option

_COMPARED = 16  # windows


def duplicates(night: Night, signals: Signals, usable: Array) -> dict[str, str]:
    """Return the evidence and the remedy, for each channel that has the samples of another."""
    comparable = np.flatnonzero(usable.sum(axis=1) > 1)
    if not comparable.size:
        return {}
    windows, channels = spread(comparable, _COMPARED), range(len(night.channels))
    samples = np.array(
        [[signals.recorded(slice(w, w + 1), k)[0] for k in channels] for w in windows.tolist()]
    )
    gains = copy_gains(night.plan.grid.core(samples), usable[windows])
    if any(len(channel.terms) > 1 or channel.average for channel in night.channels):
        gains = np.where(gains != 0, gains, _gains_as_stored(night, int(np.median(windows))))
    details = {}
    for label, row in zip(night.labels, gains, strict=True):
        if copies := [_named(night.labels[k], row[k]) for k in np.flatnonzero(row)]:
            details[label] = (
                f"{label} has the same samples as {listing(copies)}, so one signal counts more "
                "than once; check the export's montage, and choose one of them with "
                f"{option('channels')}"
            )
    return details


def _gains_as_stored(night: Night, window: int) -> Array:
    """Compare the active electrodes around one window, since a new reference can hide a copy."""
    actives = [next(iter(channel.terms.items())) for channel in night.channels]
    block = next(block for block in night.plan.blocks if window < block.windows.stop)
    read = night.read([Channel("", dict([active])) for active in actives], night.plan, block)
    windows = spread(np.arange(len(read.faults)), _COMPARED)
    sound = read.faults[windows] == Artifact.NONE
    gains = copy_gains(night.plan.grid.core(read.widened[windows]), sound)
    indices = np.array([index for index, _ in actives])
    return np.where(indices[:, None] == indices, 0, gains)  # C3-M1 and C3-M2 are two channels


def _named(label: str, gain: float) -> str:
    return label if f"{gain:.2g}" == "1" else f"{label} (times {gain:.2g})"
