"""What is usual for one channel, in the minutes of its stage around each window."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rescomp.arrays import Array
from rescomp.detection.background import (
    local_levels,
    median_envelopes,
    nearest,
    noise_share,
    shaping_for,
    usual_spectrum,
)
from rescomp.detection.bands import Band, Shaping
from rescomp.pipeline.signals import Signals
from rescomp.pipeline.windows import Plan
from rescomp.stages import Stage

LOCAL_MINUTES = 5.0
"""Fewer would follow the spindles themselves, and more would lag behind a change of level."""
_LEAST_SECONDS = 60  # a stage with less has no levels of its own
_QUIETEST = 0.95  # of the background of N2
_PART_SECONDS = 600

N2Levels = tuple[Array, Array]
"""The onsets of a channel's usable N2 windows, and the background around each."""
N2Survey = dict[tuple[int, Band], N2Levels]
"""The same, by channel and band."""


@dataclass(frozen=True)
class Surroundings:
    """Which windows of a channel say what is usual around each of its ``usable`` ones."""

    plan: Plan
    usable: Array

    @property
    def count(self) -> int:
        return round(60 * LOCAL_MINUTES / self.plan.grid.seconds)

    def by_stage(self) -> Iterator[tuple[str, Array, Array]]:
        """Yield each stage, its usable windows, and those that it takes its levels from."""
        for stage in np.unique(self.plan.stage[self.usable]).tolist():
            windows = np.flatnonzero(self.usable & (self.plan.stage == stage))
            enough = len(windows) * self.plan.grid.seconds >= _LEAST_SECONDS
            yield stage, windows, windows if enough else np.flatnonzero(self.usable)

    def levels(self, values: Array) -> Array:
        """Replace each window's item of ``values`` by the level around it."""
        usual, times = np.full(len(values), np.nan, np.float32), self.plan.onset
        for _, windows, sources in self.by_stage():
            usual[windows] = local_levels(
                times[sources], values[sources], times[windows], self.count
            )
        return usual


@dataclass(frozen=True)
class Background:
    """A channel's median envelope in µV, around each window and after that window's shaping.

    ``noise`` is the share of its power that is steady noise, and ``floor`` is what
    a burst is held against at least. ``shapings`` are by part of the night and stage.
    """

    level: Array
    noise: Array
    floor: Array
    shapings: dict[tuple[int, str], Shaping]


def parts_of(plan: Plan) -> Array:
    """Number the windows by the clock, so that other stages and later hours move no border."""
    return (plan.onset // _PART_SECONDS).astype(int)


def background_of(around: Surroundings, signals: Signals, channel: int, band: Band) -> Background:
    plan, parts = around.plan, parts_of(around.plan)
    envelopes, noise = np.full((2, len(parts)), np.nan, np.float32)
    shapings = {}
    for stage, of_stage, sources in around.by_stage():
        for windows in np.split(of_stage, np.flatnonzero(np.diff(parts[of_stage])) + 1):
            first = int(nearest(plan.onset[sources], np.median(plan.onset[windows]), around.count))
            sample = signals.cleaned(sources[first : first + around.count], channel)
            spectrum = usual_spectrum(plan.grid.core(sample), plan.grid.rate)
            shaping = shapings[int(parts[windows[0]]), stage] = shaping_for(*spectrum, band)
            noise[windows] = noise_share(*spectrum, band, shaping)
            signal = plan.grid.core(signals.cleaned(windows, channel))
            envelopes[windows] = median_envelopes(signal, plan.grid.rate, band, shaping)
    level = around.levels(envelopes)
    return Background(level, noise, np.zeros_like(level), shapings)


def needs_n2(plan: Plan) -> bool:
    """Whether the plan has stages whose floor comes from N2, but not N2 itself."""
    return Stage.N2 not in plan.stage and bool(np.any(plan.stage != Stage.UNSCORED))


def n2_levels(plan: Plan, background: Background) -> N2Levels:
    known = (plan.stage == Stage.N2) & np.isfinite(background.level)
    return plan.onset[known], background.level[known]


def with_floor(background: Background, plan: Plan, n2: N2Levels) -> Background:
    """Let no other stage count as much quieter than the nearest N2.

    The band is quiet in a stage without spindles, so by its own level any ripple would be one.
    """
    times, levels = n2
    if not times.size:
        return background
    floor = _QUIETEST * levels[nearest(times, plan.onset, 1)]
    floor[np.isin(plan.stage, [Stage.N2, Stage.UNSCORED])] = 0
    return Background(
        np.maximum(background.level, floor), background.noise, floor, background.shapings
    )
