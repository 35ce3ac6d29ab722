"""Spindles: bursts in the spindle band that a channel's transient does not account for.

``find_bursts`` measures every burst of a stretch, and ``scores`` judges them against the sleeper's
usual levels once the whole night is measured. docs/detection.md gives the reason for each term.
"""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from rescomp.arrays import Array, Table, selected, true_runs
from rescomp.detection.background import Background
from rescomp.detection.bands import Band, Shaping, Spectrum, moving_rms
from rescomp.detection.stretch import Stretch
from rescomp.settings.config import SpindleSettings

_EDGE = 1.4  # a burst lasts while its envelope is this far above the background,
_SKIRT = 0.4  # and above this share of its level half a smoothing away: the rest is smear
_BODY = 0.6  # of the peak; what lies beyond a dip outside this part is a chance ripple
_DIP = 2.5  # times the background; a long spindle waxes with higher dips of its own
_LEAST_PEAK = 2.0  # times the background
_SMOOTHING = 0.2  # seconds: two or three cycles
_DELTA, _THETA = (0.5, 4.0), (3.0, 9.0)  # theta ends at least 2 Hz below the spindle band
_CORE_SECONDS = 0.5  # the shortest spindle of the scoring rules
_CREST = 0.8  # the amplitude is averaged above this share of the peak, as noise lifts a maximum
_MEASURING_ROOM = 1.0  # Hz on either side, so that a spindle at the band's edge keeps its size
_STRAY = 0.5  # Hz; a burst further outside the band has only leaked into it

EXPONENTS = {"duration": 0.35, "delta": -0.18, "theta": -0.4}
"""How much each term counts in the score, against the burst's strength."""
_SCALE, _SPREAD = 3.2, 0.95  # these only put the score on the scale of spindles.threshold


def find_bursts(
    stretch: Stretch, rest: Array, backgrounds: Sequence[Background], settings: SpindleSettings
) -> tuple[Table, Table]:
    """Return the bursts, and the stretch's usual levels in each of its windows.

    ``rest`` holds those windows without their transient, and ``backgrounds`` has an item for each.
    The bursts' ``strength``, ``delta`` and ``theta`` are in microvolts, like the second table.
    """
    rate, band, spectrum = stretch.rate, settings.band, stretch.spectrum
    shapings, step = [own.shaping for own in backgrounds], spectrum.step
    rhythms = Spectrum(stretch.laid_out(rest), rate)
    envelope = np.abs(_by_stage(stretch, rhythms.analytic, band, shapings))
    background = np.array([own.between_transients for own in backgrounds], np.float32)
    level = stretch.blank_gaps(_smoothed(envelope, rate) / stretch.by_sample(background))
    shortest, longest = (round(seconds * rate) for seconds in settings.duration)
    spans = np.array(list(_bursts(level, 0, _EDGE, shortest, longest)), int).reshape(-1, 2)
    spans = _without_ripples(level, spans, shortest)

    wide = band[0] - _MEASURING_ROOM, band[1] + _MEASURING_ROOM
    waves = _by_stage(stretch, spectrum.coarse, wide, shapings)
    bursts = _measure(waves, step, wide, level, spans, rate)
    delta = np.abs(spectrum.coarse(_DELTA))
    theta = np.abs(spectrum.coarse((_THETA[0], min(_THETA[1], band[0] - 2))))
    coarse = (spans + np.array([0, step - 1])) // step
    bursts["strength"] = _reduced(np.maximum, moving_rms(envelope, rate, _CORE_SECONDS), spans)
    bursts["delta"] = np.sqrt(_means(delta**2, coarse))
    # A geometric mean, so that one sharp wave beside a spindle does not outweigh the rest of it.
    bursts["theta"] = np.exp(_means(np.log(theta + 1e-9), coarse))
    envelopes = {"strength": envelope[::step], "delta": delta, "theta": theta}
    inside = np.abs(bursts["frequency"] - np.mean(band)) <= (band[1] - band[0]) / 2 + _STRAY
    return selected(bursts, inside), {name: stretch.medians(own) for name, own in envelopes.items()}


def scores(bursts: Table, usual: Table) -> Array:
    """Score bursts against the ``usual`` levels of each one's stage."""
    terms = {name: bursts[name] / np.maximum(level, 1e-6) for name, level in usual.items()}
    terms["duration"] = bursts["duration"]
    product = terms["strength"] / _SCALE
    for name, exponent in EXPONENTS.items():
        product = product * terms[name] ** exponent
    return np.asarray(0.37 * product**_SPREAD)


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
        own = stretch.by_sample(np.array([shaping is other for shaping in shapings]))
        own = own if len(own) == len(signal) else own[:: stretch.spectrum.step]
        signal[own] = filtered(band, other)[own]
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
    peaks = _reduced(np.maximum, level, spans)
    kept = (np.diff(spans)[:, 0] >= shortest) & (peaks >= _LEAST_PEAK)
    for (start, stop), peak in zip(spans[kept].tolist(), peaks[kept].tolist(), strict=True):
        if stop - start <= longest:
            yield offset + start, offset + stop
        elif 1.2 * cut <= peak / 2:  # beyond that we would cut a steady rhythm into pieces
            yield from _bursts(level[start:stop], offset + start, 1.2 * cut, shortest, longest)


def _without_ripples(level: Array, spans: Array, shortest: int) -> Array:
    """End each span at the first dip on either side of its body, unless that leaves too little."""
    cuts = np.full(spans.size + 1, np.inf, level.dtype)
    cuts[1::2] = _BODY * _reduced(np.maximum, level, spans)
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
    turn = np.sum(waves[:, 1:] * waves[:, :-1].conj(), axis=1) * np.exp(
        -2j * np.pi * middle * seconds
    )
    frequency = middle + np.angle(turn) / (2 * np.pi * seconds)
    return {
        "onset": starts / rate,
        "duration": lengths / rate,
        "peak_time": (starts + peak) / rate,
        "frequency": frequency,
        "amplitude": 2 * np.sum(np.abs(waves) * crest, axis=1) / crest.sum(axis=1),
        "rms": np.sqrt(np.sum(np.abs(waves) ** 2, axis=1) / (2 * inside.sum(axis=1))),
        "oscillations": np.rint(frequency * lengths / rate),
        "symmetry": peak / lengths,
    }


def _reduced(operation: np.ufunc, values: Array, spans: Array) -> Array:
    """Apply ``operation`` over each span (start, stop) of ``values``."""
    return np.asarray(operation.reduceat(np.append(values, 0), spans.ravel())[::2])


def _means(values: Array, spans: Array) -> Array:
    return np.asarray(_reduced(np.add, values, spans) / np.diff(spans)[:, 0])
