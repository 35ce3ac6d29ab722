"""Reading a block of windows at the analysis rate."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from rescomp.arrays import Array, cut
from rescomp.detection.artifacts import Artifact, judge_stored
from rescomp.pipeline.windows import Block, Plan
from rescomp.recordings.channels import Channel
from rescomp.recordings.recording import Recording
from rescomp.recordings.references import FLAT_RMS, robust_average
from rescomp.recordings.resampling import resample, settling_seconds
from rescomp.scoring.annotations.left_out import Marked
from rescomp.settings.method import Grid
from rescomp.spans import NO_SPANS, covers, overlaps

_BLOCK_SAMPLES = 40_000  # a few minutes at a time keeps memory flat however long the night
_BLOCK_VALUES = 400_000  # the same over all channels
_STORED_VALUES = 1_500_000  # samples at the file's own rate that are held at once
_CEILING = 1e12  # µV; even a nonsensical scale must survive squaring in single precision


@dataclass(frozen=True)
class BlockSignals:
    """``analysed`` (K, samples) spans the block and a margin on both sides, in microvolts.

    ``starts`` says where in it each window's first margin begins. ``faults`` and ``out_of_range``
    (W, K) are what shows in the stored samples only.
    """

    analysed: Array
    starts: Array
    width: int
    faults: Array
    out_of_range: Array

    @property
    def widened(self) -> Array:
        """The windows with their margins, (W, K, width)."""
        return cut(self.analysed, self.starts, self.width)


def block_seconds(grid: Grid, n_channels: int, fastest: float) -> float:
    """Blocks of a fast recording are short, but not so short that their padding dominates."""
    at_our_rate = min(_BLOCK_SAMPLES, _BLOCK_VALUES // n_channels) / grid.rate
    return min(
        at_our_rate, max(_STORED_VALUES / fastest / n_channels, min(100, _STORED_VALUES / fastest))
    )


def read_block(
    recording: Recording,
    channels: Sequence[Channel],
    plan: Plan,
    block: Block,
    *,
    highpass: float,
    lowpass: float,
    largest: float = math.inf,
    marked: Marked | None = None,
) -> BlockSignals:
    """Read, filter and resample one block. Nothing from beyond a gap is used.

    An electrode that is ``marked``, or beyond ``largest`` µV, is left out of an average reference.
    """
    marked = marked or Marked()
    grid, segment = plan.grid, block.segment
    onsets = plan.onset[block.windows] - segment.onset + segment.stored
    offsets = np.rint((onsets - onsets[0]) * grid.rate).astype(int)
    begin, count = onsets[0] - grid.margin / grid.rate, offsets[-1] + grid.width
    pad, pool = settling_seconds(highpass), channels[0].average
    sources = {index for channel in channels for index in channel.terms} | set(pool)
    resampled: dict[int, Array] = {}
    faults, beyond = {}, {}
    for rate, indices in _groups(recording, sources, count / grid.rate + 2 * pad):
        first, stop = math.floor((begin - pad) * rate), (begin + count / grid.rate + pad) * rate
        low = max(first, round(segment.stored * rate))
        high = min(math.ceil(stop), round((segment.stored + segment.duration) * rate))
        samples = recording.read(indices, low, high)
        length = min(math.floor(grid.seconds * rate), high - low)
        starts = np.clip(np.rint(onsets * rate).astype(int) - low, 0, high - low - length)
        for index, stored in zip(indices, samples, strict=True):
            windows, signal = cut(stored[None], starts, length)[:, 0], recording.signals[index]
            faults[index] = judge_stored(windows, rate)
            beyond[index] = (windows.min(1) < signal.limits[0]) | (
                windows.max(1) > signal.limits[1]
            )
        samples = np.pad(samples, [(0, 0), (low - first, math.ceil(stop) - high)], mode="reflect")
        new = resample(
            samples,
            rate,
            grid.rate,
            begin - first / rate,
            count,
            highpass=highpass,
            lowpass=lowpass,
        )
        resampled.update(zip(indices, new, strict=True))
    analysed = np.array([sum(resampled[i] * f for i, f in c.terms.items()) for c in channels])
    if pool:
        times = plan.onset[block.windows.start] + (np.arange(count) - grid.margin) / grid.rate
        out = np.array([covers(marked.electrodes.get(i, NO_SPANS), times) for i in pool])
        electrodes = np.array([resampled[index] * factor for index, factor in pool.items()])
        analysed -= robust_average(electrodes, grid.rate, out, largest)
        for index, factor in (next(iter(channel.terms.items())) for channel in channels):
            # The average would bring a dead electrode to life.
            electrode = cut(resampled[index][None] * factor, offsets, grid.width)[:, 0]
            faults[index] = np.maximum(
                faults[index], (electrode.std(axis=1) < FLAT_RMS) * Artifact.FLAT
            )
    for index in (index for index in sources if recording.signals[index].is_reference):
        faults[index][:] = Artifact.NONE  # if it stays flat, the filtered signal will show that
    codes = [_inherited(channel, faults) for channel in channels]
    for channel, reasons in zip(channels, codes, strict=True):
        spans = marked.channels.get(channel.label, NO_SPANS)
        reasons[overlaps(spans, plan.onset[block.windows], grid.seconds)] = Artifact.MARKED
    return BlockSignals(
        analysed.clip(-_CEILING, _CEILING).astype(np.float32),
        offsets,
        grid.width,
        np.transpose(codes),
        np.transpose([np.any([beyond[i] for i in channel.terms], axis=0) for channel in channels]),
    )


def _groups(
    recording: Recording, sources: set[int], seconds: float
) -> Iterator[tuple[float, list[int]]]:
    """Yield signals of one rate, as many at a time as memory allows."""
    by_rate = sorted((recording.signals[index].rate, index) for index in sources)
    for rate, group in groupby(by_rate, key=lambda pair: pair[0]):
        indices, most = [index for _, index in group], max(int(_STORED_VALUES / rate / seconds), 1)
        for first in range(0, len(indices), most):
            yield rate, indices[first : first + most]


def _inherited(channel: Channel, faults: dict[int, Array]) -> Array:
    """A derived channel has its active lead's faults, and its reference's unless that is flat."""
    active, *references = channel.terms
    inherited = [np.where(faults[i] == Artifact.FLAT, 0, faults[i]) for i in references]
    return np.asarray(np.max([faults[active], *inherited], axis=0))
