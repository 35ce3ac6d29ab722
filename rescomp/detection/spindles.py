"""Spindles: bursts in the spindle band that the oscillatory component accounts for.

docs/detection.md gives the reason for each term of the score.
"""

from collections.abc import Iterator

import numpy as np

from rescomp.arrays import Array, true_runs
from rescomp.detection.bands import Spectrum, moving_rms
from rescomp.detection.stretch import Event, Stretch
from rescomp.settings.config import SpindleSettings

EDGE = 1.3  # a burst lasts while its envelope is this far above the night's background,
_SKIRT = 0.4  # and above this share of its level half a smoothing away: the rest is smear
_LEAST_PEAK = 2.0  # times the background
_SMOOTHING = 0.2  # seconds: two or three cycles
EXPONENT = 0.4  # how much duration and prominence count in the score, against purity
_MOST_SHRINKAGE = 0.6  # times the background: about what the penalty takes from a lone channel
_BROAD_BAND = (4.5, 30.0)
_SLOW_BAND = (0.5, 8.0)
_LEAST_SLOW = 2.5  # times the background; sleep has more, and white noise must not gain by less
_CREST = 0.8  # the amplitude is averaged above this share of the peak, as noise lifts a maximum
_MEASURING_ROOM = 1.0  # Hz on either side, so that a spindle at the band's edge keeps its size


def find_spindles(stretch: Stretch, settings: SpindleSettings) -> list[Event]:
    rate, band = stretch.rate, settings.band
    signal, oscillatory = Spectrum(stretch.signal, rate), Spectrum(stretch.oscillatory, rate)
    # The residual gives back what the penalty took from the oscillation; transients stay out.
    without_transient = Spectrum(stretch.signal - stretch.transient, rate)
    envelope = np.abs(without_transient.analytic(band))
    sustained = oscillatory.filtered(band)
    broad, slow = without_transient.filtered(_BROAD_BAND), signal.filtered(_SLOW_BAND)
    waveform = signal.analytic((band[0] - _MEASURING_ROOM, band[1] + _MEASURING_ROOM))

    level = _smoothed(envelope, rate) / stretch.background
    shortest, longest = (round(seconds * rate) for seconds in settings.duration)
    events = []
    for burst in _bursts(level, 0, EDGE, shortest, longest):
        duration = (burst.stop - burst.start) / rate
        in_band = _rms(envelope[burst]) / np.sqrt(2)
        # The penalty grows with the number of channels, and takes more from a local spindle.
        kept = max(_rms(sustained[burst]), in_band - _MOST_SHRINKAGE * stretch.background)
        purity = kept / _rms(broad[burst])
        slow_waves = max(_rms(slow[burst]), _LEAST_SLOW * stretch.background)
        prominence = in_band / slow_waves
        score = purity * (duration * prominence) ** EXPONENT
        if score >= settings.threshold:
            place = {"onset": burst.start / rate, "duration": duration, "score": score}
            events.append(place | _measure(waveform[burst], level[burst], place, rate))
    return events


def _smoothed(envelope: Array, rate: float) -> Array:
    """Smooth, then cut off the skirt that this and the filter put around a sudden edge."""
    level, lag = moving_rms(envelope, rate, _SMOOTHING), round(_SMOOTHING * rate / 2)
    padded = np.pad(level, lag)
    return np.where(level < _SKIRT * np.maximum(padded[: -2 * lag], padded[2 * lag :]), 0, level)


def _bursts(level: Array, offset: int, cut: float, shortest: int, longest: int) -> Iterator[slice]:
    """Yield the stretches above ``cut``, raising it to part those that are too long."""
    starts, stops = true_runs(level > cut)
    long_enough = stops - starts >= shortest
    for start, stop in zip(starts[long_enough].tolist(), stops[long_enough].tolist(), strict=True):
        peak = level[start:stop].max()
        if peak < _LEAST_PEAK:
            continue
        if stop - start <= longest:
            yield slice(offset + start, offset + stop)
        elif 1.2 * cut <= peak / 2:  # beyond that we would cut a steady rhythm into pieces
            yield from _bursts(level[start:stop], offset + start, 1.2 * cut, shortest, longest)


def _measure(waveform: Array, level: Array, place: Event, rate: float) -> Event:
    """Measure on the signal itself, which the penalty has not shrunk."""
    turn = np.angle(np.sum(waveform[1:] * waveform[:-1].conj()))
    frequency = turn * rate / (2 * np.pi)
    peak = int(level.argmax())
    return {
        "peak_time": place["onset"] + peak / rate,
        "frequency": frequency,
        "amplitude": 2 * np.abs(waveform[level >= _CREST * level[peak]]).mean(),
        "rms": _rms(waveform.real),
        "oscillations": round(frequency * place["duration"]),
        "symmetry": peak / len(level),
    }


def _rms(values: Array) -> float:
    return max(float(values @ values) / len(values), 1e-30) ** 0.5
