import io

import numpy as np
import pandas as pd
import pytest
from helpers import run
from sklearn.linear_model import orthogonal_mp

from rescomp.settings.loading import load_config
from rescomp.simulation.methods import estimate
from rescomp.simulation.somp import pursue, somp
from rescomp.simulation.study import MEASURES, Simulation, measure

CONFIG = load_config("paper", {"selection": {"grid_points": 15}})
STUDY = Simulation(config=CONFIG, runs=4, signals=2, seed=0, silent_last=False)
ATOMS = STUDY.dictionary.atoms.astype(float)


def test_trials_follow_the_recipe():
    trial = STUDY.trial(2, 3.0, 0)
    clean = trial.coefficients @ ATOMS.T
    assert np.count_nonzero(trial.coefficients, axis=1).tolist() == [24, 24, 24]
    assert trial.coefficients[:, :496].sum() == 3 * 12
    assert clean.var(axis=1).mean() / np.var(trial.observed - clean) == pytest.approx(3, rel=0.15)
    same_signal, other_signal = STUDY.trial(2, 3.0, 2), STUDY.trial(2, 3.0, 1)
    assert np.array_equal(same_signal.coefficients, trial.coefficients)
    assert not np.array_equal(same_signal.observed, trial.observed)
    assert not np.array_equal(other_signal.coefficients, trial.coefficients)


def test_somp_on_one_channel_is_orthogonal_matching_pursuit():
    signal = STUDY.trial(2, 6.0, 0).observed[:1]
    chosen, energies = pursue(ATOMS, signal, 15)
    theirs = orthogonal_mp(ATOMS, signal[0], n_nonzero_coefs=15)
    assert sorted(chosen) == list(np.flatnonzero(theirs))
    assert energies[-1] == pytest.approx(np.sum((signal - ATOMS @ theirs) ** 2), rel=1e-5)


def test_somp_recovers_a_shared_support():
    truth = np.zeros((3, ATOMS.shape[1]))
    truth[:, [20, 300, 800]] = [[1, 2, -1], [-1, 1, 2], [2, 1, 1]]
    noise = np.random.default_rng(0).normal(0, 0.01, (3, 256))
    np.testing.assert_allclose(somp(ATOMS, truth @ ATOMS.T + noise)[0], truth, atol=0.04)


def test_each_method_has_its_own_structure():
    observed = STUDY.trial(3, 3.0, 0).observed
    multi, single, bcd = (
        estimate(m, STUDY.dictionary, observed, CONFIG)[0] for m in ("multi-c", "single-c", "bcd")
    )
    assert np.array_equal(multi[0, :496], multi[2, :496])
    assert np.array_equal(bcd[0] != 0, bcd[2] != 0)
    assert not np.allclose(bcd[0, :496], bcd[2, :496])
    assert not np.array_equal(single[0] != 0, single[2] != 0)


def test_measures_count_what_they_name():
    truth, found = np.zeros((2, 1, ATOMS.shape[1]))
    truth[0, [1, 2, 3, 4, 600]] = found[0, [1, 2, 3, 600, 700]] = 1
    figures = dict(zip(MEASURES, measure(STUDY.dictionary, truth, found)[0], strict=True))
    assert figures["rmse_low"] == pytest.approx(1 / 16)
    assert [figures[name] for name in MEASURES[3:]] == [0.75, 0.25, 0, 1, 0, 1]


def test_the_command_runs_the_second_study_and_draws_it(tmp_path):
    options = "--runs", 1, "--study", 2, "--format", "csv", "--figures", tmp_path
    table = pd.read_csv(io.StringIO(run("simulate", *options).stdout))
    rmse = table.groupby("method")["rmse"].mean()
    assert len(table) == 9 * 4 * 3
    assert sorted(rmse.index) == ["bcd", "multi-c", "single-c", "somp"]
    assert rmse["multi-c"] < 0.85 * rmse["single-c"]
    assert list(table["tp_high"].isna()) == list(table["channel"] == 3)
    assert len(list(tmp_path.glob("*.png"))) == 4
