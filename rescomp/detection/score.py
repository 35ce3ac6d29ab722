"""How much a burst is like a spindle: one formula, with two sets of constants.

docs/detection.md gives the reason for each term.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from rescomp.arrays import Array, Table, reduced
from rescomp.detection.bands import Band, quick_median
from rescomp.detection.stretch import Stretch

LEAST_PEAK = 2.0
"""Times the background: what a burst must reach to be scored at all."""
CLEAR = 0.5
"""A score that chance bursts hardly reach."""
_DELTA, _THETA = (0.5, 4.0), (3.0, 9.0)  # theta ends at least 2 Hz below the spindle band
_UNREST_PERIODS = (-10.0, 1.0), (-2.5, 2.5), (-1.0, 10.0)  # seconds from a burst's middle
_USUAL_CALMEST = 0.89  # in steady sleep, the calmest period has this share of the usual level
_UNREST_STRIDE = 3  # the envelope changes slowly, so a median needs only every third sample
_USUAL, _SPREAD = 0.37, 0.87  # these only put the score on the scale of spindles.threshold
_TAPER = 1.2  # a spindle waxes and wanes, so its crest must be this much above what would pass


class Score(NamedTuple):
    """``exponents`` say how much each term counts against the burst's strength.

    ``needed`` is the strength at which a burst of 1 s scores 0.37, if all else is usual.
    """

    needed: float
    exponents: Mapping[str, float]

    def of(self, terms: Table) -> Array:
        product = terms["strength"] / self.needed
        for name, exponent in self.exponents.items():
            product = product * terms[name] ** exponent
        return np.asarray(_USUAL * product**_SPREAD)

    def detection_limits(self, level: Array, noise: Array, threshold: float) -> Array:
        """Return the amplitude at which a spindle of 1 s just passes, if all else is usual.

        The background adds its power to a spindle's: for noise, 1/ln 2 times its squared median.
        """
        strength = self.needed * (threshold / _USUAL) ** (1 / _SPREAD)
        power = np.maximum(strength**2 * (1 - noise) + noise, LEAST_PEAK**2)
        return np.asarray(2 * level * np.sqrt(power - 1 / np.log(2)) * _TAPER)


UNBIASED = Score(2.95, {"duration": 0.35, "purity": 0.33, "unrest": -0.5})
"""No term looks at the wave under the burst."""
LIKE_SCORERS = Score(2.9, {"duration": 0.33, "delta": -0.2, "theta": -0.34})
"""Like people, it overlooks spindles on large waves."""


def score_for(like_scorers: bool) -> Score:
    return LIKE_SCORERS if like_scorers else UNBIASED


def slower_terms(stretch: Stretch, band: Band, spans: Array, score: Score) -> tuple[Table, Table]:
    """Measure what ``score`` takes from below the ``band``: for each burst, and in each window.

    ``spans`` are the bursts' starts and stops, in the spectrum's coarse samples. All is µV.
    """

    def envelope(slower_band: Band) -> Array:
        return np.abs(stretch.spectrum.coarse(slower_band))

    def means(values: Array) -> Array:
        return np.asarray(reduced(np.add, values, spans) / np.diff(spans)[:, 0])

    theta = envelope((_THETA[0], min(_THETA[1], band[0] - 2)))
    terms, envelopes = {}, {}
    if "unrest" in score.exponents:
        unrest = envelopes["unrest"] = np.sqrt(theta * envelope((band[0] - 3, band[0] - 1)))
        terms["unrest"] = _calmest_level(stretch, unrest, spans.mean(axis=1))
    if "delta" in score.exponents:
        envelopes["delta"] = envelope(_DELTA)
        terms["delta"] = np.sqrt(means(envelopes["delta"] ** 2))
    if "theta" in score.exponents:
        # A geometric mean, so that one sharp wave beside a spindle does not outweigh the rest.
        envelopes["theta"], terms["theta"] = theta, np.exp(means(np.log(theta + 1e-9)))
    return terms, {name: stretch.quantiles(values, 0.5) for name, values in envelopes.items()}


def _calmest_level(stretch: Stretch, unrest: Array, middles: Array) -> Array:
    """Return the ``unrest`` in the calmest of the periods before, around and after each burst.

    A burst within an arousal has no calm period, while a spindle beside an arousal has one.
    Each period is long enough that a single wave hardly moves its median.
    """
    medians = [
        quick_median(stretch.around(unrest, middles, period, _UNREST_STRIDE))
        for period in _UNREST_PERIODS
    ]
    return np.asarray(np.min(medians, axis=0) / _USUAL_CALMEST)


def score_terms(bursts: Table, usual: Table, noise: Array) -> Table:
    """Hold bursts against the ``usual`` levels around them, less the share that is ``noise``."""
    terms = {name: np.maximum(bursts[name], 1e-9) / level for name, level in usual.items()}
    strength = np.sqrt(np.maximum(terms["strength"] ** 2 - noise, 0) / (1 - noise))
    return bursts | terms | {"strength": strength}
