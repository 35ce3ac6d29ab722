"""What is usual for one channel in each stage."""

import numpy as np

from rescomp.arrays import Array, spread
from rescomp.detection.background import Background, median_envelope, shaping_for
from rescomp.detection.transients import own_transient
from rescomp.pipeline.prepare import Night
from rescomp.pipeline.signals import Signals
from rescomp.pipeline.windows import Plan
from rescomp.stages import Stage

Peers = dict[str, Array]
"""For each stage, the windows that say what is usual in it."""

_LEAST_SECONDS = 60  # a stage with less has no levels of its own
_QUIETEST = 0.95  # of the background of N2
_MOST_WINDOWS = 150  # enough to find bursts by; they are scored against the whole night


def peers_of(plan: Plan, usable: Array) -> Peers:
    own = {s: np.flatnonzero(usable & (plan.stage == s)) for s in set(plan.stage[usable].tolist())}
    return {
        stage: windows
        if len(windows) * plan.grid.seconds >= _LEAST_SECONDS
        else usable.nonzero()[0]
        for stage, windows in own.items()
    }


def backgrounds(
    night: Night, signals: Signals, channel: int, peers: Peers
) -> dict[str, Background]:
    """Measure each stage. None counts as much quieter than N2.

    The band is quiet in a stage without spindles, so by its own level any ripple would be one.
    """
    usual = {
        stage: _background(night, signals.cleaned(spread(windows, _MOST_WINDOWS), channel))
        for stage, windows in peers.items()
    }
    if others := set(usual) - {Stage.N2, Stage.UNSCORED}:
        floor = usual[Stage.N2].level if Stage.N2 in usual else _sampled_n2(night, channel)
        floor *= _QUIETEST
        for stage in others:
            own = usual[stage]
            levels = max(own.level, floor), max(own.between_transients, floor)
            usual[stage] = Background(*levels, own.shaping, floor)
    return usual


def _background(night: Night, widened: Array) -> Background:
    grid, band = night.plan.grid, night.config.spindles.band
    windows = grid.core(widened)
    shaping = shaping_for(windows, grid.rate, band)
    level = median_envelope(windows, grid.rate, band, shaping)
    levels = np.full(len(windows), level, np.float32)
    rest = windows - own_transient(widened, grid.margin, levels, grid.rate, band)
    return Background(level, median_envelope(rest, grid.rate, band, shaping), shaping)


def _sampled_n2(night: Night, channel: int) -> float:
    """Read a little of N2, which is not being analysed. A night without it gives 0."""
    epochs = night.sample([night.channels[channel]], [Stage.N2], most=40)
    windows = np.array([epoch[0] for _, epoch in epochs])
    if not windows.size:
        return 0.0
    rate, band = night.plan.grid.rate, night.config.spindles.band
    return median_envelope(windows, rate, band, shaping_for(windows, rate, band))
