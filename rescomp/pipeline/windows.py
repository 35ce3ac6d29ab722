"""Cutting the wanted stages into windows, and reading them at the analysis rate."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from rescomp.arrays import Array, cut, true_runs
from rescomp.recordings.channels import Channel
from rescomp.recordings.recording import Recording, Segment
from rescomp.recordings.resampling import resample, settling_seconds
from rescomp.settings.method import Grid
from rescomp.stages import Hypnogram

_BLOCK_SAMPLES = 40_000  # a few minutes at a time keeps memory flat however long the night
_BLOCK_VALUES = 400_000  # the same over all channels
_CEILING = 1e12  # µV; even a nonsensical scale must survive squaring in single precision


@dataclass(frozen=True)
class Block:
    """Successive windows of one segment, a few minutes from first to last, handled together."""

    windows: slice
    segment: Segment


@dataclass(frozen=True)
class Plan:
    """Every window's onset (s) and stage, and whether it continues the one before."""

    grid: Grid
    onset: Array
    stage: Array
    continues: Array
    blocks: list[Block]


@dataclass(frozen=True)
class BlockSignals:
    """``analysed`` (K, samples) spans the block and a margin on both sides, in microvolts.

    ``starts`` says where in it each window's first margin begins. ``stored`` has the same
    windows (W, samples) of each source signal, by its index, untouched and in its own unit.
    """

    analysed: Array
    starts: Array
    stored: dict[int, Array]
    width: int

    @property
    def widened(self) -> Array:
        """The windows with their margins, (W, K, width)."""
        return cut(self.analysed, self.starts, self.width)


def block_seconds(grid: Grid, n_channels: int) -> float:
    return min(_BLOCK_SAMPLES, _BLOCK_VALUES // n_channels) / grid.rate


def plan_windows(
    segments: Sequence[Segment],
    hypnogram: Hypnogram,
    stages: Sequence[str],
    grid: Grid,
    span: float,
) -> Plan:
    """Tile each unbroken stretch of the wanted stages from its start, in blocks of ``span`` s."""
    changes = np.unique(np.round([*hypnogram.onset, *hypnogram.stop], 6))
    onsets: list[float] = []
    continues: list[bool] = []
    blocks = []
    for segment in segments:
        if segment.duration + 1e-4 < grid.seconds:
            continue
        end = segment.onset + segment.duration
        inside = changes[slice(*np.searchsorted(changes, [segment.onset + 1e-6, end - 1e-6]))]
        edges = np.array([segment.onset, *inside, end])
        wanted = np.isin(hypnogram.stage_at((edges[:-1] + edges[1:]) / 2), stages)
        samples = np.rint((edges - segment.onset) * grid.rate).astype(int)
        first = len(onsets)
        for begin, stop in zip(*true_runs(wanted), strict=True):
            starts = np.arange(samples[begin], samples[stop] - grid.samples + 1, grid.samples)
            onsets.extend(segment.onset + starts / grid.rate)
            continues.extend(starts > samples[begin])
        while first < len(onsets):
            last = bisect_left(onsets, onsets[first] + span, lo=first + 1)
            blocks.append(Block(slice(first, last), segment))
            first = last
    onset = np.array(onsets, float)
    stage = hypnogram.stage_at(onset + grid.seconds / 2)
    return Plan(grid, onset, stage, np.array(continues, bool), blocks)


def read_block(
    recording: Recording,
    channels: Sequence[Channel],
    plan: Plan,
    block: Block,
    *,
    highpass: float,
    lowpass: float,
) -> BlockSignals:
    """Read, filter and resample one block. Nothing from beyond a gap is used."""
    grid, segment = plan.grid, block.segment
    onsets = plan.onset[block.windows] - segment.onset + segment.stored
    offsets = np.rint((onsets - onsets[0]) * grid.rate).astype(int)
    begin, count = onsets[0] - grid.margin / grid.rate, offsets[-1] + grid.width
    pad = settling_seconds(highpass)
    sources = {index for channel in channels for index in channel.terms}
    resampled: dict[int, Array] = {}
    stored: dict[int, Array] = {}
    for rate, group in groupby(
        sorted((recording.signals[index].rate, index) for index in sources), key=lambda s: s[0]
    ):
        indices = [index for _, index in group]
        first, stop = math.floor((begin - pad) * rate), (begin + count / grid.rate + pad) * rate
        low = max(first, round(segment.stored * rate))
        high = min(math.ceil(stop), round((segment.stored + segment.duration) * rate))
        samples = recording.read(indices, low, high)
        length = min(math.floor(grid.seconds * rate), high - low)
        starts = np.clip(np.rint(onsets * rate).astype(int) - low, 0, high - low - length)
        stored.update(zip(indices, cut(samples, starts, length).swapaxes(0, 1), strict=True))
        padded = np.pad(samples, [(0, 0), (low - first, math.ceil(stop) - high)], mode="reflect")
        new = resample(
            padded, rate, grid.rate, begin - first / rate, count, highpass=highpass, lowpass=lowpass
        )
        resampled.update(zip(indices, new, strict=True))
    analysed = [sum(resampled[i] * factor for i, factor in c.terms.items()) for c in channels]
    return BlockSignals(
        np.array(analysed).clip(-_CEILING, _CEILING).astype(np.float32), offsets, stored, grid.width
    )
