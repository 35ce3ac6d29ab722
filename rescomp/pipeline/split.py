"""The second pass: split every window into its components."""

from collections.abc import Callable, Generator
from functools import partial

import h5py
import numpy as np

from rescomp.arrays import Array, Table
from rescomp.core.fitting import fit_windows
from rescomp.core.selection import Selection
from rescomp.errors import Warn
from rescomp.parallel import ordered_map
from rescomp.pipeline.prepare import Night
from rescomp.pipeline.survey import Survey
from rescomp.results.writer import COMPONENTS, parked_signal
from rescomp.settings.method import Grid, model_for, selection_for

Progress = Callable[[int, int], None]
"""Called with the windows done and their total."""


def blank_fits(survey: Survey) -> Table:
    """Make room for the figures of each window's fit."""
    count = len(survey.usable)
    return {
        "lambda": np.zeros(count),
        "duality_gap": np.zeros(count),
        "at_grid_end": np.zeros(count, bool),
        "explained_variance": np.zeros(survey.usable.shape),
    }


def split_windows(
    night: Night, survey: Survey, file: h5py.File, fits: Table, jobs: int, progress: Progress | None
) -> Generator[int, None, None]:
    """Write the three parts and fill ``fits``, yielding the number of windows done so far."""
    plan = night.plan
    if plan.blocks:
        night.dictionary.gram  # noqa: B018  (built once, before the threads ask for it)
    split = partial(_split_block, night, selection_for(night.config, survey.noise))
    items = (
        (parked_signal(file, block.windows, plan.grid.margin), survey.usable[block.windows])
        for block in plan.blocks
    )
    for block, part in zip(plan.blocks, ordered_map(split, items, jobs), strict=True):
        for name, values in part.items():
            (file if name in COMPONENTS else fits)[name][block.windows] = values
        if progress:
            progress(block.windows.stop, len(plan.onset))
        yield block.windows.stop


def warn_of_fits(night: Night, fits: Table, warn: Warn) -> None:
    gaps = fits["duality_gap"]
    if (unfinished := ~(gaps <= night.config.solver.tolerance)).any():
        warn(
            f"{unfinished.sum()} of {len(gaps)} windows did not converge, the first at "
            f"{night.plan.onset[unfinished][0]:g} s (largest duality gap {gaps.max():.2g}); "
            "raise solver.max_sweeps or --lambda"
        )
    if at_end := fits["at_grid_end"].sum():
        warn(
            f"{night.config.model.lambda_} chose an end of the lambda grid in {at_end} of "
            f"{len(gaps)} windows, so the best value may lie beyond it; on EEG prefer --lambda "
            "noise, or else lower selection.grid_ratio"
        )


def _split_block(night: Night, selection: Selection, item: tuple[Array, Array]) -> Table:
    (widened, usable), grid = item, night.plan.grid
    model = model_for(night.config)
    fits = fit_windows(night.dictionary, model, widened * _taper(grid), usable, selection)
    signal, transient, oscillatory = (
        part[..., grid.margin : grid.margin + grid.samples].astype(np.float32)
        for part in (widened, fits.transient, fits.oscillatory)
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


def _taper(grid: Grid) -> Array:
    """Fade the outer half of each margin, so that the circular transform meets no jump."""
    fade = grid.margin // 2
    ramp = np.sin(np.pi / 2 * (np.arange(fade) + 0.5) / max(fade, 1)) ** 2
    return np.concatenate([ramp, np.ones(grid.width - 2 * fade), ramp[::-1]]).astype(np.float32)
