import io
import shutil
import subprocess

import h5py
import mne
import numpy as np
import pandas as pd
import pyedflib
import pytest
from helpers import COMMAND, SAMPLE, decomposed, eeg, printed_table, refusal, run, scores, write_edf
from make_sample import spindle

from rescomp import decompose, load, load_config
from rescomp.recordings.edf import open_edf


@pytest.fixture(scope="module")
def events(sample_result):
    with load(sample_result) as result:
        return pd.DataFrame(result.events())


@pytest.fixture(scope="module")
def awkward(tmp_path_factory):
    """A result with a gap, a start between two seconds, and labels that look like formulas."""
    folder = tmp_path_factory.mktemp("awkward")
    signal = 0.5 * eeg()[0] + 60 * spindle(np.arange(6000) / 100, 42, 1, 13)
    stamps = [0.25 + i + 20 * (i >= 30) for i in range(60)]
    path = write_edf(folder / "a.edf", {"=1+1": signal, "C3:M2;@x": signal}, stamps=stamps)
    decomposed(path, folder, "--channels", "#1,#2").close()
    return folder / "result0.h5"


def test_tsv_is_bids_style_and_complete(sample_result, events):
    text = run("events", sample_result).stdout
    assert text.startswith("onset\tduration\ttrial_type\t")
    assert "\tn/a" in text
    assert "\t\t" not in text
    pd.testing.assert_frame_equal(
        printed_table("events", sample_result), events, check_dtype=False, atol=1e-5
    )
    assert len(printed_table("events", sample_result, "--kind", "k-complexes")) == 24


def test_csv_keeps_labels_text_and_numbers_numbers(awkward, sample_result):
    table = pd.read_csv(io.StringIO(run("events", awkward, "--format", "csv").stdout))
    assert set(table["channel"]) == {"'=1+1", "C3:M2;'@x"}
    table = pd.read_csv(io.StringIO(run("events", sample_result, "--format", "csv").stdout))
    assert table["negative_amplitude"].max() < 0


@pytest.mark.parametrize(("form", "name"), [("mne", "events.txt"), ("edf", "events.edf")])
def test_mne_reads_the_annotations_back_onto_the_recording(
    sample_result, events, tmp_path, form, name
):
    run("events", sample_result, "--format", form, "-o", tmp_path / name)
    read = mne.read_annotations(tmp_path / name)
    channels = [
        names[0] if names else text.partition("@@")[2]
        for names, text in zip(read.ch_names, read.description, strict=True)
    ]
    kinds = [text.partition("@@")[0] for text in read.description]
    ours = events[["onset", "duration", "trial_type", "channel"]].round(3).itertuples(index=False)
    theirs = zip(read.onset.round(3), read.duration.round(3), kinds, channels, strict=True)
    assert sorted(theirs) == sorted(map(tuple, ours))
    raw = mne.io.read_raw_edf(SAMPLE, verbose="error").set_annotations(read)
    assert raw.annotations.onset[0] == pytest.approx(events["onset"][0])


def test_luna_gets_a_start_and_a_stop(sample_result, events):
    table = printed_table("events", sample_result, "--format", "luna")
    assert list(table) == ["class", "instance", "channel", "start", "stop", "meta"]
    assert list(table["stop"]) == pytest.approx(list(events["onset"] + events["duration"]))


@pytest.mark.parametrize("form", ["tsv", "csv", "mne", "luna", "edf"])
def test_exported_events_are_marks_but_never_a_hypnogram(sample_result, tmp_path, form):
    run("events", sample_result, "--format", form, "-o", tmp_path / "sleep.txt")
    assert scores(sample_result, "--marks", tmp_path / "sleep.txt")["f1"].min() > 0.999
    assert (
        "annotations" in run("info", shutil.copy(SAMPLE, tmp_path)).stdout.split("stages from:")[1]
    )


def test_a_reader_that_stops_early_is_no_error(sample_result):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([*COMMAND, "events", sample_result], **pipes) as process:
        process.stdout.close()
        assert process.stderr.read() == b""
    assert process.returncode == 0


def test_exported_components_lie_on_the_recordings_time_axis(sample_result, events, tmp_path):
    run("export", sample_result, "-o", tmp_path / "parts.edf")
    raw = mne.io.read_raw_edf(tmp_path / "parts.edf", verbose="error")
    original = mne.io.read_raw_edf(SAMPLE, preload=True, verbose="error").resample(
        100, verbose="error"
    )
    assert raw.ch_names[3:6] == ["C3-M2 tra", "C3-M2 osc", "C3-M2 res"]
    assert raw.info["meas_date"] == original.info["meas_date"]
    assert raw.n_times == original.n_times
    total, signal = 1e6 * raw.get_data()[3:6].sum(axis=0), 1e6 * original.get_data()[1]
    assert np.abs(total[:6000]).max() < 1e-6
    assert np.std((total - signal)[6000:20_000]) < 0.15 * np.std(signal[6000:20_000])
    with load(sample_result) as result:
        np.testing.assert_allclose(
            1e6 * raw.get_data()[4, 24_000:24_500], result.oscillatory[30, 1], atol=0.01
        )
    assert sum(map(len, raw.annotations.ch_names)) == len(events)  # mne joins equal ones
    assert ("C3-M2 osc",) in list(raw.annotations.ch_names)
    assert "no recording (.edf" in refusal("decompose", tmp_path)


def test_a_spectrum_of_an_export_leaves_out_idle_and_rejected_time(tmp_path):
    signals = eeg(2, 120)
    signals[0, 7100:7300] += 900 * np.sin(np.arange(200))
    options = {"sampling_rate": 100, "labels": ["C3", "C4"], "hypnogram": ["W", "W", "N2", "N2"]}
    with decompose(signals, output=tmp_path / "a.h5", **options) as result:
        in_python = result.to_raw("residual")
        kept = result.residual[:, 0][result.windows["artifact"][:, 0] == ""]
    run("export", tmp_path / "a.h5", "-o", tmp_path / "a.edf")
    exported = mne.io.read_raw_edf(tmp_path / "a.edf", verbose="error")
    for raw, label in ((exported, "C3 res"), (in_python, "C3")):
        bad = [a for a in raw.annotations if a["description"].startswith("BAD")]
        assert [(a["onset"], a["duration"], a["description"]) for a in bad] == [
            (0, 60, "BAD_not_analysed"),
            (70, 5, "BAD_rejected"),
        ]
        assert label in bad[1]["ch_names"]
        assert not any(name.startswith("C4") for name in bad[1]["ch_names"])
        spectrum = raw.compute_psd(picks=[label], n_fft=500, window="boxcar", verbose="error")
        assert 1e12 * 0.2 * spectrum.get_data().sum() == pytest.approx(kept.var(1).mean(), rel=0.01)


def test_an_export_keeps_gaps_and_a_start_between_seconds(awkward, tmp_path):
    run("export", awkward, "-o", tmp_path / "parts.edf")
    exported = open_edf(tmp_path / "parts.edf", pytest.fail)
    assert str(exported.start) == "2003-02-01 22:00:00.250000"
    assert exported.duration == 80
    assert [a.onset for a in exported.annotations] == pytest.approx([30, 62, 62], abs=0.2)
    assert exported.annotations[0][:3] == (30, 20, "BAD_not_analysed")
    with pyedflib.EdfReader(str(tmp_path / "parts.edf")) as reader:
        assert np.abs(reader.readSignal(1)).argmax() / 100 == pytest.approx(62.5, abs=0.4)
    assert b"Secret" not in (tmp_path / "parts.edf").read_bytes()
    assert "include gaps" in run("events", awkward, "--format", "mne").stderr


def test_a_night_without_events_exports_empty_files(tmp_path):
    decomposed(write_edf(tmp_path / "a.edf", {"Cz": np.zeros(1000)}), tmp_path)
    for form, name in (("mne", "none.txt"), ("edf", "none.edf")):
        run("events", tmp_path / "result0.h5", "--format", form, "-o", tmp_path / name)
        assert len(mne.read_annotations(tmp_path / name)) == 0
    assert printed_table("events", tmp_path / "result0.h5").shape == (0, 19)


def test_exports_replace_each_other_but_no_recording_hypnogram_or_result(sample_result, tmp_path):
    (tmp_path / "sleep.annot").write_text("N2\t.\t.\t0\t30\t.\n")
    for path in (shutil.copy(SAMPLE, tmp_path), tmp_path / "sleep.annot", sample_result):
        assert "give another output path" in refusal("export", sample_result, "-o", path)
    for _ in range(2):
        run("export", sample_result, "-o", tmp_path / "parts.edf")
    assert "not a rescomp result" in refusal("events", SAMPLE)


def test_mne_keeps_the_events_of_a_derived_channel(tmp_path):
    result = decomposed(SAMPLE, tmp_path, "--channels", "O1-C3")
    run("events", tmp_path / "result0.h5", "--format", "mne", "-o", tmp_path / "a.txt")
    for annotations in (result.annotations(), mne.read_annotations(tmp_path / "a.txt")):
        raw = mne.io.read_raw_edf(SAMPLE, verbose="error").set_annotations(annotations)
        assert len(raw.annotations) == len(result.events()["onset"]) > 5
        assert set(raw.annotations.ch_names[0]) == {"O1-M2", "C3-M2"}


@pytest.mark.parametrize("year", [1975, 2084, 2121])
def test_a_year_of_any_century_survives_an_export(sample_result, tmp_path, year):
    with h5py.File(shutil.copy(sample_result, tmp_path / "a.h5"), "r+") as file:
        file.attrs["start_date"] = f"{year}-03-04"
    outcome = run("export", tmp_path / "a.h5", "-o", tmp_path / "a.edf")
    assert ("some viewers" in outcome.stderr) == (year != 2084)
    assert open_edf(tmp_path / "a.edf", pytest.fail).start.day.year == year
    assert mne.io.read_raw_edf(tmp_path / "a.edf", verbose="error").info["meas_date"].year == year


def test_annotations_keep_long_and_odd_labels_apart(tmp_path):
    labels = ["x" * 50 + "1", "x" * 50 + "2", "C3\x14Sleep stage W"]
    signal = 0.5 * eeg()[0] + 60 * spindle(np.arange(6000) / 100, 42, 1, 13)
    decompose([signal] * 3, sampling_rate=100, labels=labels, output=tmp_path / "a.h5").close()
    run("events", tmp_path / "a.h5", "-o", tmp_path / "a.edf")
    texts = mne.read_annotations(tmp_path / "a.edf").description
    assert sorted(texts) == sorted(f"spindle@@{c}".replace("\x14", "_") for c in labels)


@pytest.mark.parametrize(("length", "field"), [(2.3, b"1 "), (2.304, b"2.304 ")])
def test_a_records_duration_is_exact(tmp_path, length, field):
    config = load_config("sleep", {"windows": {"length": length}})
    decompose(eeg(), sampling_rate=100, config=config, output=tmp_path / "a.h5").close()
    run("export", tmp_path / "a.h5", "-o", tmp_path / "a.edf")
    assert (tmp_path / "a.edf").read_bytes()[244:252].startswith(field)


def test_as_many_channels_export_as_can_be_analysed(tmp_path):
    decompose(np.zeros((512, 600)), sampling_rate=100, output=tmp_path / "a.h5").close()
    run("export", tmp_path / "a.h5", "-o", tmp_path / "a.edf")
    assert len(mne.io.read_raw_edf(tmp_path / "a.edf", verbose="error").ch_names) == 1536


def test_a_dead_channel_does_not_take_the_others_time_in_mne(tmp_path):
    path = write_edf(tmp_path / "a.edf", {"C3": eeg()[0], "C4": np.zeros(6000)})
    in_python = decomposed(path, tmp_path).to_raw()
    warned = run("export", tmp_path / "result0.h5", "-o", tmp_path / "parts.edf").stderr
    assert "leave out C4" in warned
    assert in_python.info["bads"] == ["C4"]
    for raw in (in_python, mne.io.read_raw_edf(tmp_path / "parts.edf", verbose="error")):
        assert raw.get_data([0], reject_by_annotation="omit", verbose="error").shape == (1, 6000)
