"""How spindles lie on slow waves and in the slow band's phase, each against chance."""

from dataclasses import replace

import numpy as np

from rescomp.arrays import Array, Table
from rescomp.detection.coupling import SURROGATES, coupling_p
from rescomp.measures.chance import Chance, SlowActivity
from rescomp.measures.grouping import TimeSet

LEAST_SPINDLES = 10
COUPLING_COLUMNS = (
    "coupling_share", "coupling_phase", "coupling_strength", "coupling_p", "coupling_chance",
    "locking_phase", "locking_strength", "locking_p", "locking_chance",
)  # fmt: skip
_LEAST_P = 1e-300  # a p-value is never 0
_LOPSIDED = 0.3  # if chance's own mean vector is longer, Rayleigh's approximation fails


def coupling_in(
    time: TimeSet, spindles: Table, slow: SlowActivity, rate: float, seed: int
) -> dict[str, float]:
    """Return the ``COUPLING_COLUMNS`` of ``LEAST_SPINDLES`` or more spindles that peak in a row."""
    # A peak lies on a sample, and stands for half a sample on either side.
    time = replace(time, spans=(np.ceil(time.spans * rate - 1e-4) - 0.5) / rate)
    chance, phases = slow.chance_in(time), spindles["slow_wave_phase"]
    coupled, waves = np.radians(phases[np.isfinite(phases)]), slow.waves
    mean, p_value = complex(np.nan), np.nan
    if waves and len(coupled) >= LEAST_SPINDLES:
        mean = np.exp(1j * coupled).mean()
        p_value = coupling_p(spindles["peak_time"], waves, seed, time.spans)
    return {
        "coupling_share": len(coupled) / len(phases) if waves else np.nan,
        "coupling_phase": float(np.angle(mean, deg=True)),
        "coupling_strength": abs(mean),
        "coupling_p": p_value,
        "coupling_chance": chance.on_waves,
        **locking(spindles["slow_phase"], chance, seed),
        "locking_chance": abs(chance.mean) ** 2,
    }


def locking(phases: Array, chance: Chance, seed: int = 0) -> dict[str, float]:
    """Return the mean phase of some spindles, how strongly they are locked to it, and a p-value.

    The strength is pairwise phase consistency: the mean cosine between two spindles' phases.
    """
    if (count := len(phases)) < LEAST_SPINDLES:
        return dict.fromkeys(("locking_phase", "locking_strength", "locking_p"), np.nan)
    mean = complex(np.exp(1j * np.radians(phases)).mean())
    return {
        "locking_phase": float(np.angle(mean, deg=True)),
        "locking_strength": (count * abs(mean) ** 2 - 1) / (count - 1),
        "locking_p": _p_value(mean, count, chance, seed),
    }


def _p_value(mean: complex, count: int, chance: Chance, seed: int) -> float:
    """Test whether the spindles' ``mean`` vector differs from that of chance.

    This is Rayleigh's test in Zar's form, with the distance from chance measured in units of
    chance's own spread. Where the row's time holds only a part of the phases, the distance is
    compared with random draws instead.
    """
    spread, skew = 1 - abs(chance.mean) ** 2, chance.square - chance.mean**2
    if not (determinant := spread**2 - abs(skew) ** 2) > 1e-6 or np.isnan(mean):
        return np.nan

    def squared_length(means: Array | complex) -> Array:
        away = np.asarray(means) - chance.mean
        return np.asarray((spread * abs(away) ** 2 - (np.conj(skew) * away**2).real) / determinant)

    if abs(chance.mean) > _LOPSIDED and len(chance.vectors):
        rng, shares = np.random.default_rng(seed), chance.shares / chance.shares.sum()
        drawn = rng.choice(chance.vectors, (SURROGATES, count), p=shares).mean(axis=1)
        return float(1 + np.sum(squared_length(drawn) >= squared_length(mean))) / (1 + SURROGATES)
    inner = max(1 + 4 * count + 4 * count**2 * (1 - float(squared_length(mean))), 0)
    return max(float(np.exp(np.sqrt(inner) - 1 - 2 * count)), _LEAST_P)
