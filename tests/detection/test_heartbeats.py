"""A heartbeat is subtracted under beta too, and one that stays in is flagged."""

import nuisances
import numpy as np
import pytest
from helpers import eeg

import rescomp
from rescomp.detection.heartbeats import time_beats

pytestmark = pytest.mark.usefixtures("without_fit")

LENGTH = 60_000
SIZE, RMS = 40, 5  # µV; this much beta hides such beats at 15-40 Hz
FAINT = 22  # µV
BEATS = nuisances.beats(LENGTH, 100, np.random.default_rng(1), width=0.018)


def under_beta(size, rms):
    beta = nuisances.band_noise(LENGTH, 100, np.random.default_rng(2), (16, 30))
    return eeg(seconds=600)[0] + size * BEATS + rms * beta


def analysed(signals, **options):
    return rescomp.decompose(
        signals, sampling_rate=100, hypnogram=["N2"] * 20, events_only=True, **options
    )


def left(result):
    return "".join(result.flags["detail"][result.flags["code"] == "heartbeat_left"])


def test_beats_under_beta_get_their_true_times():
    times = time_beats(under_beta(SIZE, RMS), 100, expected=True).times
    true = np.flatnonzero(BEATS.max() == BEATS)
    assert np.mean(np.abs(np.subtract.outer(true, times)).min(axis=1) < 1) > 0.9


def test_beats_under_beta_are_subtracted_without_a_doubt():
    result = analysed(under_beta(SIZE, RMS))
    assert result.windows["heartbeat"] == pytest.approx(SIZE * np.ptp(BEATS), rel=0.25)
    assert not left(result)


def test_a_beat_that_cannot_be_timed_is_flagged():
    result = analysed(under_beta(FAINT, 0))
    assert not result.windows["heartbeat"].any()
    assert "could not be timed" in left(result)


def test_a_beat_in_half_of_the_night_is_flagged_unless_an_ecg_clears_the_rest():
    signal = under_beta(0, 0) + 60 * BEATS * (np.arange(LENGTH) < LENGTH / 2)
    assert "only 50% of the windows" in left(analysed(signal))
    both = np.array([signal, 1000 * BEATS])
    assert not left(analysed(both, labels=["C3", "ECG"], channels=["C3"]))


@pytest.mark.parametrize("rms", [0, 8])
def test_eeg_without_a_beat_is_not_flagged(rms):
    assert not left(analysed(under_beta(0, rms)))
