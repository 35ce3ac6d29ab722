"""fit_signal on signals whose parts are known, and the warnings of fit_window."""

import numpy as np
import pytest
from any_signal import burst, error, known_signal, share

import rescomp
from rescomp.simulation.study import Simulation

TIMES = np.arange(256)


def known(period=10, **options):
    return known_signal(np.random.default_rng(0), period, samples=1500, **options)


@pytest.mark.parametrize("period", [6, 10, 17, 28])
@pytest.mark.parametrize("gains", [[1], [1, 0.8, 0.6], [1, -1, 0.5]])
def test_bursts_and_transients_are_recovered_without_a_warning(period, gains, caplog):
    truth = known(period, gains=gains)
    fit = rescomp.fit_signal(truth.signals)
    assert 0.85 < share(fit.oscillatory, truth.bursts) < 1.1
    assert error(fit.oscillatory, truth.bursts) < 0.35
    assert error(fit.transient, truth.transients) < 0.35
    assert fit.noise == pytest.approx(0.2, rel=0.2)
    assert fit.converged
    assert not caplog.records


def test_without_noise_the_transients_stay_transient():
    truth = known(noise=0)
    fit = rescomp.fit_signal(truth.signals)
    assert error(fit.transient, truth.transients) < 0.2
    assert share(fit.oscillatory, truth.transients) < 0.1


def test_flat_stretches_neither_count_as_noise_nor_hide_it():
    spike = 1.0 * (TIMES == 99)
    assert share(rescomp.fit_signal(spike).transient, spike) > 0.9
    padded = np.append(np.random.default_rng(0).normal(size=500), np.zeros(1000))
    assert rescomp.fit_signal(padded).noise == pytest.approx(1, rel=0.2)


@pytest.mark.parametrize("shape", [(1,), (2,), (5,), (40,), (256,), (257,), (1, 90), (3, 700)])
def test_the_parts_have_the_shape_of_any_input_and_add_up_to_it(shape):
    signals = np.random.default_rng(0).integers(-100, 100, shape)
    fit = rescomp.fit_signal(signals.tolist())
    assert fit.transient.shape == fit.oscillatory.shape == fit.residual.shape == shape
    np.testing.assert_allclose(fit.transient + fit.oscillatory + fit.residual, signals, atol=1e-9)


def test_a_signal_shorter_than_a_window_is_split():
    wave, spike = burst(TIMES[:120], 75, 8, 4), 4.0 * (TIMES[:120] == 20)
    fit = rescomp.fit_signal(wave + spike + np.random.default_rng(0).normal(0, 0.1, 120))
    assert share(fit.oscillatory, wave) > 0.85
    assert share(fit.transient, spike) > 0.85


@pytest.mark.parametrize("window", [100, 256])
def test_a_steady_tone_shows_no_seam(window):
    tone = np.sin(2 * np.pi * np.arange(1500) / 17.3)
    fit = rescomp.fit_signal(tone, window=window)
    assert np.abs(fit.oscillatory - tone)[100:-100].max() < 0.03


def test_waves_on_a_windows_edge_are_recovered_like_any_other():
    times = np.arange(900)
    wave, bump = burst(times, 256, 20, 4), 3 * np.exp(-(((times - 512) / 4) ** 2))
    signal = wave + bump + np.random.default_rng(0).normal(0, 0.1, 900)
    on_edges, inside = rescomp.fit_signal(signal), rescomp.fit_signal(signal[128:])
    assert error(on_edges.oscillatory[128:], inside.oscillatory) < 0.1
    assert error(on_edges.transient[128:], inside.transient) < 0.15


def test_each_channels_parts_follow_its_scale_and_the_offset_is_residual():
    signals, scale, offset = known().signals, np.c_[[1e-12, -3, 1e9]], np.c_[[1e-9, 500, 0]]
    plain, moved = rescomp.fit_signal(signals), rescomp.fit_signal(scale * signals + offset)
    np.testing.assert_allclose(moved.oscillatory / scale, plain.oscillatory, atol=0.02)
    np.testing.assert_allclose(moved.transient / scale, plain.transient, atol=0.02)
    np.testing.assert_allclose((moved.residual - offset) / scale, plain.residual, atol=0.02)


def test_drift_is_transient_and_hides_no_burst():
    truth, drift = known(), 50 * np.linspace(-1, 1, 1500) ** 2
    fit = rescomp.fit_signal(truth.signals + drift)
    assert error(fit.oscillatory, truth.bursts) < 0.35
    assert fit.residual.std() < 0.25


def test_noise_alone_stays_in_the_residual():
    fit = rescomp.fit_signal(np.random.default_rng(0).normal(size=(2, 2000)))
    assert fit.oscillatory.std() < 0.1
    assert fit.transient.std() < 0.15


def test_a_flat_channel_has_no_components_and_changes_no_other():
    signals = known().signals
    fit = rescomp.fit_signal(np.vstack([signals, np.full(1500, 7.0)]))
    np.testing.assert_array_equal(fit.residual[3], 7)
    np.testing.assert_array_equal(fit.oscillatory[:3], rescomp.fit_signal(signals).oscillatory)


@pytest.mark.parametrize("common", ["transient", "oscillation"])
def test_a_common_component_is_the_same_on_every_channel(common):
    truth = known(gains=[1, 1, 1])
    fit = rescomp.fit_signal(truth.signals, common=common)
    shared = fit.transient if common == "transient" else fit.oscillatory
    np.testing.assert_allclose(shared[0], shared[2], atol=1e-5)
    assert error(fit.oscillatory, truth.bursts) < 0.3
    assert error(fit.transient, truth.transients) < 0.3


def test_a_given_noise_level_and_the_refit_decide_how_much_is_kept():
    truth = known()
    assert not rescomp.fit_signal(truth.signals, noise=5).oscillatory.round(6).any()
    assert (
        0.4 < share(rescomp.fit_signal(truth.signals, refit=False).oscillatory, truth.bursts) < 0.9
    )


def test_a_slower_burst_is_named_and_found_with_a_longer_period(caplog):
    wave = burst(np.arange(1500), 700, 60, 5)
    signal = wave + np.random.default_rng(0).normal(0, 0.1, 1500)
    assert share(rescomp.fit_signal(signal, longest_period=70).oscillatory, wave) > 0.85
    assert not caplog.records
    rescomp.fit_signal(signal)
    assert "period of about 62 samples" in caplog.text


def test_channels_in_columns_are_pointed_out(caplog):
    rescomp.fit_signal(np.random.default_rng(0).normal(size=(20, 2)))
    assert "signals.T" in caplog.text


@pytest.mark.parametrize(
    ("signals", "options", "expected"),
    [
        ([], {}, "at least one sample"),
        (3.0, {}, r"shape \(\)"),
        (np.zeros((2, 2, 9)), {}, r"shape \(2, 2, 9\)"),
        ([[1, 2], [3, np.nan]], {}, "sample 1 of channel 1 is nan"),
        ([[1, 2], [3]], {}, "same length"),
        ("night.edf", {}, "array of numbers"),
        ([1j, 2], {}, "complex"),
        (np.ma.masked_equal([1, 2], 2), {}, "masked"),
        (TIMES, {"window": 5.0}, "whole number of samples"),
        (TIMES, {"window": 10**5}, "from 16 to 2048"),
        (TIMES, {"longest_period": np.nan}, "longest_period is nan"),
        (TIMES, {"noise": 0}, "above 0"),
        (TIMES, {"noise": [1, 2]}, "one for each"),
        (TIMES, {"common": "both"}, "common is 'both'"),
    ],
)
def test_bad_input_is_named(signals, options, expected):
    with pytest.raises(rescomp.UsageError, match=expected):
        rescomp.fit_signal(signals, **options)


@pytest.mark.parametrize(
    ("period", "offset", "expected"),
    [(4, 0, []), (10, 0, ["too slow"]), (20, 0, ["too slow"]), (4, 5, ["constant offset"])],
)
def test_fit_window_warns_of_what_it_cannot_recover(period, offset, expected, caplog):
    signals = 4 * (TIMES == 60) + np.outer([1, 0.8, 0.6], burst(TIMES, 160, period, 4))
    signals += np.random.default_rng(0).normal(offset, 0.1, signals.shape)
    rescomp.fit_window(signals, penalty=0.2)
    assert len(caplog.messages) == len(expected)
    assert all(phrase in caplog.text for phrase in expected)


def test_fit_window_does_not_warn_on_the_papers_simulations(caplog):
    config = rescomp.load_config("paper")
    study = Simulation(config=config, runs=10, signals=10, seed=0, silent_last=False)
    for run in range(30):
        rescomp.fit_window(study.trial(1 + run % 3, 6.0, run).observed, penalty=0.3)
    assert not caplog.records
