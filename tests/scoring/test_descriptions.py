"""People can say what their table means, and no unread column changes it in silence."""

import json
import re
import shlex

import numpy as np
import openpyxl
import pandas as pd
import pytest
from helpers import ROOT, decomposed, eeg, printed_table, refusal, run, scores, write_edf
from hypnogram_forms import stages_of

import rescomp

pytestmark = pytest.mark.usefixtures("without_fit")

CASES = ROOT / "tests/cases"
NIGHT = CASES / "night.edf"  # 360 s at 100 Hz, from 23:58:00
STAGES = ["W", "N1", "N2", "N2", "N3", "R", "N2", "N2", "W", "N2"]


def saved(folder, text, name="a.csv"):
    (folder / name).write_text(text)
    return folder / name


@pytest.mark.parametrize(
    ("description", "row"),
    [
        ("onset=b,duration=c,stage=a,unit=ms", lambda i: (30_000 * i, 30_000)),
        ("onset=2,end=3,stage=1,unit=min", lambda i: (i / 2, i / 2 + 0.5)),
        ("onset=b,end=c,stage=a,unit=samples,rate=128", lambda i: (3840 * i, 3840 * i + 3840)),
        ("onset=b,end=c,stage=a,unit=epochs", lambda i: (i + 1, i + 1)),
        ("onset=b,end=c,stage=a,unit=epochs", lambda i: (i, i + 1)),
        ("onset=b,duration=c,stage=a,unit=epochs", lambda i: (i + 1, 1)),
        ("end=c,duration=b,stage=a", lambda i: (30, 30 * i + 30)),
        ("onset=B,duration=c,unit=clock", lambda i: (f"22:{i // 2:02}:{i % 2 * 30:02}", 30)),
        ("onset=b,duration=c,unit=s", lambda i: (f"{i // 2}:{i % 2 * 30:02}", 30)),
    ],
)
def test_a_described_hypnogram(tmp_path, description, row):
    lines = ["a,b,c", *("{},{},{}".format(stage, *row(i)) for i, stage in enumerate(STAGES))]
    assert stages_of(saved(tmp_path, "\n".join(lines)), table=description) == STAGES


def test_a_refusal_shows_the_option_and_that_option_works(tmp_path):
    given = "--hypnogram", CASES / "sample_intervals_a.tsv"
    option = re.search(r"--hypnogram-table \S+\w", refusal("info", NIGHT, *given))[0]
    assert option.endswith(" onset=StartInd,end=EndInd,stage=SleepStage,unit=samples")
    table = decomposed(NIGHT, tmp_path, *given, *option.split()).hypnogram
    assert (list(table["onset"]), list(table["stage"])) == ([30, 150, 270], ["N2", "N3", "W"])


@pytest.mark.parametrize(
    ("description", "message", "status"),
    [
        ("onset=Begin", r"no one column 'Begin'.*1 \(StartInd\), 2 \(EndInd\)", 1),
        ("onset=4", "no one column '4'", 1),
        ("start=1", "hypnogram.table", 2),
        ("onset=1,unit=hours", "hypnogram.table", 2),
    ],
)
def test_a_wrong_description_is_refused(description, message, status):
    given = "--hypnogram", CASES / "sample_intervals_a.tsv", "--hypnogram-table", description
    assert re.search(message, refusal("info", NIGHT, *given, status=status))


@pytest.mark.parametrize(
    "table",
    ["boas_events.tsv", "stages_unknown.csv", "titled_probabilities_a.csv", "workbook_a.xlsx"],
)
def test_what_info_prints_gives_the_same_reading(table):
    case = next(
        c for c in json.loads((CASES / "cases.json").read_text()) if table in c["arguments"]
    )
    words = [CASES / own if (CASES / own).exists() else own for own in case["arguments"].split()]
    printed = run("info", *words).stdout
    option = shlex.split(re.search("described by: *(.*)", printed)[1])
    assert run("info", *words, *option).stdout == printed


def test_info_lists_the_columns_that_were_not_read(tmp_path):
    marks = saved(tmp_path, "onset,duration,label,confidence\n10,5,Artifact,0.3\n")
    printed = run("info", NIGHT, "--annotations", marks).stdout
    assert "--annotation-table onset=onset,duration=duration,name=label,unit=s" in printed
    assert re.search(r"not read: +4 \(confidence\)", printed)


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        ("onset,Dauer,label\n10,5,Artifact\n50,7,Artifact\n", r"2 \(Dauer\) may hold times"),
        ("onset,duration,label,where\n10,5,Artifact,C3\n", r"4 \(where\) may name channels"),
        (
            "t,sure,what\n10,0.5,Artifact\n50,0.7,Artifact\n",
            r"2 \(sure\) is taken for the duration",
        ),
        ("onset,duration,label,value\n10,5,Artifact,7\n", None),
    ],
)
def test_an_unread_column_that_could_matter_is_named(tmp_path, text, doubt):
    warned = run("info", NIGHT, "--annotations", saved(tmp_path, text)).stderr
    assert re.search(f"{doubt}.*--annotation-table", warned) if doubt else "not read" not in warned


def test_probabilities_settle_a_coding_or_stand_for_the_stages(tmp_path):
    order, warnings = ["N3", "N2", "N1", "R", "W"], []
    chances = [",".join("0.8" if own == s else "0.05" for own in order) for s in STAGES]
    header = ",".join(f"P({own})" for own in order)
    assert (
        stages_of(
            saved(
                tmp_path,
                "\n".join([f"epoch,{header}", *(f"{i},{own}" for i, own in enumerate(chances))]),
            )
        )
        == STAGES
    )
    rows = (f"{order.index(s) + 1},{own}" for s, own in zip(STAGES, chances, strict=True))
    path = saved(tmp_path, "\n".join([f"stage,{header}", *rows]))
    assert (stages_of(path, warnings=warnings), warnings) == (STAGES, [])
    stages_of(path, warnings=warnings, coding="nsrr")
    assert "contradicts the probabilities" in warnings[0]


def test_a_sheet_a_scorer_and_a_config(tmp_path):
    book = openpyxl.Workbook()
    for title, stage in (("first", "N2"), ("second, final", "N3")):
        sheet = book.create_sheet(title)
        sheet.append(["who", "from", "stage"])
        for row in ((who, 30 * i, stage if who == "B" else "R") for who in "AB" for i in range(12)):
            sheet.append(row)
    book.save(tmp_path / "a.xlsx")
    table = "onset=from,scorer=who,sheet=second, final"
    config = saved(tmp_path, f'[hypnogram]\ntable = "{table}"\ncolumn = "B"\n', "a.toml")
    printed = run("info", NIGHT, "--hypnogram", tmp_path / "a.xlsx", "--config", config).stdout
    assert re.search("minutes scored: +N3 6.0", printed)


def test_samples_need_one_rate(tmp_path):
    signals = {"C3": eeg()[0], "C4": eeg(rate=200)[0]}
    path = write_edf(tmp_path / "a.edf", signals, rate={"C3": 100, "C4": 200})
    given = "--annotations", saved(tmp_path, "2000,400,BAD\n", "m.csv"), "--annotation-table"
    assert "rate=HZ" in refusal("info", path, *given, "onset=1,duration=2,unit=samples")
    marked = decomposed(
        path, tmp_path, "--channels", "C4", *given, "onset=1,duration=2,unit=samples"
    ).marked
    assert (marked["onset"][0], marked["duration"][0]) == (10, 2)


def test_python_takes_descriptions_too(sample_result):
    with rescomp.load(sample_result) as result:
        found = result.spindles
        frame = pd.DataFrame({"a": 1000 * found["onset"], "b": 1000 * found["duration"]})
        table = "onset=a,duration=b,unit=ms"
        assert rescomp.evaluate(result, frame, marks_table=table)["recall"][0] == 1
        inside = result.summary(within=frame, within_table=table)
        assert inside["spindle_count"].sum() == len(frame)


def test_only_viewed_segments_count_and_an_onset_alone_is_matched(tmp_path):
    decomposed(CASES / "viewed_segments_a.edf", tmp_path)
    row = scores(tmp_path / "result0.h5", "--marks", CASES / "viewed_segments_a.marks.txt").iloc[0]
    assert (row["minutes"], row["f1"]) == (2, 1)
    table = scores(tmp_path / "result0.h5", "--marks", CASES / "onset_marks_a.txt")
    assert table["f1"][0] > 0.95
    assert np.isnan(table["f1"][1])


def test_arrays_of_names_or_probabilities_are_read_and_pickles_are_not(tmp_path):
    codes = [["W", "N1", "N2", "N3", "R"].index(own) for own in STAGES]
    for values in (np.array(STAGES), np.array(codes, float)[:, None], np.eye(5)[codes]):
        np.save(tmp_path / "a.npy", values)
        assert stages_of(tmp_path / "a.npy") == STAGES
    np.save(tmp_path / "a.npy", np.array(STAGES, object))
    assert "pickled" in refusal("info", NIGHT, "--hypnogram", tmp_path / "a.npy")


def test_a_study_table_serves_a_batch_and_a_night_may_have_no_rows(tmp_path):
    starts = {"p1": "04.03.2423.00.00", "p2": "06.05.2422.00.00", "p3": "07.05.2423.00.00"}
    for seed, (name, start) in enumerate(starts.items()):
        write_edf(tmp_path / f"n/{name}.edf", {"C3": eeg(seconds=120, seed=seed)[0]}, start=start)
    rows = (
        "p1,2024-03-04 23:00:30,30,BAD",
        ",2024-03-04 23:01:30,5,BAD",
        "p2,2024-05-06 22:01:00,60,BAD",
        "p3",
    )
    marks = saved(tmp_path, "\n".join(["recording,start,duration,label", *rows]))
    stages = [
        "recording,stage",
        *(f"{name},N{k + 1}" for k, name in enumerate(starts) for _ in range(4)),
    ]
    given = "--annotations", marks, "--hypnogram", saved(tmp_path, "\n".join(stages), "s.csv")
    run("decompose", tmp_path / "n", *given, "--stages", "all", "--events-only", "--jobs", 1)
    table = printed_table("summary", tmp_path / "n")
    assert list(table["stage"]) == ["N1", "N2", "N3"]
    assert list(table["minutes_rejected"]) == pytest.approx([35 / 60, 1, 0], abs=1e-4)
    inside = printed_table("summary", tmp_path / "n", "--within", marks)
    assert list(inside["minutes_rejected"]) == pytest.approx([35 / 60, 1, 0], abs=1e-4)


def test_a_bids_folders_sidecar_is_no_table(tmp_path):
    path = write_edf(tmp_path / "sub-1/eeg/sub-1_task-a_eeg.edf", {"C3": eeg()[0]})
    saved(path.parent, "onset\tduration\ttrial_type\n10\t30\tcue\n", "sub-1_task-a_events.tsv")
    sidecar = {"SamplingFrequency": 100.0, "PowerLineFrequency": 50.0, "EEGChannelCount": 1}
    path.with_suffix(".json").write_text(json.dumps(sidecar, indent=4))
    run("decompose", path, "--events-only")
    assert list(printed_table("summary", tmp_path, "--within", tmp_path)["interval"]) == ["cue"]


def left_out(folder, text, *options):
    """Return the onset and the duration of each artifact, and the warnings."""
    with decomposed(
        NIGHT, folder, "--events-only", "--annotations", saved(folder, text), *options
    ) as result:
        spans = np.column_stack([result.marked["onset"], result.marked["duration"]])
        return spans.tolist(), [line for line in result.warnings if "a.csv" in line]


@pytest.mark.parametrize(
    ("headings", "row", "description", "doubt"),
    [
        ("sample,duration_s", "10000,30", "onset=sample,unit=samples", None),
        ("sample,Duration (s)", "10000,30", "onset=1,duration=2,unit=samples", "read in s"),
        ("onset,duration_ms", "100,30000", "onset=1,duration=2,unit=s", "read in ms"),
        ("onset_s,duration_s", "100000,30000", "onset=1,duration=2,unit=ms", None),
        ("onset_ms,duration", "100000,30", "auto", "may be in ms.*unit=ms"),
        ("onset_ms,duration_s", "100000,30", "auto", None),
    ],
)
def test_a_duration_keeps_the_unit_that_it_alone_names(tmp_path, headings, row, description, doubt):
    text = f"{headings},name\n{row},Artifact\n"
    spans, warnings = left_out(tmp_path, text, "--annotation-table", description)
    assert spans == [[100, 30]]
    assert [bool(re.search(doubt, line)) for line in warnings] == [True] * bool(doubt)


def test_hours_get_no_description_that_would_misread_them(tmp_path):
    table = saved(tmp_path, "Start (h),End (h),name\n0.05,0.06,Artifact\n0.07,0.08,Artifact\n")
    assert "hours" in refusal("info", NIGHT, "--annotations", table)


def test_epoch_numbers_are_not_taken_for_seconds_in_silence(tmp_path):
    table = saved(tmp_path, "Start epoch,End epoch,stage\n1,6,N2\n7,12,N3\n")
    assert re.search(
        "may be in epochs.*unit=epochs", run("info", NIGHT, "--hypnogram", table).output
    )


@pytest.mark.parametrize(
    ("heading", "names", "rows", "doubted"),
    [
        ("file", ["night.edf", "other.edf"], 1, False),
        ("ID", ["night", "other"], 2, True),
        ("night", ["other.edf", "other.edf"], 2, True),
        ("night", ["adaptation", "adaptation"], 2, False),
        ("ID", ["first", "second"], 2, False),
    ],
)
def test_other_nights_rows_are_left_out_or_named(tmp_path, heading, names, rows, doubted):
    text = "{},onset,duration,name\n{},100,10,Artifact\n{},200,10,Artifact\n".format(
        heading, *names
    )
    spans, warnings = left_out(tmp_path, text)
    assert spans == [[100, 10], [200, 10]][:rows]
    assert [f"add recording={heading}" in line for line in warnings] == [True] * doubted


def test_a_column_of_dates_counts_unless_it_only_dates_the_night(tmp_path):
    day = decomposed(NIGHT, tmp_path, "--events-only").attributes["start_date"]
    text = "date,start,duration,name\n{},23:59:00,10,Artifact\n{},00:01:00,10,Artifact\n"
    for later, expected in ((0, [60, 180]), (1, [60, 180]), (2, [60])):
        spans, _ = left_out(tmp_path, text.format(day, np.datetime64(day) + later))
        assert [onset for onset, _ in spans] == expected
