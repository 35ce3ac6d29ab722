"""A machine's steady tone changes no figure, and is named."""

import nuisances
import numpy as np
import pytest
from helpers import analysed_signal, eeg
from interference import with_comb
from known_spindles import with_spindles
from known_waves import with_tone
from make_sample import spindle

import rescomp

TIMES = np.arange(90_000) / 100
STAGES = ["N2", "N2", "N2", "N1", "N2", "W"] * 5


def sleep():
    rng = np.random.default_rng(0)
    return with_spindles(eeg(seconds=900)[0], 100, rng, 6, (13, 14), size=4.5)[0]


def analysed(signal, **options):
    return rescomp.decompose(signal, sampling_rate=100, hypnogram=STAGES, **options)


@pytest.fixture(scope="module")
def clean():
    return analysed(sleep())


@pytest.mark.parametrize(
    ("frequency", "size", "drift"),
    [(11.2, 2, 0), (12, 5, 0), (12, 6, 0.02), (13.5, 2, 0.02), (15.7, 4, 0.02), (25, 5, 0)],
)
def test_a_tone_is_taken_out_and_named(clean, frequency, size, drift):
    result = analysed(with_tone(sleep(), 100, frequency, size, drift), events_only=True)
    ours, usual = result.summary(), clean.summary()
    for name, share in (("spindle_count", 0.15), ("sigma_power", 0.1), ("sigma_peak", 0.015)):
        assert ours[name] == pytest.approx(usual[name], rel=share)
    assert result.windows["tone"] == pytest.approx(size, abs=0.5)
    assert list(result.flags["code"]) == ["steady_tone"]
    assert f"uV at {frequency:.1f} Hz" in result.flags["detail"][0]


def test_a_tone_ends_in_the_residual_unless_the_search_is_off(clean):
    tone = with_tone(0 * TIMES, 100)
    removed = analysed(sleep() + tone)
    kept = analysed(sleep() + tone, config={"artifacts": {"tones": False}})
    np.testing.assert_allclose(analysed_signal(removed), analysed_signal(kept), atol=1e-3)
    assert np.std(removed.oscillatory[:] - clean.oscillatory[:]) < 0.15 * tone.std()
    assert len(kept.spindles["onset"]) < len(clean.spindles["onset"]) / 2


def test_two_tones_a_heartbeat_and_a_tone_that_starts_late(clean):
    late = with_tone(0 * TIMES, 100, 12.3, 4) * (TIMES > 400)
    signal = nuisances.heartbeat(sleep(), 100, np.random.default_rng(1))
    result = analysed(with_tone(signal + late, 100, 15.8, 6), events_only=True)
    assert result.windows["heartbeat"].all()
    assert len(result.spindles["onset"]) == pytest.approx(len(clean.spindles["onset"]), rel=0.15)
    assert all(f"{hertz} Hz" in " ".join(result.flags["detail"]) for hertz in (12.3, 15.8))


def test_alpha_and_spindles_in_a_strict_rhythm_are_no_tone(clean):
    strict = np.tile(40 * spindle(TIMES[:500], 2, 1.5, 13), 180)
    alpha = nuisances.rhythm(sleep(), 100, np.random.default_rng(0), (9.7, 10.3), 10)
    others = [
        analysed(signal, events_only=True) for signal in (eeg(seconds=900)[0] + strict, alpha)
    ]
    for result in (clean, *others):
        assert not result.windows["tone"].any()


@pytest.mark.parametrize(
    "comb", [(11, 0.5, 3), (11.5, 0.3, 3), (8, 1.1, 4, True)], ids=["wide", "dense", "a pulse"]
)
def test_a_comb_of_ten_tones_is_taken_out(clean, comb):
    result = analysed(with_comb(sleep(), 100, *comb), events_only=True)
    assert len(result.spindles["onset"]) == pytest.approx(len(clean.spindles["onset"]), rel=0.15)
    assert list(result.flags["code"]) == ["steady_tone"]
    assert "and 7 more" in result.flags["detail"][0]
    assert "it was subtracted" in result.flags["detail"][0]


def test_spindles_in_a_strict_rhythm_stay_beside_a_tone():
    strict = eeg(seconds=300)[0] + np.tile(40 * spindle(TIMES[:1000], 2, 1.5, 13), 30)
    result = rescomp.decompose(
        with_tone(strict, 100, 11.5), sampling_rate=100, stages="all", events_only=True
    )
    assert len(result.spindles["onset"]) == pytest.approx(30, abs=2)
    assert "11.5 Hz in 100%" in result.flags["detail"][result.flags["code"] == "steady_tone"][0]


def test_tones_that_remain_are_not_said_to_be_subtracted():
    signal = with_comb(eeg(seconds=120)[0], 100, 5, 0.7, 4, count=48)
    flags = rescomp.decompose(signal, sampling_rate=100, stages="all", events_only=True).flags
    (detail,) = flags["detail"][flags["code"] == "steady_tone"]
    assert "tones remain" in detail
    assert "it was subtracted" not in detail
