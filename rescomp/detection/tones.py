"""Steady tones in the EEG, as machines leave: finding them, and the wave that they add.

A tone raises the background of its band, and so hides spindles. It differs from any rhythm of the
brain in keeping its phase for minutes, which makes its line in a spectrum far narrower.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from rescomp.arrays import Array, true_runs
from rescomp.detection.bands import Spectrum, bends, quick_median
from rescomp.detection.spindles import SIGMA

_RANGE = (4.0, 40.0)  # Hz; breathing and the pulse are steady too, but slower
_LEAST_SECONDS = 50  # less cannot tell a line from a rhythm
_LEAST_UNBROKEN = 25  # seconds; longer than an infant's spindles
_CELL = 0.025  # Hz; a line is taken to fill two of these
_FLANK = (4, 16)  # cells away, on either side
_CHANCE = 30.0  # chance gives so high a line with a probability of e to the minus this
_CHANCE_BESIDE = 15.0  # likewise, once a tone is known: machines seldom make only one
_LEAST_SHARE = 0.03  # of the spindle band's power; less would move its background by under 2%
_MOST_TONES = 40  # each costs time in every pass, and takes a little of the EEG with it
_SEARCHES = 3  # a line may show only once its stronger neighbours are gone
_REACH = 1.5  # Hz on either side, in which a spindle would disturb the tone's estimate
_OUTLIER = 2.0  # times the median; such moments are left out of the estimate
_STEP_SECONDS = 0.5
_MOST_SLOWING = 2.5
_SMOOTHING, _ROUNDS = 8.0, 4  # s; together they follow a drift of 0.03 Hz, and a change of size


@dataclass(frozen=True)
class Tone:
    """A sine of ``frequency`` Hz, with its complex ``amplitudes`` (µV) at some ``times`` (s)."""

    frequency: float
    times: Array
    amplitudes: Array
    in_bursts: bool = False
    """Whether most of its line comes from loud moments, which the amplitudes leave out."""

    @property
    def sounding(self) -> Array:
        """Whether it is on at each of its times."""
        return np.asarray(np.abs(self.amplitudes) >= np.abs(self.amplitudes).max() / 3)

    @property
    def size(self) -> float:
        return float(np.median(np.abs(self.amplitudes[self.sounding])))

    @property
    def is_steady(self) -> bool:
        seconds = _STEP_SECONDS * np.diff(true_runs(self.sounding), axis=0)
        return bool(seconds.sum() >= _LEAST_SECONDS and seconds.max() >= _LEAST_UNBROKEN)

    def wave(self, times: Array) -> Array:
        amplitudes = np.interp(times, self.times, self.amplitudes)
        return np.real(amplitudes * np.exp(2j * np.pi * self.frequency * times)).astype(np.float32)


@dataclass(frozen=True)
class Tones:
    """The tones that were ``found``, and the frequencies of the lines that are ``left``."""

    found: list[Tone]
    left: list[float]


def tones_in(widened: Array, margin: int, onsets: Array, rate: float) -> Tones:
    """Find the tones in a few minutes of windows (W, n), whose margins begin at ``onsets``."""
    core, found = slice(margin, widened.shape[1] - margin), list[Tone]()
    if widened[:, core].size < _LEAST_SECONDS * rate:
        return Tones([], [])
    lines, least = _lines(widened[:, core].ravel(), rate, _CHANCE)
    for _ in range(_SEARCHES):
        known = [tone.frequency for tone in found]
        new = [line for line in lines if _is_apart(line, known)]
        if not new or len(known) == _MOST_TONES:
            break
        times = onsets[:, None] + np.arange(widened.shape[1]) / rate
        found, rest = _fitted(widened, times, core, (known + new)[:_MOST_TONES], least, rate)
        if not found:
            break
        lines, least = _lines(rest[:, core].ravel(), rate, _CHANCE_BESIDE)
        if len(found) <= len(known):
            break
    return Tones(found, lines if found else [])


def _fitted(
    widened: Array, times: Array, core: slice, lines: list[float], least: float, rate: float
) -> tuple[list[Tone], Array]:
    """Return the ``lines`` that are tones of more than the ``least`` power, and the rest.

    Neighbours disturb each other's estimates, so each is estimated again without the others.
    """

    def follow(rest: Array, frequency: float) -> Tone:
        near = Spectrum(rest, rate).analytic((frequency - _REACH, frequency + _REACH))
        # Each tone takes a little of the EEG with it, so a crowd is followed more slowly.
        crowd = sum(abs(line - frequency) <= _REACH for line in lines)
        smoothing = _SMOOTHING * min(max(crowd / 2, 1), _MOST_SLOWING)
        return _followed(near[:, core], times[:, core], frequency, rate, smoothing)

    rest, drafts, tones = widened.copy(), {}, []
    for frequency in lines[1:]:  # the first needs no draft, as it is the first to be done again
        drafts[frequency] = follow(rest, frequency).wave(times)
        rest -= drafts[frequency]
    for frequency in lines:
        rest += drafts.get(frequency, 0)
        tone = follow(rest, frequency)
        # Spindles in a strict rhythm make lines too, but nothing lies between them.
        if tone.size**2 / 2 > least and tone.is_steady and not tone.in_bursts:
            tones.append(tone)
            rest -= tone.wave(times)
    return tones, rest


def _is_apart(frequency: float, others: list[float]) -> bool:
    return all(abs(frequency - other) > _FLANK[0] * _CELL for other in others)


def _lines(signal: Array, rate: float, chance: float) -> tuple[list[float], float]:
    """Return the frequencies of narrow lines, the strongest first, and the least power (µV²)."""
    frequency, cells, bins = _spectrum_between_spindles(signal, rate)
    sigma = cells[(frequency >= SIGMA[0]) & (frequency < SIGMA[1])]
    least = _LEAST_SHARE * len(sigma) * float(quick_median(sigma))
    near, far = _FLANK
    at = np.flatnonzero((frequency >= _RANGE[0]) & (frequency <= _RANGE[1]))
    at = at[at + far + 2 <= len(cells)]
    sums = np.append(0, np.cumsum(cells))
    sides = sums[at - near] - sums[at - far], sums[at + 2 + far] - sums[at + 2 + near]
    at = at[cells[at] + cells[at + 1] > 4 * np.minimum(*sides) / (far - near)]  # for speed
    # Medians, since in a comb a line's flanks hold its neighbours.
    flanks = np.array([np.arange(-far, -near), 2 + np.arange(near, far)])
    usual = 2 * quick_median(cells[at[:, None, None] + flanks]).max(axis=1) + 1e-30
    line = cells[at] + cells[at + 1]
    # Chernoff's bound for a mean of periodogram bins, which are exponential.
    ratio = np.maximum(line / usual, 1)
    clear = (2 * bins * (ratio - 1 - np.log(ratio)) > chance) & (line - usual > least)
    found: list[float] = []
    for cell in at[clear][np.argsort(-line[clear])]:
        centre = float(np.average(frequency[cell : cell + 2], weights=cells[cell : cell + 2]))
        if _is_apart(centre, found):
            found.append(centre)
    return found, least


def _spectrum_between_spindles(signal: Array, rate: float) -> tuple[Array, Array, int]:
    """Return each cell's frequency and power (µV²), and how many bins it sums.

    Moments count the less, the louder their spindle band is: a tone could hide under its peak.
    """
    step, lag = round(_STEP_SECONDS * rate / 2), round(rate / sum(SIGMA))
    # Slopes, since the weights would smear the large slow waves over all frequencies.
    slopes = np.diff(signal)[: (len(signal) - 1) // step * step]
    rippling = np.pad(bends(slopes, lag), lag).reshape(-1, step)
    loudness = np.convolve(
        np.einsum("ij,ij->i", rippling, rippling), np.ones(3, np.float32), "same"
    )
    weights = 1 / np.maximum(loudness / (quick_median(loudness) + 1e-9), 1)
    slopes = slopes * np.repeat(weights / weights.mean(), step)
    size = fft.next_fast_len(len(slopes), real=True)
    bins = max(round(_CELL * size / rate), 1)
    power = np.abs(fft.rfft(slopes, size)[1:]) ** 2
    cells = power[: len(power) // bins * bins].reshape(-1, bins).sum(axis=1, dtype=float)
    frequency = (np.arange(len(cells)) * bins + (bins + 1) / 2) * rate / size
    gain = 2 * np.sin(np.pi * frequency / rate)
    return frequency, cells * 2 / (size * len(slopes) * gain**2), bins


def _followed(near: Array, times: Array, frequency: float, rate: float, smoothing: float) -> Tone:
    """Follow a tone's size and phase through the analytic signal ``near`` its frequency (W, n)."""
    step = round(_STEP_SECONDS * rate)
    shape, kept = (-1, step), slice(near.shape[1] // step * step)
    still = (near * np.exp(-2j * np.pi * frequency * times))[:, kept].reshape(shape).mean(axis=1)
    moments = times[:, kept].reshape(shape).mean(axis=1)
    apart = np.subtract.outer(moments, moments).astype(np.float32) / smoothing
    kernel, amplitudes = np.exp(-np.minimum(apart**2 / 2, 30)), np.zeros_like(still)
    for _ in range(_ROUNDS):  # each adds what is still missing, and smooth along the phase so far
        turn = np.exp(1j * np.angle(amplitudes))
        missing = (still - amplitudes) / turn
        # A burst is one against its own few seconds, as the tone may start or stop.
        bar = _OUTLIER * np.exp(kernel @ np.log(np.abs(missing) + 1e-9) / kernel.sum(axis=1))
        calm = (np.abs(missing) < bar).astype(np.float32)
        sums = kernel @ np.column_stack([calm * missing.real, calm * missing.imag, calm])
        amplitudes = amplitudes + turn * (sums[:, 0] + 1j * sums[:, 1]) / (sums[:, 2] + 1e-9)
    overall = np.abs(kernel @ still).sum() / (kernel.sum(axis=1) @ np.abs(amplitudes) + 1e-9)
    return Tone(frequency, moments, amplitudes, in_bursts=bool(overall > 2))
