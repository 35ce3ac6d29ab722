"""Running the nine cells of the study, and averaging their errors."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import product

import numpy as np

from rescomp.arrays import Array, Table
from rescomp.core.dictionary import Dictionary
from rescomp.parallel import process_pool
from rescomp.settings.config import Config
from rescomp.settings.method import dictionary_for
from rescomp.simulation.methods import METHODS, estimate
from rescomp.simulation.signals import (
    ACTIVE_ATOMS,
    CHANNELS,
    SAMPLES,
    SNRS,
    Trial,
    draw_coefficients,
    observe,
)

_KEYS = ("scenario", "snr", "method", "channel")
MEASURES = (
    "rmse", "rmse_low", "rmse_high",
    "tp_low", "fn_low", "fp_low", "tp_high", "fn_high", "fp_high",
)  # fmt: skip


@dataclass(frozen=True, kw_only=True)
class Simulation:
    """``runs`` noise draws are spread over ``signals`` random signals in each cell."""

    config: Config
    runs: int
    signals: int
    seed: int
    silent_last: bool

    @property
    def dictionary(self) -> Dictionary:
        return dictionary_for(self.config, SAMPLES, 1.0)

    def trial(self, scenario: int, snr: float, run: int) -> Trial:
        """Return one run's data, which depends on nothing but the seed and its place."""
        signal_rng = np.random.default_rng([self.seed, 0, scenario, run % self.signals])
        noise_rng = np.random.default_rng([self.seed, 1, scenario, SNRS.index(snr), run])
        coefficients = draw_coefficients(
            self.dictionary, ACTIVE_ATOMS[scenario], signal_rng, silent_last=self.silent_last
        )
        return observe(self.dictionary, coefficients, snr, noise_rng)


def run_study(study: Simulation, jobs: int, progress: Callable[[int, int], None]) -> Table:
    """Return a row per scenario, SNR, method and channel: means, and deviations as ``_sd``."""
    cells = list(product(ACTIVE_ATOMS, SNRS))
    places = [(*cell, run) for cell in cells for run in range(study.runs)]
    scores = []
    with process_pool(min(jobs, len(places))) as pool:
        for score in pool.map(partial(_score_run, study), places):
            scores.append(score)
            progress(len(scores), len(places))
    by_cell = np.reshape(scores, (len(cells), study.runs, len(METHODS), CHANNELS, -1))
    values = by_cell.swapaxes(0, 1).reshape(study.runs, -1, len(MEASURES) + 1)
    rows = product(ACTIVE_ATOMS, SNRS, METHODS, range(1, CHANNELS + 1))
    keys = map(np.array, zip(*rows, strict=True))
    table = dict(zip(_KEYS, keys, strict=True))
    means = values.mean(axis=0)
    deviations = values.std(axis=0, ddof=1) if study.runs > 1 else np.full_like(means, np.nan)
    table |= {name: means[:, i] for i, name in enumerate(MEASURES)}
    table |= {f"{name}_sd": deviations[:, i] for i, name in enumerate(MEASURES)}
    return table | {"at_grid_end": means[:, -1]}


def readable_rows(table: Table) -> list[list[str]]:
    """Lay out ``run_study``'s table as the paper does, with deviations in parentheses."""

    def cell(name: str, row: int) -> str:
        value = table[name][row]
        if name.startswith("rmse"):
            return f"{value:.4f} ({table[f'{name}_sd'][row]:.4f})".replace(" (nan)", "")
        if name in MEASURES:
            return f"{value:.{1 if name.startswith('fp') else 3}f}".replace("nan", "-")
        return str(value)

    names = [*_KEYS, *MEASURES]
    return [names] + [[cell(name, row) for name in names] for row in range(len(table["rmse"]))]


def measure(dictionary: Dictionary, truth: Array, found: Array) -> Array:
    """Return the ``MEASURES`` (K, 9). TP and FN are shares of the true atoms; FP is a count."""
    low, high = dictionary.components(found - truth)
    columns = [np.sqrt(np.mean(error**2, axis=1)) for error in (low + high, low, high)]
    for frame in (dictionary.low, dictionary.high):
        true, chosen = truth[:, frame] != 0, found[:, frame] != 0
        share = (true & chosen).sum(axis=1) / np.where(true.any(axis=1), true.sum(axis=1), np.nan)
        columns += [share, 1 - share, (chosen & ~true).sum(axis=1)]
    return np.column_stack(columns)


def _score_run(study: Simulation, place: tuple[int, float, int]) -> Array:
    trial, scores = study.trial(*place), []
    for method in METHODS:
        found, at_end = estimate(method, study.dictionary, trial.observed, study.config)
        scores.append(
            np.column_stack([measure(study.dictionary, trial.coefficients, found), at_end])
        )
    return np.array(scores)
