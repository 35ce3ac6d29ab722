"""The refit gives waves back their size, and adds nothing that was not there."""

import numpy as np
import pytest
from components import accuracy, share, split
from helpers import SAMPLE, analysed_signal, decomposed, eeg
from interface import RELEASED
from known_waves import band, cap_waves, with_k_complexes
from make_sample import spindle
from scipy.signal import hilbert

import rescomp

BACKGROUND = eeg(4, 240)
SPINDLES, SHARP = cap_waves(24_000, 100, np.random.default_rng(0))
MODELS = [{}, {"transient": "per-channel"}]


@pytest.mark.parametrize("model", MODELS, ids=["common", "per channel"])
def test_spindles_have_their_size_and_their_lags_and_less_error(model):
    signals, truth = BACKGROUND + 50 * SPINDLES + 150 * SHARP, 50 * SPINDLES[1]
    ours, lasso = (split(signals, refit=own, **model)["oscillatory"] for own in (True, False))
    (error, size), (lasso_error, lasso_size) = accuracy(ours[1], truth), accuracy(lasso[1], truth)
    assert lasso_size < 0.88 < 0.92 < size < 1.03
    assert error < 0.8 * lasso_error
    waves = hilbert(band(ours, 100, (10, 17)))
    assert np.angle(waves @ waves[1].conj()) == pytest.approx([1, 0, -1, -2], abs=0.1)


def test_a_channels_own_transient_has_the_size_of_sharp_and_of_slow_waves():
    slow = with_k_complexes(0 * SHARP[0], 100, np.arange(9, 230, 12)) * np.ones((4, 1))
    without = split(BACKGROUND, transient="per-channel")["transient"][1]
    for waves in (150 * SHARP, slow):
        added = split(BACKGROUND + waves, transient="per-channel")["transient"][1] - without
        assert share(added, waves[1]) == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize("model", MODELS, ids=["common", "per channel"])
@pytest.mark.parametrize("channels", [4, 16])
def test_a_spindle_on_one_channel_stays_there(model, channels):
    signals, truth = eeg(channels, 240), 60 * SPINDLES[1]
    signals[0] += truth
    shares = [share(own, truth) for own in split(signals, **model)["oscillatory"]]
    assert shares[0] > 0.85
    assert np.abs(shares[1:]).max() < 0.05


@pytest.mark.parametrize("model", MODELS, ids=["common", "per channel"])
def test_a_spindle_across_a_windows_edge_has_no_step(model):
    times, rng = np.arange(24_000) / 100, np.random.default_rng(0)
    truth = sum(50 * spindle(times, t, 1.4, rng.uniform(12, 14)) for t in np.arange(9.3, 230, 10))
    wrong = split(BACKGROUND + truth, **model)["oscillatory"] - truth
    steps = np.diff(wrong)[:, 500:22_500].reshape(4, -1, 1000)[..., 479:520]
    sizes = np.sqrt(np.mean(steps**2, axis=(0, 1)))
    assert sizes[20] < 1.25 * np.median(sizes)


def test_only_the_components_change_and_they_still_add_up(tmp_path):
    ours, lasso = (decomposed(SAMPLE, tmp_path, own) for own in ("--refit", "--no-refit"))
    np.testing.assert_equal(ours.events("all"), lasso.events("all"))
    np.testing.assert_equal(ours.windows["duality_gap"], lasso.windows["duality_gap"])
    np.testing.assert_allclose(analysed_signal(ours), analysed_signal(lasso), atol=1e-3)
    assert ours.transient.shape == lasso.transient.shape == (len(ours.residual), 1, 500)


def test_without_it_the_components_are_those_of_the_last_release(tmp_path):
    ours = decomposed(RELEASED / "sub-1_task-sleep_eeg.edf", tmp_path, "--no-refit")
    with rescomp.load(RELEASED / "0.3.0.h5") as old:
        np.testing.assert_allclose(ours.oscillatory, old.oscillatory, atol=0.1)
        np.testing.assert_allclose(ours.transient, old.transient, atol=0.1)


def test_a_common_oscillation_stays_common():
    parts = split(BACKGROUND + 50 * SPINDLES[1], oscillation="common")["oscillatory"]
    np.testing.assert_array_equal(parts[0], parts[3])
    assert accuracy(parts[0], 50 * SPINDLES[1])[1] == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("samples", [256, 301])
def test_fit_window_offers_it_for_any_signal(samples):
    t = np.arange(samples)
    bursts = np.outer([1, -1, 0.5], np.exp(-(((t - 160) / 25) ** 2)) * np.sin(1.5 * t))
    signals = 4 * (t == 60) + bursts + np.random.default_rng(0).normal(0, 0.1, bursts.shape)
    lasso = rescomp.fit_window(signals, penalty=0.2)
    ours = rescomp.fit_window(signals, penalty=0.2, refit=True)
    assert np.std(ours.oscillatory - bursts) < 0.8 * np.std(lasso.oscillatory - bursts)
    np.testing.assert_allclose(
        ours.transient + ours.oscillatory + ours.residual, signals, atol=1e-6
    )
    np.testing.assert_array_equal(ours.transient[0], ours.transient[2])
