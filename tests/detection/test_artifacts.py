import nuisances
import numpy as np
import pytest
from helpers import decomposed, eeg, write_edf
from make_sample import LABELS, RATE, k_complex, make_night, spindle
from scipy.signal import butter, lfilter, square

import rescomp
from rescomp.agreement.matching import by_event
from rescomp.spans import spans_of

TIMES = np.arange(6000) / 100
NOISE = np.random.default_rng(1).normal(size=46_080)


@pytest.mark.parametrize(
    ("reason", "spoil"),
    [
        ("flat", lambda x: np.full_like(x, 3)),
        ("flat", lambda x: np.where(TIMES[:500] < 2, 0, x)),
        ("clipped", lambda x: np.clip(4 * x, -60, 60)),
        ("large", lambda x: x + 900 * k_complex(TIMES[:500], 1.5, 2)),
        ("muscle", lambda x: x + 25 * NOISE[:500] * (np.abs(TIMES[:500] - 2.5) < 1)),
    ],
)
def test_a_bad_window_is_named_and_yields_no_event(tmp_path, reason, spoil):
    signals = eeg(2) + 50 * spindle(TIMES, 23, 1, 13)
    signals[0, 2000:2500] = spoil(signals[0, 2000:2500])
    path = write_edf(tmp_path / "a.edf", {"C3": signals[0], "C4": signals[1]})
    result = decomposed(path, tmp_path)
    reasons = result.windows["artifact"]
    assert reasons[4, 0] == reason
    assert np.count_nonzero(reasons) == 1
    assert list(result.spindles["channel"]) == ["C4"]
    assert not result.oscillatory[4, 0].any()


def test_an_artifact_in_a_margin_does_not_reach_the_common_transient(tmp_path):
    signals = dict(zip(["C3", "O1"], eeg(2), strict=True))
    clean = decomposed(write_edf(tmp_path / "a.edf", signals), tmp_path)
    signals["O1"][1920:2000] += 900 * np.hanning(80)
    spoiled = decomposed(write_edf(tmp_path / "b.edf", signals), tmp_path)
    assert list(spoiled.windows["artifact"][3:5, 1]) == ["large", "large"]
    assert np.abs(spoiled.transient[4] - clean.transient[4]).max() < 25


@pytest.mark.parametrize("frequency", [0.3, 0.5, 1, 2.5])
@pytest.mark.parametrize(
    ("size", "band", "eeg_share"),
    [(50, (0.05, 45), 0), (25, (0.3, 35), 0.05), (500, (0.5, 30), 0), (100, (0.1, 35), 1)],
)
def test_a_calibration_signal_is_rejected(frequency, size, band, eeg_share):
    during = (TIMES >= 20) & (TIMES < 40)
    wave = size * square(2 * np.pi * frequency * (TIMES - 20)) * during
    signal = eeg()[0] * np.where(during, eeg_share, 1) + lfilter(
        *butter(1, band, "band", fs=100), wave
    )
    result = rescomp.decompose(signal, sampling_rate=100, events_only=True)
    reasons = result.windows["artifact"][:, 0]
    assert list(reasons[5:7]) == ["calibration"] * 2
    assert not any(reasons[:3]) and not any(reasons[9:])
    assert len(result.slow_waves["onset"]) <= 2


@pytest.mark.parametrize(
    "wave",
    [
        150 * np.sin(2 * np.pi * TIMES),
        200 * nuisances.beats(6000, 100, np.random.default_rng(0), width=0.02),
        nuisances.transients(0 * TIMES, 100, np.random.default_rng(0)),
        sum(200 * spindle(TIMES, onset, 1, 12) for onset in range(3, 55, 7)),
    ],
    ids=["slow waves", "a heartbeat", "spikes", "spindles"],
)
def test_other_large_waves_are_no_calibration(wave):
    result = rescomp.decompose(0.3 * eeg()[0] + wave, sampling_rate=100, events_only=True)
    assert "calibration" not in result.windows["artifact"]


def test_a_big_k_complex_is_no_artifact(tmp_path):
    path = write_edf(tmp_path / "a.edf", {"Cz": eeg()[0] + 550 * k_complex(TIMES, 21, 1.2)})
    result = decomposed(path, tmp_path)
    assert not np.count_nonzero(result.windows["artifact"])
    assert result.k_complexes["negative_time"] == pytest.approx([21.23], abs=0.05)


@pytest.mark.parametrize(
    "electrode",
    [0 * NOISE, 0.1 * NOISE, 80 * NOISE, np.convolve(NOISE, 50 * np.hanning(11), "same")],
    ids=["dead", "nearly dead", "hissing", "noisy below the muscle band"],
)
def test_one_bad_electrode_leaves_the_others_as_they_are_without_it(tmp_path, electrode):
    signals = dict(zip(LABELS, make_night()[0], strict=True))
    good = decomposed(write_edf(tmp_path / "a.edf", signals, rate=RATE), tmp_path)
    path = write_edf(tmp_path / "b.edf", {"Pz": electrode} | signals, rate=RATE)
    mixed = decomposed(path, tmp_path)
    assert "windows of Pz are rejected" in mixed.warnings[-1]
    assert np.std(mixed.transient[:] - good.transient[:]) < 0.02 * np.std(good.transient)
    assert "Pz" not in {*mixed.spindles["channel"], *mixed.k_complexes["channel"]}
    ours, theirs = (r.spindles for r in (good, mixed))
    central = (spans_of(t["onset"], t["duration"])[t["channel"] == "C3-M2"] for t in (ours, theirs))
    assert by_event(*central).f1 == 1


def test_rejected_windows_stay_out_of_the_background(tmp_path):
    signal = eeg(seconds=300)[0]
    clean = decomposed(write_edf(tmp_path / "a.edf", {"Cz": signal}), tmp_path)
    signal[:20_000] += 50 * NOISE[:20_000]
    spoiled = decomposed(write_edf(tmp_path / "b.edf", {"Cz": signal}), tmp_path)
    assert spoiled.windows["lambda"][-1] == pytest.approx(clean.windows["lambda"][-1], rel=0.1)
