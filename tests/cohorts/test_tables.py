import shutil

import h5py
import numpy as np
import pandas as pd
import pytest
from copied_nights import cohort, texts
from helpers import eeg, printed_table, refusal, run

import rescomp


@pytest.mark.parametrize(
    ("recordings", "nights"),
    [
        ("s1/psg.edf s2/psg.edf", "s1/psg s2/psg"),
        ("x/a.edf y/b.edf.gz", "a b"),
        ("s1/eeg/a.edf s2/eeg/a.edf", "s1/eeg/a s2/eeg/a"),
        ("a.edf a.bdf", "a.edf a.bdf"),
    ],
)
def test_nights_have_names_that_differ(tmp_path, sample_result, recordings, nights):
    cohort(tmp_path, sample_result, *recordings.split())
    for command in (["summary"], ["summary", "--nights"], ["events"], ["spectra"]):
        assert list(printed_table(*command, tmp_path)["night"].unique()) == nights.split()


def test_a_cohorts_events_are_its_nights_events(tmp_path, sample_result):
    cohort(tmp_path, sample_result, "a.edf", "b.edf")
    (tmp_path / "cut.rescomp.h5").write_text("cut short")
    for _ in range(2):  # it may replace itself
        run("events", tmp_path, "--kind", "all", "-o", tmp_path / "all.csv", status=1)
    table, one = (
        pd.read_csv(tmp_path / "all.csv"),
        printed_table("events", sample_result, "--kind", "all"),
    )
    assert list(table.columns[-6:]) == [
        "extent",
        "night",
        "slow_phase",
        "chirp",
        "area",
        "derivation",
    ]
    pd.testing.assert_frame_equal(
        table.query("night == 'b'").drop(columns="night").reset_index(drop=True), one
    )
    assert "one night" in refusal("events", tmp_path, "--format", "luna", status=2)
    with pytest.raises(rescomp.RescompError, match="cut"):
        rescomp.events(tmp_path)


@pytest.mark.parametrize(
    ("recordings", "identifiers"),
    [
        (
            "sub-01/eeg/sub-01_task-sleep_eeg.edf sub-02/eeg/sub-02_task-sleep_eeg.edf",
            "sub-01 sub-02",
        ),
        ("sub-01_eeg.edf sub-02_eeg.edf", "1 2"),
        ("s1/night/psg.edf s2/night/psg.edf", "S1 s2"),
        ("007.edf b.edf", "007 b.edf"),
    ],
)
def test_participants_are_joined_as_excel_saves_them(
    tmp_path, sample_result, recordings, identifiers
):
    first, second = identifiers.split()
    (tmp_path / "p.csv").write_text(
        f'Our study;;;\n\nparticipant_id;stage;score;note;\n{second};II;-1,5;"=1+1;\nÖ";\n'
        f"{first};007;2;;\ns9;I;;;\n;;;;\n",
        "utf-8-sig",
        newline="\r\n",
    )
    command = (
        "summary",
        cohort(tmp_path, sample_result, *recordings.split(), "z.edf"),
        "--participants",
        tmp_path / "p.csv",
    )
    rows = texts(*command).drop_duplicates("night")
    assert rows[["participant_id", "participant_stage", "score", "note"]].to_numpy().tolist() == [
        [first, "007", "2", "n/a"],
        [second, "II", "-1.5", "'=1+1;\\nÖ"],
        ["n/a"] * 4,
    ]
    warned = run(*command).stderr
    assert "no row for 1 night(s)" in warned
    assert "1 row(s) without a night: s9" in warned


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("participant_id,age\ns1,30\npsg,31\n", "fits the rows psg and s1"),
        ("participant_id,age\ns1,30\nS1,31\n", "line 3: 'S1' has a row already"),
        ("participant_id,age\ns1,30,5\n", "more cells"),
        ("subject,age\ns1,30\n", "no column participant_id"),
    ],
)
def test_an_ambiguous_table_is_refused(tmp_path, sample_result, text, message):
    (tmp_path / "p.csv").write_text(text)
    cohort(tmp_path, sample_result, "s1/psg.edf", "s2/psg.edf")
    assert message in refusal("summary", tmp_path, "--participants", tmp_path / "p.csv")


def test_each_night_gets_its_own_intervals(tmp_path, sample_result):
    cohort(tmp_path, sample_result, "s1/psg.edf", "s2/psg.edf")
    for folder, seconds in (("cues/s1", 30), ("cues/s2", 60), ("flat", 15)):
        (tmp_path / folder).mkdir(parents=True)
        (tmp_path / folder / "psg_cues.tsv").write_text(
            f"onset\tduration\tlabel\n60\t{seconds}\tx\n"
        )
    for within in (tmp_path / "cues", tmp_path / "cues/{folder}/{stem}_cues.tsv"):
        table = pd.DataFrame(rescomp.summary(tmp_path, within=within))
        assert list(table["minutes_analysed"]) == [0.5] * 3 + [1] * 3
    assert "would serve 2 nights" in refusal("summary", tmp_path, "--within", tmp_path / "flat")
    assert (
        "used for 2 nights"
        in run("summary", tmp_path, "--within", tmp_path / "flat/psg_cues.tsv").stderr
    )


def test_python_gives_the_commands_tables(tmp_path, sample_result):
    cohort(tmp_path, sample_result, "a.edf", "b.edf")
    for ours, command in (
        (rescomp.summary(tmp_path, pool=True, by="hour"), ["summary", "--pool", "--by", "hour"]),
        (rescomp.summary(tmp_path, nights=True), ["summary", "--nights"]),
        (rescomp.spectra(tmp_path), ["spectra"]),
        (rescomp.events(tmp_path, kind="spindles"), ["events", "--kind", "spindles"]),
    ):
        printed = printed_table(*command, tmp_path)
        assert list(ours) == list(printed)
        numbers = [name for name, own in ours.items() if own.dtype.kind == "f"]
        pd.testing.assert_frame_equal(
            pd.DataFrame(ours)[numbers], printed[numbers], atol=1e-4, check_dtype=False
        )


@pytest.mark.parametrize(
    ("heading", "first", "second"),
    [("recording", "s1/psg.edf", r"data\S2\PSG.EDF"), ("night", "s1/psg", "s2/psg")],
)
def test_one_table_has_each_nights_intervals(tmp_path, sample_result, heading, first, second):
    cohort(tmp_path, sample_result, "s1/psg.edf", "s2/psg.edf")
    rows = f"{heading},sound,onset,duration,condition\n{first},a,60,30,stim\n{second},b,60,60,sham"
    (tmp_path / "cues.csv").write_text(rows)
    command = "summary", tmp_path, "--within", tmp_path / "cues.csv"
    table = printed_table(*command).drop_duplicates(["night", "interval"])
    assert table[["interval", "minutes_analysed"]].to_numpy().tolist() == [
        ["stim", 0.5],
        ["sham", 1],
    ]
    assert not run(*command).stderr
    (tmp_path / "cues.csv").write_text(rows.replace(first, "psg").replace(second, "psg"))
    assert "used for 2 nights" in run(*command).stderr


@pytest.mark.parametrize(
    "text",
    [
        'participant_id,income,codes\na,"52,000","1,10"\n',
        "participant_id;income;codes\na;52,000;1,10\nb;48,500;1,2,3\n",
    ],
)
def test_a_comma_that_may_be_no_decimal_mark_stays(tmp_path, sample_result, text):
    (tmp_path / "p.csv").write_text(text)
    cohort(tmp_path, sample_result, "a.edf")
    frame = pd.DataFrame({"participant_id": ["a"], "income": ["52,000"], "codes": ["1,10"]})
    for given in (tmp_path / "p.csv", frame):
        table = rescomp.summary(tmp_path, nights=True, participants=given)
        assert (table["income"][0], table["codes"][0]) == ("52,000", "1,10")


def test_results_of_arrays_go_by_their_own_names(tmp_path):
    for name, seconds in (("p1", 10), ("p2", 20)):
        rescomp.decompose(eeg(), sampling_rate=100, output=tmp_path / f"{name}.rescomp.h5").close()
        (tmp_path / f"{name}_cues.csv").write_text(f"onset,duration,label\n5,{seconds},x\n")
    assert 60 * rescomp.summary(tmp_path, within=tmp_path)["minutes_analysed"] == pytest.approx(
        [10, 20]
    )
    assert "for 2 nights" in run("summary", tmp_path, "--within", tmp_path / "p1_cues.csv").stderr


def test_rows_that_another_version_stored_are_worked_out_again(tmp_path, sample_result):
    right = printed_table("summary", sample_result)["spindle_count"].tolist()
    path = shutil.copy(sample_result, tmp_path / "a.rescomp.h5")
    for version, expected in ((rescomp.__version__, [999] * 3), ("0.4.0", right)):
        with h5py.File(path, "r+") as file:
            file["summary"]["spindle_count"] = np.full(3, 999)
            file.attrs["rescomp_version"] = version
        assert printed_table("summary", path)["spindle_count"].tolist() == expected
