"""The architecture of a night, from its hypnogram. docs/summary.md defines the figures."""

import numpy as np

from rescomp.arrays import Array, Table
from rescomp.measures.cycles import sleep_cycles
from rescomp.spans import common, spans_of, unbroken

_SLEEP = ("N1", "N2", "N3", "R")
_PERSISTENT = 10 * 60  # seconds of sleep without a break


def within(hypnogram: Table, periods: Array) -> tuple[Array, Array, Array]:
    """Return the onsets, stops and stages of the scored time within the sorted ``periods``."""
    spans = spans_of(hypnogram["onset"], hypnogram["duration"])
    pieces = common(spans, periods)
    pieces = pieces[np.diff(pieces)[:, 0] > 1e-6]
    stretch = np.searchsorted(spans[:, 0], pieces.mean(axis=1), "right") - 1
    return pieces[:, 0], pieces[:, 1], hypnogram["stage"][stretch]


def sleep_statistics(
    hypnogram: Table, recorded: Array, lights: tuple[float, float] | None = None
) -> dict[str, float]:
    """Return minutes and percentages of the stages in the ``recorded`` spans; NaN without any.

    Time in bed is that between the ``lights``, if they are given. What needs an unknown one is NaN.
    """
    duration = recorded[-1, 1]
    if lights:
        lights = tuple(np.clip(lights, 0, duration))
        bed = np.where(np.isnan(lights), [0, duration], lights)
        recorded = common(recorded, bed[None])
    onset, stop, stage = within(hypnogram, recorded)
    cycles = len(sleep_cycles(onset, stop, stage))
    persistent = _persistent_sleep(np.column_stack([onset, stop])[stage != "W"])
    onset, stop = onset / 60, stop / 60

    def first(*stages: str) -> float:
        return float(np.append(onset[np.isin(stage, stages)], np.nan)[0])

    scored = 1.0 if len(stage) else np.nan  # as a factor, it makes an unscored night's sums NaN
    minutes = {name: scored * np.sum((stop - onset)[stage == name]) for name in ("W", *_SLEEP)}
    asleep = first(*_SLEEP)
    awake = np.append(np.nan, stop[np.isin(stage, _SLEEP)])[-1]
    scoring = first("W", *_SLEEP), np.append(np.nan, stop)[-1]
    to_bed, up = np.divide(lights, 60) if lights else scoring
    in_bed = up - to_bed
    sleep = sum(minutes[name] for name in _SLEEP)
    waking = np.sum((stop - onset)[(stage == "W") & (onset > asleep) & (stop < awake)])
    figures = {
        "minutes_recorded": duration / 60,
        "time_in_bed": in_bed,
        "total_sleep_time": sleep,
        "sleep_period_time": awake - asleep,
        "sleep_efficiency": 100 * sleep / in_bed,
        "sleep_onset_latency": asleep - to_bed,
        "n2_latency": first("N2") - asleep,
        "n3_latency": first("N3") - asleep,
        "rem_latency": first("R") - asleep,
        "wake_after_sleep_onset": waking if sleep > 0 else np.nan,
        **{f"minutes_{name.lower()}": value for name, value in minutes.items()},
        "minutes_unscored": in_bed - sum(minutes.values()),
        **{f"percent_{name.lower()}": 100 * minutes[name] / (sleep or np.nan) for name in _SLEEP},
        "cycles": scored * cycles,
        "persistent_sleep_latency": persistent - to_bed,
    }
    return {name: round(float(value), 6) + 0.0 for name, value in figures.items()}


def _persistent_sleep(sleep: Array) -> float:
    """Return the minute at which the first lasting bout of ``sleep``, in seconds, begins."""
    bouts = unbroken(sleep)
    lasting = np.round(np.diff(bouts)[:, 0], 3) >= _PERSISTENT
    return float(np.append(bouts[lasting, 0], np.nan)[0] / 60)
