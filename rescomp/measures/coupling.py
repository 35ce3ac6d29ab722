"""How spindles lie on slow waves and in the slow band's phase, each against chance."""

from dataclasses import dataclass

import numpy as np

from rescomp.arrays import Array, Table
from rescomp.detection.coupling import coupling_p

LEAST_SPINDLES = 10


@dataclass(frozen=True)
class Chance:
    """What spindles would meet that fell at random moments of a row's time.

    ``on_waves`` is the share on a slow wave. ``mean`` and ``square`` are the means of the phase's
    unit vector and of its square, which are not 0, since waves linger in some phases.
    """

    on_waves: float = np.nan
    mean: complex = complex(np.nan)
    square: complex = complex(np.nan)


def on_waves(spindles: Table, waves: Table | None, seed: int) -> dict[str, float]:
    """Test these very spindles, against all of their channel's ``waves``."""
    phases = spindles["slow_wave_phase"]
    coupled = np.radians(phases[np.isfinite(phases)])
    enough = len(coupled) >= LEAST_SPINDLES
    mean = np.exp(1j * coupled).mean() if enough else complex(np.nan)
    known = waves and len(phases) >= LEAST_SPINDLES
    return {
        "coupling_share": len(coupled) / len(phases) if known else np.nan,
        "coupling_phase": float(np.angle(mean, deg=True)),
        "coupling_strength": abs(mean),
        "coupling_p": coupling_p(spindles["peak_time"], waves, seed)
        if waves and enough
        else np.nan,
    }


def locking(phases: Array, chance: Chance) -> dict[str, float]:
    """The strength is pairwise phase consistency: the mean cosine between two spindles' phases."""
    if (count := len(phases)) < LEAST_SPINDLES:
        return dict.fromkeys(("locking_phase", "locking_strength", "locking_p"), np.nan)
    mean = complex(np.exp(1j * np.radians(phases)).mean())
    return {
        "locking_phase": float(np.angle(mean, deg=True)),
        "locking_strength": (count * abs(mean) ** 2 - 1) / (count - 1),
        "locking_p": _p_value(mean, count, chance),
    }


def _p_value(mean: complex, count: int, chance: Chance) -> float:
    """Rayleigh's test in Zar's form, but of the distance from chance in chance's own spread."""
    away, spread = mean - chance.mean, 1 - abs(chance.mean) ** 2
    skew = chance.square - chance.mean**2
    if not (determinant := spread**2 - abs(skew) ** 2) > 1e-6:
        return np.nan
    length = (spread * abs(away) ** 2 - (skew.conjugate() * away**2).real) / determinant
    inner = max(1 + 4 * count + 4 * count**2 * (1 - length), 0)
    return float(np.exp(np.sqrt(inner) - 1 - 2 * count))
