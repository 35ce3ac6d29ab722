"""The paper's regression on one window of any multichannel signal, for use from Python."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from rescomp.api.signal_arrays import as_channels
from rescomp.arrays import Array
from rescomp.core.blind_spots import has_offset, slow_period
from rescomp.core.dictionary import MAX_WINDOW_SAMPLES, Dictionary
from rescomp.core.refitting import refitted
from rescomp.core.selection import lambda_grid, noise_level, select
from rescomp.core.solver import GroupLasso, Solution
from rescomp.errors import UsageError
from rescomp.log import LOGGER
from rescomp.settings.config import Config
from rescomp.settings.loading import ConfigSource, load_config
from rescomp.settings.method import dictionary_for, model_for, selection_for


@dataclass(frozen=True, kw_only=True)
class WindowFit:
    """The split of K signals of n samples, in their own unit.

    ``transient``, ``oscillatory`` and ``residual`` are (K, n) and sum to the signals. The
    coefficients are (K, atoms), for atoms of norm 1. A common component repeats in every row.
    ``penalty`` is λ, and ``duality_gap`` is relative. Those and the coefficients are the
    lasso's, also after a refit. ``at_grid_end`` says that λ was the first or the last one tried.
    """

    transient: Array
    oscillatory: Array
    residual: Array
    transient_coefficients: Array
    oscillatory_coefficients: Array
    penalty: float
    duality_gap: float
    converged: bool
    at_grid_end: bool


def fit_window(
    signals: ArrayLike,
    *,
    penalty: float | str | None = None,
    noise: float | None = None,
    config: ConfigSource = "paper",
    sampling_rate: float | None = None,
    refit: bool = False,
) -> WindowFit:
    """Split ``signals``, (K, n) or (n,), as they are: with no filter and no margin.

    ``penalty`` is λ in the signals' unit, or "cv", "bic", "aic", "gcv", "theory" or "noise"; the
    default is the config's. The last two use ``noise``, the standard deviation of white noise,
    which is otherwise estimated from the finest scale. ``sampling_rate`` (Hz) is needed if the
    config chooses levels by frequency. ``refit`` gives the components back the size that the
    penalty takes off; without it they are the paper's estimate, whatever the config.

    A constant offset, or a burst too slow for the config's frames, gives a warning. ``fit_signal``
    handles both, and takes signals of any length.
    """
    settings = load_config(config, {} if penalty is None else {"model": {"lambda": penalty}})
    problem, values = _problem(signals, settings, sampling_rate)
    if noise is not None and not noise > 0:
        raise UsageError(f"noise is {noise}; give a standard deviation above 0")
    sigma = noise or noise_level(problem.dictionary, values)
    solution, at_grid_end = select(problem, values, selection_for(settings, sigma))
    if at_grid_end:
        LOGGER.warning(
            "the chosen lambda is at an end of its grid, so a better value may lie beyond it; "
            "lower selection.grid_ratio in the config, or give a number as `penalty`"
        )
    fit = _fit(problem.dictionary, values, solution, settings, at_grid_end)
    if not refit:
        return fit
    parts = refitted(problem.dictionary, problem.model, values, solution.coefficients, fit.penalty)
    transient, oscillatory = (np.broadcast_to(part, values.shape).copy() for part in parts)
    residual = values - transient - oscillatory
    return replace(fit, transient=transient, oscillatory=oscillatory, residual=residual)


def fit_path(
    signals: ArrayLike, *, config: ConfigSource = "paper", sampling_rate: float | None = None
) -> list[WindowFit]:
    """Fit ``signals``, (K, n) or (n,), at each λ of the config's grid, from λ_max down.

    Each fit starts from the one before. The arguments are those of ``fit_window``.
    """
    settings = load_config(config)
    problem, values = _problem(signals, settings, sampling_rate)
    grid = lambda_grid(problem, selection_for(settings, np.nan))
    return [
        _fit(problem.dictionary, values, problem.solve(penalty), settings, at_grid_end=False)
        for penalty in grid
    ]


def _problem(signals: ArrayLike, config: Config, rate: float | None) -> tuple[GroupLasso, Array]:
    """Check the ``signals``, and return their lasso problem and their values as (K, n)."""
    values = as_channels(signals)
    if values.shape[1] > MAX_WINDOW_SAMPLES:
        raise UsageError(
            f"signals has {values.shape[1]} samples, which is over the limit of "
            f"{MAX_WINDOW_SAMPLES} for one window; use rescomp.fit_signal, which takes any length"
        )
    if "auto" in (config.transient.levels, config.oscillatory.levels) and not (rate and rate > 0):
        raise UsageError(
            "this config chooses its levels by frequency, so it needs the signals' rate; "
            "give sampling_rate in Hz"
        )
    dictionary = dictionary_for(config, values.shape[1], rate or 1.0)
    _warn_of_blind_spots(dictionary, values)
    return GroupLasso(dictionary, model_for(config), values), values


def _warn_of_blind_spots(dictionary: Dictionary, signals: Array) -> None:
    if has_offset(signals):
        LOGGER.warning(
            "the signals are not centred on zero, and such a constant offset can hide every burst "
            "from the fit; subtract each channel's mean, or use rescomp.fit_signal"
        )
    period = slow_period(signals, longer_than=dictionary.longest_period)
    if period is not None:
        LOGGER.warning(
            "the signals hold a burst with a period of about %.0f samples, which is too slow for "
            "the oscillatory frame: its levels reach a period of %.0f. The burst may be taken for "
            "a transient; raise oscillatory.levels in the config, or use rescomp.fit_signal",
            period,
            dictionary.longest_period,
        )


def _fit(
    dictionary: Dictionary, signals: Array, solution: Solution, config: Config, at_grid_end: bool
) -> WindowFit:
    transient, oscillatory = dictionary.components(solution.coefficients)
    gap = float(solution.duality_gap)
    converged = gap <= config.solver.tolerance
    if not converged:
        LOGGER.warning(
            "the fit stopped early, at a duality gap of %.2g, so its components are approximate; "
            "raise solver.max_sweeps in the config",
            gap,
        )
    return WindowFit(
        transient=transient,
        oscillatory=oscillatory,
        residual=signals - transient - oscillatory,
        transient_coefficients=solution.coefficients[:, dictionary.low],
        oscillatory_coefficients=solution.coefficients[:, dictionary.high],
        penalty=solution.penalty,
        duality_gap=gap,
        converged=converged,
        at_grid_end=at_grid_end,
    )
