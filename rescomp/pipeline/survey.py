"""The first pass: read the signal, judge each window, and measure the night's background."""

from dataclasses import dataclass
from functools import partial
from typing import IO

import numpy as np

from rescomp.arrays import Array, Table, cut
from rescomp.detection import artifacts
from rescomp.detection.artifacts import Artifact
from rescomp.detection.background import night_levels, white_noise_level
from rescomp.detection.bands import Spectrum, quick_median
from rescomp.detection.spindles import SIGMA, searches_for
from rescomp.errors import Warn, listing
from rescomp.pipeline.flags import flag_heartbeat_left, flag_levels, flag_signals, flag_tones
from rescomp.pipeline.interference import find_interference
from rescomp.pipeline.levels import N2Survey, Surroundings, background_of, n2_levels
from rescomp.pipeline.prepare import Night
from rescomp.pipeline.signals import Signals
from rescomp.pipeline.threads import Threads
from rescomp.pipeline.windows import Block
from rescomp.stages import Stage


@dataclass(frozen=True)
class Survey:
    """What the later passes need. Levels are in microvolts."""

    reasons: Array  # (W, K): why a window is rejected, or ""
    usable: Array  # (W, K)
    background: Array  # (K,): the median envelope in the spindle band
    noise: float  # the white noise that would have that background


def survey_windows(night: Night, signals: Signals, threads: Threads, warn: Warn) -> Survey:
    """Leave the signal as analysed in ``signals``, for the later passes."""
    codes, measures = _judge_windows(night, signals, threads)
    usable = codes == Artifact.NONE
    background = night_levels(measures["band"], usable if usable.any() else codes != Artifact.FLAT)
    known = white_noise_level(background[np.isfinite(background)], night.plan.grid.rate, SIGMA)
    noise = float(np.median(known)) if known.size else 0.0
    reasons = artifacts.artifact_names(codes)
    if outside := np.compress(measures["out_of_range"].any(axis=0), night.labels).tolist():
        warn(
            f"samples of {listing(outside)} exceed the range that the header declares; "
            "they are scaled like the others"
        )
    for k in flag_signals(night, signals, usable, warn):
        signals.turn_over(k)
    flag_levels(night, measures, reasons, signals.heartbeat_sizes(), warn)
    flag_heartbeat_left(night, signals, usable, warn)
    flag_tones(night, signals, warn)
    return Survey(reasons, usable, background, noise)


def survey_n2(night: Night, scratch: IO[bytes], threads: Threads) -> N2Survey:
    """Measure each channel in N2, which is not being analysed, just as if it were."""
    night = night.of_stages([Stage.N2])
    signals = Signals(scratch, night.plan, len(night.channels))
    usable = _judge_windows(night, signals, threads)[0] == Artifact.NONE
    return {
        (k, band): n2_levels(
            night.plan, background_of(Surroundings(night.plan, windows), signals, k, band)
        )
        for k, windows in enumerate(usable.T)
        for band, _ in searches_for(night.config.spindles.band)
    }


def _judge_windows(night: Night, signals: Signals, threads: Threads) -> tuple[Array, Table]:
    """Fill ``signals``, and return each window's artifact code and measures, all (W, K)."""
    plan, config = night.plan, night.config
    shape = len(plan.onset), len(night.channels)
    figures = {name: np.zeros(shape, np.float32) for name in ("whole", "band", "muscle", "rms")}
    flags = {name: np.zeros(shape, np.uint8) for name in ("artifact", "out_of_range")}
    measures: Table = figures | flags
    parts = threads.map(partial(_survey_block, night), plan.blocks)
    for block, (widened, block_measures) in zip(plan.blocks, parts, strict=True):
        signals.park(block.windows, widened)
        for name, values in block_measures.items():
            measures[name][block.windows] = values

    codes = measures["artifact"]
    find_interference(night, signals, codes == Artifact.NONE, threads)
    for piece in signals.pieces:
        for k in (k for k in range(shape[1]) if signals.is_cleaned(piece, k)):
            cleaned = signals.cleaned(np.arange(piece.start, piece.stop), k)
            starts = np.arange(len(cleaned)) * plan.grid.width
            for name, values in _levels(night, cleaned.reshape(1, -1), starts).items():
                measures[name][piece, k] = values[:, 0]
    if config.artifacts.reject:
        return artifacts.judge_night(measures, plan.stage, config.artifacts), measures
    return np.where(codes >= Artifact.FLAT, codes, Artifact.NONE), measures


def _survey_block(night: Night, block: Block) -> tuple[Array, Table]:
    """Return a block's windows with their margins, and measures (W, K) of each."""
    config, grid = night.config, night.plan.grid
    signals = night.read(night.channels, night.plan, block)
    signal = -signals.analysed if config.input.polarity == "inverted" else signals.analysed
    widened = cut(signal, signals.starts, grid.width)
    windows = grid.core(widened)
    measures = {"artifact": signals.faults, "out_of_range": signals.out_of_range}
    measures |= _levels(night, signal, signals.starts)
    # With the margins, since whatever lies in them is fitted too.
    amplitude = artifacts.judge_amplitude(widened, grid.rate, config.artifacts)
    measures |= {
        "artifact": np.maximum(measures["artifact"], amplitude),
        "whole": quick_median(np.abs(windows)),
        "rms": np.where(measures["artifact"] == Artifact.FLAT, np.nan, windows.std(axis=-1)),
    }
    return widened, measures


def _levels(night: Night, signal: Array, starts: Array) -> Table:
    """Measure the two bands that interference raises, in the widened windows at ``starts``."""
    grid, spectrum = night.plan.grid, Spectrum(signal, night.plan.grid.rate)
    cores = (starts + grid.margin) // spectrum.step, grid.samples // spectrum.step
    spindle, muscle = (
        cut(np.abs(spectrum.coarse(band)), *cores) for band in (SIGMA, artifacts.MUSCLE_BAND)
    )
    rate = grid.rate / spectrum.step
    return {"band": quick_median(spindle), "muscle": artifacts.muscle_levels(muscle, rate)}
