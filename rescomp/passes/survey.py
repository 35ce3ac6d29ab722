"""The first pass: read the signal, judge each window, and measure the night's background."""

from dataclasses import dataclass
from functools import partial

import h5py
import numpy as np

from rescomp.arrays import Array, unstitch
from rescomp.detection.background import band_levels, night_levels, white_noise_level
from rescomp.errors import Warn
from rescomp.inputs.windows import Block, read_block
from rescomp.parallel import ordered_map
from rescomp.passes.prepare import Night


@dataclass(frozen=True)
class Survey:
    """``margins`` has the signal (K, margin) before and after each block. Levels are in µV."""

    usable: Array
    margins: list[tuple[Array, Array]]
    background: Array
    noise: float


@dataclass(frozen=True)
class _BlockSurvey:
    windows: Array
    margins: tuple[Array, Array]
    levels: Array


def survey_windows(night: Night, file: h5py.File, jobs: int, warn: Warn) -> Survey:
    """Leave the signal as analysed in the file's residual, for the next pass to split."""
    plan = night.plan
    levels = np.zeros(file["residual"].shape[:2])
    margins = []
    parts = ordered_map(partial(_survey_block, night), plan.blocks, jobs)
    for block, part in zip(plan.blocks, parts, strict=True):
        file["residual"][block.windows] = part.windows
        levels[block.windows] = part.levels
        margins.append(part.margins)
    usable = levels > 0
    background = night_levels(levels, usable)
    noise = white_noise_level(background, plan.grid.rate, night.config.spindles.band)
    return Survey(usable, margins, background, noise)


def _survey_block(night: Night, block: Block) -> _BlockSurvey:
    config, grid = night.config, night.plan.grid
    signals = read_block(
        night.recording,
        night.channels,
        night.plan,
        block,
        highpass=config.windows.highpass,
        lowpass=config.windows.lowpass,
    )
    signal = -signals.analysed if config.input.polarity == "inverted" else signals.analysed
    inner = slice(grid.margin, signal.shape[1] - grid.margin)
    envelope = band_levels(signal, grid.rate, config.spindles.band)
    return _BlockSurvey(
        windows=unstitch(signal[:, inner], grid.samples),
        margins=(signal[:, : inner.start].copy(), signal[:, inner.stop :].copy()),
        levels=np.median(unstitch(envelope[:, inner], grid.samples), axis=-1),
    )
