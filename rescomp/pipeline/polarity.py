"""Telling which channels are upside down, from their slow waves and from each other."""

import math
from collections.abc import Collection

import numpy as np

from rescomp.arrays import Array, spread
from rescomp.detection.quality import joint_uprightness, slow_likeness, uprightness
from rescomp.pipeline.prepare import Night
from rescomp.pipeline.signals import Signals
from rescomp.recordings.labels import Derivation
from rescomp.recordings.references import is_mastoid
from rescomp.spelling import option
from rescomp.stages import NREM_OR_UNSCORED

_CLEARLY_INVERTED = -4.5
_PIECES = (20, 80)  # of 30 s: the fewest that can show a channel's polarity, and the most needed
_COMPARED = 120  # windows


def upside_down(
    night: Night, signals: Signals, usable: Array, passed_over: Collection[str]
) -> dict[str, str]:
    """Return the evidence and the remedy, for each channel that clearly is."""
    plan, labels = night.plan, night.labels
    judged = [
        k
        for k, channel in enumerate(night.channels)
        if _has_an_up(channel.reference) and channel.label not in passed_over
    ]
    evidence = np.zeros(len(judged))
    for i, k in enumerate(judged):
        pieces = _nrem_pieces(night, signals, usable[:, k], k)
        evidence[i] = uprightness(pieces, plan.grid.rate) if len(pieces) else 0
    if not np.any(np.abs(evidence) > -_CLEARLY_INVERTED):
        return {}
    windows = spread(
        np.flatnonzero(np.isin(plan.stage, NREM_OR_UNSCORED) & usable.any(axis=1)), _COMPARED
    )
    each = (plan.grid.core(signals.cleaned(windows, k)) * usable[windows, k, None] for k in judged)
    joint = joint_uprightness(evidence, slow_likeness(each, plan.grid.rate), -_CLEARLY_INVERTED)
    remedy = (
        f"{option('polarity', 'auto')} has turned it over"
        if night.config.input.polarity == "auto"
        else (
            "K-complexes, slow waves and coupling are wrong unless "
            f"{option('polarity', 'auto')} turns it over"
        )
    )
    inverted = {}
    for k, alone, together in zip(judged, evidence, joint, strict=True):
        if together < _CLEARLY_INVERTED:
            others = ""
            if alone >= _CLEARLY_INVERTED:
                others = f", and {together:.1f} by the channels like it"
            inverted[labels[k]] = (
                f"the slow waves of {labels[k]} are upside down (z = {alone:.1f}{others}); {remedy}"
            )
    return inverted


def _has_an_up(reference: str) -> bool:
    """Between two scalp sites, or against their average, a slow wave has no right way up."""
    is_average = reference in ("AV", "AVG", "AVE", "AVERAGE", "CAR")
    return is_mastoid(reference) or not (Derivation(reference, "").on_scalp or is_average)


def _nrem_pieces(night: Night, signals: Signals, usable: Array, channel: int) -> Array:
    """Return pieces (N, samples) of 30 s of adjoining usable windows; none if too few."""
    plan = night.plan
    count = math.ceil(30 / plan.grid.seconds)
    good = usable & np.isin(plan.stage, NREM_OR_UNSCORED)
    starts, run = [], 0
    for window, (is_good, continues) in enumerate(
        zip(good.tolist(), plan.continues.tolist(), strict=True)
    ):
        if not (is_good and continues):
            run = 0
        run += is_good
        if run == count:
            starts.append(window + 1 - count)
            run = 0
    if len(starts) < _PIECES[0]:
        return np.empty((0, 0))
    windows = (spread(np.array(starts), _PIECES[1])[:, None] + np.arange(count)).ravel()
    return plan.grid.core(signals.cleaned(windows, channel)).reshape(-1, count * plan.grid.samples)
