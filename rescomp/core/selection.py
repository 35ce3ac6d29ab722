"""Choosing λ: the regularisation path, cross-validation, information criteria, Theorem 1."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rescomp.arrays import Array
from rescomp.core.dictionary import Dictionary
from rescomp.core.solver import GroupLasso, Model, Solution, energy_of

PATH_RULES = ("cv", "bic", "aic", "gcv")
_CONFIDENCE = 3.0  # Theorem 1's x: the bound holds with probability 0.93
_MEDIAN_OF_NORMAL = 0.6745  # the median absolute value of a standard normal variable


@dataclass(frozen=True, kw_only=True)
class Selection:
    """How λ is chosen.

    ``rule`` is λ itself or the name of a rule. "noise" and "theory" use the ``noise`` level σ. The
    ``PATH_RULES`` try ``grid_points`` values, from λ_max down to ``grid_ratio`` times λ_max.
    """

    rule: float | str
    noise: float
    grid_points: int
    grid_ratio: float
    folds: int
    seed: int

    @property
    def fixed_penalty(self) -> float:
        """The λ of every window, or NaN if the rule looks at each window."""
        if isinstance(self.rule, str):
            return self.noise if self.rule == "noise" else np.nan
        return self.rule


class Choice(NamedTuple):
    """The solution at the chosen λ, and whether that λ was at an end of the grid."""

    solution: Solution
    at_grid_end: bool


def select(problem: GroupLasso, signals: Array, selection: Selection) -> Choice:
    """Choose λ, and solve the ``problem`` there.

    The ``PATH_RULES`` take one window (K, n). The other rules also take a stack of windows.
    """
    dictionary, model, rule = problem.dictionary, problem.model, selection.rule
    if not isinstance(rule, str) or rule == "noise":
        return Choice(problem.solve(selection.fixed_penalty), at_grid_end=False)
    if rule == "theory":
        bound = noise_bound(dictionary, model, signals.shape[-2], selection.noise)
        return Choice(problem.solve(2 * bound), at_grid_end=False)
    grid = lambda_grid(problem, selection)
    if rule == "cv":
        folds = split_samples(dictionary.n, selection.folds, selection.seed)
        errors = sum(_fold_errors(problem, signals, fold, grid) for fold in folds)
        best = int(np.argmin(errors))
        for penalty in grid[: best + 1]:  # each solution starts from the one before
            solution = problem.solve(penalty)
    else:
        best, solution = _best_by_criterion(rule, problem, signals, grid)
    return Choice(solution, at_grid_end=best in (0, len(grid) - 1))


def _best_by_criterion(
    rule: str, problem: GroupLasso, signals: Array, grid: Array
) -> tuple[int, Solution]:
    """Return the place on the ``grid`` with the lowest criterion, and the solution there."""
    best, best_solution = 0, problem.solve(grid[0])
    lowest = criterion(rule, problem, signals, best_solution)
    for index in range(1, len(grid)):
        solution = problem.solve(grid[index])
        value = criterion(rule, problem, signals, solution)
        if value < lowest:
            best, best_solution, lowest = index, solution, value
    return best, best_solution


def lambda_grid(problem: GroupLasso, selection: Selection) -> Array:
    """Return values of λ that fall from λ_max, evenly on a log scale."""
    return problem.lambda_max() * np.geomspace(1, selection.grid_ratio, selection.grid_points)


def split_samples(n: int, folds: int, seed: int) -> list[Array]:
    """Deal the sample positions into folds. A fold leaves out the same ones on every channel."""
    return np.array_split(np.random.default_rng(seed).permutation(n), folds)


def fold_path(
    dictionary: Dictionary, model: Model, signals: Array, left_out: Array, grid: Array
) -> Iterator[Solution]:
    """Follow the path without the ``left_out`` samples, with the same penalty per sample."""
    problem = GroupLasso(dictionary, model, signals, left_out)
    return map(problem.solve, grid * (1 - len(left_out) / dictionary.n))


def _fold_errors(problem: GroupLasso, signals: Array, left_out: Array, grid: Array) -> Array:
    """Return the squared error on the ``left_out`` samples, at each λ of the ``grid``."""
    rows = problem.dictionary.atoms[left_out].T
    path = fold_path(problem.dictionary, problem.model, signals, left_out, grid)
    predictions = (solution.coefficients @ rows for solution in path)
    return np.array([energy_of(signals[:, left_out] - predicted) for predicted in predictions])


def criterion(rule: str, problem: GroupLasso, signals: Array, solution: Solution) -> float:
    """Return "bic", "aic" or "gcv" for a solution, with the noise level unknown."""
    count, freedom = signals.size, degrees_of_freedom(problem, solution)
    fitted = np.add(*problem.dictionary.components(solution.coefficients))
    misfit = max(float(energy_of(signals - fitted)) / count, np.finfo(float).tiny)
    if freedom >= count:
        return np.inf
    if rule == "gcv":
        return misfit / (1 - freedom / count) ** 2
    cost_per_parameter = np.log(count) if rule == "bic" else 2
    return float(count * np.log(misfit) + freedom * cost_per_parameter)


def degrees_of_freedom(problem: GroupLasso, solution: Solution) -> float:
    """Return Yuan and Lin's estimate of the degrees of freedom.

    An active atom counts one, and up to K − 1 more as its group of coefficients grows.
    """
    n_channels = len(solution.coefficients)
    norms = np.linalg.norm(solution.coefficients, axis=0)
    groups = norms[problem.model.separate_atoms(problem.dictionary)]
    groups = groups[groups > 0]
    kept = groups / (groups + solution.penalty * np.sqrt(n_channels))
    return float(np.count_nonzero(norms) + (n_channels - 1) * kept.sum())


def noise_bound(
    dictionary: Dictionary, model: Model, n_channels: int, sigma: float, x: float = _CONFIDENCE
) -> float:
    """Return Theorem 1's λ₀, on our scale of λ and for atoms of norm 1.

    White noise has λ_max below it with probability at least 1 − 2 exp(−x²/2) − exp(−x). The
    theorem is for w = 1; a larger weight only makes it safer.
    """
    atoms = model.separate_atoms(dictionary)
    n_separate = atoms.stop - atoms.start
    spread = (4 * x + 4 * np.log(n_separate)) / n_channels
    bound = 1 + np.sqrt(spread) + spread
    if n_common := dictionary.size - n_separate:
        bound = max(bound, np.sqrt(n_channels * (x**2 + 2 * np.log(n_common))))
    return float(sigma * bound)


def noise_level(dictionary: Dictionary, signals: Array) -> float:
    """Estimate white noise's σ from the median size of the highest-frequency coefficients."""
    finest = dictionary.correlate(signals)[..., dictionary.finest]
    return float(np.median(np.abs(finest)) / _MEDIAN_OF_NORMAL)
