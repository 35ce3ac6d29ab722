"""The cues in a recording's trigger channels: BioSemi's Status, and those of the type stim."""

import re
from typing import NamedTuple

import numpy as np

from rescomp.arrays import Array
from rescomp.errors import Warn
from rescomp.recordings.recording import Annotation, Recording, Signal

_LABEL = re.compile(r"status|trig(ger)?s?|sti(m\w*|[ _]?\d+)?|markers?|events?", re.IGNORECASE)
_PIECE = 2_000_000  # samples
_MOST_LEVELS = 1_000_000
_MOST_BRIEF = 0.9  # the share of levels that last for one sample; a waveform has more
_STATUS_LINES = 0xFFFF  # the bits above them tell of the amplifier, such as of its battery


class _Levels(NamedTuple):
    """The runs of equal samples: their onsets, their values, and which begin a segment."""

    onsets: Array
    values: Array
    is_first: Array

    def where(self, chosen: Array) -> "_Levels":
        return _Levels(*(column[chosen] for column in self))

    def last_one_sample(self, rate: float) -> Array:
        return np.asarray(np.diff(self.onsets, append=np.inf) < 1.5 / rate)


class _NoCodesError(Exception):
    """The signal is named like a trigger channel, but holds something else."""


def triggers_of(recording: Recording, warn: Warn) -> list[Annotation]:
    """Return a point, named by its code, wherever such a channel steps up to a higher code.

    That is the rule of ``mne.find_events``. A step down is the end of a code.
    """
    channels = [i for i, signal in enumerate(recording.signals) if _holds_triggers(signal)]
    cues = []
    for index in channels:
        signal = recording.signals[index]
        try:
            codes = _as_codes(_read_levels(recording, index), signal)
        except _NoCodesError:
            warn(f"the signal {signal.label!r} holds no trigger codes, and is not used")
            continue
        steps = _steps_up(codes, signal, warn)
        prefix = f"{signal.label}/" if len(channels) > 1 else ""
        pairs = zip(steps.onsets.tolist(), steps.values.tolist(), strict=True)
        cues += [Annotation(onset, 0.0, f"{prefix}{code}") for onset, code in pairs]
    return cues


def _holds_triggers(signal: Signal) -> bool:
    named = signal.kind in ("", "untyped", "misc") and _LABEL.fullmatch(signal.label.strip())
    return (signal.kind in ("stim", "trig") or bool(named)) and not signal.fault


def _read_levels(recording: Recording, index: int) -> _Levels:
    rate, pieces, count = recording.signals[index].rate, [], 0
    for segment in recording.segments:
        first, before = round(segment.stored * rate), np.nan
        stop = first + round(segment.duration * rate)
        for start in range(first, stop, _PIECE):
            samples = recording.read([index], start, min(start + _PIECE, stop))[0]
            places = np.flatnonzero(np.diff(samples, prepend=before))
            count += len(places)
            if count > _MOST_LEVELS or not np.isfinite(samples).all():
                raise _NoCodesError
            before = samples[-1]
            since = start - first + places
            pieces.append(_Levels(segment.onset + since / rate, samples[places], since == 0))
    if not pieces:
        raise _NoCodesError
    levels = _Levels(*map(np.concatenate, zip(*pieces, strict=True)))
    if levels.last_one_sample(rate).mean() > _MOST_BRIEF:
        raise _NoCodesError
    return levels


def _as_codes(levels: _Levels, signal: Signal) -> _Levels:
    """Turn the values into the codes that were sent, without the bits that are no part of them."""
    is_status = signal.label.strip().lower() == "status"
    codes = _whole_numbers(levels.values, signal, is_status)
    if is_status:
        codes &= _STATUS_LINES
    # A port's unconnected lines stay high.
    codes &= ~(np.bitwise_and.reduce(codes) & 0xFF00)
    is_new = levels.is_first | (codes != np.roll(codes, 1))
    return levels._replace(values=codes).where(is_new)


def _whole_numbers(values: Array, signal: Signal, is_status: bool) -> Array:
    """Return the values on the first scale that makes a different whole number of each.

    The scales are the signal's unit; microvolts, where mne may have made volts of them; and the
    stored integers, to which a writer may have given the scale of the EEG.
    """
    factor, offset = signal.to_digital
    distinct = len(np.unique(values))
    is_tiny = abs(factor) >= 1e6 or np.abs(values).max() < 1e-3
    for scale in (1, 1e6) if signal.converted and is_tiny else (1,):
        numbers = np.rint(values * scale)
        # Storing moves a value by up to one step of the integers, or by a float's precision.
        slack = np.minimum(1.01 * scale / abs(factor) + 2e-7 * np.abs(numbers), 0.25)
        if np.all(np.abs(values * scale - numbers) < slack) and len(np.unique(numbers)) == distinct:
            return np.asarray(numbers, np.int64)
    stored = values * factor + offset
    numbers = np.rint(stored)
    is_whole = np.all(np.abs(stored - numbers) < 0.01) and len(np.unique(numbers)) == distinct
    # Stored integers that never rest at 0 are those of a voltage, unless they are BioSemi's.
    if not is_whole or not (is_status or 0 in numbers):
        raise _NoCodesError
    return np.asarray(numbers, np.int64)


def _steps_up(codes: _Levels, signal: Signal, warn: Warn) -> _Levels:
    """Return the cues, and warn of the steps down that may have been meant as cues."""
    sizes = np.abs(codes.values)  # as in mne, since some systems store their top bit as a sign
    is_brief = codes.last_one_sample(signal.rate)
    rises = (sizes > np.roll(sizes, 1)) & ~codes.is_first
    # The bits of a code may arrive a sample apart.
    is_arriving = is_brief & (np.append(sizes[1:], 0) & sizes == sizes)
    is_cue = rises & ~is_arriving

    held = codes.where(is_cue | ~is_brief | (sizes == 0))
    falls = (np.abs(held.values) < np.abs(np.roll(held.values, 1))) & ~held.is_first
    returns = (held.values == 0) | (held.values == np.roll(held.values, 2))
    doubtful = held.where(falls & ~returns)
    if len(doubtful.onsets):
        warn(
            f"the signal {signal.label!r} steps down to another code {len(doubtful.onsets)} "
            f"time(s), first to {doubtful.values[0]} at {doubtful.onsets[0]:g} s; only a step up "
            "is a cue, so list the cues in a table if those are cues too"
        )
    return codes.where(is_cue)
