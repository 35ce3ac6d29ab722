"""Slow waves: a negative half-wave and the positive one after it, between zero crossings."""

from functools import lru_cache

import numpy as np

from rescomp.arrays import Array, Table, selected, true_runs
from rescomp.detection.bands import Shaping
from rescomp.detection.stretch import Stretch
from rescomp.detection.sway import above_sway
from rescomp.settings.config import SlowWaveSettings

_TRANSITION = 0.2  # Hz outside each edge of the band, as in YASA
_MOST_SWAY = 0.07  # of the waves' power; clean EEG seldom has more that is as slow as sweat
_SWAY_SECONDS = 30.0


@lru_cache(maxsize=4)
def slow_shaping(settings: SlowWaveSettings, highpass: float) -> Shaping:
    low, high = settings.band
    frequency = np.linspace(0, high + _TRANSITION, 200)
    outside = np.maximum(low - frequency, frequency - high).clip(0, _TRANSITION)
    gain = np.cos(np.pi / 2 * outside / _TRANSITION) ** 2 * (frequency > 0)
    # Give back what the reading's own high-pass took from the band.
    return frequency, gain * np.minimum(1 + (highpass / np.maximum(frequency, 0.01)) ** 4, 2)


def find_waves(stretch: Stretch, settings: SlowWaveSettings, highpass: float) -> Table:
    """Return the waves that last long enough, of any size.

    The oscillatory frame ends far above this band, so here a signal is its own transient.
    """
    wave, rate = _without_sway(stretch, slow_shaping(settings, highpass)), stretch.rate
    falls, rises = true_runs(wave < 0)
    falls, rises, ends = falls[:-1], rises[:-1], falls[1:]
    firsts, stops = stretch.run_around(falls)
    lasting = (falls > firsts) & (ends < stops)
    lasting &= _within((rises - falls) / rate, settings.negative_duration)
    lasting &= _within((ends - rises) / rate, settings.positive_duration)
    falls, rises, ends = falls[lasting], rises[lasting], ends[lasting]
    places = np.minimum(
        falls[:, None] + np.arange((ends - falls).max(initial=1)), ends[:, None] - 1
    )
    cycles = wave[places]
    troughs, crests = falls + cycles.argmin(axis=1), falls + cycles.argmax(axis=1)
    # A zero crossing lies between two samples.
    return {
        "onset": (falls - 0.5) / rate,
        "duration": (ends - falls) / rate,
        "negative_time": troughs / rate,
        "negative_amplitude": wave[troughs],
        "crossing_time": (rises - 0.5) / rate,
        "positive_time": crests / rate,
        "positive_amplitude": wave[crests],
        "amplitude": wave[crests] - wave[troughs],
        "slope": -wave[troughs] * rate / (rises - 0.5 - troughs),
    }


def large_enough(waves: Table, settings: SlowWaveSettings) -> Table:
    """Keep the slow waves among all of one channel's ``waves``."""
    amplitude = waves["amplitude"]
    if settings.percentile != "off":
        least = np.percentile(amplitude, settings.percentile) if amplitude.size else 0
        return selected(waves, amplitude >= least)
    kept = _within(-waves["negative_amplitude"], settings.negative_amplitude)
    kept &= _within(waves["positive_amplitude"], settings.positive_amplitude)
    return selected(waves, kept & _within(amplitude, settings.amplitude))


def _without_sway(stretch: Stretch, shaping: Shaping) -> Array:
    """Filter to the slow band, and turn its lowest part down wherever that is unusually strong.

    A steep filter alone would also keep sweat and breathing out, but would reshape clean waves.
    """
    frequency, gain = shaping
    signal, step = stretch.spectrum.shaped(shaping), stretch.spectrum.step
    sway = stretch.spectrum.coarse((0, 2), (frequency, gain * (1 - above_sway(frequency)))).real
    wave_power, sway_power = (
        stretch.mean_around(part**2, stretch.middles, _SWAY_SECONDS)
        for part in (signal[::step] - sway, sway)
    )
    removed = 1 - np.minimum(_MOST_SWAY * wave_power / (sway_power + 1e-12), 1)
    if removed.any():
        sway *= np.interp(np.arange(len(sway)) * step, stretch.middles, removed)
        neighbours = np.column_stack([sway, np.append(sway[1:], sway[-1])])
        shares = np.arange(step, dtype=np.float32) / step
        interpolated = neighbours @ np.array([1 - shares, shares])
        signal -= interpolated.ravel()[: len(signal)]
    return signal


def _within(values: Array, limits: tuple[float, float]) -> Array:
    return (values >= limits[0]) & (values <= limits[1])
