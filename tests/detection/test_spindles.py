import numpy as np
import pytest
from helpers import DATA, decomposed, eeg, needs_data, scores, write_edf
from make_sample import k_complex, make_night, spindle
from scipy.signal import resample_poly

import rescomp
from rescomp.agreement.matching import by_event
from rescomp.spans import spans_of

pytestmark = pytest.mark.usefixtures("without_fit")

TIMES = np.arange(12_000) / 100


def spindles_in(tmp_path, signal, *options):
    return decomposed(write_edf(tmp_path / "a.edf", {"Cz": signal}), tmp_path, *options).spindles


@pytest.mark.parametrize(
    ("frequency", "duration", "amplitude"),
    [(11.3, 1.0, 50), (12.5, 0.7, 60), (13, 2.0, 30), (14, 1.2, 120), (15.5, 1.5, 40)],
)
def test_known_spindles_are_measured(tmp_path, frequency, duration, amplitude):
    onsets = np.arange(6.3, 115, 9.1)
    waves = amplitude * sum(spindle(TIMES, onset, duration, frequency) for onset in onsets)
    found = spindles_in(tmp_path, 0.7 * eeg(seconds=120)[0] + waves)
    assert found["onset"] == pytest.approx(onsets, abs=0.3)
    assert found["frequency"] == pytest.approx(frequency, abs=0.3)
    assert np.median(np.abs(found["duration"] - duration)) < 0.2
    assert np.mean(np.abs(found["amplitude"] / amplitude - 1)) < 0.1
    true_rms = np.sqrt(np.sum(waves**2) / (100 * duration * len(onsets)))
    assert np.median(found["rms"]) == pytest.approx(true_rms, rel=0.15)
    assert np.median(found["oscillations"]) == pytest.approx(frequency * duration, abs=2.5)


def test_a_faint_ripple_after_a_spindle_does_not_lengthen_it(tmp_path):
    envelope = np.interp(TIMES, [30, 30.2, 30.8, 31, 31.2, 31.4, 31.9], [0, 25, 25, 2, 2, 8, 0])
    signal = 0.7 * eeg(seconds=120)[0] + envelope * np.sin(2 * np.pi * 13 * TIMES)
    assert spindles_in(tmp_path, signal)["duration"] == pytest.approx([1.1], abs=0.2)


def test_symmetry_and_peak_time_place_the_largest_wave(tmp_path):
    envelope = np.interp(TIMES, [30, 30.4, 32], [0, 40, 0])
    found = spindles_in(
        tmp_path, 0.5 * eeg(seconds=120)[0] + envelope * np.sin(2 * np.pi * 13 * TIMES)
    )
    assert found["peak_time"] == pytest.approx([30.45], abs=0.1)
    assert found["symmetry"] == pytest.approx([0.25], abs=0.1)


@pytest.mark.parametrize("sigma", [0, 3, 10])
def test_white_noise_and_a_flat_line_give_no_events(tmp_path, sigma):
    noise = np.random.default_rng(0).normal(0, sigma, 60_000)
    result = decomposed(write_edf(tmp_path / "a.edf", {"Cz": noise}), tmp_path)
    assert len(result.spindles["onset"]) + len(result.k_complexes["onset"]) <= 1


def test_sharp_transients_and_steady_rhythms_seldom_pass_for_spindles(tmp_path):
    x = (TIMES % 7 - 3) / 0.02
    rhythm = 20 * np.sin(2 * np.pi * 12 * TIMES) * (np.abs(TIMES - 62.5) < 2.5)
    signal = 0.7 * eeg(seconds=120)[0] + 150 * (1 - x**2) * np.exp(-(x**2) / 2) + rhythm
    result = decomposed(write_edf(tmp_path / "a.edf", {"Cz": signal}), tmp_path)
    assert len(result.spindles["onset"]) <= 2  # each of the 17 pulses rings in a band-pass filter
    assert np.all(np.abs(result.spindles["onset"] - 62.5) > 3)
    assert not any(result.windows["artifact"].ravel())


def test_the_threshold_keeps_the_best_scores(tmp_path):
    waves = sum(size * spindle(TIMES, size * 2, 1, 13) for size in range(10, 55, 5))
    many = spindles_in(tmp_path, eeg(seconds=120)[0] + waves, "--spindle-threshold", 0.2)
    few = spindles_in(tmp_path, eeg(seconds=120)[0] + waves, "--spindle-threshold", 0.7)
    assert 0 < len(few["onset"]) < len(many["onset"])
    assert list(few["onset"]) == list(many["onset"][many["score"] >= 0.7])


def test_a_local_spindle_keeps_its_score_among_many_channels():
    signals = eeg(19, 120)
    signals[0] += 30 * spindle(TIMES, 50, 1.5, 13)
    few, many = (rescomp.decompose(signals[:k], sampling_rate=100).spindles for k in (3, 19))
    scores = [found["score"][np.abs(found["onset"] - 50) < 1] for found in (few, many)]
    assert len(scores[0]) == 1
    assert scores[1] == pytest.approx(scores[0], rel=0.1)


def test_coinciding_spindles_share_a_group_and_those_after_a_k_complex_are_marked(tmp_path):
    both = 60 * (spindle(TIMES, 21.2, 1, 13) + spindle(TIMES, 50, 1, 13))
    signals = eeg(2, 120) + both + 180 * k_complex(TIMES, 20, 1)
    signals[1] += 60 * spindle(TIMES, 80, 1, 13)
    path = write_edf(tmp_path / "a.edf", {"C3": signals[0], "C4": signals[1]})
    found = decomposed(path, tmp_path).spindles
    assert list(found["group"]) == [1, 1, 2, 2, 3]
    assert list(found["follows_k_complex"]) == [True, True, False, False, False]
    assert found["channel"][-1] == "C4"


@pytest.mark.parametrize(("rate", "unit"), [(200, "uV"), (256, "mV"), (500, "uV")])
def test_events_do_not_depend_on_the_files_rate_or_unit(tmp_path, rate, unit):
    signal = make_night()[0][1]
    first = decomposed(write_edf(tmp_path / "a.edf", {"Cz": signal}, rate=128), tmp_path)
    scale = 1000 if unit == "mV" else 1
    stored = {"Cz": resample_poly(signal, rate, 128) / scale}
    path = write_edf(tmp_path / "b.edf", stored, rate=rate, unit=unit, limit=1000 // scale)
    second = decomposed(path, tmp_path)
    for kind in ("spindles", "k_complexes"):
        ours, theirs = (getattr(result, kind) for result in (first, second))
        assert by_event(*(spans_of(t["onset"], t["duration"]) for t in (ours, theirs))).f1 == 1
        assert ours["amplitude"] == pytest.approx(theirs["amplitude"], rel=0.03)


@needs_data
@pytest.mark.parametrize(("options", "least"), [([], 0.74), (["--like-scorers"], 0.76)])
def test_agreement_with_the_dreams_experts(tmp_path, options, least):
    hits = errors = 0
    for i, number in enumerate((2, 3, 4, 5)):
        decomposed(DATA / f"dreams/excerpt{number}.edf", tmp_path, "--events-only", *options)
        marks = DATA.glob(f"dreams/Visual_scoring*excerpt{number}.txt")
        union = scores(tmp_path / f"result{i}.h5", "--marks", *marks).iloc[0]
        hits, errors = hits + union["hits"], errors + union["misses"] + union["false_alarms"]
    assert 2 * hits / (2 * hits + errors) >= least
