"""Sleep cycles, after Feinberg and Floyd (1979). docs/summary.md states the rule."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from rescomp.arrays import Array

_LEAST_NREM = 15 * 60  # seconds of NREM sleep that make a period, and that part two REM periods
_LEAST_REM = 5 * 60  # but the first REM period may be of any length
_LONGEST_WAKE = 60 * 60  # after this much without sleep, the rule starts afresh
_LONGEST_FIRST = 120 * 60  # of NREM sleep; a longer first period has skipped its REM
_LIGHTENING = 12 * 60  # of NREM sleep without N3, where that REM was due


class _Run(NamedTuple):
    onset: float
    stop: float
    stage: str


def sleep_cycles(onset: Array, stop: Array, stage: Array) -> Array:
    """Return the start and the stop of each cycle, from sorted stretches of a stage."""
    runs = [
        run for run in map(_Run, onset.tolist(), stop.tolist(), stage.tolist()) if run.stage != "W"
    ]
    breaks = [
        index
        for index, (earlier, later) in enumerate(pairwise(runs), 1)
        if later.onset - earlier.stop >= _LONGEST_WAKE
    ]
    cycles: list[tuple[float, float]] = []
    for first, last in pairwise([0, *breaks, len(runs)]):
        sleep = runs[first:last]
        if _nrem(sleep) >= _LEAST_NREM:
            starts = [0, *_after_each_rem_period(sleep), len(sleep)]
            edges = [sleep[start].onset for start in starts[:-1]] + _skipped_rem(sleep[: starts[1]])
            cycles += pairwise([*sorted(edges), sleep[-1].stop])
    return np.array(cycles, float).reshape(-1, 2)


def _after_each_rem_period(sleep: list[_Run]) -> Iterator[int]:
    """Yield the index of each run that begins a new NREM period."""
    rems = [index for index, run in enumerate(sleep) if run.stage == "R"]
    begun, rem_seconds = 0, 0.0
    for index, following in pairwise([*rems, len(sleep)]):
        rem_seconds += sleep[index].stop - sleep[index].onset
        if _nrem(sleep[index + 1 : following]) < _LEAST_NREM:
            continue  # a short interruption: the REM period goes on
        if _nrem(sleep[begun:index]) >= _LEAST_NREM and (rem_seconds >= _LEAST_REM or not begun):
            begun = index + 1
            yield begun
        rem_seconds = 0


def _skipped_rem(first_cycle: list[_Run]) -> list[float]:
    """Return where deep sleep comes back after its longest pause, if the first cycle is two."""
    if _nrem(first_cycle) <= _LONGEST_FIRST:
        return []
    deep = [index for index, run in enumerate(first_cycle) if run.stage == "N3"]
    pauses = [
        (pause, first_cycle[back].onset)
        for left, back in pairwise(deep)
        if (pause := _nrem(first_cycle[left + 1 : back])) > _LIGHTENING
        and min(_nrem(first_cycle[:back]), _nrem(first_cycle[back:])) >= _LEAST_NREM
    ]
    return [max(pauses)[1]] if pauses else []


def _nrem(runs: list[_Run]) -> float:
    """Return the seconds of NREM sleep in some runs of sleep."""
    return round(sum(run.stop - run.onset for run in runs if run.stage != "R"), 3)
