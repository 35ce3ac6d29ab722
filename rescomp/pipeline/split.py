"""Splitting every window into its components."""

from collections.abc import Callable
from functools import partial

import h5py
import numpy as np

from rescomp.arrays import Array, Table
from rescomp.core.fitting import Fits, fit_windows
from rescomp.detection.bands import taper
from rescomp.errors import Warn
from rescomp.pipeline.prepare import Night
from rescomp.pipeline.signals import Signals
from rescomp.pipeline.survey import Survey
from rescomp.pipeline.threads import Threads
from rescomp.pipeline.windows import Block, Plan
from rescomp.results.writer import COMPONENTS, create_components
from rescomp.settings.method import Grid, model_for, selection_for
from rescomp.spelling import option

Progress = Callable[[int, int], None]
"""Called with the windows done and their total."""


def blank_fits(survey: Survey) -> Table:
    """Return the figures of each window's fit, as they are while none is made."""
    count = len(survey.usable)
    return {
        "lambda": np.full(count, np.nan),
        "duality_gap": np.full(count, np.nan),
        "at_grid_end": np.zeros(count, bool),
        "explained_variance": np.full(survey.usable.shape, np.nan),
    }


def split_windows(
    night: Night,
    signals: Signals,
    survey: Survey,
    file: h5py.File,
    threads: Threads,
    advance: Callable[[float], None],
) -> Table:
    """Write the three parts, and return the figures of each window's fit.

    ``advance`` is told what share of the work is done, after each block.
    """
    plan, fits = night.plan, blank_fits(survey)
    shape = len(plan.onset), len(night.channels), plan.grid.samples
    create_components(file, shape, one_transient=night.config.model.common == "transient")
    if survey.usable.any():
        night.dictionary.gram  # noqa: B018  (built once, before the threads ask for it)
    fitted = threads.map(partial(_fit_block, night, signals, survey), plan.blocks)
    seams = _Seams(plan, survey.usable)
    targets = fits | {name: file[name] for name in COMPONENTS}
    for block, (signal, block_fits) in zip(plan.blocks, fitted, strict=True):
        if night.config.model.refit:
            seams.smooth(block, block_fits)
        for name, values in _parts(
            plan.grid, signal, block_fits, survey.usable[block.windows]
        ).items():
            targets[name][block.windows] = values
        advance(block.windows.stop / len(plan.onset))
    return fits


def warn_of_fits(night: Night, fits: Table, warn: Warn) -> None:
    gaps = fits["duality_gap"]
    if (unfinished := ~(gaps <= night.config.solver.tolerance)).any():
        warn(
            f"{unfinished.sum()} of {len(gaps)} windows did not converge, the first at "
            f"{night.plan.onset[unfinished][0]:g} s (largest duality gap {gaps.max():.2g}); "
            f"raise solver.max_sweeps or {option('lambda_')}"
        )
    if at_end := fits["at_grid_end"].sum():
        warn(
            f"{night.config.model.lambda_} chose an end of the lambda grid in {at_end} of "
            f"{len(gaps)} windows, so the best value may lie beyond it; on EEG prefer "
            f"{option('lambda_')} "
            "noise, or else lower selection.grid_ratio"
        )


class _Seams:
    """Lets each window take over gradually from the one before, whose fit goes on in its margin."""

    def __init__(self, plan: Plan, usable: Array) -> None:
        self._grid, self._last = plan.grid, dict[str, Array]()
        self._follows = plan.continues[:, None] & usable & np.roll(usable, 1, axis=0)

    def smooth(self, block: Block, fits: Fits) -> None:
        """Change the components of ``fits`` in place. Blocks must come in their order."""
        margin, fade = self._grid.margin, self._grid.margin // 3
        weights = 1 - taper(2 * fade, fade)[:fade]
        for name, part in (("transient", fits.transient), ("oscillatory", fits.oscillatory)):
            follows = self._follows[block.windows]
            if part.shape[1] == 1:  # common to whichever channels are usable
                follows = follows.max(axis=1, keepdims=True)
            start, beyond = part[..., margin:][..., :fade], part[..., -margin:][..., :fade]
            before = np.concatenate([self._last.get(name, beyond[:1]), beyond[:-1]])
            start += (before - start) * weights * follows[..., None]
            self._last[name] = beyond[-1:]


def _fit_block(night: Night, signals: Signals, survey: Survey, block: Block) -> tuple[Array, Fits]:
    """Return the signal and its fit. A heartbeat and tones are kept out, and so in the residual."""
    grid, usable = night.plan.grid, survey.usable[block.windows]
    windows, channels = np.arange(block.windows.start, block.windows.stop), range(usable.shape[1])
    widened = np.stack([signals.recorded(block.windows, k) for k in channels], axis=1)
    cleaned = np.stack([signals.cleaned(windows, k) for k in channels], axis=1)
    # The outer half of each margin fades, so that the circular transform meets no jump.
    cleaned *= taper(grid.width, grid.margin // 2)
    selection = selection_for(night.config, survey.noise)
    model, refit = model_for(night.config), night.config.model.refit
    return widened, fit_windows(night.dictionary, model, cleaned, usable, selection, refit=refit)


def _parts(grid: Grid, widened: Array, fits: Fits, usable: Array) -> Table:
    signal, transient, oscillatory = (
        grid.core(part).astype(np.float32) for part in (widened, fits.transient, fits.oscillatory)
    )
    residual = signal - transient - oscillatory
    with np.errstate(divide="ignore", invalid="ignore"):
        explained = 1 - residual.var(axis=-1) / signal.var(axis=-1)
    return {
        "transient": transient,
        "oscillatory": oscillatory,
        "residual": residual,
        "lambda": fits.penalty,
        "duality_gap": fits.duality_gap,
        "at_grid_end": fits.at_grid_end,
        "explained_variance": np.where(usable, explained, np.nan),
    }
