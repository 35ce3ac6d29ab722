"""Each night gets its own person's row, or none, and numbers stay numbers."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from copied_nights import cohort, texts
from helpers import refusal, run

import rescomp
from rescomp.cohorts.identities import key_of, rows_of_nights
from rescomp.errors import ignore


def rows_given(recordings, rows, warn=ignore):
    """A row is person or person:session; a night without one gets a dash."""
    parts = {row: row.partition(":")[::2] for row in rows.split()}
    keys = {(key_of(who), key_of(when, "ses-")): row for row, (who, when) in parts.items()}
    paths = [Path("/data", name) for name in recordings.split()]
    written = {key: parts[row][0] for key, row in keys.items()}
    found = rows_of_nights("p.tsv", written, paths, [str(path) for path in paths], warn)
    return " ".join(keys.get(key, "-") for key in found)


@pytest.mark.parametrize(
    ("recordings", "rows", "expected"),
    [
        ("sub-01/2/sub-01_eeg.edf sub-03/1/sub-03_eeg.edf", "sub-01 sub-02", "sub-01 -"),
        ("sub-01/2/psg.edf sub-03/1/psg.edf", "1 2", "1 -"),
        ("ann/1/psg.edf bo/2/psg.edf", "sub-01 sub-02", "- -"),
        ("007/psg.edf 008/psg.edf", "7 sub-008", "7 sub-008"),
        ("1/2/a.edf 2/1/a.edf 3/1/a.edf 4/1/a.edf", "1 2 3", "1 2 3 -"),
        ("p1/pre/a.edf p1/post/a.edf p2/pre/a.edf", "p1:pre p2:pre", "p1:pre - p2:pre"),
        ("p1/night2.edf", "p1:night1", "-"),
        ("p2/p2-night2-PSG.edf p1/x.edf", "p2:night1 p2:night2", "p2:night2 -"),
        ("p1/psg_2024_02_27.edf p1/psg_2024_03_01.edf", "p1:1 p1:2", "- -"),
        ("p1_night1_PSG.edf p1_night2.edf", "p1:night1 p1", "p1:night1 p1"),
        ("p1_1.edf p1_2.edf 2_1.edf 2_1_2024.edf", "p1:1.0 p1:2 2:1", "p1:1.0 p1:2 2:1 -"),
        ("Gro\u0308sse.edf b.edf", "Gr\u00f6sse", "Gr\u00f6sse -"),
        ("sub-1_ses-01_eeg.edf sub-1_ses-02_eeg.edf", "1:2 1:ses-1", "1:ses-1 1:2"),
        ("sub-1/ses-a/eeg/x.edf sub-1/ses-b/eeg/x.edf", "sub-1:a", "sub-1:a -"),
        ("sub-1_ses-a_eeg.edf sub-1_ses-b_eeg.edf", "sub-1:a sub-1", "sub-1:a sub-1"),
        ("p1/pre/a.edf p1/post/a.edf p2/pre/a.edf", "p1:pre p1:post p2:post", "p1:pre p1:post -"),
        ("p1_night1.edf p1_night2.edf", "p1:night2 p1:night1", "p1:night1 p1:night2"),
        ("p1_night1.edf p1_night2.edf p10_night1.edf", "p1", "- - -"),
        ("p1/pre/a.edf", "p1:pre p1:post", "p1:pre"),
        ("p1/1.edf p1/2.edf p2/1.edf", "p1:1 p1:2 p2:1", "p1:1 p1:2 p2:1"),
        ("01/1/a.edf 01/2/a.edf 02/1/a.edf", "01:1 01:2 02:1 02:2", "01:1 01:2 02:1"),
        ("p1.edf p2.edf", "p1:base p2:base p2:later", "p1:base -"),
        ("p1_pre_psg.edf p2_post_psg.edf", "p1:post p2:pre", "- -"),
        ("p1_visit-1_psg.edf p1_visit-10_psg.edf", "p1:visit-1 p1:visit-2", "p1:visit-1 -"),
        ("p1_follow-up_eeg.edf p1_base_eeg.edf", "p1:follow-up p1", "p1:follow-up p1"),
        ("1/ann.edf 2/bo.edf", "1.0 2.0", "1.0 2.0"),
    ],
)
def test_a_night_finds_its_own_row(recordings, rows, expected):
    assert rows_given(recordings, rows) == expected


@pytest.mark.parametrize(
    ("recordings", "rows", "message"),
    [
        ("ann/1.edf bo/2.edf", "ann bo 01", "fits the rows 1 and ann"),
        ("01/1.edf 01/2.edf 02/1.edf 02/2.edf", "1:1 1:2 2:1 2:2", "fits the rows 1 and 2"),
        ("01/1/a.edf 01/2/a.edf 01/3/a.edf 02/1/a.edf", "1 2 3", "fits the rows 1 and 2"),
        ("1/2/a.edf 2/1/a.edf", "1 2", "fits the rows 1 and 2"),
        ("p1/pre/post.edf p2/pre/a.edf", "p1:pre p1:post", "fits the sessions post and pre"),
    ],
)
def test_a_night_that_could_be_either_is_refused(recordings, rows, message):
    with pytest.raises(rescomp.RescompError, match=message):
        rows_given(recordings, rows)


def test_a_session_that_no_path_names_is_not_assumed_in_silence():
    said = []
    assert rows_given("p1/baseline/a.edf", "p1:followup", said.append) == "p1:followup"
    assert rows_given("p1/followup/a.edf", "p1:followup", said.append) == "p1:followup"
    assert ["(followup)" in line for line in said] == [True]


def test_sessions_are_joined_and_the_unmatched_named(tmp_path, sample_result):
    cohort(tmp_path, sample_result, *(f"sub-01_ses-{n}_eeg.edf" for n in (1, 2, 3)))
    table = tmp_path / "p.csv"
    table.write_text("Participant ID,Session ID,dose\n1,2,20\n1,1,10\n1,4,40\n")
    command = "summary", tmp_path, "--nights", "--participants", table
    assert texts(*command)[["session_id", "dose"]].to_numpy().tolist() == [
        ["1", "10"],
        ["2", "20"],
        ["n/a", "n/a"],
    ]
    assert "without a night: 1 4" in run(*command).stderr
    table.write_text("participant_id,session_id\n1,2\nsub-01,ses-02\n")
    assert "'sub-01 ses-02' has a row already" in refusal(*command)


def test_a_heading_keeps_its_place_though_another_table_has_a_new_column_so_named(
    tmp_path, sample_result
):
    cohort(tmp_path, sample_result, "a.edf")
    (tmp_path / "p.csv").write_text("participant_id,area,age\na,north,30\n")
    table = texts("summary", tmp_path, "--participants", tmp_path / "p.csv")
    assert "participant_id area age" in " ".join(table.columns)


def test_numbers_stay_numbers_and_codes_stay_text(tmp_path, sample_result):
    cohort(tmp_path, sample_result, "1.edf", "2.edf", "3.edf")
    table = tmp_path / "p.csv"
    table.write_text(
        "participant_id;z;small;bmi;code;region;odd\n1;-.52;-5e-04;21,5;007;NA;-1+2\n2;+.3;0.2;NA;12;EU;3\n"
    )
    printed = texts("summary", tmp_path, "--nights", "--participants", table).iloc[:2, -6:]
    assert printed.to_numpy().tolist() == [
        ["-.52", "-5e-04", "21.5", "007", "NA", "'-1+2"],
        ["+.3", "0.2", "n/a", "12", "EU", "3"],
    ]
    ours = rescomp.summary(tmp_path, nights=True, participants=table)
    np.testing.assert_array_equal(ours["z"], [-0.52, 0.3, np.nan])
    np.testing.assert_array_equal(ours["bmi"], [21.5, np.nan, np.nan])
    assert (list(ours["code"]), list(ours["participant_id"])) == (["007", "12", ""], ["1", "2", ""])
    frame = pd.DataFrame({"participant_id": [1, 2], "age": [1 / 3, np.nan]})
    assert rescomp.events(tmp_path, participants=frame)["age"][0] == 1 / 3


@pytest.mark.parametrize("name", ["e.tsv", "e.csv"])
def test_events_replace_their_own_table_but_not_someones_work(tmp_path, sample_result, name):
    cohort(tmp_path, sample_result, "a.edf")
    (tmp_path / "p.txt").write_text("participant_id\tage, years\tstage\na\t30\tII\n")
    command = "events", tmp_path, "--participants", tmp_path / "p.txt", "-o", tmp_path / name
    run(*command)
    run(*command)
    mark = "," if name == "e.csv" else "\t"
    (tmp_path / name).write_text((tmp_path / name).read_text().replace("\n", f"{mark}mine\n"))
    assert "--force" in refusal(*command)


@pytest.mark.parametrize(("cell", "doubted"), [(">89", True), ("(1.5)", True), ("NA", False)])
def test_a_stray_word_among_numbers_is_named(tmp_path, sample_result, cell, doubted):
    cohort(tmp_path, sample_result, "a.edf", "b.edf", "c.edf")
    (tmp_path / "p.csv").write_text(f"participant_id,age\na,30\nb,{cell}\nc,41\n")
    warned = run("summary", tmp_path, "--participants", tmp_path / "p.csv").stderr
    assert (f"age has numbers but also {cell!r}" in warned) == doubted


def test_what_r_and_a_german_excel_write(tmp_path, sample_result):
    cohort(tmp_path, sample_result, "sub-1_ses-1_eeg.edf", "sub-1_ses-2_eeg.edf")
    (tmp_path / "p.csv").write_text(
        "participant_id;session_id;bmi;dose;night;participant_night\n"
        "1;1;22,5;1.250;a;b\n1;NA;#NV;980;c;d\n"
    )
    command = "summary", tmp_path, "--nights", "--participants", tmp_path / "p.csv"
    assert texts(*command).iloc[:, -5:].to_numpy().tolist() == [
        ["1", "22.5", "1.250", "a", "b"],
        ["n/a", "n/a", "980", "c", "d"],
    ]
    assert "1.250 in dose is read as a decimal" in run(*command).stderr


def test_a_session_is_not_found_inside_a_longer_one(tmp_path, sample_result):
    cohort(tmp_path, sample_result, "p1_no_sleep_eeg.edf", "p1_sleep_eeg.edf")
    (people := tmp_path / "p.csv").write_text("participant_id,session_id\np1,sleep\np1,no_sleep\n")
    table = texts("summary", tmp_path, "--nights", "--participants", people)
    assert list(table["session_id"]) == ["no_sleep", "sleep"]


def test_participants_go_through_the_same_cells(tmp_path, sample_result):
    cohort(tmp_path, sample_result, "p1.edf", "p2.edf", "p3.edf")
    text = 'participant_id,site,note\np1,Zu\u0308rich,"a\nb"\np2,Z\u00fcrich,"open\np3,Bern,\n'
    (people := tmp_path / "p.csv").write_text(text, "utf-8")
    table = texts("summary", tmp_path, "--nights", "--participants", people)
    assert list(table["site"]) == ["Z\u00fcrich", "Z\u00fcrich", "Bern"]


def test_numbers_that_stay_text_for_their_thousands_are_named(tmp_path, sample_result):
    cohort(tmp_path, sample_result, "p1.edf", "p2.edf")
    (people := tmp_path / "p.csv").write_text('participant_id,income\np1,"1,200"\np2,900\n')
    warned = run("summary", tmp_path, "--nights", "--participants", people).stderr
    assert "income is kept as text, since '1,200'" in warned
