"""Finding the heartbeat and any steady tones in each channel, a few minutes at a time."""

from dataclasses import replace
from functools import partial

import numpy as np

from rescomp.arrays import Array
from rescomp.detection.heartbeats import Beats, Timing, beats_in, time_beats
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
    # A beat that was timed somewhere in a channel deserves a closer look where it was missed.
    again = live & signals.beats_missed & signals.heartbeat_sizes().any(axis=0)
    pieces = [piece for piece in signals.pieces if again[piece].any()]
    for _ in threads.map(partial(_search, night, signals, again, expected=True), pieces):
        pass


def _search(
    night: Night, signals: Signals, live: Array, piece: slice, expected: bool = False
) -> None:
    """The heartbeat comes first, since a very steady one has lines that would pass for tones."""
    grid, settings = night.plan.grid, night.config.artifacts
    windows = np.arange(piece.start, piece.stop)
    from_ecg = _ecg_times(night, piece) if settings.heartbeat else None

    signals.ecg_timed[piece] = from_ecg is not None

    def find_beats(k: int) -> bool:
        signals.beats.pop((k, piece.start), None)
        if not settings.heartbeat:
            return False
        signal = grid.core(signals.without_tones(windows, k))
        trains, signals.beats_missed[piece, k] = _trains(
            signal, live[piece, k], grid.rate, from_ecg, expected
        )
        if trains:
            signals.beats[k, piece.start] = trains
        return bool(trains)

    def find_tones(k: int) -> bool:
        signals.tones.pop((k, piece.start), None)
        alive = windows[live[piece, k]]
        onsets = night.plan.onset[alive] - grid.margin / grid.rate
        tones = tones_in(signals.cleaned(alive, k), grid.margin, onsets, grid.rate)
        signals.lines_left[k, piece.start] = tones.left
        if tones.found:
            signals.tones[k, piece.start] = tones.found
        return bool(tones.found)

    for k in np.flatnonzero(live[piece].any(axis=0)).tolist():
        signals.tones.pop((k, piece.start), None)  # from a first search
        has_beats = find_beats(k)
        if not (settings.tones and find_tones(k)):
            continue
        if has_beats:
            # Evenly spaced tones swell in a heart's rhythm. Such a beat goes when they do.
            del signals.beats[k, piece.start]
            find_tones(k)
        if find_beats(k):  # which the tones may have hidden
            find_tones(k)
            find_beats(k)


def _trains(
    windows: Array, live: Array, rate: float, from_ecg: Array | None, expected: bool
) -> tuple[list[Beats], bool]:
    """Return the trains of beats, and whether there is none although a heartbeat shows.

    What one train leaves may show another: beats of a second shape, or a bed partner's.
    """
    signal, trains = (windows * live[:, None]).ravel(), []
    for known in (from_ecg, None):
        timing = time_beats(signal, rate, expected) if known is None else Timing(known)
        if (times := timing.times) is not None:
            times = times[live[times.astype(int) // windows.shape[1]]]
        if times is not None and times.size and (beats := beats_in(signal, rate, times)):
            trains.append(beats)
            signal -= beats.wave(len(signal))
        elif known is None:
            break
    return trains, timing.missed and not trains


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
    return time_beats(np.concatenate(read_parts), plan.grid.rate).times
