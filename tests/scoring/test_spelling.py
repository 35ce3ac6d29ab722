"""Python and the command line spell options differently, and still share their results."""

import h5py
import pytest
from helpers import eeg, run, write_edf

import rescomp
from rescomp.errors import RescompError
from rescomp.scoring.formats import read_scoring
from rescomp.scoring.request import Request
from rescomp.spelling import for_python

pytestmark = pytest.mark.usefixtures("without_fit")

# The hypnogram's name, its text, its description, and the option that a note about it names.
NOTED = {
    "an unread column": (
        "stages.csv",
        "onset,stage,last_time\n0,N2,17\n30,N2,44\n",
        None,
        "hypnogram_table",
    ),
    "a study's table": (
        "stages.csv",
        "recording,onset,stage,last_time\n"
        "night,0,N2,17\nnight,30,N2,44\nother,0,N2,17\nother,30,N3,44\n",
        None,
        "hypnogram_table",
    ),
    "an unused sheet": ("stages.txt", "N2\nN2\n", "sheet=first", "hypnogram_table"),
    "unread artifacts": ("stages.vis", "0\n1 2\n2 2 A\n3 e\n", None, "annotations"),
}


def flag_of(keyword):
    return "--" + keyword.replace("_", "-")


def fingerprint_of(result):
    with h5py.File(result) as file:
        return file.attrs["stage_fingerprint"]


@pytest.mark.parametrize("case", NOTED)
def test_a_result_with_notes_is_up_to_date_for_python_and_for_the_shell(tmp_path, capsys, case):
    name, text, description, keyword = NOTED[case]
    night = write_edf(tmp_path / "night.edf", {"C3-M2": eeg()[0]})
    hypnogram = tmp_path / name
    hypnogram.write_text(text)

    def from_the_shell(output):
        described = ["--hypnogram-table", description] if description else []
        return run("decompose", night, "-o", output, "--hypnogram", hypnogram, *described).output

    def from_python(output):
        rescomp.decompose(
            night, output=output, hypnogram=hypnogram, hypnogram_table=description
        ).close()

    by_shell, by_python = tmp_path / "shell.h5", tmp_path / "python.h5"
    assert flag_of(keyword) in from_the_shell(by_shell)
    from_python(by_python)
    warnings = capsys.readouterr().err
    assert f"`{keyword}" in warnings
    assert flag_of(keyword) not in warnings
    assert fingerprint_of(by_shell) == fingerprint_of(by_python)

    # A hypnogram that was saved again is read again, and not judged by its date.
    hypnogram.write_text(text)
    files = [result.stat().st_ino for result in (by_shell, by_python)]
    from_python(by_shell)
    assert "up to date" in from_the_shell(by_python)
    assert [result.stat().st_ino for result in (by_shell, by_python)] == files


def test_a_studys_remembered_refusal_is_spelled_for_each_reader(tmp_path):
    table = tmp_path / "study.csv"
    table.write_text("recording,stage,score\na,N2,N3\na,W,W\nb,N2,N3\nb,W,W\n")
    for _ in range(2):
        with pytest.raises(RescompError, match=r"choose one with --hypnogram-column$"):
            read_scoring(table)
        with pytest.raises(RescompError, match=r"choose one with `hypnogram_column`$"):
            for_python(read_scoring)(table)


@pytest.mark.parametrize("name", ["--within-table", "within_table"])
def test_a_request_names_its_option_for_its_reader(name):
    assert Request.of(name, None).purpose == "intervals"
    with pytest.raises(RescompError, match=r"^--within-table has the unit"):
        Request.of(name, "unit=days")
    with pytest.raises(RescompError, match=r"^`within_table` has the unit"):
        for_python(Request.of)(name, "unit=days")
