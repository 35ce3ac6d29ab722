"""Each flag is raised on its evidence, and not without."""

import nuisances
import numpy as np
import pytest
from helpers import (
    DATA,
    analysed_signal,
    decomposed,
    eeg,
    needs_data,
    printed_table,
    run,
    write_edf,
)
from interface import FORMAT_1
from make_sample import k_complex, spindle
from scipy.signal import butter, sosfiltfilt

import rescomp
from rescomp.detection.quality import copy_gains


def flags_of(result):
    return set(zip(result.flags["code"].tolist(), result.flags["channel"].tolist(), strict=True))


def n2(seconds=720, seed=0):
    """K-complexes with a spindle on their positive half, every 10 s."""
    times = np.arange(1000) / 100
    pattern = 130 * k_complex(times, 4, 1.1) + 35 * spindle(times, 4.4, 1, 13)
    return eeg(seconds=seconds, seed=seed)[0] + np.tile(pattern, seconds // 10)


def analysed(signals, labels, stages=None, events_only=False, **settings):
    stages = ["N2"] * (np.shape(signals)[-1] // 3000) if stages is None else stages
    config = rescomp.load_config("sleep", {"input": settings})
    return rescomp.decompose(
        signals,
        sampling_rate=100,
        labels=labels,
        hypnogram=stages,
        config=config,
        events_only=events_only,
    )


def test_an_upside_down_channel_is_flagged_and_auto_turns_only_that():
    signals, labels = np.array([n2(), n2() + 0.2 * eeg(seconds=720, seed=1)[0]]), ["C3-M2", "C4-M1"]
    right, wrong = analysed(signals, labels), analysed(signals * [[1], [-1]], labels)
    assert flags_of(right) == set()
    assert ("inverted", "C4-M1") in flags_of(wrong)
    assert ("inverted", "C3-M2") not in flags_of(wrong)
    np.testing.assert_allclose(analysed_signal(wrong)[1], -analysed_signal(right)[1], atol=1e-3)
    turned = analysed(signals * [[1], [-1]], labels, polarity="auto")
    assert "has turned it over" in turned.flags["detail"][0]
    np.testing.assert_allclose(turned.transient, right.transient, atol=1e-3)
    np.testing.assert_equal(turned.k_complexes["onset"], right.k_complexes["onset"])


@pytest.mark.usefixtures("without_events")
def test_a_channel_with_little_evidence_goes_the_way_of_those_that_it_resembles():
    clear, labels = n2(), ["F3-M2", "C3-M2", "C4-M1", "O1-M2"]
    vague = eeg(seconds=720)[0]  # the same background, without its K-complexes
    signals = np.array([clear, vague, -vague, eeg(seconds=720, seed=5)[0]])

    def inverted(signals, names=labels):
        flags = flags_of(analysed(signals, names, events_only=True))
        return {channel for code, channel in flags if code == "inverted"}

    assert inverted(-vague, ["C3-M2"]) == set()
    assert inverted(signals) == {"C4-M1"}
    assert inverted(-signals) == {"F3-M2", "C3-M2"}


@needs_data
@pytest.mark.usefixtures("without_events")
def test_the_channels_of_a_real_inverted_night_are_turned_together(tmp_path):
    result = decomposed(
        DATA / "dreams/excerpt3.edf", tmp_path, "--polarity", "auto", "--events-only"
    )
    assert {("inverted", label) for label in result.channels} <= flags_of(result)


@pytest.mark.usefixtures("without_fit")
def test_polarity_is_not_judged_on_too_little_or_between_two_scalp_sites():
    assert flags_of(analysed(-n2(300), ["C3-M2"])) == set()
    assert flags_of(analysed(-n2(), ["Pz-Oz"])) == set()


@pytest.mark.usefixtures("without_fit")
def test_stages_that_the_eeg_contradicts():
    stages = np.repeat(["W", "N2", "N3", "R"], 31)
    tilt = np.repeat([0, 1, 3, 0.3], 31 * 3000)
    slow = sosfiltfilt(butter(2, 3, fs=100, output="sos"), eeg(seconds=3720, seed=1)[0])
    signal = 0.5 * eeg(seconds=3720)[0] + tilt * slow
    assert flags_of(analysed(signal, ["Cz"], stages)) == set()
    assert flags_of(analysed(signal, ["Cz"], np.roll(stages, 31))) == {("stages_disagree", "")}
    assert flags_of(analysed(signal[:180_000], ["Cz"], stages[:60][::-1])) == set()  # too short


@pytest.mark.parametrize(("kind", "edge"), [("highpass", 3), ("lowpass", 8)])
def test_a_filtered_signal(kind, edge):
    signal = sosfiltfilt(butter(4, edge, kind, fs=100, output="sos"), n2(120))
    assert flags_of(analysed(signal, ["Cz"])) == {("band_limited", "Cz")}


@pytest.mark.usefixtures("without_events")
def test_unused_mastoids_unless_they_are_the_reference_already(tmp_path):
    c3, m1, m2 = (eeg(seed=seed)[0] for seed in range(3))
    for right, expected in ((m2, True), (-m1, False), (0 * m2, False)):
        path = write_edf(tmp_path / "a.edf", {"C3": c3, "M1": m1, "M2": right})
        assert (("unreferenced", "C3") in flags_of(decomposed(path, tmp_path))) == expected


@pytest.mark.usefixtures("without_events")
def test_a_net_against_the_vertex_until_it_is_referenced_as_advised(tmp_path):
    signals = dict(zip(["E1", "E57", "E100"], eeg(3), strict=True)) | {"VREF": np.zeros(6000)}
    path = write_edf(tmp_path / "a.edf", signals)
    for options, expected in (((), True), (("--reference", "E57+E100"), False)):
        flags = flags_of(decomposed(path, tmp_path, "--channels", "E1", *options))
        assert ("unreferenced" in dict(flags)) == expected


@pytest.mark.parametrize(
    ("labels", "expected"),
    [
        ("C3-Cz", "C3-Cz"),
        ("C3:FCz Fz:FCz", "C3:FCz Fz:FCz"),
        ("C3-Cz M1-Cz M2-Cz", "C3-Cz"),
        ("C3-Fpz M1-Fpz M2-Fpz", "C3-Fpz"),
        ("C3-M2 C4-Cz", "C4-Cz"),
        ("Fpz-Cz Pz-Oz", ""),
        ("Fz-Cz Cz-Oz C4-M1", ""),
        ("F3-C3 C3-P3 Fz-Cz Cz-Pz", ""),
        ("C3-M2 C4-M2 M1-M2", ""),
        ("M2:Cz M2:C3", ""),
    ],
)
def test_a_reference_that_the_labels_state(tmp_path, labels, expected):
    signals = dict(zip(labels.split(), eeg(len(labels.split()), 10), strict=True))
    flags = flags_of(decomposed(write_edf(tmp_path / "a.edf", signals), tmp_path))
    assert flags - {("unstaged", "")} == {("unreferenced", label) for label in expected.split()}


@pytest.mark.parametrize(
    ("labels", "flagged"),
    [("L1 L2 L4A R4 R7", 5), ("ELA ERB", 2), ("C3 L1", 1), ("E1 E2 E3", 0), ("Z1 L1 R1", 0)],
)
@pytest.mark.usefixtures("without_events")
def test_electrodes_at_the_ear_do_not_pass_for_the_scalp(tmp_path, labels, flagged):
    names = labels.split()
    path = write_edf(tmp_path / "sub-1_eeg.edf", dict(zip(names, eeg(len(names), 10), strict=True)))
    rows = "".join(f"{name}\tEEG\n" for name in names)
    (tmp_path / "sub-1_channels.tsv").write_text(f"name\ttype\n{rows}")
    result = decomposed(path, tmp_path)
    assert result.channels == names
    assert list(result.flags["code"]).count("not_scalp") == flagged
    assert run("info", path).stdout.count("EEG at the ear") == flagged


def duplicates_in(signals, folder, *options):
    result = decomposed(write_edf(folder / "a.edf", signals), folder, *options)
    rows = result.flags["code"] == "duplicate"
    return dict(zip(result.flags["channel"][rows], result.flags["detail"][rows], strict=True))


@pytest.mark.parametrize(
    ("gain", "said"), [(1, "C3,"), (-1, "C3 (times -1)"), (0.2, "C3 (times 0.2)")]
)
@pytest.mark.usefixtures("without_events")
def test_a_copy_of_a_channel_with_any_sign_gain_and_offset(tmp_path, gain, said):
    c3, o1 = eeg(2, 30)
    found = duplicates_in({"C3": c3, "O1": o1, "C4": gain * c3 + 40}, tmp_path)
    assert set(found) == {"C3", "C4"}
    assert f"C4 has the same samples as {said}" in found["C4"]


@pytest.mark.usefixtures("without_events")
def test_a_new_reference_neither_hides_a_copy_nor_makes_one(tmp_path):
    c3, o1, m1, m2 = eeg(4, 30)
    signals = {"C3": c3, "C4": c3, "O1": o1, "M1": m1, "M2": m2}
    found = duplicates_in(signals, tmp_path, "--reference", "contralateral")
    assert set(found) == {"C3-M2", "C4-M1"}
    assert not duplicates_in(signals, tmp_path, "--channels", "C3-M1,C3-M2")


def test_flat_channels_and_a_shared_calibration_are_no_duplicates(tmp_path):
    c3, c4, m2 = eeg(3)
    c4[:2000] = c3[:2000]
    signals = {"C3": c3, "C4": c4, "O1": 0 * c3, "O2": 0 * c3, "M2": m2}
    assert not duplicates_in(signals, tmp_path)
    assert not duplicates_in(signals, tmp_path, "--reference", "M2")


@pytest.mark.parametrize("size", [1, 10])
def test_among_256_close_neighbours_only_the_copy_is_found(size):
    """The neighbours differ by an amplifier's noise alone, and correlate above 0.999."""
    signals = size * eeg(1, 20) + np.random.default_rng(0).normal(0, 0.3, (256, 2000))
    signals[200] = -3 * signals[7]
    gains = copy_gains(signals.reshape(256, 4, 500).swapaxes(0, 1), np.ones((4, 256), bool))
    assert np.corrcoef(signals[:2])[0, 1] > 0.999
    assert np.argwhere(gains).tolist() == [[7, 200], [200, 7]]
    assert gains[200, 7] == pytest.approx(-3)


def test_a_channel_that_lacks_the_common_transient_is_named():
    waves = 80 * np.sin(2 * np.pi * 0.8 * np.arange(12_000) / 100)
    signals, labels = eeg(3, 120) + np.outer([1, 1, 0], waves), ["F3", "C3", "O1"]
    assert ("little_shared", "O1") in (flags := flags_of(analysed(signals, labels)))
    assert not {("little_shared", "F3"), ("little_shared", "C3")} & flags
    own = rescomp.decompose(signals, sampling_rate=100, labels=labels, transient="per-channel")
    assert "little_shared" not in dict(flags_of(own))


def test_channels_that_share_nothing():
    signals = eeg(4, 120)
    assert flags_of(analysed(signals, ["F3", "F4", "C3", "C4"])) == set()
    assert flags_of(analysed(signals, ["F3", "F4", "C3", "C4"], reference="average")) == {
        ("little_shared", "")
    }


@pytest.mark.usefixtures("without_pictures")
def test_flags_reach_info_the_summary_and_the_report(tmp_path, sample_result):
    path = write_edf(
        tmp_path / "a.edf", {"C3": eeg()[0], "EOG": eeg(seed=1)[0], "C4": 0 * eeg()[0]}
    )
    warned = run("decompose", path, "--channels", "C3,EOG,C4").stderr
    assert "EOG may not be scalp EEG" in warned
    result = tmp_path / "a.rescomp.h5"
    assert "flag mostly_rejected: 12 of the 12 windows of C4" in run("info", result).stdout
    assert list(printed_table("summary", result)["flags"]) == [
        "unstaged",
        "unstaged;not_scalp",
        "unstaged;mostly_rejected",
    ]
    run("report", result, "-o", tmp_path / "a.html")
    assert "<code>not_scalp</code>" in (tmp_path / "a.html").read_text()
    tables = (run("summary", own).stdout.splitlines() for own in (sample_result, FORMAT_1))
    cells = [row.split("\t")[header.split("\t").index("flags")] for header, row, *_ in tables]
    assert cells == ["", "n/a"]


@needs_data
@pytest.mark.parametrize("polarity", ["normal", "inverted"])
def test_real_eeg_is_flagged_when_turned_over_and_not_otherwise(tmp_path, polarity):
    for name in ("three_stages.edf", "four_channels.set"):
        result = decomposed(DATA / "other_labs" / name, tmp_path, "--polarity", polarity)
        expected = {("inverted", label) for label in result.channels if polarity == "inverted"}
        assert flags_of(result) - {("unstaged", ""), ("little_shared", "Oz")} == expected


@needs_data
@pytest.mark.usefixtures("without_events")
def test_real_stages_are_flagged_when_shifted_or_exchanged(tmp_path):
    path, text = (
        DATA / "other_labs/three_stages.edf",
        (DATA / "other_labs/three_stages.tsv").read_text(),
    )
    (tmp_path / "swapped.tsv").write_text(
        text.replace("N2", "x").replace("R", "N2").replace("x", "R")
    )
    for option in (
        ["--hypnogram-offset", 900],
        ["--hypnogram-offset", -900],
        ["--hypnogram", tmp_path / "swapped.tsv"],
    ):
        result = decomposed(path, tmp_path, "--events-only", *option)
        assert ("stages_disagree", "") in flags_of(result)


@pytest.mark.usefixtures("without_pictures")
def test_notes_take_one_line_and_put_no_night_on_the_list(tmp_path):
    waves = 80 * np.sin(2 * np.pi * 0.8 * np.arange(12_000) / 100)
    beats = nuisances.heartbeat(0 * waves, 100, np.random.default_rng(0))
    for seed in range(2):
        signals = eeg(3, 120, seed=seed) + np.outer([1, 1, 0], waves) + beats
        write_edf(tmp_path / f"{seed}.edf", dict(zip(["F3", "C3", "O1"], signals, strict=True)))
        (tmp_path / f"{seed}.txt").write_text("N2\n" * 4)
    for given in (tmp_path / "0.edf", tmp_path):  # by itself, and in a batch that does the other
        [line] = run("decompose", given, "--jobs", 1).stderr.splitlines()
        assert ": note: " in line
        assert "(heartbeat)" in line
        assert "(little_shared)" in line
    assert printed_table("summary", tmp_path)["flags"][2] == "heartbeat;little_shared"
    run("report", tmp_path, "-o", tmp_path / "cohort.html")
    assert "No night is in doubt" in (tmp_path / "cohort.html").read_text()
