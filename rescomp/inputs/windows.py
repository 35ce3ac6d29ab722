"""Cutting the wanted stages into windows, and reading them at the analysis rate."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from rescomp.arrays import Array, true_runs
from rescomp.inputs.channels import Channel
from rescomp.inputs.recording import Recording, Segment
from rescomp.inputs.resampling import resample, settling_seconds
from rescomp.stages import Hypnogram

_BLOCK_SAMPLES = 40_000  # a few minutes at a time keeps memory flat however long the night
_CEILING = 1e12  # µV; even a nonsensical scale must survive squaring in single precision
_BLOCK_VALUES = 400_000  # the same over all channels


@dataclass(frozen=True, kw_only=True)
class Grid:
    """The analysis rate, and the samples in a window and in each of its margins."""

    rate: float
    samples: int
    margin: int

    @property
    def seconds(self) -> float:
        return self.samples / self.rate

    @property
    def width(self) -> int:
        return self.samples + 2 * self.margin


@dataclass(frozen=True)
class Block:
    """Adjoining windows that are handled together, and the unbroken run that they are part of."""

    windows: slice
    run: slice
    segment: Segment


@dataclass(frozen=True)
class Plan:
    """The onset (s) and stage of every window to analyse."""

    grid: Grid
    onset: Array
    stage: Array
    blocks: list[Block]


@dataclass(frozen=True)
class BlockSignals:
    """``analysed`` (K, samples) covers the block and a margin on both sides, in microvolts.

    ``stored`` has the same windows (windows, samples) of each source signal, by its index,
    untouched and in its own unit.
    """

    analysed: Array
    stored: dict[int, Array]


def windows_per_block(grid: Grid, n_channels: int) -> int:
    return max(1, min(_BLOCK_SAMPLES, _BLOCK_VALUES // n_channels) // grid.samples)


def plan_windows(
    segments: Sequence[Segment],
    hypnogram: Hypnogram,
    stages: Sequence[str],
    grid: Grid,
    per_block: int,
) -> Plan:
    """Tile each unbroken stretch of the wanted stages, from its start, with whole windows."""
    changes = np.unique(np.round([*hypnogram.onset, *hypnogram.stop], 6))
    onsets: list[float] = []
    blocks = []
    for segment in segments:
        if segment.duration + 1e-4 < grid.seconds:
            continue
        end = segment.onset + segment.duration
        inside = changes[slice(*np.searchsorted(changes, [segment.onset + 1e-6, end - 1e-6]))]
        edges = np.array([segment.onset, *inside, end])
        wanted = np.isin(hypnogram.stage_at((edges[:-1] + edges[1:]) / 2), stages)
        for first, stop in zip(*true_runs(wanted), strict=True):
            count = math.floor((edges[stop] - edges[first] + 1e-4) / grid.seconds)
            run = slice(len(onsets), len(onsets) + count)
            onsets.extend(edges[first] + np.arange(count) * grid.seconds)
            for start in range(run.start, run.stop, per_block):
                blocks.append(Block(slice(start, min(start + per_block, run.stop)), run, segment))
    onset = np.array(onsets, dtype=float)
    return Plan(grid, onset, hypnogram.stage_at(onset + grid.seconds / 2), blocks)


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
    begin = onsets[0] - grid.margin / grid.rate
    count = len(onsets) * grid.samples + 2 * grid.margin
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
        windows = np.lib.stride_tricks.sliding_window_view(samples, length, axis=1)[:, starts]
        stored.update(zip(indices, windows, strict=True))
        padded = np.pad(samples, [(0, 0), (low - first, math.ceil(stop) - high)], mode="reflect")
        new = resample(
            padded, rate, grid.rate, begin - first / rate, count, highpass=highpass, lowpass=lowpass
        )
        resampled.update(zip(indices, new, strict=True))
    analysed = [sum(resampled[i] * factor for i, factor in c.terms.items()) for c in channels]
    return BlockSignals(np.array(analysed).clip(-_CEILING, _CEILING).astype(np.float32), stored)
