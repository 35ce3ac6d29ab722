"""Rows for trials and epochs, anchors, further bands, and coupling in the bins around a cue."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from helpers import eeg, printed_table, refusal, run, write_edf
from interface import RELEASED
from known_coupling import analysed, with_evoked_waves
from make_sample import k_complex, spindle

import rescomp
from rescomp.cohorts.cohort import Workers
from rescomp.cohorts.grouping import Grouping
from rescomp.cohorts.tables import Study, spectra_tables
from rescomp.exports.tables import to_tsv
from rescomp.measures.chance import Chance
from rescomp.measures.coupling import locking

pytestmark = pytest.mark.usefixtures("without_fit")

TIMES = np.arange(18_000) / 100
CUES = {
    "onset": [70, 10, 40, 41, 58.5, 100, 130, 88.5],
    "duration": [2] * 8,
    "label": ["cue", "cue", "cue", "sham", "sham", "cue", "sham", "sham"],
}
COUNTS = ["minutes_analysed", "minutes_rejected", "spindle_count", "k_complex_count"]


@pytest.fixture(scope="module")
def night():
    """K-complexes follow the cues at 10, 40 and 70 s, and a spindle that at 40 s."""
    signal = 0.6 * eeg(seconds=180)[0] + 50 * spindle(TIMES, 42, 1, 13)
    signal += sum(200 * k_complex(TIMES, cue + 0.4, 1) for cue in (10, 40, 70))
    stages = ["N2", "N2", "N3", "W", "N2", "N2"]
    return rescomp.decompose(signal, sampling_rate=100, hypnogram=stages, stages=["N2", "N3"])


def test_each_cue_has_one_row_with_its_latencies(night):
    rows = pd.DataFrame(night.summary(within=CUES, span=(0, 3), by="trial"))
    assert list(rows["trial"]) == list(range(1, 9))
    assert list(rows["trial_onset"]) == sorted(CUES["onset"])
    assert list(rows["stage"]) == ["N2", "N2", "N2", "N2", "N3", "N3", "", "N2"]
    assert list(60 * rows["minutes_analysed"]) == pytest.approx([3, 3, 3, 3, 3, 1.5, 0, 3])
    none = np.nan
    troughs = [0.59, 0.59, none, none, 0.59, none, none, none]
    assert list(rows["k_complex_latency"]) == pytest.approx(troughs, abs=0.05, nan_ok=True)
    assert list(rows["spindle_latency"][1:3]) == pytest.approx([2, 1], abs=0.2)  # trials overlap
    np.testing.assert_equal(list(rows["has_k_complex"]), [1, 1, 0, 0, 1, none, none, 0])
    assert dict(rows.groupby("interval")["has_k_complex"].mean()) == {"cue": 1, "sham": 0}


def test_trials_go_with_the_other_groupings(night):
    options = {"within": CUES, "span": (0, 3)}
    plain = pd.DataFrame(night.summary(by="trial", **options))
    fine = pd.DataFrame(night.summary(by=["trial", "type", "epoch"], step=1, pool=True, **options))
    assert len(fine) == 8 * 2 * 3
    assert set(fine["stage"]) == {"N2+N3"}
    assert list(fine.groupby("trial")["epoch"].mean()) == [1, 2, 2, 2, 3, 3, 4, 5]
    assert list(fine.groupby("trial")["spindle_count"].sum()) == list(plain["spindle_count"])
    spectra = pd.DataFrame(night.spectra(by="trial", within=CUES, span=(0, 10)))
    assert list(spectra.groupby("trial")["density"].count() > 0) == [1, 1, 1, 1, 1, 0, 0, 1]


def test_an_anchor_at_the_end_is_a_later_cue(night):
    later = CUES | {"onset": np.add(CUES["onset"], 2)}
    for options in ({}, {"step": 0.5}):
        np.testing.assert_equal(
            night.summary(within=CUES, span=(-2, 1), anchor="end", **options),
            night.summary(within=later, span=(-2, 1), **options),
        )
    row = pd.DataFrame(night.summary(within=CUES, span=(-2, 1), anchor="end", by="trial")).iloc[0]
    assert [row["trial_onset"], row["k_complex_latency"]] == pytest.approx([10, -1.41], abs=0.05)


@pytest.mark.parametrize("path", [None, *sorted(RELEASED.glob("0.[1-4].0.h5"))])
def test_epochs_add_up_to_the_night(sample_result, path):
    rows, whole = (
        printed_table("summary", path or sample_result, *by) for by in (["--by", "epoch"], [])
    )
    np.testing.assert_allclose(
        rows.groupby("channel")[COUNTS].sum(), whole.groupby("channel")[COUNTS].sum(), atol=1e-4
    )
    assert list(rows["epoch_onset"]) == list(30 * (rows["epoch"] - 1))
    if path is None:
        assert list(rows["epoch"][:8]) == [3, 4, 5, 6, 7, 9, 10, 11]
        means = rows.groupby("channel", sort=False)["delta_power"].mean()
        assert list(means) == pytest.approx(list(whole["delta_power"]), rel=1e-4)


def test_epochs_are_the_hypnograms_own(tmp_path):
    path = write_edf(tmp_path / "a.edf", {"Cz": eeg(seconds=130)[0]})
    (tmp_path / "a.txt").write_text("N2\n" * 6)
    run("decompose", path, "--events-only", "--epoch-length", 20, "--hypnogram-offset", 7)
    rows = printed_table("summary", tmp_path, "--by", "epoch")
    assert list(rows["epoch_onset"]) == list(range(7, 127, 20))
    assert list(rows["epoch"]) == [1, 2, 3, 4, 5, 6]
    unstaged = rescomp.decompose(eeg(seconds=70), sampling_rate=100).summary(by="epoch")
    assert list(60 * unstaged["minutes_analysed"]) == pytest.approx([30, 30, 10])


def test_further_bands_and_the_total_power(sample_result):
    signal = eeg()[0] / 10 + 30 * np.sin(2 * np.pi * 6 * TIMES[:6000])
    row = analysed(signal, config={"artifacts": {"tones": False}}).summary(bands={"six": (5, 7)})
    assert row["six_power"] == pytest.approx([450], rel=0.03)
    table = printed_table("summary", sample_result, "--bands", "low=0.5-8, high=8-30")
    assert list(table)[-2:] == ["low_power", "high_power"]
    parts = table[[f"{name}_power" for name in ("delta", "theta", "alpha", "sigma", "beta")]]
    for total in (parts.sum(axis=1), table["low_power"] + table["high_power"]):
        assert list(total) == pytest.approx(list(table["total_power"]), rel=1e-5)
    assert table["aperiodic_slope"].between(-2.2, -1.2).all()


@pytest.mark.parametrize(
    ("options", "remedy"),
    [
        ("--by trial", "--within"),
        ("--anchor end", "--span"),
        ("--bands sigma=12-15", "another name"),
        ("--bands a=1-2,a=2-3", "another name"),
        ("--bands a=4-2", "rising"),
        ("--bands a=30-80", "0.25 to 40"),
        ("--bands 1-2", "swa=0.5-4.5"),
        ("--bands =x=1-2", "swa=0.5-4.5"),
        ("--nights --bands a=1-2", "leave out"),
    ],
)
def test_what_cannot_be_meant_is_refused(sample_result, options, remedy):
    assert remedy in refusal("summary", sample_result, *options.split(), status=2)


def test_random_spindles_are_not_coupled_to_an_evoked_wave_in_any_bin():
    rng, rows = np.random.default_rng(0), []
    for seed in range(4):
        cues, signal = with_evoked_waves(eeg(seconds=2400, seed=seed)[0], rng)
        result = analysed(signal)
        for step in (0.1, 0.25, 0.5):
            rows.append(
                pd.DataFrame(result.summary(within={"onset": cues}, span=(0, 2), step=step))
            )
    table = pd.concat(rows).dropna(subset="locking_p")
    assert table["coupling_p"].count() > 50
    assert (table["coupling_p"].dropna() < 0.05).mean() < 0.12
    assert (table["locking_p"] < 0.05).mean() < 0.12
    assert table["locking_chance"].mean() > 0.3
    assert table["locking_strength"].mean() == pytest.approx(
        table["locking_chance"].mean(), abs=0.03
    )


def test_spindles_at_one_moment_after_the_cue_are_coupled_in_their_bin():
    cues, signal = with_evoked_waves(eeg(seconds=600)[0], np.random.default_rng(0), 0)
    times = np.arange(len(signal)) / 100
    for cue in cues[::3]:
        signal += 30 * np.exp(-(((times - cue - 1.05) / 0.3) ** 2)) * np.sin(2 * np.pi * 13 * times)
    row = pd.DataFrame(analysed(signal).summary(within={"onset": cues}, span=(0.8, 1.6))).iloc[0]
    assert max(row["coupling_p"], row["locking_p"]) <= 0.002


def test_no_p_value_is_printed_as_zero():
    p = locking(np.zeros(5000), Chance(0, 0, 0))["locking_p"]
    printed = to_tsv({"locking_p": np.array([p, 3.2e-12, 0.001])}).split()
    assert printed[1:] == ["1e-300", "3.2e-12", "0.001"]


def test_a_long_table_is_never_held_whole(sample_result):
    cues = {"onset": np.arange(60, 70.0), "label": list("abcdefghij")}
    grouping = Grouping.of(False, (), cues, (0, 10), None, 0.05)
    tables = spectra_tables(Study([sample_result], None, Workers()), grouping)
    tracemalloc.start()
    rows = sum(tables.pieces(lambda table: len(table["density"])))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert rows == 3 * 10 * 200 * 160
    assert peak < 8 * rows * 3  # far less than its eight columns
