"""The second pass: split every window into its components."""

from collections.abc import Callable

import h5py
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rescomp.arrays import Array, Table, stitch
from rescomp.core.fitting import fit_windows
from rescomp.errors import Warn
from rescomp.inputs.windows import Grid
from rescomp.method import model_for, selection_for
from rescomp.outputs.writer import COMPONENTS
from rescomp.parallel import ordered_map
from rescomp.passes.prepare import Night
from rescomp.passes.survey import Survey

Progress = Callable[[int, int], None]
"""Called with the windows done and their total."""


def split_windows(
    night: Night,
    survey: Survey,
    file: h5py.File,
    jobs: int,
    warn: Warn,
    progress: Progress,
) -> Table:
    """Write the three parts, and return the figures of each window's fit."""
    plan, grid, model = night.plan, night.plan.grid, model_for(night.config)
    selection = selection_for(night.config, survey.noise)
    if plan.blocks:
        night.dictionary.gram  # noqa: B018  (built once, before the threads ask for it)
    middle = slice(grid.margin, grid.margin + grid.samples)

    def split(item: tuple[Array, tuple[Array, Array], Array]) -> Table:
        signal, margins, usable = item
        widened = _with_margins(signal, margins, grid)
        fits = fit_windows(night.dictionary, model, widened, usable, selection)
        transient = fits.transient[..., middle].astype(np.float32)
        oscillatory = fits.oscillatory[..., middle].astype(np.float32)
        residual = signal - transient - oscillatory
        return {
            "transient": transient,
            "oscillatory": oscillatory,
            "residual": residual,
            "lambda": fits.penalty,
            "duality_gap": fits.duality_gap,
            "at_grid_end": fits.at_grid_end,
            "explained_variance": np.where(usable, _explained(signal, residual), np.nan),
        }

    total = len(plan.onset)
    figures: Table = {"lambda": np.zeros(total), "duality_gap": np.zeros(total)}
    figures["at_grid_end"] = np.zeros(total, bool)
    figures["explained_variance"] = np.zeros(survey.usable.shape)
    items = (
        (file["residual"][block.windows], margins, survey.usable[block.windows])
        for block, margins in zip(plan.blocks, survey.margins, strict=True)
    )
    progress(0, total)
    for block, part in zip(plan.blocks, ordered_map(split, items, jobs), strict=True):
        for name, values in part.items():
            (file if name in COMPONENTS else figures)[name][block.windows] = values
        progress(block.windows.stop, total)

    unfinished = ~(figures["duality_gap"] <= model.tolerance)
    if unfinished.any():
        warn(
            f"{unfinished.sum()} of {total} windows did not converge, the first at "
            f"{plan.onset[unfinished][0]:g} s (largest duality gap "
            f"{figures['duality_gap'].max():.2g}); raise solver.max_sweeps or --lambda"
        )
    if figures["at_grid_end"].any():
        warn(
            f"{selection.rule} chose an end of the lambda grid in {figures['at_grid_end'].sum()} "
            f"of {total} windows, so the best value may lie beyond it; on EEG prefer --lambda "
            "noise, or else lower selection.grid_ratio"
        )
    return figures


def _with_margins(windows: Array, margins: tuple[Array, Array], grid: Grid) -> Array:
    """Widen each window, fading its outer ends so that the circular transform meets no jump."""
    signal = np.hstack([margins[0], stitch(windows), margins[1]])
    width, fade = grid.width, grid.margin // 2
    ramp = np.sin(np.pi / 2 * (np.arange(fade) + 0.5) / max(fade, 1)) ** 2
    taper = np.concatenate([ramp, np.ones(width - 2 * fade), ramp[::-1]]).astype(np.float32)
    widened = sliding_window_view(signal, width, axis=1)[:, :: grid.samples]
    return np.asarray(widened.swapaxes(0, 1) * taper)


def _explained(signal: Array, residual: Array) -> Array:
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.asarray(1 - residual.var(axis=-1) / signal.var(axis=-1))
