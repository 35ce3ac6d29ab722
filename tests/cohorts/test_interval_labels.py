"""Intervals take their label from one column, and nothing is pooled or ignored in silence."""

import h5py
import mne
import pytest
from copied_nights import texts
from helpers import SAMPLE, eeg, run, write_edf

import rescomp


def summary_of(result, *options):
    """Return the labels, and the warnings."""
    outcome = run("summary", result, "--pool", "--within", *options)
    header, *rows = (line.split("\t") for line in outcome.stdout.splitlines())
    return list(dict.fromkeys(row[header.index("interval")] for row in rows)), outcome.stderr


def cues(folder, headings, *cells):
    lines = [f"onset,duration,{headings}", *(f"{40 * k + 9},9,{c}" for k, c in enumerate(cells))]
    (folder / "cues.csv").write_text("\n".join(lines), "utf-8")
    return folder / "cues.csv"


@pytest.mark.parametrize(
    ("headings", "cells", "labels", "rival"),
    [
        ("condition,notes", ("1,ok", "2,ok", "1,moved"), ["1", "2"], None),
        ("notes,group", ("ok,1", "ok,2", "moved,1"), ["1", "2"], None),
        ("value,comment", ("1,ok", "2,ok", "1,"), ["1", "2"], None),
        ("trial_type,value", ("cue,1", "sham,2", "cue,1"), ["cue", "sham"], None),
        ("trial_type,value", ("tone,1", "tone,2", "tone,1"), ["tone"], "value"),
        ("type,name", ("cue,a", "sham,a", "cue,b"), ["cue", "sham"], "name"),
        ("type,description", ("Stimulus,S1", "Stimulus,S2"), ["S1", "S2"], None),
        ("label,notes", ("cue,ok", ",sham"), ["cue", "interval"], "notes"),
        ("group", ("1", "2", "1"), ["interval"], "group"),
        ("label", ("Gru\u0308n", "Gr\u00fcn"), ["Gr\u00fcn"], None),
    ],
)
def test_one_column_labels_and_its_rival_is_named(
    sample_result, tmp_path, headings, cells, labels, rival
):
    found, warnings = summary_of(sample_result, cues(tmp_path, headings, *cells))
    assert found == labels
    assert f"--within-table name={rival}" in warnings if rival else "label them" not in warnings


def test_a_description_settles_the_label(sample_result, tmp_path):
    table = cues(tmp_path, "trial_type,value", "tone,1", "tone,2")
    found, warnings = summary_of(sample_result, table, "--within-table", "name=trial_type+value")
    assert found == ["tone/1", "tone/2"]
    assert "label them" not in warnings


def test_a_description_that_is_not_used_is_named(sample_result, tmp_path):
    table = cues(tmp_path, "label", "cue")
    for within, description in ((table, "sheet=a"), (SAMPLE, "name=a")):
        _, warnings = summary_of(sample_result, within, "--within-table", description)
        assert "--within-table is not used" in warnings


def test_annotations_have_one_unicode_form_and_take_no_description(sample_result, caplog):
    marks = mne.Annotations([10, 50], [9, 9], ["Gru\u0308n", "Gr\u00fcn"])
    with rescomp.load(sample_result) as result:
        table = result.summary(within=marks, within_table="name=a")
    assert set(table["interval"]) == {"Gr\u00fcn"}
    assert "is not used" in caplog.text


def test_a_recordings_cues_may_be_in_its_bids_events(tmp_path):
    night = write_edf(tmp_path / "sub-1_task-a_eeg.edf", {"C3": eeg()[0]})
    events = "onset\tduration\ttrial_type\tside\n10\t0\tcue\tleft\n"
    (tmp_path / "sub-1_task-a_events.tsv").write_text(events)
    run("decompose", night, "--events-only")
    given = "summary", tmp_path, "--within", "recording", "--span", "0,2"
    assert list(texts(*given)["interval"]) == ["cue"]
    assert list(texts(*given, "--within-table", "name=side")["interval"]) == ["left"]


def test_an_epoch_length_that_the_stages_leave_open_is_named(tmp_path):
    night = write_edf(tmp_path / "p.edf", {"C3": eeg(seconds=120)[0]})
    (tmp_path / "p.txt").write_text("N2\n" * 6)
    run("decompose", night, "--events-only")
    (table := tmp_path / "cues.csv").write_text("a,b,label\n1,2,cue\n")
    given = tmp_path, table, "--within-table", "onset=a,end=b,unit=epochs"
    assert summary_of(*given) == (["cue"], "")
    with h5py.File(tmp_path / "p.rescomp.h5", "r+") as file:
        assert file.attrs.pop("epoch_seconds") == 20  # which an older result does not store
    _, warnings = summary_of(*given)
    assert "20 s would fit" in warnings
