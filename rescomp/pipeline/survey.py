"""The first pass: read the signal, judge each window, and measure the night's background."""

from dataclasses import dataclass
from functools import partial

import h5py
import numpy as np

from rescomp.arrays import Array, Table, cut
from rescomp.detection import artifacts
from rescomp.detection.artifacts import Artifact
from rescomp.detection.background import night_levels, white_noise_level
from rescomp.detection.bands import Spectrum
from rescomp.errors import Warn
from rescomp.parallel import ordered_map
from rescomp.pipeline.prepare import Night
from rescomp.pipeline.windows import Block, read_block
from rescomp.results.writer import park_signal

_PLAUSIBLE_RMS = (1.0, 500.0)  # µV; sleep EEG has 10 to 100, and a wrong unit is 1000 times off


@dataclass(frozen=True)
class Survey:
    """What the later passes need. Levels are in microvolts."""

    reasons: Array  # (W, K): why a window is rejected, or ""
    usable: Array  # (W, K)
    background: Array  # (K,): the median envelope in the spindle band
    noise: float  # the white noise that would have that background


def survey_windows(night: Night, file: h5py.File, jobs: int, warn: Warn) -> Survey:
    """Leave the signal as analysed in the file, for the next pass to split."""
    plan, config = night.plan, night.config
    shape = file["residual"].shape[:2]
    figures = {name: np.zeros(shape, np.float32) for name in ("whole", "band", "muscle", "rms")}
    flags = {name: np.zeros(shape, np.uint8) for name in ("artifact", "out_of_range")}
    measures: Table = figures | flags
    parts = ordered_map(partial(_survey_block, night), plan.blocks, jobs)
    for block, (widened, own) in zip(plan.blocks, parts, strict=True):
        park_signal(file, block.windows, widened, plan.grid.margin)
        for name, values in own.items():
            measures[name][block.windows] = values

    codes = measures["artifact"]
    if config.artifacts.reject:
        codes = artifacts.judge_night(measures, config.artifacts)
    else:
        codes = np.where(codes == Artifact.FLAT, codes, Artifact.NONE)
    usable = codes == Artifact.NONE
    background = night_levels(measures["band"], usable if usable.any() else codes != Artifact.FLAT)
    noise = white_noise_level(background, plan.grid.rate, config.spindles.band)
    reasons = artifacts.artifact_names(codes)
    _warn_of_doubts(night, measures, reasons, warn)
    return Survey(reasons, usable, background, noise)


def _survey_block(night: Night, block: Block) -> tuple[Array, Table]:
    """Return a block's windows with their margins, and measures (W, K) of each."""
    config, grid = night.config, night.plan.grid
    cutoffs = {"highpass": config.windows.highpass, "lowpass": config.windows.lowpass}
    signals = read_block(night.recording, night.channels, night.plan, block, **cutoffs)
    signal = -signals.analysed if config.input.polarity == "inverted" else signals.analysed
    widened = cut(signal, signals.starts, grid.width)
    windows = widened[..., grid.margin : grid.margin + grid.samples]
    spectrum = Spectrum(signal, grid.rate)
    spindle, muscle = (
        np.abs(cut(spectrum.analytic(band), signals.starts + grid.margin, grid.samples))
        for band in (config.spindles.band, artifacts.MUSCLE_BAND)
    )
    measures = _judge_sources(night, signals.stored)
    # With the margins, since whatever lies in them is fitted too.
    amplitude = artifacts.judge_amplitude(widened, grid.rate, config.artifacts)
    measures |= {
        "artifact": np.maximum(measures["artifact"], amplitude),
        "whole": _median(np.abs(windows)),
        "band": _median(spindle),
        "muscle": artifacts.muscle_levels(muscle, grid.rate),
        "rms": np.where(measures["artifact"] == Artifact.FLAT, np.nan, windows.std(axis=-1)),
    }
    return widened, measures


def _median(windows: Array) -> Array:
    middle = windows.shape[-1] // 2  # several times faster than np.median, which averages two
    return np.partition(windows, middle)[..., middle]


def _judge_sources(night: Night, stored: dict[int, Array]) -> Table:
    """A derived channel has its active lead's faults, and its reference's unless that is flat."""
    codes, beyond = {}, {}
    for index, windows in stored.items():
        signal = night.recording.signals[index]
        codes[index] = artifacts.judge_stored(windows, signal.rate)
        beyond[index] = (windows.min(1) < signal.limits[0]) | (windows.max(1) > signal.limits[1])
    faults, outside = [], []
    for active, *references in (channel.terms for channel in night.channels):
        inherited = [np.where(codes[i] == Artifact.FLAT, 0, codes[i]) for i in references]
        faults.append(np.max([codes[active], *inherited], axis=0))
        outside.append(np.any([beyond[i] for i in (active, *references)], axis=0))
    return {"artifact": np.transpose(faults), "out_of_range": np.transpose(outside)}


def _warn_of_doubts(night: Night, measures: Table, reasons: Array, warn: Warn) -> None:
    labels = np.array(night.labels)
    if (outside := measures["out_of_range"].any(axis=0)).any():
        warn(
            f"samples of {', '.join(labels[outside])} exceed the range that the header declares; "
            "they are scaled like the others"
        )
    rms = night_levels(measures["rms"], np.isfinite(measures["rms"]))
    if (odd := (rms < _PLAUSIBLE_RMS[0]) | (rms > _PLAUSIBLE_RMS[1])).any():
        warn(
            f"the amplitude of {', '.join(labels[odd])} is implausible for EEG ({rms[odd][0]:.3g} "
            "uV RMS), so the unit may be wrong; --unit, or input.unit in a config, overrides it"
        )
    for label, own in zip(labels, reasons.T, strict=True):
        names, counts = np.unique(own[own != ""], return_counts=True)
        if 2 * counts.sum() > len(own):
            warn(
                f"{counts.sum()} of the {len(own)} windows of {label} are rejected, most as "
                f"{names[counts.argmax()]}; look at the channel, and at [artifacts] in the config"
            )
