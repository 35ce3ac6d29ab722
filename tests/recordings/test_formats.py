"""The same EEG gives the same events in every format, and each format's own remarks count."""

import gzip
import shutil
import sys
from datetime import datetime, timedelta, timezone

import mne
import numpy as np
import pytest
from helpers import DATA, SAMPLE, decomposed, eeg, needs_data, refusal, run, write_edf
from make_sample import RATE

from rescomp import load
from rescomp.agreement.matching import by_event
from rescomp.batch.planning import Batch, plan_jobs
from rescomp.recordings.defaults import judge_signals
from rescomp.recordings.recording import Signal
from rescomp.settings.loading import load_config
from rescomp.spans import spans_of

pytestmark = [
    pytest.mark.filterwarnings("ignore"),  # of the libraries that write the files
    pytest.mark.usefixtures("without_fit"),
]


@pytest.fixture
def raw():
    return mne.io.read_raw_edf(SAMPLE, preload=True, verbose="error")


def written(raw, path):
    path.parent.mkdir(parents=True, exist_ok=True)
    if ".fif" in path.name:
        raw.save(path, overwrite=True, verbose="error")
    elif path.name == "hdf5.set":
        from eeglabio.raw import export_set

        marks = raw.annotations
        events = [marks.description.tolist(), marks.onset, marks.duration]
        export_set(str(path), raw.get_data(), RATE, raw.ch_names, annotations=events, fmt="v7.3")
    elif path.suffix == ".gz":
        path.write_bytes(gzip.compress(SAMPLE.read_bytes()))
    else:
        raw.export(path, overwrite=True, verbose="error")
    return path


def assert_same_events(ours, theirs, label=None):
    for kind in ("spindles", "k_complexes"):
        a, b = (getattr(result, kind) for result in (ours, theirs))
        rows = a["channel"] == (label or "C3-M2"), b["channel"] == "C3-M2"
        spans = (
            spans_of(t["onset"], t["duration"])[own] for t, own in zip((a, b), rows, strict=True)
        )
        assert by_event(*spans).f1 >= 0.97
        assert a["amplitude"][rows[0]].mean() == pytest.approx(
            b["amplitude"][rows[1]].mean(), rel=0.02
        )


@pytest.mark.parametrize("name", ["a.vhdr", "a.set", "hdf5.set", "a.fif", "a.fif.gz", "a.edf.gz"])
def test_every_format_gives_the_same_stages_and_events(raw, tmp_path, sample_result, name):
    path = written(raw, tmp_path / name)
    assert "48 windows" in run("info", path).stdout
    assert_same_events(decomposed(path, tmp_path), load(sample_result))
    assert "holds a recording" in refusal("events", sample_result, "-o", path, "--force")


@pytest.mark.usefixtures("without_pictures")
def test_an_mff_folder_is_one_recording_of_a_numbered_cap(raw, tmp_path, sample_result):
    from mffpy.bin_writer import BinWriter
    from mffpy.writer import Writer

    samples = BinWriter(sampling_rate=RATE, data_type="EEG")
    samples.add_block(np.resize(1e6 * raw.get_data(), (33, raw.n_times)).astype(np.float32))
    writer = Writer(str(tmp_path / "a.mff"))
    writer.addxml(
        "fileInfo", recordTime=datetime(2020, 1, 1, 23, tzinfo=timezone(timedelta(hours=-8)))
    )
    writer.add_coordinates_and_sensor_layout("HydroCel GSN 32 1.0")
    writer.addbin(samples)
    writer.write()
    (tmp_path / "a.eannot").write_text("W N1 N2 N2 N2 N2 N2 N3 N2 N2 N2 R")
    assert "E1, E2, E3" in run("info", tmp_path / "a.mff").stdout
    assert run("decompose", tmp_path, "--channels", "E?", "--quiet").output == ""
    assert load(tmp_path / "a.rescomp.h5").attributes["start_time"] == "23:00:00"
    assert_same_events(load(tmp_path / "a.rescomp.h5"), load(sample_result), "E2")
    run("report", tmp_path / "a.rescomp.h5", "-o", tmp_path / "a.html")
    assert "Scalp maps" in (tmp_path / "a.html").read_text()


def test_a_missing_reader_is_named(raw, tmp_path, monkeypatch):
    path = written(raw, tmp_path / "hdf5.set")
    monkeypatch.setitem(sys.modules, "pymatreader", None)
    assert "pip install pymatreader" in refusal("decompose", path)


def test_a_folder_gives_each_recording_once(raw, tmp_path):
    for name in (
        "a.vhdr",
        "b.set",
        "c.edf.gz",
        "d.edf.gz",
        "derivatives/e.fif",
        "sourcedata/f.fif",
    ):
        written(raw, tmp_path / name)
    shutil.copy(SAMPLE, tmp_path / "d.edf")
    mne.concatenate_raws([raw.copy() for _ in range(4)]).save(
        tmp_path / "g_raw.fif", split_size="2MB"
    )
    for name in ("dataset_description.json", "g-epo.fif"):
        (tmp_path / name).touch()
    assert (tmp_path / "g_raw-1.fif").exists()
    jobs, _ = plan_jobs(Batch(paths=[tmp_path], config=load_config()))
    assert [job.output.name.removesuffix(".rescomp.h5") for job in jobs] == [*"abcd", "g_raw"]
    assert "give a.vhdr" in refusal("decompose", tmp_path / "a.eeg")


@pytest.mark.parametrize("part", ["a.eeg", "a.vmrk"])
def test_a_rerun_notices_a_change_in_any_file(raw, tmp_path, part):
    path = written(raw, tmp_path / "a.vhdr")
    run("decompose", path, "--channels", "C3")
    assert "up to date" in run("decompose", path, "--channels", "C3").stdout
    (tmp_path / part).write_bytes((tmp_path / part).read_bytes().replace(b"2", b"3", 1))
    assert "up to date" not in run("decompose", path, "--channels", "C3").stdout


@pytest.mark.parametrize("name", ["a-epo.fif", "a.set"])
def test_epoched_data_is_told_to_bring_the_continuous_recording(raw, tmp_path, name):
    epochs = mne.make_fixed_length_epochs(raw, 30, preload=True, verbose="error")
    (epochs.save if "fif" in name else epochs.export)(tmp_path / name, verbose="error")
    assert "give the continuous recording" in refusal("decompose", tmp_path / name)


@pytest.mark.parametrize(("name", "scale"), [("a.set", 1), ("a.fif", 1), ("a.fif", 1e6)])
def test_a_unit_never_scales_a_second_time(raw, tmp_path, sample_result, name, scale):
    path = written(raw.apply_function(lambda volts: scale * volts), tmp_path / name)
    assert_same_events(decomposed(path, tmp_path, "--unit", "uV"), load(sample_result))


def test_a_sensor_typed_as_eeg_is_left_out_or_flagged(tmp_path):
    labels = ["C3", "Airflow", "Snore", "LAT", "SpO2", "Chest", "Sensor"]
    path = write_edf(tmp_path / "sub-1_eeg.edf", dict(zip(labels, eeg(7), strict=True)))
    (tmp_path / "sub-1_channels.tsv").write_text(
        "name\ttype\n" + "".join(f"{n}\tEEG\n" for n in labels)
    )
    result = decomposed(path, tmp_path)
    assert result.channels == ["C3", "Sensor"]
    assert list(result.flags["channel"][result.flags["code"] == "not_scalp"]) == ["Sensor"]


def test_belts_of_many_names_are_no_eeg():
    labels = ["Ribcage", "THX", "VTH", "VAB", "Tho-Abd", "Bauch", "Brust", "Atmung", "Patch1"]
    verdicts = judge_signals([Signal(label, "uV", 200, kind="eeg") for label in labels])
    assert list(map(bool, verdicts)) == [True] * 8 + [False]


def test_damage_is_one_line(raw, tmp_path):
    (tmp_path / "a.set").write_text("nothing")
    assert "cannot be read as a continuous EEGLAB" in refusal("decompose", tmp_path / "a.set")
    packed = written(raw, tmp_path / "a.edf.gz").read_bytes()
    (tmp_path / "a.edf.gz").write_bytes(packed[:-8] + b"\0" * 8)
    assert "compression is damaged" in refusal("decompose", tmp_path / "a.edf.gz")
    (tmp_path / "a.edf.gz").write_bytes(packed[: len(packed) // 2])
    assert "cut short" in decomposed(tmp_path / "a.edf.gz", tmp_path).warnings[0]


def test_bad_channels_and_spans_are_honoured(raw, tmp_path):
    raw.info["bads"] = ["O1-M2"]
    raw.annotations.append([70, 101], [20, 2], ["BAD_movement", "BAD_pop"], [[], ["F3-M2"]])
    result = decomposed(written(raw, tmp_path / "a.fif"), tmp_path)
    assert result.channels == ["F3-M2", "C3-M2"]
    onsets, marked = result.windows["onset"], result.windows["artifact"] == "marked"
    assert [list(onsets[own]) for own in marked.T] == [[70, 75, 80, 85, 100], [70, 75, 80, 85]]
    path = write_edf(tmp_path / "a.edf", {"Cz": eeg()[0]}, annotations=[(5, 5, "BAD_movement")])
    assert list(decomposed(path, tmp_path).windows["artifact"][:3, 0]) == ["", "marked", ""]


def test_eeglabs_boundary_is_a_join_that_costs_no_more_data(raw, tmp_path):
    raw.annotations.append(72, 100, "boundary")
    onsets = decomposed(written(raw, tmp_path / "a.set"), tmp_path).windows["onset"]
    assert onsets[:4] == pytest.approx([60, 65, 72, 77], abs=0.02)


def test_a_bids_data_set_needs_no_options(tmp_path):
    labels = ["E1", "E2", "E3", "Fp1"]
    folder = tmp_path / "sub-1/eeg"
    write_edf(folder / "sub-1_task-sleep_eeg.edf", dict(zip(labels, eeg(4), strict=True)))
    rows = "name\ttype\tstatus\nE1\tEEG\tgood\nE2\tEEG\tbad\nE3\tEEG\tn/a\nFp1\tVEOG\tgood\n"
    (tmp_path / "task-sleep_channels.tsv").write_text(rows, "utf-8-sig")
    (folder / "sub-1_task-sleep_events.tsv").write_text("onset\tduration\ttrial_type\n0\t60\tN2\n")
    run("decompose", tmp_path)
    result = load(folder / "sub-1_task-sleep_eeg.rescomp.h5")
    assert (result.channels, set(result.windows["stage"])) == (["E1", "E3"], {"N2"})


@needs_data
def test_another_laboratorys_eeglab_file_needs_no_options(tmp_path):
    result = decomposed(DATA / "other_labs/four_channels.set", tmp_path)
    assert result.channels == ["Fz", "Cz", "Pz", "Oz"]
