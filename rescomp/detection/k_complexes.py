"""K-complexes: a negative wave and the positive one after it, which stand out from their EEG.

``find_candidates`` measures every such wave of a stretch. ``score`` judges them once the usual
levels of the night are known. docs/detection.md gives the reason for each term.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rescomp.arrays import Array, Table, reduced, selected
from rescomp.detection.bands import moving_rms
from rescomp.detection.stretch import Stretch
from rescomp.detection.sway import above_sway
from rescomp.settings.config import KComplexSettings

SURROUNDINGS = 10.0
"""The seconds of slow activity that a K-complex must stand out from."""

EXPONENTS = {"slow_contrast": 2 / 3, "fast_contrast": 1 / 3, "lead_in": -0.4}
"""How much each term counts. The score is their product, times ``_SCALE``."""

_SCALE = 0.46  # puts the default threshold at 10
_UPPER_EDGE = (3.0, 5.0)  # Hz; the gain falls over this range, which keeps theta out
_FAST_BAND = (11.0, 20.0)  # Hz; above theta and alpha, and below most of a muscle's power
_RISE = (0.1, 0.9)  # seconds from the trough to the crest
_LEAD_IN = 0.9  # seconds before the trough
_FLAT_LEAD_IN = 0.1  # of the amplitude; no wave starts from a flatter baseline than this
_LEAST_NEGATIVE_SHARE = 0.15  # of the amplitude
_APART = 1.5  # seconds; troughs that are closer belong to one complex
_FAINTEST_FAST = 0.01  # of the slow level; or else any wave of a low-passed signal would pass

# How a K-complex changes the terms of its own score, as measured on known ones.
_OWN_SHARE = 0.2  # of the surroundings,
_OWN_RMS = 0.19  # in which the RMS is this share of its amplitude
_USUAL_LEAD_IN = 0.1, 0.65  # shares of its amplitude, and of the slow level


class Candidates(NamedTuple):
    """A stretch's possible K-complexes, and the levels in each of its windows, all in µV."""

    waves: Table
    levels: Table


def find_candidates(stretch: Stretch, settings: KComplexSettings) -> Candidates:
    """Return the waves of the right shape, whatever their score, and each one once."""
    frequency = np.linspace(0, _UPPER_EDGE[1], 501)
    gain = (
        above_sway(frequency) * np.sin(np.pi / 2 * np.interp(frequency, _UPPER_EDGE, [1, 0])) ** 2
    )
    signal, step = stretch.spectrum.shaped((frequency, gain)), stretch.spectrum.step
    log_rms = np.log(moving_rms(signal[::step], stretch.rate / step, 1) + 1e-6)

    def slow_level(samples: Array) -> Array:
        """A geometric mean, which the K-complex itself and its neighbours hardly move."""
        return np.exp(stretch.mean_around(log_rms, samples, SURROUNDINGS))

    waves = _waves(stretch, signal, settings)
    waves["slow_level"] = slow_level(np.rint(waves["negative_time"] * stretch.rate).astype(int))
    # Neighbours have the same fast level, so the better one is known without it.
    ranks = score(waves, waves["slow_level"].max(initial=1))
    levels = {
        "slow_level": slow_level(stretch.middles),
        # The lower quartile, since spindles lie in this band too.
        "fast_level": stretch.quantiles(np.abs(stretch.spectrum.coarse(_FAST_BAND)), 0.25),
    }
    return Candidates(selected(waves, _is_best_nearby(waves, ranks)), levels)


def score(waves: Table, fast_level: Array) -> Array:
    """Score the ``waves``, given the usual fast level around each."""
    terms = score_terms(waves, fast_level)
    return np.asarray(_SCALE * np.prod([terms[name] ** EXPONENTS[name] for name in terms], axis=0))


def score_terms(waves: Table, fast_level: Array) -> Table:
    """Every term is a ratio of two sizes, so none follows the amplifier's gain."""
    amplitude, slow_level = waves["amplitude"], waves["slow_level"]
    return {
        "slow_contrast": amplitude / slow_level,
        "fast_contrast": amplitude / np.maximum(fast_level, _FAINTEST_FAST * slow_level),
        "lead_in": np.maximum(waves["lead_in"] / amplitude, 0) + _FLAT_LEAD_IN,
    }


def detection_limits(slow_level: Array, fast_level: Array, settings: KComplexSettings) -> Array:
    """Return the amplitude at which a K-complex of the usual shape just passes, at these levels."""
    amplitude = 10 * slow_level
    for _ in range(8):  # the score is nearly proportional to the amplitude, so this settles fast
        raised = np.hypot(1, _OWN_RMS * amplitude / slow_level) ** _OWN_SHARE
        wave = {
            "amplitude": amplitude,
            "slow_level": slow_level * raised,
            "lead_in": _USUAL_LEAD_IN[0] * amplitude + _USUAL_LEAD_IN[1] * slow_level,
        }
        amplitude = amplitude * settings.threshold / score(wave, fast_level)
        amplitude = np.maximum(amplitude, settings.amplitude)
    return np.asarray(amplitude)


def _waves(stretch: Stretch, signal: Array, settings: KComplexSettings) -> Table:
    """Pair each trough of the filtered ``signal`` with the highest crest soon after it."""
    rate, inner = stretch.rate, signal[1:-1]
    is_deep = inner <= -_LEAST_NEGATIVE_SHARE * settings.amplitude
    troughs = 1 + np.flatnonzero((inner < signal[:-2]) & (inner <= signal[2:]) & is_deep)
    soonest, latest, lead_in = (round(seconds * rate) for seconds in (*_RISE, _LEAD_IN))
    padded = np.pad(signal, (lead_in, latest))
    around = sliding_window_view(padded, lead_in + latest + 1)[troughs]
    crests = troughs + soonest + around[:, lead_in + soonest :].argmax(axis=1)
    crests = np.minimum(crests, len(signal) - 1)

    falls = 1 + np.flatnonzero((signal[:-1] >= 0) & (signal[1:] < 0))
    falls = np.concatenate([[0], falls, [len(signal)]])
    starts = falls[np.searchsorted(falls, troughs, "right") - 1]
    ends = falls[np.searchsorted(falls, crests, "right")]
    run_start, run_stop = stretch.run_around(troughs)
    waves = {
        "onset": starts / rate,
        "duration": (ends - starts) / rate,
        "negative_time": troughs / rate,
        "negative_amplitude": signal[troughs],
        "positive_time": crests / rate,
        "positive_amplitude": signal[crests],
        "amplitude": signal[crests] - signal[troughs],
        "lead_in": around[:, :lead_in].max(axis=1),
    }
    is_deepest = signal[troughs] <= reduced(np.minimum, signal, np.column_stack([troughs, crests]))
    # After a higher crest it is the tail of an upturned wave; with hardly a trough, a blink.
    is_upright = (waves["positive_amplitude"] > np.maximum(waves["lead_in"], 0)) & (
        -waves["negative_amplitude"] >= _LEAST_NEGATIVE_SHARE * waves["amplitude"]
    )
    return selected(
        waves,
        is_deepest
        & is_upright
        & (waves["amplitude"] >= settings.amplitude)
        & (waves["duration"] >= settings.duration[0])
        & (waves["duration"] <= settings.duration[1])
        & (starts > run_start)
        & (ends < run_stop),
    )


def _is_best_nearby(waves: Table, ranks: Array) -> Array:
    """Find the ``waves``, which are in order of time, that no better one overlaps or adjoins."""
    trough, onset, end = waves["negative_time"], waves["onset"], waves["onset"] + waves["duration"]
    best = np.ones(len(ranks), bool)
    for lag in range(1, len(ranks)):
        near = (onset[lag:] < end[:-lag] - 1e-6) | (trough[lag:] - trough[:-lag] < _APART)
        if not near.any():
            break
        later_wins = ranks[lag:] > ranks[:-lag]
        best[:-lag] &= ~(near & later_wins)
        best[lag:] &= ~(near & ~later_wins)
    return best
