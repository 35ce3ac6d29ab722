import nuisances
import numpy as np
import pandas as pd
import pytest
from helpers import DATA, eeg, needs_data, printed_table, run
from interface import FORMAT_1
from scipy.stats import circmean

import rescomp
from rescomp.agreement.matching import by_event
from rescomp.detection.coupling import coupling_p, slow_wave_phases
from rescomp.recordings.edf import open_edf
from rescomp.spans import spans_of

pytestmark = pytest.mark.usefixtures("without_fit")

TIMES = np.arange(30_000) / 100
STARTS = np.arange(4.0, 295, 7.5)


def trains(size=60):
    """Three cycles at 0.8 Hz, from a fall through zero, at each start."""
    since = (TIMES - STARTS[0]) % 7.5
    return -size * np.sin(2 * np.pi * 0.8 * since) * (since < 3.75)


def bursts(degrees):
    """One in the middle cycle of each train, whose positive peak is 1.75 cycles in."""
    peaks = STARTS + (1.75 + degrees / 360) / 0.8
    x = TIMES - peaks[np.abs(TIMES[:, None] - peaks).argmin(axis=1)]
    return 35 * np.exp(-((x / 0.35) ** 2)) * np.cos(2 * np.pi * 13.5 * x)


def analysed(signal, **settings):
    config = rescomp.load_config("sleep", settings)
    options = {"hypnogram": ["N2"] * 10, "config": config, "events_only": True}
    return rescomp.decompose(signal, sampling_rate=100, **options)


def away(degrees, target):
    return abs((degrees - target + 180) % 360 - 180)


def test_a_known_wave_is_measured():
    waves = pd.DataFrame(analysed(-60 * np.sin(2 * np.pi * 0.8 * TIMES)).slow_waves)
    assert len(waves) == pytest.approx(240, abs=3)
    wave = waves.iloc[(waves["onset"] - 100).abs().argmin()]
    times = ["onset", "negative_time", "crossing_time", "positive_time", "duration"]
    assert list(wave[times]) == pytest.approx([100, 100.3125, 100.625, 100.9375, 1.25], abs=0.011)
    sizes = ["negative_amplitude", "positive_amplitude", "amplitude", "slope"]
    assert list(wave[sizes]) == pytest.approx([-60, 60, 120, 192], rel=0.03)


def test_larger_waves_are_never_fewer():
    signals = [eeg(seconds=300)[0] + trains(size) for size in (50, 250)]
    small, large = (len(analysed(signal).slow_waves["onset"]) for signal in signals)
    assert 50 < small < large


@pytest.mark.parametrize("sway", [nuisances.sweat, nuisances.breathing])
def test_sweat_and_breathing_stay_out_of_the_count_and_are_flagged(sway):
    rng = np.random.default_rng(0)
    signal = nuisances.rhythm(0.5 * eeg(seconds=300)[0], 100, rng, (0.6, 1.5), 30)
    clean, swaying = analysed(signal), analysed(sway(signal, 100, rng, 80))
    count = len(clean.slow_waves["onset"])
    assert len(swaying.slow_waves["onset"]) == pytest.approx(count, rel=0.1)
    assert ("sway" in clean.flags["code"], "sway" in swaying.flags["code"]) == (False, True)


def test_breathing_too_fast_to_keep_out_is_flagged():
    signal = nuisances.breathing(eeg(seconds=300)[0], 100, None, frequency=0.43)
    assert "sway" in analysed(signal).flags["code"]


def test_a_percentile_finds_a_small_sleepers_largest_waves():
    signal = 0.3 * (eeg(seconds=300)[0] + trains())
    assert not len(analysed(signal).slow_waves["onset"])
    every, largest = (analysed(signal, slow_waves={"percentile": p}).slow_waves for p in (0, 75))
    assert len(largest["onset"]) == pytest.approx(len(every["onset"]) / 4, abs=1)
    assert np.all((largest["negative_time"] - STARTS[0]) % 7.5 < 3.75)


@pytest.mark.parametrize("real", [False, pytest.param(True, marks=needs_data)])
def test_bursts_at_a_known_phase_are_recovered(real):
    background = eeg(seconds=300)[0]
    if real:
        recording = open_edf(DATA / "dreams/excerpt4.edf", print)
        background = recording.read([0], 120_000, 180_000)[0, ::2]
    for degrees in (-135, -45, 0, 90, 180):
        row = pd.DataFrame(analysed(background + trains() + bursts(degrees)).summary()).iloc[0]
        assert away(row["coupling_phase"], degrees) < 15, degrees
        assert row["coupling_share"] > 0.7, degrees
        assert row["coupling_strength"] > 0.8, degrees
        assert row["coupling_p"] == 0.001, degrees
        assert row["fast_spindle_density"] > 5 * row["slow_spindle_density"], degrees


def test_chance_is_significant_one_time_in_twenty_on_lopsided_waves():
    rng, onset = np.random.default_rng(0), np.arange(0, 600, 3.0)
    marks = {"negative_time": 0.1, "crossing_time": 0.2, "positive_time": 0.5}
    waves = {name: onset + t for name, t in marks.items()} | {
        "onset": onset,
        "duration": 0 * onset + 1.6,
    }
    draws = rng.uniform(0, 600, (300, 150))
    assert 0.02 < np.mean([coupling_p(peaks, waves, 0) <= 0.05 for peaks in draws]) < 0.08
    phases = slow_wave_phases(draws.ravel(), waves)
    assert abs(np.nanmean(np.exp(1j * np.radians(phases)))) > 0.4  # Rayleigh's test would be fooled
    assert slow_wave_phases(np.array([0.1, 0.2, 0.5, 2.5]), waves) == pytest.approx(
        [-180, -90, 0, np.nan], nan_ok=True
    )


def test_too_few_spindles_give_no_figures_and_the_division_can_be_set():
    signal = eeg(seconds=300)[0] + trains() + bursts(0) * (TIMES < 40)
    row = pd.DataFrame(analysed(signal, spindles={"fast_from": 14.5}).summary()).iloc[0]
    assert row.filter(like="coupling").isna().all()
    assert row["slow_spindle_density"] == row["spindle_density"] > 0


def test_slow_waves_are_listed_only_when_asked_for(tmp_path):
    path = tmp_path / "a.h5"
    rescomp.decompose(
        eeg(seconds=300)[0] + trains() + bursts(0), sampling_rate=100, output=path
    ).close()
    assert "slow_wave" not in run("events", path).stdout
    count = len(printed_table("events", path, "--kind", "slow-waves"))
    everything = printed_table("events", path, "--kind", "all")
    assert (everything["trial_type"] == "slow_wave").sum() == count > 80
    assert away(circmean(everything["slow_wave_phase"].dropna(), 360), 0) < 15
    for form in 2 * ["csv", "mne", "luna", "edf"]:
        run("events", path, "--kind", "slow-waves", "--format", form, "-o", tmp_path / form)
        assert (tmp_path / form).read_bytes().count(b"slow_wave") == count


def test_an_older_result_shows_them_as_missing():
    assert (
        printed_table("summary", FORMAT_1).filter(regex="slow_wave|coupling").isna().all(axis=None)
    )
    assert "missing" in run("events", FORMAT_1, "--kind", "slow-waves").stderr
    assert printed_table("events", FORMAT_1, "--kind", "all")["slow_wave_phase"].isna().all()
    assert printed_table("summary", "--nights", FORMAT_1)["minutes_recorded"][0] == 0.2


@needs_data
@pytest.mark.filterwarnings("ignore")
def test_the_waves_are_yasas():
    import yasa

    path = DATA / "other_labs/three_stages.edf"
    result = rescomp.decompose(path, stages=["N2", "N3"], events_only=True)
    recording = open_edf(path, print)
    signal, stages = recording.read([0], 0, round(100 * recording.duration))[0], result.hypnogram
    names = stages["stage"][
        np.searchsorted(stages["onset"], np.arange(len(signal)) / 100, "right") - 1
    ]
    theirs = yasa.sw_detect(
        signal, 100, hypno=2 * np.isin(names, ["N2", "N3"]), include=2
    ).summary()
    ours = spans_of(result.slow_waves["onset"], result.slow_waves["duration"])
    assert by_event(ours, theirs[["Start", "End"]].to_numpy()).f1 >= 0.9
