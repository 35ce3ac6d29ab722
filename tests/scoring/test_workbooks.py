import zipfile
from datetime import datetime, time, timedelta

import openpyxl
import pytest
from helpers import SAMPLE, TRUTH, decomposed, printed_table, refusal, run, scores
from make_sample import STAGES

from rescomp.tables import workbooks

pytestmark = pytest.mark.usefixtures("without_fit")


def workbook(path, **sheets):
    book = openpyxl.Workbook()  # its first sheet stays empty
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def scored(*options):
    return run("info", SAMPLE, *options).stdout.split("minutes scored:")[1].split("\n")[0]


@pytest.mark.parametrize(
    "when",
    [
        lambda i: 30 * i,
        lambda i: time(23, i // 2, i % 2 * 30),
        lambda i: datetime(2000, 1, 1, 23) + timedelta(seconds=30 * i),
        lambda i: timedelta(seconds=30 * i),
    ],
    ids=["seconds", "time", "date", "elapsed"],
)
def test_stages_with_each_of_excels_times_beside_a_sheet_of_notes(tmp_path, when):
    rows = [["Night 1"], [], ["Onset", "Stage"], *([when(i), s] for i, s in enumerate(STAGES))]
    path = workbook(tmp_path / "a.xlsx", notes=[["Scored in May"]], stages=rows)
    assert scored("--hypnogram", path) == scored()


def test_marks_annotations_and_participants(tmp_path, sample_result):
    header, *rows = (line.split("\t") for line in TRUTH.read_text().splitlines())
    marks = workbook(
        tmp_path / "m.xlsx", a=[header, *([float(t), float(d), k] for t, d, k in rows)]
    )
    assert list(scores(sample_result, "--marks", marks)["f1"]) == list(
        scores(sample_result, "--marks", TRUTH)["f1"]
    )
    bad = workbook(
        tmp_path / "b.xlsx", a=[["onset", "duration", "name"], [101, 1.234, "BAD"], [120, 100, "x"]]
    )
    assert list(
        decomposed(SAMPLE, tmp_path, "--annotations", bad).marked["duration"]
    ) == pytest.approx([1.234])
    people = workbook(
        tmp_path / "p.xlsx", a=[["participant_id", "age", "note"], ["sleep", 31.5, "a\tb"]]
    )
    row = printed_table("summary", sample_result, "--participants", people).iloc[0]
    assert (row["age"], row["note"]) == (31.5, "a\\tb")


def test_what_cannot_be_read_for_sure_is_refused(tmp_path, monkeypatch):
    def message(path):
        return refusal("info", SAMPLE, "--hypnogram", path)

    listed = [[stage] for stage in STAGES]
    assert "'a' and 'b' could each" in message(
        workbook(tmp_path / "a.xlsx", a=listed, b=listed[::-1])
    )
    assert "without values" in message(workbook(tmp_path / "a.xlsx", a=[*listed[1:], ["=A1"]]))
    (tmp_path / "old.xls").write_bytes(b"\xd0\xcf\x11\xe0" + bytes(600))
    assert "save it as .xlsx" in message(tmp_path / "old.xls")
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("a.txt", "W")
    assert "cannot be read as an Excel workbook" in message(tmp_path / "a.zip")
    monkeypatch.setattr(workbooks, "_MOST_UNPACKED", 100)
    assert "limit" in message(workbook(tmp_path / "a.xlsx", a=listed))
