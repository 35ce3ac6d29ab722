"""The architecture of a night, from its hypnogram. docs/summary.md defines the figures."""

import numpy as np

from rescomp.arrays import Table

_SLEEP = ("N1", "N2", "N3", "R")


def sleep_statistics(hypnogram: Table, duration: float) -> dict[str, float]:
    """Return minutes and percentages of the stages within the recording; NaN without any."""
    onset = hypnogram["onset"].clip(0, duration) / 60
    stop = (hypnogram["onset"] + hypnogram["duration"]).clip(0, duration) / 60
    onset, stop, stage = (own[stop > onset] for own in (onset, stop, hypnogram["stage"]))

    def first(*stages: str) -> float:
        return float(np.append(onset[np.isin(stage, stages)], np.nan)[0])

    scored = 1.0 if len(stage) else np.nan
    minutes = {name: scored * np.sum((stop - onset)[stage == name]) for name in ("W", *_SLEEP)}
    asleep, awake = first(*_SLEEP), np.append(np.nan, stop[np.isin(stage, _SLEEP)])[-1]
    in_bed, sleep = (
        np.append(np.nan, stop)[-1] - first("W", *_SLEEP),
        sum(map(minutes.__getitem__, _SLEEP)),
    )
    waking = np.sum((stop - onset)[(stage == "W") & (onset > asleep) & (stop < awake)])
    figures = {
        "minutes_recorded": duration / 60,
        "time_in_bed": in_bed,
        "total_sleep_time": sleep,
        "sleep_period_time": awake - asleep,
        "sleep_efficiency": 100 * sleep / in_bed,
        "sleep_onset_latency": asleep - first("W", *_SLEEP),
        "n2_latency": first("N2") - asleep,
        "n3_latency": first("N3") - asleep,
        "rem_latency": first("R") - asleep,
        "wake_after_sleep_onset": waking if sleep > 0 else np.nan,
        **{f"minutes_{name.lower()}": own for name, own in minutes.items()},
        "minutes_unscored": in_bed - sum(minutes.values()),
        **{f"percent_{name.lower()}": 100 * minutes[name] / (sleep or np.nan) for name in _SLEEP},
    }
    return {name: round(float(value), 6) + 0.0 for name, value in figures.items()}
