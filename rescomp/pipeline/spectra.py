"""Storing each window's spectrum, so that no table need read the components."""

from itertools import pairwise

import h5py
import numpy as np

from rescomp.arrays import Array
from rescomp.measures.spectra import frequencies, packed, window_spectra
from rescomp.pipeline.prepare import Night, sound_labels
from rescomp.pipeline.signals import Signals
from rescomp.recordings.labels import central_first
from rescomp.recordings.resampling import filter_gain
from rescomp.results.writer import create_checked, write_dataset, write_table

_LEAST_GAIN = 0.45  # of the amplitude; what a filter has cut more than that is not restored
_COLUMNS = 400  # of the spectrogram, each from a glimpse of its time
_GLIMPSE_SECONDS = 12
_PIECES_AT_A_TIME = 5
_VALUES = 100_000  # samples at a time


def write_spectra(night: Night, signals: Signals, usable: Array, file: h5py.File) -> None:
    grid, filters = night.plan.grid, night.config.windows
    frequency = frequencies(grid.samples, grid.rate)
    gains = []
    for channel in night.channels:
        rate = min(night.recording.signals[index].rate for index in channel.terms)
        gain = filter_gain(
            frequency, rate, grid.rate, highpass=filters.highpass, lowpass=filters.lowpass
        )
        gains.append(np.where(gain >= _LEAST_GAIN, gain, np.inf))
    kept = np.isfinite(gains).cumsum(axis=1).any(axis=0)  # from where the high-pass lets through
    highest = [frequency[np.isfinite(gain)].max(initial=0) for gain in gains]
    peak = np.zeros(usable.T.shape, np.float32)
    shape = (*peak.shape, int(kept.sum()))
    steps = create_checked(file, "spectra/steps", shape, np.uint8, (1, *shape[1:]))
    follows = night.plan.continues[:, None] & np.roll(usable, 1, axis=0) & usable
    # A spectrum takes no samples from another piece, however many pieces are done at once.
    starts = [piece.start for piece in signals.pieces]
    follows[starts] = False
    runs = [slice(*pair) for pair in pairwise([*starts[::_PIECES_AT_A_TIME], len(usable)])]

    # These steps are so short that threads would only wait for each other.
    for k, gain in enumerate(gains):
        packed_steps = np.empty(steps.shape[1:], np.uint8)
        for run in runs:
            widened = signals.without_tones(np.arange(run.start, run.stop), k)
            density = window_spectra(grid.core(widened), follows[run, k], grid.rate)
            peak[k, run], packed_steps[run] = packed(
                (density / gain.astype(np.float32) ** 2)[:, kept]
            )
        steps[k] = packed_steps
    write_table(
        file, "spectra", {"frequency": frequency[kept], "highest": np.array(highest), "peak": peak}
    )


def write_spectrogram(night: Night, usable: Array, file: h5py.File) -> None:
    """Store a coarse picture of the whole night, in every stage, for one central channel."""
    recording = night.recording
    channel = night.channels[
        night.labels.index(central_first(sound_labels(night, usable) or night.labels)[0])
    ]
    active = recording.signals[next(iter(channel.terms))]
    terms = {i: f for i, f in channel.terms.items() if recording.signals[i].rate == active.rate}
    label = channel.label if terms == channel.terms and not channel.average else active.label
    step = max(recording.duration / _COLUMNS, _GLIMPSE_SECONDS)
    onsets = np.arange(0, recording.duration - _GLIMPSE_SECONDS + 1e-6, step)
    length = round(2 * active.rate)
    count = int(_GLIMPSE_SECONDS * active.rate) // length
    frequency = frequencies(length, active.rate)
    density = np.full((len(onsets), len(frequency)), np.nan, np.float32)
    start, duration, stored = np.array(recording.segments).T
    segment = np.searchsorted(start, onsets, "right") - 1
    into = onsets - start[segment]
    firsts = ((into + stored[segment]) * active.rate).astype(int)
    whole = np.flatnonzero((into >= 0) & (into <= duration[segment] - _GLIMPSE_SECONDS))
    at_a_time, factors = max(_VALUES // (count * length), 1), np.array(list(terms.values()))
    for columns in (whole[i : i + at_a_time] for i in range(0, len(whole), at_a_time)):
        read = [recording.read(list(terms), n, n + count * length) for n in firsts[columns]]
        samples = np.nan_to_num(factors @ np.array(read)).clip(-1e9, 1e9)
        pieces = samples.astype(np.float32).reshape(-1, length)
        each = window_spectra(pieces, np.arange(len(pieces)) % count > 0, active.rate)
        density[columns] = each.reshape(len(columns), count, -1).mean(axis=1)
    write_table(file, "spectrogram", {"onset": onsets, "frequency": frequency, "density": density})
    write_dataset(file, "spectrogram/channel", [label])
