"""Spindles: bursts in the spindle band that a channel's transient does not account for.

``find_bursts`` measures every burst of a stretch. A ``Score`` judges them against the usual levels
around them, once those are measured.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import fft

from rescomp.arrays import Array, Table, reduced, selected, true_runs
from rescomp.detection.bands import Band, Shaping, Spectrum, moving_rms
from rescomp.detection.score import LEAST_PEAK, Score, slower_terms
from rescomp.detection.stretch import Stretch

SIGMA = (11.0, 16.0)
"""The usual band, which the score was fitted in."""
_EDGE = 1.35  # a burst lasts while its envelope is this far above the background,
_SKIRT = 0.4  # and above this share of its level half a smoothing away: the rest is smear
_BODY = 0.6  # of the peak; what lies beyond a dip outside this part is a chance ripple
_DIP = 2.3  # times the background; a long spindle waxes with higher dips of its own
_SMOOTHING = 0.2  # seconds: two or three cycles
_CORE_SECONDS = 0.5  # the shortest spindle of the scoring rules
_LONGEST = 15.0  # seconds; even an infant's spindles are shorter, so that is a steady rhythm
_CREST = 0.8  # the amplitude is averaged above this share of the peak, as noise lifts a maximum
_MEASURING_ROOM = 1.0  # Hz on either side, so that a spindle at the band's edge keeps its size
_ANY_SPINDLE = (5.0, 22.0)  # frequencies are measured in this, whatever the band
_PEAK_REACH = 1.5  # Hz; half the width of a spindle's own peak in the spectrum
_PURE_REACH, _USUAL_PURITY = 1.25, 0.88  # so many Hz hold this share of a faint spindle's power
_SAME = 1.0  # Hz; two searches' bursts that overlap and are this close are one spindle


class Search(NamedTuple):
    """A filter, and the frequencies whose spindles it is the one to find."""

    band: Band
    owns: Band


SLOWER = Search((8.0, 12.0), (8.0, SIGMA[0])), Search((6.0, 10.0), (0, 8.0))
_FASTER = Search((15.0, 20.0), (SIGMA[1], np.inf))


def searches_for(band: Band) -> list[Search]:
    """Return the searches that cover ``band``, the usual one first.

    They do not follow the band's edges: a narrower filter would ring longer and draw its neighbours
    in. So a band only selects among spindles that are found and measured without regard to it.
    """
    slower = [search for search in SLOWER if band[0] < search.owns[1]]
    faster = [_FASTER] if band[1] > SIGMA[1] else []
    return [Search(SIGMA, SIGMA), *slower, *faster]


def in_band(bursts: Table, band: Band) -> Table:
    """A frequency on an edge belongs to the band above it."""
    return selected(bursts, (bursts["frequency"] >= band[0]) & (bursts["frequency"] < band[1]))


def not_among(bursts: Table, others: Table) -> Table:
    """Drop the ``bursts`` that another search has found too, among its sorted ``others``."""
    stops = np.append(others["onset"] + others["duration"], np.inf)
    first = np.searchsorted(stops, bursts["onset"], "right")
    overlap = np.append(others["onset"], np.inf)[first] < bursts["onset"] + bursts["duration"]
    near = np.abs(np.append(others["frequency"], 0)[first] - bursts["frequency"]) < _SAME
    return selected(bursts, ~(overlap & near))


def find_bursts(
    stretch: Stretch,
    rest: Array,
    background: Array,
    shapings: Sequence[Shaping],
    search: Search,
    duration: tuple[float, float],
    score: Score,
) -> tuple[Table, Table, Table]:
    """Return the bursts, the clear ones that are too long, and each window's median levels.

    ``rest`` holds the stretch's windows without their transient; ``background`` and ``shapings``
    have an item for each. The terms of the ``score`` that have a level are µV, as that is.
    """
    rate, band, spectrum = stretch.rate, search.band, stretch.spectrum
    rhythms, step = Spectrum(stretch.laid_out(rest), rate), spectrum.step
    analytic = _by_stage(stretch, rhythms.analytic, band, shapings)
    envelope = np.abs(analytic)
    level = stretch.blank_gaps(_smoothed(envelope, rate) / stretch.by_sample(background))
    shortest, longest = (round(seconds * rate) for seconds in duration)
    spans = np.array(list(_bursts(level, 0, _EDGE, shortest, longest)), int).reshape(-1, 2)
    spans = _without_ripples(level, spans, shortest)

    wide = band[0] - _MEASURING_ROOM, band[1] + _MEASURING_ROOM
    waves = _by_stage(stretch, spectrum.coarse, wide, shapings)
    bursts = _measure(waves, step, wide, level, spans, rate)
    coarse = (spans + np.array([0, step - 1])) // step
    unshaped = _spectra(spectrum.coarse(_ANY_SPINDLE), rate / step, coarse)
    frequency = _peak_near(bursts["frequency"], *unshaped)
    bursts |= {
        "frequency": frequency,
        "oscillations": np.rint(frequency * bursts["duration"]),
        "strength": reduced(np.maximum, moving_rms(envelope, rate, _CORE_SECONDS), spans),
        "purity": _purity(frequency, *_spectra(analytic[::step], rate / step, coarse)),
    }
    terms, levels = slower_terms(stretch, band, coarse, score)
    levels["strength"] = stretch.quantiles(envelope[::step], 0.5)
    lasting = np.column_stack(true_runs(level > _DIP))
    lengths = np.diff(lasting)[:, 0]
    lasting = lasting[(lengths > longest) & (lengths <= _LONGEST * rate)]
    overlong = _measure(waves, step, wide, level, lasting, rate)
    return in_band(bursts | terms, search.owns), in_band(overlong, search.owns), levels


def _spectra(coarse: Array, rate: float, spans: Array) -> tuple[Array, Array]:
    """Return frequencies, and the power at each (spans, F) of a coarse analytic signal."""
    lengths = np.diff(spans)
    offsets = np.arange(lengths.max(initial=1))
    taper = np.sin(np.pi * np.minimum((offsets + 1) / (lengths + 1), 1)).astype(np.float32)
    pieces = coarse[np.minimum(spans[:, :1] + offsets, len(coarse) - 1)] * taper
    size, lowest = 128 * (len(offsets) // 128 + 1), _ANY_SPINDLE[0] - 1
    grid = ((np.arange(size) * rate / size - lowest) % rate + lowest).astype(np.float32)
    return grid, np.abs(fft.fft(pieces, size)) ** 2


def _peak_near(guess: Array, grid: Array, power: Array) -> Array:
    """Climb from each burst's ``guess`` to the centre of its peak."""
    guess, grid_and_ones = guess.astype(np.float32), np.column_stack([grid, np.ones_like(grid)])
    for _ in range(10):
        weights = power * np.maximum(_PEAK_REACH**2 - np.square(grid - guess[:, None]), 0)
        moment, total = (weights @ grid_and_ones).T
        guess = moment / (total + 1e-30)
    return guess


def _purity(frequency: Array, grid: Array, power: Array) -> Array:
    """Return the share of each burst's power that lies near its frequency, over the usual one."""
    near = ((_PURE_REACH - np.abs(grid - frequency[:, None])) / 0.3 + 0.5).clip(0, 1)
    return np.asarray(np.sum(power * near, axis=1) / (power.sum(axis=1) + 1e-30) / _USUAL_PURITY)


def _by_stage(
    stretch: Stretch,
    filtered: Callable[[Band, Shaping], Array],
    band: Band,
    shapings: Sequence[Shaping],
) -> Array:
    """Filter each window with the shaping of its own stage."""
    first, *others = {id(shaping): shaping for shaping in shapings}.values()
    signal = filtered(band, first)
    for other in others:
        samples = stretch.by_sample(np.array([shaping is other for shaping in shapings]))
        samples = samples if len(samples) == len(signal) else samples[:: stretch.spectrum.step]
        signal[samples] = filtered(band, other)[samples]
    return signal


def _smoothed(envelope: Array, rate: float) -> Array:
    """Smooth, then cut off the skirt that this and the filter put around a sudden edge."""
    level, lag = moving_rms(envelope, rate, _SMOOTHING), round(_SMOOTHING * rate / 2)
    padded = np.pad(level, lag)
    return np.where(level < _SKIRT * np.maximum(padded[: -2 * lag], padded[2 * lag :]), 0, level)


def _bursts(
    level: Array, offset: int, cut: float, shortest: int, longest: int
) -> Iterator[tuple[int, int]]:
    """Yield the stretches above ``cut``, raising it to split those that are too long."""
    spans = np.column_stack(true_runs(level > cut))
    peaks = reduced(np.maximum, level, spans)
    kept = (np.diff(spans)[:, 0] >= shortest) & (peaks >= LEAST_PEAK)
    for (start, stop), peak in zip(spans[kept].tolist(), peaks[kept].tolist(), strict=True):
        if stop - start <= longest:
            yield offset + start, offset + stop
        elif 1.2 * cut <= peak / 2:  # beyond that we would cut a steady rhythm into pieces
            yield from _bursts(level[start:stop], offset + start, 1.2 * cut, shortest, longest)


def _without_ripples(level: Array, spans: Array, shortest: int) -> Array:
    """End each span at the first dip on either side of its body, unless that leaves too little."""
    cuts = np.full(spans.size + 1, np.inf, level.dtype)
    cuts[1::2] = _BODY * reduced(np.maximum, level, spans)
    lengths = np.diff(spans.ravel(), prepend=0, append=len(level))
    bodies = np.flatnonzero(level >= np.repeat(cuts, lengths))
    first, last = bodies[np.searchsorted(bodies, spans) - np.array([0, 1])].T
    inner = level[1:-1]
    dips = 1 + np.flatnonzero((inner < level[:-2]) & (inner <= level[2:]) & (inner < _DIP))
    dips = np.concatenate([[-1], dips, [len(level)]])
    around = np.searchsorted(dips, np.column_stack([first, last + 1])) - np.array([1, 0])
    trimmed = dips[around].clip(spans[:, :1], spans[:, 1:])
    return np.where(np.diff(trimmed) >= shortest, trimmed, spans)


def _measure(
    coarse: Array, step: int, band: Band, level: Array, spans: Array, rate: float
) -> Table:
    """Measure on the signal itself, which no penalty has shrunk, at every ``step``-th sample."""
    starts, lengths = spans[:, 0], np.diff(spans)[:, 0]
    offsets = np.arange(lengths.max(initial=1))
    levels = level[np.minimum(starts[:, None] + offsets, len(level) - 1)] * (
        offsets < lengths[:, None]
    )
    peak = levels.argmax(axis=1)
    places = -(-starts[:, None] // step) + offsets[::step] // step
    inside = places * step < spans[:, 1:]
    places = np.minimum(places, len(coarse) - 1)
    waves, levels = coarse[places] * inside, level[places * step] * inside
    crest = levels >= _CREST * levels.max(axis=1, keepdims=True)
    # The phase turns further than a circle between these samples, so count from the band's middle.
    middle, seconds = np.mean(band), step / rate
    turns = waves[:, 1:] * waves[:, :-1].conj()
    back = np.exp(-2j * np.pi * middle * seconds)
    frequency = middle + np.angle(np.sum(turns, axis=1) * back) / (2 * np.pi * seconds)
    later = np.sign(2 * np.arange(1, waves.shape[1]) - inside.sum(axis=1, keepdims=True))
    halves = np.sum(turns * (later > 0), axis=1) * np.sum(turns * (later < 0), axis=1).conj()
    return {
        "onset": starts / rate,
        "duration": lengths / rate,
        "peak_time": (starts + peak) / rate,
        "frequency": frequency,
        "amplitude": 2 * np.sum(np.abs(waves) * crest, axis=1) / crest.sum(axis=1),
        "rms": np.sqrt(np.sum(np.abs(waves) ** 2, axis=1) / (2 * inside.sum(axis=1))),
        "symmetry": peak / lengths,
        "chirp": np.angle(halves) / (2 * np.pi * seconds),
        "area": np.abs(waves).sum(axis=1) / inside.sum(axis=1) * lengths / rate,
    }
