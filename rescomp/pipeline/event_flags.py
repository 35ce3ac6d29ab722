"""Flags that only the search for events can raise: the EEG holds what its criteria are not for."""

import numpy as np

from rescomp.arrays import Array
from rescomp.detection.score import CLEAR
from rescomp.detection.spindles import SIGMA, SLOWER, in_band
from rescomp.pipeline.channel_events import Findings, bursts_among
from rescomp.pipeline.levels import parts_of
from rescomp.pipeline.prepare import Night
from rescomp.pipeline.signals import Signals
from rescomp.spelling import option
from rescomp.stages import NREM_OR_UNSCORED

_LEAST_EVENTS = 5
_SHARP_A_MINUTE = 2.0
_SLOWEST = 9  # Hz; below this a burst is as likely theta or alpha
_SLOW_A_MINUTE, _SLOW_SHARE = 1.0, 0.6  # beyond this share of those counted, which adults reach
_LONG_SHARE = 1 / 5  # of the clear spindles
_STRONG_SWAY = 1.5  # times the power of the slow waves; real EEG without it has under a half
_SWAYING_SHARE, _SWAYING_MINUTES = 1 / 4, 2.0


def sharp_transients(night: Night, found: Findings, usable: Array) -> str:
    """Describe a channel's spikes and pops in its ``usable`` windows, if there are many."""
    asleep = _asleep(night, usable)
    count = int(asleep[found.sharp["window"]].sum())
    if count < max(_LEAST_EVENTS, _SHARP_A_MINUTE * _minutes(night, asleep)):
        return ""
    return (
        f"{night.labels[found.index]} has {count / _minutes(night, asleep):.0f} sharp waves a "
        "minute, such as spikes or an electrode's pops, which raise its powers and K-complexes "
        f"and can pass for spindles; look at them, and leave them out with {option('annotations')}"
    )


def sway(night: Night, found: Findings, usable: Array) -> str:
    """Describe a channel's sweat or breathing, if it is strong for much of the night."""
    asleep = _asleep(night, usable)
    swaying = asleep & (found.windows["sway"] > _STRONG_SWAY)
    if _minutes(night, swaying) < max(_SWAYING_MINUTES, _SWAYING_SHARE * _minutes(night, asleep)):
        return ""
    return (
        f"{night.labels[found.index]} sways slowly in {swaying.sum() / asleep.sum():.0%} of its "
        "windows, as with sweat or breathing; that distorts its locking and its delta power, and "
        "above 20 breaths a minute its slow waves and K-complexes too; look at the channel"
    )


def outside_criteria(night: Night, signals: Signals, found: Findings, usable: Array) -> str:
    """Describe a channel's spindles that are too slow or too long to count, if there are many."""
    asleep, label = _asleep(night, usable), night.labels[found.index]
    faults = _too_slow(night, signals, found, asleep), _too_long(night, found, asleep)
    said = "; and ".join(filter(None, faults))
    return said and f"{label} has spindles that are not counted, as children do: {said}"


def _too_long(night: Night, found: Findings, asleep: Array) -> str:
    spindles, settings = found.events["spindles"], night.config.spindles
    counted = np.sum(asleep[spindles["window"]] & (spindles["score"] >= CLEAR))
    seconds = found.overlong["duration"][asleep[found.overlong["window"]]]
    if len(seconds) < max(_LEAST_EVENTS, _LONG_SHARE * counted):
        return ""
    return (
        f"{len(seconds)} last over {settings.duration[1]:g} s, typically {np.median(seconds):.0f} "
        "s, and are cut up or dropped; raise spindles.duration in a config, to at most [0.5, 15]"
    )


def _too_slow(night: Night, signals: Signals, found: Findings, asleep: Array) -> str:
    """Search below the band, in the one part of the night that has most sleep."""
    band, parts = night.config.spindles.band, parts_of(night.plan)
    below = _SLOWEST, min(band[0], SIGMA[0])  # a narrower band leaves the others out on purpose
    if below[0] >= below[1] or not asleep.any():
        return ""
    windows = np.bincount(parts[asleep])
    fullest = np.flatnonzero(windows == windows.max())
    sample = asleep & (parts == fullest[len(fullest) // 2])
    slow = in_band(bursts_among(night, signals, found.index, sample, SLOWER[0]), below)
    frequencies, spindles = slow["frequency"][slow["score"] >= CLEAR], found.events["spindles"]
    counted = np.sum(sample[spindles["window"]] & (spindles["score"] >= CLEAR))
    count, minutes = len(frequencies), _minutes(night, sample)
    if count < max(_LEAST_EVENTS, _SLOW_A_MINUTE * minutes + _SLOW_SHARE * counted):
        return ""
    return (
        f"{count / minutes:.1f} clear ones a minute lie below the band, around "
        f"{np.median(frequencies):.1f} Hz; unless they are alpha, give "
        f"{option('spindle_band', (_SLOWEST, band[1]))}"
    )


def _asleep(night: Night, usable: Array) -> Array:
    return np.asarray(usable & np.isin(night.plan.stage, NREM_OR_UNSCORED))


def _minutes(night: Night, windows: Array) -> float:
    return float(windows.sum() * night.plan.grid.seconds / 60)
