"""K-complexes: a negative wave and the positive one after it, below 5 Hz."""

import numpy as np

from rescomp.arrays import Table, true_runs
from rescomp.detection.bands import quick_median
from rescomp.detection.stretch import Stretch
from rescomp.settings.config import KComplexSettings

_BAND = (0.0, 5.0)  # keeps the shape, without the ripples that would cross zero within a wave
_LONGEST_RISE = 1.0  # seconds from peak to peak; a slower swing is not sharp
_LEAST_NEGATIVE_SHARE = 0.15  # of the amplitude; with less it is a positive wave, like a blink
SURROUNDINGS = 10.0  # seconds on either side that it must stand out from


def find_k_complexes(stretch: Stretch, settings: KComplexSettings) -> Table:
    """Return the waves of the right shape, whatever their score."""
    rate = stretch.rate
    # The oscillatory frame ends above this band, so this is the slow part of the own transient.
    wave = stretch.blank_gaps(stretch.spectrum.filtered(_BAND))
    falls, rises = true_runs(wave < 0)
    firsts, stops = stretch.run_around(falls)
    ends = np.minimum(np.append(falls, len(wave))[1:], stops)
    troughs, crests = np.minimum.reduceat(wave, falls), np.maximum.reduceat(wave, falls)
    durations, amplitudes = (ends - falls) / rate, crests - troughs
    shaped = (
        (amplitudes >= settings.amplitude)
        & (durations >= settings.duration[0])
        & (durations <= settings.duration[1])
        & (-troughs >= _LEAST_NEGATIVE_SHARE * amplitudes)
        & (falls > firsts)
        & (rises < stops)
    )
    found = []
    for i in np.flatnonzero(shaped):
        whole = wave[falls[i] : ends[i]]
        trough, crest = falls[i] + whole.argmin(), falls[i] + whole.argmax()
        # A larger crest just before makes this the tail of a wave of the opposite polarity.
        earlier = wave[max(trough - round(_LONGEST_RISE * rate), 0) : trough].max()
        # And a far larger swing just after makes it the ringing before an electrode's pop.
        later = np.abs(wave[ends[i] - 1 : ends[i] + round(rate / 2)]).max()
        if (
            crest - trough > _LONGEST_RISE * rate
            or earlier > crests[i]
            or later > 2 * amplitudes[i]
        ):
            continue
        reach = round(SURROUNDINGS * rate)
        usual = quick_median(
            np.abs(wave[max(trough - reach, firsts[i]) : min(trough + reach, stops[i])])
        )
        found.append((i, trough, crest, usual))
    waves, trough_at, crest_at = np.array([row[:3] for row in found], int).reshape(-1, 3).T
    events: Table = {
        "onset": falls[waves] / rate,
        "duration": durations[waves],
        "negative_time": trough_at / rate,
        "negative_amplitude": troughs[waves],
        "positive_time": crest_at / rate,
        "positive_amplitude": crests[waves],
        "amplitude": amplitudes[waves],
        "score": amplitudes[waves] / np.array([row[3] for row in found]),
    }
    return events
