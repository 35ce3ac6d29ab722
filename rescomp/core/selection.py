"""Choosing λ: the regularisation path, cross-validation, information criteria, Theorem 1."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rescomp.arrays import Array
from rescomp.core.dictionary import Dictionary
from rescomp.core.solver import GroupLasso, Model, Solution, energy_of

PATH_RULES = ("cv", "bic", "aic", "gcv")
_CONFIDENCE = 3.0  # Theorem 1's x: the bound holds with probability 0.93


@dataclass(frozen=True, kw_only=True)
class Selection:
    """``rule`` is λ itself or a rule's name; "noise" and "theory" use the noise level σ."""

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


def select(problem: GroupLasso, signals: Array, selection: Selection) -> tuple[Solution, bool]:
    """Solve at the chosen λ, and say whether that was an end of the grid.

    The ``PATH_RULES`` take one window (K, n); the others take a stack of them too.
    """
    dictionary, model, rule = problem.dictionary, problem.model, selection.rule
    if not isinstance(rule, str) or rule == "noise":
        return problem.solve(selection.fixed_penalty), False
    if rule == "theory":
        return problem.solve(
            2 * noise_bound(dictionary, model, signals.shape[-2], selection.noise)
        ), False
    grid = lambda_grid(problem, selection)
    if rule == "cv":
        folds = split_samples(dictionary.n, selection.folds, selection.seed)
        best = int(np.argmin(sum(_fold_errors(problem, signals, fold, grid) for fold in folds)))
        *_, solution = map(problem.solve, grid[: best + 1])
    else:
        path = enumerate(map(problem.solve, grid))
        best, solution = min(path, key=lambda step: criterion(rule, problem, signals, step[1]))
    return solution, best in (0, len(grid) - 1)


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
    rows = problem.dictionary.atoms[left_out].T
    path = fold_path(problem.dictionary, problem.model, signals, left_out, grid)
    return np.array([energy_of(signals[:, left_out] - s.coefficients @ rows) for s in path])


def criterion(rule: str, problem: GroupLasso, signals: Array, solution: Solution) -> float:
    """Return "bic", "aic" or "gcv" for a solution, with the noise level unknown."""
    count, freedom = signals.size, degrees_of_freedom(problem, solution)
    fitted = np.add(*problem.dictionary.components(solution.coefficients))
    misfit = max(float(energy_of(signals - fitted)) / count, np.finfo(float).tiny)
    if freedom >= count:
        return np.inf
    if rule == "gcv":
        return misfit / (1 - freedom / count) ** 2
    return float(count * np.log(misfit) + freedom * (np.log(count) if rule == "bic" else 2))


def degrees_of_freedom(problem: GroupLasso, solution: Solution) -> float:
    """Yuan and Lin's estimate: one for an active atom, and up to K − 1 more as its group grows."""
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
    separate = atoms.stop - atoms.start
    spread = (4 * x + 4 * np.log(separate)) / n_channels
    bound = 1 + np.sqrt(spread) + spread
    if common := dictionary.size - separate:
        bound = max(bound, np.sqrt(n_channels * (x**2 + 2 * np.log(common))))
    return float(sigma * bound)


def noise_level(dictionary: Dictionary, signals: Array) -> float:
    """Estimate white noise's σ from the median size of the highest-frequency coefficients."""
    return float(np.median(np.abs(dictionary.correlate(signals)[..., dictionary.finest])) / 0.6745)
