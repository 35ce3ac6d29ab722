import nuisances
import numpy as np
import pytest
from helpers import DATA, decomposed, eeg, needs_data, scores, write_edf
from known_waves import with_k_complexes
from make_sample import k_complex, spindle

import rescomp
from rescomp.agreement.matching import Agreement, by_event
from rescomp.spans import merged, spans_of

pytestmark = pytest.mark.usefixtures("without_fit")

TIMES = np.arange(6000) / 100
CUES = np.arange(6.0, 1190, 14.5)


def analysed(signal, rate=100, **settings):
    config = rescomp.load_config("sleep", settings)
    return rescomp.decompose(signal, sampling_rate=rate, config=config, events_only=True)


def figure(signal, column="k_complex_count"):
    return analysed(signal).summary()[column][0]


@pytest.fixture(scope="module")
def sleep():
    """K-complexes from faint to clear, so that a shift of the scores changes the count."""
    signal = 1.5 * eeg(seconds=1200)[0]
    for cue, size in zip(
        CUES, np.geomspace(100, 360, len(CUES))[np.argsort(CUES % 97)], strict=True
    ):
        signal = with_k_complexes(signal, 100, [cue], size)
    assert 0.6 * len(CUES) < figure(signal) < 0.9 * len(CUES)
    return signal


@pytest.fixture(scope="module")
def usual_count(sleep):
    return figure(sleep)


@pytest.mark.parametrize(
    ("change", "tolerance"),
    [
        (lambda signal, rate, rng: 0.7 * signal, 0.02),
        (lambda signal, rate, rng: 1.4 * signal, 0.02),
        (nuisances.gain_step, 0.1),
        (nuisances.sweat, 0.05),
        (nuisances.breathing, 0.05),
        (nuisances.theta, 0.15),
        (nuisances.alpha, 0.15),
        (nuisances.white_noise, 0.15),
        (nuisances.muscle_tone, 0.15),
    ],
)
def test_the_count_follows_neither_the_gain_nor_other_activity(
    sleep, usual_count, change, tolerance
):
    changed = change(sleep, 100, np.random.default_rng(1))
    assert figure(changed) == pytest.approx(usual_count, rel=tolerance)


def test_spindles_hardly_change_the_count(sleep, usual_count):
    times = np.arange(len(sleep)) / 100
    spindles = sum(50 * spindle(times, onset, 1, 13) for onset in np.arange(2, 1195, 7.5))
    assert figure(sleep + spindles) == pytest.approx(usual_count, rel=0.1)


def test_slow_activity_hides_some_and_the_limit_says_so(sleep):
    deeper = nuisances.rhythm(sleep, 100, np.random.default_rng(1), (0.5, 2), 15)
    assert 0.65 < figure(deeper) / figure(sleep) < 0.95
    assert figure(deeper, "k_complex_limit") > 1.1 * figure(sleep, "k_complex_limit")


@pytest.mark.parametrize(("gain", "threshold"), [(1, 10), (2.5, 10), (1, 16)])
def test_half_of_those_at_the_limit_are_found(gain, threshold):
    background, settings = gain * eeg(seconds=1200)[0], {"threshold": threshold}
    [limit] = analysed(background, k_complexes=settings).summary()["k_complex_limit"]
    found = analysed(with_k_complexes(background, 100, CUES, limit), k_complexes=settings)
    distances = np.abs(found.k_complexes["negative_time"] - 0.55 - CUES[:, None]).min(axis=1)
    assert 0.35 <= np.mean(distances < 0.3) <= 0.65


def test_the_larger_channel_has_more_where_slow_waves_abound(sleep):
    """Both channels have the same fast activity, as a frontal and an occipital one do."""
    rng, quiet = np.random.default_rng(2), 1.5 * eeg(seconds=1200)[0]
    waves = nuisances.rhythm(sleep - quiet, 100, rng, (0.5, 2), 35)
    assert figure(quiet + 2 * waves) > 1.2 * figure(quiet + waves)


def test_one_wave_is_one_event_even_among_the_candidates(sleep):
    found = analysed(sleep, k_complexes={"threshold": 0}).k_complexes
    assert len(found["onset"]) > 2 * len(CUES)
    assert np.diff(found["negative_time"]).min() > 1.49
    assert np.all(found["onset"][1:] > (found["onset"] + found["duration"])[:-1] - 1e-5)


def test_a_drift_before_a_k_complex_is_no_second_one():
    signal = 0.5 * eeg()[0] + 90 * k_complex(TIMES, 20, 1.5) + 220 * k_complex(TIMES, 21.5, 1)
    assert analysed(signal).k_complexes["negative_time"] == pytest.approx([21.69], abs=0.05)


def test_a_steady_slow_rhythm_without_fast_activity_holds_none():
    assert figure(80 * np.sin(6 * TIMES)) == 0


def test_amplitudes_are_each_channels_own_under_a_common_transient(tmp_path):
    signals = 0.3 * eeg(3) + np.outer([240, 120, 0], k_complex(TIMES, 29.5, 1))
    path = write_edf(tmp_path / "a.edf", dict(zip(["Fz", "Cz", "Oz"], signals, strict=True)))
    found = decomposed(path, tmp_path).k_complexes
    order = np.argsort(-found["amplitude"])
    assert list(found["channel"][order]) == ["Fz", "Cz"]
    assert found["amplitude"][order] == pytest.approx([240, 120], rel=0.1)
    assert found["negative_amplitude"][order] == pytest.approx([-149, -74], rel=0.15)
    assert found["negative_time"] == pytest.approx(29.69, abs=0.05)
    assert found["positive_time"] == pytest.approx(30.19, abs=0.1)
    assert list(found["group"]) == [1, 1]


def test_upside_down_eeg_needs_the_polarity_setting(tmp_path):
    path = write_edf(tmp_path / "a.edf", {"Cz": 0.5 * eeg()[0] - 200 * k_complex(TIMES, 20, 1)})
    assert len(decomposed(path, tmp_path).k_complexes["onset"]) == 0
    found = decomposed(path, tmp_path, "--polarity", "inverted").k_complexes
    assert found["negative_time"] == pytest.approx([20.19], abs=0.05)


@pytest.mark.parametrize(
    "wave",
    [200 * k_complex(TIMES, 20, 0.25), 18 * k_complex(TIMES, 20, 1), 80 * np.sin(6 * TIMES)],
    ids=["too short", "too small", "not standing out"],
)
def test_other_waves_are_no_k_complexes(tmp_path, wave):
    path = write_edf(tmp_path / "a.edf", {"Cz": 0.3 * eeg()[0] + wave})
    assert len(decomposed(path, tmp_path).k_complexes["onset"]) == 0


@needs_data
def test_the_marked_k_complexes_are_found(tmp_path):
    hits = false_alarms = 0
    for i, path in enumerate(sorted(DATA.glob("k_complexes/*.edf"))):
        decomposed(path, tmp_path, "--events-only")
        row = scores(tmp_path / f"result{i}.h5", "--marks", str(path)[:-4] + "_marks.txt").iloc[0]
        hits, false_alarms = hits + row["hits"], false_alarms + row["false_alarms"]
    assert hits >= 7
    assert false_alarms <= 3


@needs_data
def test_the_experts_of_three_excerpts_agree():
    pooled, folder = Agreement(), DATA / "dreams_k_complexes"
    for path in folder.glob("*.edf"):
        rows = [np.loadtxt(marks, skiprows=1) for marks in folder.glob(f"Visual*{path.stem}.txt")]
        found = rescomp.decompose(path, events_only=True).k_complexes
        spans = spans_of(found["onset"], found["duration"])
        pooled += by_event(spans, merged(spans_of(*np.vstack(rows).T)))
    assert pooled.f1 >= 0.66
    assert pooled.recall >= 0.65
