"""Running the nine cells of the study, and averaging their errors."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from rescomp.arrays import Array, Table, rows_of, table_from_rows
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


class _Run(NamedTuple):
    """One run of the study: its cell, which is a scenario and an SNR, and its number there."""

    scenario: int
    snr: float
    number: int


@dataclass(frozen=True, kw_only=True)
class Simulation:
    """The settings of a study.

    Each cell has ``runs`` draws of noise, which are spread over ``signals`` random signals. With
    ``silent_last``, the last channel has no oscillation, as in the paper's second study.
    """

    config: Config
    runs: int
    signals: int
    seed: int
    silent_last: bool

    @property
    def dictionary(self) -> Dictionary:
        return dictionary_for(self.config, SAMPLES, 1.0)

    def trial(self, scenario: int, snr: float, run: int) -> Trial:
        """Return one run's data, which depends on nothing but the seed and these arguments."""
        signal_rng = np.random.default_rng([self.seed, 0, scenario, run % self.signals])
        noise_rng = np.random.default_rng([self.seed, 1, scenario, SNRS.index(snr), run])
        coefficients = draw_coefficients(
            self.dictionary, ACTIVE_ATOMS[scenario], signal_rng, silent_last=self.silent_last
        )
        return observe(self.dictionary, coefficients, snr, noise_rng)


def run_study(study: Simulation, jobs: int, progress: Callable[[int, int], None]) -> Table:
    """Return a row for each scenario, SNR, method and channel.

    A row has the mean of each measure over the runs, and its standard deviation as ``NAME_sd``.
    """
    cells = list(product(ACTIVE_ATOMS, SNRS))
    runs = [_Run(scenario, snr, number) for scenario, snr in cells for number in range(study.runs)]
    scores = []
    with process_pool(min(jobs, len(runs))) as pool:
        for score in pool.map(partial(_score_run, study), runs):
            scores.append(score)
            progress(len(scores), len(runs))
    names = [*MEASURES, "at_grid_end"]
    by_cell = np.reshape(scores, (len(cells), study.runs, len(METHODS), CHANNELS, len(names)))
    by_run = by_cell.swapaxes(0, 1).reshape(study.runs, -1, len(names))
    means = by_run.mean(axis=0)
    deviations = by_run.std(axis=0, ddof=1) if study.runs > 1 else np.full_like(means, np.nan)
    mean_of = dict(zip(names, means.T, strict=True))
    deviation_of = dict(zip(names, deviations.T, strict=True))

    rows = product(ACTIVE_ATOMS, SNRS, METHODS, range(1, CHANNELS + 1))
    table = table_from_rows([dict(zip(_KEYS, row, strict=True)) for row in rows])
    table |= {name: mean_of[name] for name in MEASURES}
    table |= {f"{name}_sd": deviation_of[name] for name in MEASURES}
    table["at_grid_end"] = mean_of["at_grid_end"]
    return table


def readable_rows(table: Table) -> list[list[str]]:
    """Lay out ``run_study``'s table as the paper does, with deviations in parentheses."""
    names = [*_KEYS, *MEASURES]
    return [names] + [[_readable_cell(row, name) for name in names] for row in rows_of(table)]


def _readable_cell(row: Mapping[str, Any], name: str) -> str:
    value = row[name]
    if name in _KEYS:
        return str(value)
    if name.startswith("rmse"):
        deviation = row[f"{name}_sd"]
        return f"{value:.4f}" if np.isnan(deviation) else f"{value:.4f} ({deviation:.4f})"
    if np.isnan(value):
        return "-"
    return f"{value:.1f}" if name.startswith("fp") else f"{value:.3f}"


def measure(dictionary: Dictionary, truth: Array, found: Array) -> Array:
    """Return the ``MEASURES`` (K, 9). TP and FN are shares of the true atoms; FP is a count."""
    low, high = dictionary.components(found - truth)
    columns = [np.sqrt(np.mean(error**2, axis=1)) for error in (low + high, low, high)]
    for frame in (dictionary.low, dictionary.high):
        true, chosen = truth[:, frame] != 0, found[:, frame] != 0
        n_true = np.where(true.any(axis=1), true.sum(axis=1), np.nan)
        share = (true & chosen).sum(axis=1) / n_true
        columns += [share, 1 - share, (chosen & ~true).sum(axis=1)]
    return np.column_stack(columns)


def _score_run(study: Simulation, run: _Run) -> Array:
    """Return, for each method and channel, the ``MEASURES`` and then ``at_grid_end``."""
    trial = study.trial(run.scenario, run.snr, run.number)
    scores = []
    for method in METHODS:
        found = estimate(method, study.dictionary, trial.observed, study.config)
        measures = measure(study.dictionary, trial.coefficients, found.coefficients)
        scores.append(np.column_stack([measures, found.at_grid_end]))
    return np.array(scores)
