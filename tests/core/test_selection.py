from dataclasses import replace

import numpy as np
import pytest
from explicit import DICTIONARY, MODELS, design, flatten, proximal_gradient

from rescomp.core.selection import (
    Selection,
    degrees_of_freedom,
    fold_path,
    lambda_grid,
    noise_bound,
    select,
    split_samples,
)
from rescomp.core.solver import GroupLasso

MODEL = MODELS[1]
SELECTION = Selection(rule="cv", noise=0.2, grid_points=25, grid_ratio=0.02, folds=6, seed=0)


def sparse_signal(seed=0):
    rng = np.random.default_rng(seed)
    clean = 4 * DICTIONARY.atoms[:, 75] + np.outer([3, 2, -2], DICTIONARY.atoms[:, -5])
    return clean, clean + rng.normal(0, 0.2, clean.shape)


def chosen(signals, **changes):
    problem = GroupLasso(DICTIONARY, replace(MODEL, tolerance=1e-5), signals)
    return select(problem, signals, replace(SELECTION, **changes))


def test_left_out_samples_cannot_influence_their_folds_fit():
    _, signals = sparse_signal()
    left_out, grid = split_samples(48, 6, 0)[0], np.array([1.0, 0.3])

    def fit(changed):
        moved = signals.copy()
        moved[:, changed] += 1000
        return [s.coefficients for s in fold_path(DICTIONARY, MODEL, moved, left_out, grid)]

    np.testing.assert_array_equal(fit(left_out), fit([]))
    assert not np.allclose(fit(np.setdiff1d(range(48), left_out)[:1]), fit([]))


def test_a_fold_is_the_problem_with_those_rows_deleted():
    _, signals = sparse_signal()
    left_out = split_samples(48, 6, 0)[0]
    [solution] = fold_path(DICTIONARY, MODEL, signals, left_out, np.array([0.3]))
    matrix, groups, weights = design(MODEL, 3)
    kept = np.tile(~np.isin(range(48), left_out), 3)
    theirs = proximal_gradient(matrix[kept], signals.ravel()[kept], groups, 0.25 * weights)
    np.testing.assert_allclose(
        matrix @ flatten(solution.coefficients, MODEL), matrix @ theirs, atol=1e-4
    )


def test_folds_are_a_seeded_partition():
    assert sorted(np.concatenate(split_samples(50, 7, 1))) == list(range(50))
    np.testing.assert_equal(split_samples(50, 7, 1), split_samples(50, 7, 1))
    assert list(split_samples(50, 7, 1)[0]) != list(split_samples(50, 7, 2)[0])


def test_warm_starts_reach_the_same_fit_as_a_cold_one():
    _, signals = sparse_signal()
    problem = GroupLasso(DICTIONARY, MODEL, signals)
    first, *_, warm = map(problem.solve, lambda_grid(problem, SELECTION))
    cold = GroupLasso(DICTIONARY, MODEL, signals).solve(warm.penalty)
    assert np.abs(first.coefficients).max() < 1e-9
    np.testing.assert_allclose(
        (warm.coefficients - cold.coefficients) @ DICTIONARY.atoms.T, 0, atol=1e-4
    )


@pytest.mark.parametrize("rule", ["cv", "bic", "gcv"])
def test_a_rule_removes_noise(rule):
    clean, signals = sparse_signal()
    solution, at_end = chosen(signals, rule=rule)
    assert np.std(solution.coefficients @ DICTIONARY.atoms.T - clean) < 0.15
    assert not at_end


def test_bic_is_sparser_than_aic_and_the_theorem_sparser_still():
    _, signals = sparse_signal()
    aic, bic, theory = (chosen(signals, rule=rule)[0].penalty for rule in ("aic", "bic", "theory"))
    assert aic < bic < theory


def test_a_choice_on_the_end_of_the_grid_is_flagged():
    assert chosen(sparse_signal()[1], grid_ratio=0.6)[1]


def test_degrees_of_freedom_match_the_divergence_of_the_fit():
    _, signals = sparse_signal()

    def fit(y):
        return GroupLasso(DICTIONARY, MODEL, y).solve(0.35).coefficients @ DICTIONARY.atoms.T

    steps = 1e-3 * np.eye(signals.size).reshape(-1, *signals.shape)
    divergence = sum(np.sum((fit(signals + step) - fit(signals)) * step) / 1e-6 for step in steps)
    problem = GroupLasso(DICTIONARY, MODEL, signals)
    assert degrees_of_freedom(problem, problem.solve(0.35)) == pytest.approx(divergence, rel=0.1)


def test_the_bound_is_the_papers_formula_on_our_scale():
    n, k, sigma, x = 48, 3, 0.7, 2
    d1, d2 = DICTIONARY.low.stop, DICTIONARY.size - DICTIONARY.low.stop
    t = (4 * x + 4 * np.log(d2)) / k
    terms = np.sqrt(x**2 + 2 * np.log(d1)), (1 + np.sqrt(t) + t) / np.sqrt(k)
    papers = 2 * sigma / np.sqrt(n * k) * max(terms)
    assert noise_bound(DICTIONARY, MODELS[2], k, sigma, x) == pytest.approx(
        papers / np.sqrt(n) * n * k / 2
    )


@pytest.mark.parametrize(("channels", "x", "slack"), [(3, 2, 4), (3, 3, 4), (30, 2, 1.6)])
def test_noise_stays_under_the_theorems_bound_as_often_as_promised(channels, x, slack):
    """The promise is a floor. The bound is not vacuous: divided by ``slack`` it mostly fails."""
    draws = np.random.default_rng(0).normal(0, 2, (500, channels, 48))
    reached = np.array([GroupLasso(DICTIONARY, MODELS[2], y).lambda_max() for y in draws])
    bound = noise_bound(DICTIONARY, MODELS[2], channels, 2, x)
    assert np.mean(reached < bound) >= 1 - 2 * np.exp(-(x**2) / 2) - np.exp(-x)
    assert np.mean(reached < bound / slack) < 0.5
