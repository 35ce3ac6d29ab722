"""Nights from different recorders, files or memory, read by one process or several."""

import shutil

import click
import h5py
import mne
import numpy as np
import pandas as pd
import pytest
from copied_nights import cohort
from helpers import eeg, printed_table, run, run_process, write_edf
from interface import RELEASED
from make_study import STAGES, make_night

import rescomp
from rescomp.cli import commands
from rescomp.cli.options import expanded
from rescomp.cohorts import tables
from rescomp.recordings.filters import band_in
from rescomp.recordings.labels import derivation_of


@pytest.mark.parametrize(
    ("labels", "derivation"),
    [
        ("C3-M2|EEG C3-A2|C3:M2|C3M2|EEG C3-M2|c3-m2", "C3-M2"),
        ("C3-A1", "C3-M1"),
        ("EEG C3-Ref|c3", "C3"),
        ("C4-CZ", "C4-Cz"),
        ("EEG FPZ-CZ", "Fpz-Cz"),
        ("C3-A1+A2|C3-M2M1|C3-(M1+M2)/2", "C3-M1+M2"),
        ("C3-avg|C3-AV", "C3-AVG"),
        ("A2-C3", "M2-C3"),
        ("EEG(sec)", "EEG(sec)"),
        ("e12", "e12"),
        ("A1", "A1"),
    ],
)
def test_one_derivation_has_one_name(labels, derivation):
    assert set(map(derivation_of, labels.split("|"))) == {derivation}


@pytest.mark.parametrize(
    ("text", "band"),
    [
        ("HP:0.1Hz LP:75Hz N:50Hz", (0.1, 75)),
        ("HP: DC; LP: 417 Hz", (0, 417)),
        ("HP:0,16 LP:2kHz", (0.16, 2000)),
        ("HP:0.3s LP:35Hz", (0.5305, 35)),
        ("TC 1.0 HF 70", (0.1592, 70)),
        ("LFF=.3 HFF=35", (0.3, 35)),
        ("0.3-35 Hz", (0.3, 35)),
        ("HP:0.1Hz LP:100Hz HP:0.5Hz LP:30Hz", (0.5, 30)),
        ("HP:0.000 LP:0.000", (0, np.nan)),
        ("TC:300ms LP:70Hz", (0.5305, 70)),
        ("HP:100mHz LP:1,000Hz", (0.1, np.nan)),
        ("HP 2nd order 0.3Hz LP 4th order 35Hz", (0.3, 35)),
        ("HP:10 seconds", (0.01592, np.nan)),
        ("BP:0.3-35Hz Notch:50", (0.3, 35)),
        ("DC-100Hz", (0, 100)),
        ("HP:70Hz LP:0.3Hz", (np.nan, np.nan)),
        ("N:50Hz", (np.nan, np.nan)),
        ("", (np.nan, np.nan)),
    ],
)
def test_declared_filters_are_read(text, band):
    assert band_in(text) == pytest.approx(band, rel=1e-3, nan_ok=True)


def test_recorders_are_in_the_tables_and_a_mixture_is_named(tmp_path):
    write_edf(tmp_path / "a.edf", {"C3:M2": eeg()[0]}, filters="HP:0.1Hz LP:35Hz")
    signal = eeg(rate=200, seed=1)[0]
    write_edf(tmp_path / "b.edf", {"EEG C3-A2": signal}, rate=200, filters="HP:0.5Hz LP:35Hz")
    run("decompose", tmp_path, "--events-only", "--jobs", 1)
    columns = ["derivation", "recorded_rate", "recorded_highpass", "recorded_lowpass"]
    for options in ([], ["--by", "type"]):
        table = printed_table("summary", tmp_path, *options).loc[:, columns[0] : columns[-1]]
        table = table.drop_duplicates()
        assert list(table) == columns
        assert table.to_numpy().tolist() == [["C3-M2", 100, 0.1, 35], ["C3-M2", 200, 0.5, 35]]
    assert set(printed_table("spectra", tmp_path)["derivation"]) == {"C3-M2"}
    warned = run("summary", tmp_path).stderr
    assert "rate is 100 Hz in 1, 200 Hz in 1; the high-pass is 0.1 Hz in 1, 0.5 Hz in 1" in warned
    assert "low-pass" not in warned
    assert printed_table("summary", RELEASED / "0.3.0.h5")[columns[1:]].isna().all(axis=None)


def test_filters_come_from_mne_and_bids_but_mnes_defaults_do_not(tmp_path):
    def filters(recording):
        with rescomp.decompose(recording, events_only=True) as result:
            return [result.summary()[f"recorded_{end}pass"][0] for end in ("high", "low")]

    raw = mne.io.RawArray(1e-6 * eeg(), mne.create_info(["C3"], 100, "eeg"), verbose="error")
    assert np.isnan(filters(raw)).all()
    assert filters(raw.filter(0.5, 30, verbose="error")) == [0.5, 30]
    path = write_edf(tmp_path / "sub-1_eeg.edf", {"C3": eeg()[0]})
    (tmp_path / "sub-1_channels.tsv").write_text(
        "name\ttype\tlow_cutoff\thigh_cutoff\nC3\tEEG\t0.3\t35\n"
    )
    assert filters(path) == [0.3, 35]


def test_a_copy_with_other_annotations_is_another_analysis(tmp_path, sample_result):
    for name in "abc":
        with h5py.File(shutil.copy(sample_result, tmp_path / f"{name}.rescomp.h5"), "r+") as file:
            file.attrs.update(source_path=f"/{name}/x.edf", annotation_fingerprint=str(name == "c"))
    assert list(printed_table("summary", tmp_path, "--nights")["night"]) == ["a/x", "c/x"]


def test_lights_outside_the_recording_are_named(tmp_path, sample_result):
    with h5py.File(shutil.copy(sample_result, tmp_path / "a.h5"), "r+") as file:
        file.attrs.update(lights_off=-600.0, lights_on=100.0)
    warned = run("summary", tmp_path / "a.h5", "--nights", "--between-lights").stderr
    assert "10.0 min between the lights were not recorded" in warned
    assert not run("summary", tmp_path / "a.h5", "--nights").stderr


def test_windows_expands_paths_and_no_other_pattern(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("arousals.csv", "a.edf", "b.edf"):
        (tmp_path / name).touch()
    command = commands.get_command(click.Context(commands), "decompose")
    words = expanded(command, ["--force", "*.edf", "--exclude", "arousal*", "--channels", "*"])
    assert words == ["--force", "a.edf", "b.edf", "--exclude", "arousal*", "--channels", "*"]


@pytest.mark.parametrize("command", [["events"], ["summary", "--by", "hour"]])
def test_processes_give_the_same_rows_in_order(tmp_path, sample_result, monkeypatch, command):
    cohort(tmp_path, sample_result, *(f"n{i}.edf" for i in range(12)))
    alone = run(*command, tmp_path, "--jobs", 1).stdout
    monkeypatch.setattr(tables, "_WORTH_A_PROCESS", 1)
    assert run(*command, tmp_path, "--jobs", 2).stdout == alone
    assert not run_process(*command, tmp_path, "--jobs", 2).stderr  # no bar without a terminal


@pytest.mark.usefixtures("without_pictures")
def test_python_takes_results_from_memory_and_from_files(tmp_path, sample_result):
    arrays = [
        rescomp.decompose(eeg(seconds=s), sampling_rate=100, events_only=True) for s in (30, 60)
    ]
    with rescomp.load(sample_result) as stored:
        table = pd.DataFrame(rescomp.summary([*arrays, stored, sample_result], by="hour"))
        assert table["night"].nunique() == 3
        assert list(table["minutes_analysed"][:2]) == [0.5, 1]
        assert len(rescomp.events(stored)["onset"]) == len(stored.events()["onset"])
        run("report", sample_result, "-o", tmp_path / "command.html")
        page = rescomp.report(stored, tmp_path / "night.html")
        assert page.read_text() == (tmp_path / "command.html").read_text()
        rescomp.report(arrays, tmp_path / "all.html", night_reports=True)
        assert len(list(tmp_path.glob("all_nights/*.html"))) == 2
    with pytest.raises(rescomp.RescompError, match="closed"):
        rescomp.summary(stored)
    with pytest.raises(rescomp.UsageError, match="a path or a Result"):
        rescomp.summary([3])


def test_stored_rows_by_cycle_are_those_of_the_events(tmp_path):
    path = write_edf(tmp_path / "a.edf", {"C3": make_night("p1")[0][0]})
    (tmp_path / "a.txt").write_text("\n".join(STAGES))
    run("decompose", path, "--events-only")
    command = "summary", tmp_path, "--by", "cycle"
    stored = run(*command).stdout
    with h5py.File(tmp_path / "a.rescomp.h5", "r+") as file:
        del file["summary_by_cycle"]
    assert len(stored.splitlines()) == 4
    assert run(*command).stdout == stored
