"""Finding the heartbeat and any steady tones in each channel, a few minutes at a time."""

from dataclasses import replace
from functools import partial

import numpy as np

from rescomp.arrays import Array
from rescomp.detection.heartbeats import Beats, beat_times, beats_in
from rescomp.detection.tones import tones_in
from rescomp.pipeline.prepare import Night
from rescomp.pipeline.reading import read_block
from rescomp.pipeline.signals import Signals
from rescomp.pipeline.threads import Threads
from rescomp.recordings.channels import ecg_channel


def find_interference(night: Night, signals: Signals, live: Array, threads: Threads) -> None:
    """Fill the ``beats`` and ``tones`` of ``signals``, from windows (W, K) that are ``live``."""
    for _ in threads.map(partial(_search, night, signals, live), signals.pieces):
        pass


def _search(night: Night, signals: Signals, live: Array, piece: slice) -> None:
    """The heartbeat comes first, since a very steady one has lines that would pass for tones."""
    grid, settings = night.plan.grid, night.config.artifacts
    windows = np.arange(piece.start, piece.stop)
    from_ecg = _ecg_times(night, piece) if settings.heartbeat else None

    def find_beats(k: int) -> None:
        signal = grid.core(signals.without_tones(windows, k))
        if settings.heartbeat and (trains := _trains(signal, live[piece, k], grid.rate, from_ecg)):
            signals.beats[k, piece.start] = trains

    for k in np.flatnonzero(live[piece].any(axis=0)).tolist():
        find_beats(k)
        own = windows[live[piece, k]]
        onsets = night.plan.onset[own] - grid.margin / grid.rate
        if settings.tones and (
            tones := tones_in(signals.cleaned(own, k), grid.margin, onsets, grid.rate)
        ):
            signals.tones[k, piece.start] = tones
            find_beats(k)  # which the tones may have hidden


def _trains(windows: Array, live: Array, rate: float, from_ecg: Array | None) -> list[Beats]:
    """What one train leaves may show another: beats of a second shape, or a bed partner's."""
    signal, trains = (windows * live[:, None]).ravel(), []
    for known in (from_ecg, None):
        times = beat_times(signal, rate) if known is None else known
        if times is not None:
            times = times[live[times.astype(int) // windows.shape[1]]]
        if times is not None and times.size and (beats := beats_in(signal, rate, times)):
            trains.append(beats)
            signal -= beats.wave(len(signal))
        elif known is None:
            break
    return trains


def _ecg_times(night: Night, piece: slice) -> Array | None:
    """Return the beats of the ECG signal, unless there is none or its electrode is off."""
    if (ecg := ecg_channel(night.recording)) is None:
        return None
    plan, read_parts = night.plan, []
    for block in plan.blocks:
        first, stop = max(block.windows.start, piece.start), min(block.windows.stop, piece.stop)
        if first < stop:
            part = replace(block, windows=slice(first, stop))
            read = read_block(night.recording, [ecg], plan, part, highpass=1, lowpass=0)
            read_parts.append(plan.grid.core(read.widened).ravel())
    return beat_times(np.concatenate(read_parts), plan.grid.rate)
