"""Whatever is done to a file, the answer is a result or one clear line."""

import pytest
from click.testing import CliRunner
from helpers import eeg, write_edf
from hypnogram_forms import FORMS
from hypothesis import given, settings
from hypothesis import strategies as st

from rescomp.cli import commands

PIECES = [
    b"",
    b"-1",
    b"0",
    b"99999999",
    b"1e99",
    b"1e-99",
    b"nan",
    b"0.5",
    b"\0\0",
    b"\xff\xfe",
    b"\n",
    b",",
    b'"',
    b"\x14",
    b"<",
    b"\t\t",
    b"12:00:00",
]
EDITS = st.lists(
    st.tuples(st.floats(0, 1), st.sampled_from(PIECES) | st.binary(max_size=6), st.integers(0, 9)),
    min_size=1,
    max_size=4,
)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("damage")
    signals = dict(zip(["C3", "C4"], eeg(2, 10), strict=True))
    write_edf(folder / "short.edf", signals, annotations=[(0, 10, "Sleep stage 2")])
    write_edf(folder / "long.edf", {"Cz": eeg(seconds=300)[0]})
    return folder


def edited(text, edits):
    raw = bytearray(text.encode())
    for place, piece, removed in edits:
        start = int(place * len(raw))
        raw[start : start + removed] = piece
    return raw


def ends_cleanly(*arguments):
    outcome = CliRunner().invoke(commands, list(map(str, arguments)), catch_exceptions=False)
    errors = [line for line in outcome.stderr.splitlines() if "warning:" not in line]
    assert len(errors) == outcome.exit_code <= 1, outcome.stderr
    assert "unexpected" not in outcome.stderr


@settings(max_examples=100)
@given(EDITS, st.none() | st.integers(0, 6000))
def test_a_damaged_recording(folder, edits, length):
    raw = bytearray((folder / "short.edf").read_bytes())
    for place, piece, pad in edits:
        start = 8 * int(place * 185) if pad > 3 else int(place * 1480)  # header and first record
        piece = piece.ljust(8) if pad > 3 else piece
        raw[start : start + len(piece)] = piece
    (folder / "damaged.edf").write_bytes(raw[:length])
    ends_cleanly("decompose", folder / "damaged.edf", "--jobs", 1)


@settings(max_examples=250)
@given(st.sampled_from(sorted(FORMS)), EDITS)
def test_a_damaged_hypnogram(folder, form, edits):
    (folder / "stages.txt").write_bytes(edited(FORMS[form], edits))
    ends_cleanly("info", folder / "long.edf", "--hypnogram", folder / "stages.txt")


@settings(max_examples=100)
@given(
    st.sampled_from(["[Spindles/C3]\n70 1\n80.5 1.2\n", "start,end,type\n70,71,spindle\n"]), EDITS
)
def test_damaged_marks(folder, sample_result, text, edits):
    (folder / "marks.txt").write_bytes(edited(text, edits))
    ends_cleanly("evaluate", sample_result, "--marks", folder / "marks.txt")
