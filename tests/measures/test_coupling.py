"""Slow and fast spindles, coupling against chance, and cues, on known signals."""

import shutil
import tracemalloc
from itertools import combinations

import mne
import nuisances
import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, decomposed, eeg, printed_table, refusal, run, write_edf
from interface import RELEASED
from known_coupling import analysed, response_to_cues, with_random_spindles, with_two_types
from known_spindles import with_spindles

import rescomp
from rescomp.measures.chance import Chance
from rescomp.measures.coupling import locking

pytestmark = pytest.mark.usefixtures("without_fit")

CASES = ROOT / "tests/cases"
TIMES = np.arange(120_000) / 100


def waves(seed=0):
    """Slow activity with lopsided waves, which linger in some phases."""
    turning = np.cumsum(np.random.default_rng(seed).normal(0.8, 1, len(TIMES))) * 2 * np.pi / 100
    return eeg(seconds=1200, seed=seed)[0] + 40 * np.cos(turning + 0.7 * np.sin(turning))


def test_the_strength_is_the_mean_cosine_between_two_spindles():
    phases = np.random.default_rng(0).vonmises(1, 2, 30)
    expected = np.mean([np.cos(a - b) for a, b in combinations(phases, 2)])
    assert locking(np.degrees(phases), Chance())["locking_strength"] == pytest.approx(expected)


@pytest.mark.parametrize("count", [10, 300])
def test_p_holds_its_level_where_waves_linger_in_some_phases(count):
    rng = np.random.default_rng(0)
    usual = np.exp(1j * rng.vonmises(0.5, 0.8, 100_000))
    chance = Chance(0, usual.mean(), np.mean(usual**2))
    draws = (np.angle(rng.choice(usual, count), deg=True) for _ in range(2000))
    assert np.mean([locking(own, chance)["locking_p"] < 0.05 for own in draws]) == pytest.approx(
        0.05, abs=0.015
    )


def test_randomly_timed_spindles_are_at_chance():
    result = analysed(with_random_spindles(waves(), np.random.default_rng(0), 10))
    row = {name: own[0] for name, own in result.summary().items()}
    assert 0.1 < row["coupling_chance"] < 0.9
    assert row["coupling_share"] == pytest.approx(row["coupling_chance"], abs=0.08)
    assert abs(row["locking_strength"]) < 0.03
    assert row["locking_p"] > 0.05


def test_the_gain_moves_the_share_and_not_the_locking():
    night = with_two_types(waves(), np.random.default_rng(0), (13, 13), (0, 0), 0)
    rows = pd.concat(pd.DataFrame(analysed(gain * night).summary()) for gain in (0.5, 1, 2))
    assert rows["coupling_share"].max() > 3 * rows["coupling_share"].min()
    assert np.ptp(rows["locking_strength"]) < 0.1 * rows["locking_strength"].min()
    assert list(rows["locking_phase"]) == pytest.approx([0] * 3, abs=15)
    assert rows["locking_p"].max() < 1e-6


@pytest.mark.parametrize("frequencies", [(10.3, 12.7), (11.8, 14.2)])
@pytest.mark.parametrize("share", [0.2, 0.8])
def test_two_types_keep_their_peaks_and_phases_in_any_mix(frequencies, share):
    night = with_two_types(waves(), np.random.default_rng(0), frequencies, (120, -20), share, 8)
    result = analysed(night, spindle_band=(9, 16))
    rows = result.summary(by="type", fast_from="auto")
    assert list(rows["spindle_type"]) == ["slow", "fast"]
    peaks = rows["slow_sigma_peak"][0], rows["fast_sigma_peak"][0]
    assert peaks == pytest.approx(frequencies, abs=0.2)
    assert rows["fast_from"][0] == pytest.approx(np.mean(peaks))
    assert rows["locking_phase"] == pytest.approx([120, -20], abs=20)
    for name in ("spindle_count", "spindle_area"):
        assert rows[name].sum() == pytest.approx(result.summary()[name][0])


def test_a_peak_below_the_band_is_seen_in_the_spectra_and_said(tmp_path):
    night = with_two_types(waves(), np.random.default_rng(0), (10.3, 12.7), (0, 0), 0.5, 8)
    row = decomposed(write_edf(tmp_path / "a.edf", {"C3": night}), tmp_path).summary()
    assert (row["slow_sigma_peak"][0], row["fast_sigma_peak"][0]) == pytest.approx(
        (10.3, 12.7), abs=0.2
    )
    assert "--spindle-band" in run("summary", tmp_path / "result0.h5", "--by", "type").stderr


def test_each_channel_may_hold_one_of_the_peaks():
    rng = np.random.default_rng(0)
    signals = [with_spindles(waves(), 100, rng, 5, (own - 0.7, own + 0.7))[0] for own in (12, 13.4)]
    row = analysed(np.array(signals)).summary()
    assert (row["slow_sigma_peak"][0], row["fast_sigma_peak"][0]) == pytest.approx(
        (12, 13.4), abs=0.45
    )


@pytest.mark.parametrize("band", ["11,16", "9,16"])
def test_no_second_peak_is_invented_even_beside_alpha(tmp_path, band):
    rng = np.random.default_rng(0)
    night = nuisances.alpha(with_two_types(waves(), rng, (13.2, 13.2), (0, 0), 0), 100, rng)
    decomposed(
        write_edf(tmp_path / "a.edf", {"C3": night}),
        tmp_path,
        "--spindle-band",
        band,
        "--events-only",
    )
    given = "summary", tmp_path / "result0.h5", "--fast-from", "auto"
    row = printed_table(*given).iloc[0]
    assert np.isnan(row["slow_sigma_peak"])
    assert (row["fast_sigma_peak"], row["fast_from"]) == pytest.approx((13.2, 12), abs=0.15)
    assert "only one peak" in run(*given).stderr


@pytest.mark.parametrize("slope", [-1.5, 0, 1])
def test_chirp_and_area(slope):
    """Over 1.5 s, so that the halves' middles lie 0.75 s apart."""
    t = TIMES[:30_000] % 10 - 5
    wave = 30 * (np.abs(t) < 0.75) * np.sin(2 * np.pi * (13.5 * t + slope * t**2 / 2))
    found = analysed(eeg(seconds=300)[0] + wave).spindles
    assert found["chirp"].mean() == pytest.approx(0.75 * slope, rel=0.15, abs=0.05)
    assert found["area"].mean() == pytest.approx(45, rel=0.06)


@pytest.mark.parametrize("added", [0, 0.3])
def test_a_cue_moves_the_count_by_what_it_adds_and_not_by_its_k_complex(added):
    after, sham = response_to_cues(eeg(seconds=1800)[0], np.random.default_rng(0), added)
    assert after / sham == pytest.approx(1 + added, abs=0.1)


@pytest.mark.parametrize("apart", [11, 2.7])
def test_bins_add_up_to_their_span_also_where_cues_overlap(sample_result, apart):
    cues = {"onset": (onsets := np.arange(60, 300, apart)), "label": ["a", "a", "b"] * 40}
    cues["label"] = cues["label"][: len(onsets)]
    with rescomp.load(sample_result) as result:
        whole, bins = (
            pd.DataFrame(result.summary(within=cues, span=(-1, 3), step=step))
            for step in (None, 0.75)
        )
    assert sorted(set(bins["bin_start"])) == [-1, -0.25, 0.5, 1.25, 2, 2.75]
    names, keys = ["minutes_analysed", "spindle_count", "k_complex_count"], ["channel", "interval"]
    np.testing.assert_allclose(
        bins.groupby(keys)[names].sum(), whole.groupby(keys)[names].sum(), atol=1e-6
    )


@pytest.mark.parametrize("name", ["marker_cues_a.vhdr", "status_cues_a.bdf"])
def test_a_recordings_own_cues(tmp_path, name):
    for file in CASES.glob(f"{name.partition('.')[0]}.*"):
        shutil.copy(file, tmp_path)
    assert not len(decomposed(tmp_path / name, tmp_path, "--events-only").marked["onset"])
    given = "summary", tmp_path / "result0.h5", "--span", "0,2", "--within"
    for within in ("recording", tmp_path / name):
        assert list(printed_table(*given, within)["minutes_analysed"]) == [0.2, 0.2]
    (tmp_path / name).unlink()
    assert "no longer there" in refusal(*given, "recording")


def test_a_stim_channel_and_a_file_called_recording(tmp_path, monkeypatch):
    codes = np.zeros(6000)
    codes[1000:1010], codes[3000:3010], codes[2999] = 5, 7, 1
    info = mne.create_info(["C3", "STI 014"], 100, ["eeg", "stim"])
    mne.io.RawArray([eeg()[0] / 1e6, codes], info, verbose="error").save(
        tmp_path / "a_raw.fif", verbose="error"
    )
    decomposed(tmp_path / "a_raw.fif", tmp_path, "--events-only")
    monkeypatch.chdir(tmp_path)
    (tmp_path / "recording").write_text("onset,label\n5,tone\n")
    given = "summary", "result0.h5", "--span", "0,3", "--within"
    assert list(printed_table(*given, "recording")["interval"]) == [5, 7]
    assert list(printed_table(*given, "./recording")["interval"]) == ["tone"]


def test_a_status_channel_is_read_from_its_stored_bits(tmp_path):
    bits = np.full(6000, 0x10FF00)
    bits[1000:1010] += 3
    bits[4000:] += 0x400000  # the battery is low
    path = write_edf(
        tmp_path / "a.bdf", {"C3": eeg()[0], "Status": bits * 1000 / (2**23 - 1)}, bdf=True
    )
    table = rescomp.decompose(path, events_only=True).summary(within="recording", span=(0, 6))
    assert (list(table["interval"]), table["minutes_analysed"][0]) == (["3"], 0.1)


def test_memory_follows_the_rows():
    stages = (["N2"] * 40 + ["R"] * 12) * 4
    result = analysed(eeg(seconds=30 * len(stages))[0], hypnogram=stages)
    trials = {
        "onset": 20.0 * np.arange(300),
        "duration": [1] * 300,
        "label": [f"t{i}" for i in range(300)],
    }
    tracemalloc.start()
    rows = len(result.summary(within=trials, by=["hour", "cycle"])["interval"])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert rows == 300
    assert peak < 10e6


def test_an_older_result_gives_no_zero_for_what_it_lacks():
    row = printed_table("summary", RELEASED / "0.3.0.h5", "--by", "type").iloc[0]
    assert row[["spindle_area", "spindle_chirp", "locking_strength"]].isna().all()


@pytest.mark.parametrize(
    "options",
    [
        "--step 1",
        "--fast-from 3",
        "--fast-from high",
        "--nights --by type",
        "--within a --span 0,1 --step 0",
    ],
)
def test_wrong_options_are_refused(sample_result, options):
    refusal("summary", sample_result, *options.split(), status=2)
