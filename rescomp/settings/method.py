"""Turning settings into the objects that the mathematics works with."""

from dataclasses import asdict, dataclass
from functools import lru_cache

from rescomp.arrays import Array
from rescomp.core.dictionary import MAX_WINDOW_SAMPLES, Dictionary
from rescomp.core.radwt import RADWT, check_dilation, levels_down_to
from rescomp.core.selection import Selection
from rescomp.core.solver import Model, precision_for
from rescomp.errors import UsageError
from rescomp.settings.config import Config, FrameSettings, OscillatorySettings, WindowSettings


@dataclass(frozen=True, kw_only=True)
class Grid:
    """The rate of the analysis in Hz, and the number of samples in a window and in a margin."""

    rate: float
    samples: int
    margin: int

    @property
    def seconds(self) -> float:
        """The length of a window without its margins."""
        return self.samples / self.rate

    @property
    def width(self) -> int:
        """The number of samples in a window with both of its margins."""
        return self.samples + 2 * self.margin

    def core(self, widened: Array) -> Array:
        """Drop the margins of windows (..., width)."""
        return widened[..., self.margin : self.margin + self.samples]


def model_for(config: Config) -> Model:
    return Model(
        common=config.model.common,
        weight=config.model.weight,
        tolerance=float(config.solver.tolerance),
        max_sweeps=config.solver.max_sweeps,
    )


def selection_for(config: Config, noise: float) -> Selection:
    return Selection(rule=config.model.lambda_, noise=noise, **asdict(config.selection))


def grid_for(settings: WindowSettings, native_rate: float) -> Grid:
    """Round the rate so that a window is a whole number of samples."""
    wanted_rate = native_rate if settings.rate == "native" else settings.rate
    samples = round(settings.length * wanted_rate)
    rate = samples / settings.length
    return Grid(rate=rate, samples=samples, margin=round(settings.margin * rate))


def check_frames(config: Config) -> None:
    """Refuse frames that would fail on every recording, before a batch tries them on each."""
    if config.windows.rate != "native":
        grid = grid_for(config.windows, config.windows.rate)
        dictionary_for(config, grid.width, grid.rate)


def dictionary_for(config: Config, n: int, rate: float) -> Dictionary:
    """Return the atoms for windows of ``n`` samples, margins included."""
    if n > MAX_WINDOW_SAMPLES:
        raise UsageError(
            f"a window of {n} samples is over the limit of {MAX_WINDOW_SAMPLES}; "
            "lower windows.rate or windows.length in the config"
        )
    return _dictionary(config.transient, config.oscillatory, config.solver.tolerance, n, rate)


@lru_cache(maxsize=1)  # a batch builds the Gram matrix once
def _dictionary(
    low: FrameSettings, high: OscillatorySettings, tolerance: float, n: int, rate: float
) -> Dictionary:
    try:
        frames = _frame(low, n, rate), _frame(high, n, rate)
        return Dictionary(*frames, high_remainder=high.remainder, dtype=precision_for(tolerance))
    except ValueError as error:
        raise UsageError(f"{error}; change [transient] or [oscillatory] in the config") from None


def _frame(settings: FrameSettings, n: int, rate: float) -> RADWT:
    p, q, s, levels = settings.p, settings.q, settings.s, settings.levels
    check_dilation(p, q, s)
    if levels == "auto":
        levels = levels_down_to(settings.lowest_frequency / rate, n, p=p, q=q, s=s)
    return RADWT(n, p=p, q=q, s=s, levels=levels)
