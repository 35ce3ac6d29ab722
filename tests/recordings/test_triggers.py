from collections import Counter

import mne
import numpy as np
import pyedflib
import pytest
from brainvision_files import write_vhdr
from helpers import decomposed, eeg, printed_table

from rescomp.recordings import triggers
from rescomp.recordings.files import open_recording
from rescomp.recordings.memory import from_raw

RATE = 100


def ten_times(pattern, rest=0):
    codes = np.full(60 * RATE, float(rest))
    for second in range(5, 55, 5):
        codes[RATE * second :][: len(pattern)] = pattern
    return codes


def write_codes(path, codes, label="Status", physical=None):
    """Write EDF or BDF. Without a ``physical`` range, the codes are the stored integers."""
    is_bdf = path.suffix == ".bdf"
    digital = (-(2**23), 2**23 - 1) if is_bdf else (-(2**15), 2**15 - 1)
    ranges = {"C3-M2": (-1000, 1000), label: physical or digital}
    header = pyedflib.highlevel.make_signal_header
    kind = pyedflib.FILETYPE_BDF if is_bdf else pyedflib.FILETYPE_EDF
    with pyedflib.EdfWriter(str(path), 2, kind) as writer:
        writer.setSignalHeaders([header(k, "uV", RATE, *ranges[k], *digital) for k in ranges])
        writer.writeSamples([eeg()[0], codes])
    return path


def as_raw(codes):
    return mne.io.RawArray([codes], mne.create_info(["STI 014"], RATE, "stim"), verbose="error")


def counted(recording):
    """Return the number of cues of each label, and the warnings."""
    warnings = []
    cues = triggers.triggers_of(recording, warnings.append)
    return Counter(cue.name for cue in cues), warnings


@pytest.mark.parametrize(
    ("pattern", "rest", "labels"),
    [
        pytest.param([4] * 100 + [5] * 10 + [4] * 90, 0, ["4", "5"], id="on top of a held code"),
        pytest.param([3] * 13 + [2], 0, ["3"], id="bits that drop a sample apart"),
        pytest.param([1] + [3] * 13, 0, ["3"], id="bits that arrive a sample apart"),
        pytest.param([9] * 13, 1, ["9"], id="a line that stays high"),
        pytest.param([7, 0, 2], 0, ["7", "2"], id="codes of one sample"),
    ],
)
def test_only_a_step_up_is_a_cue(tmp_path, pattern, rest, labels):
    path = write_codes(tmp_path / "a.bdf", ten_times(pattern, rest))
    assert counted(open_recording(path, print)) == (dict.fromkeys(labels, 10), [])


@pytest.mark.parametrize(("pattern", "rest"), [([5] * 9 + [2] * 9, 0), ([2] * 9 + [5] * 9, 255)])
def test_a_step_down_to_a_new_code_is_told(pattern, rest):
    cues, warnings = counted(from_raw(as_raw(ten_times(pattern, rest)), print))
    assert "2" not in cues
    assert "steps down to another code 10 time(s), first to 2 at 5" in warnings[0]


@pytest.mark.parametrize("label", ["Status", "Trigger"])
@pytest.mark.parametrize("name", ["a.edf", "a.bdf"])
@pytest.mark.parametrize("physical", [(0, 255), (-1000, 1000)])
def test_codes_may_have_a_scale(tmp_path, name, label, physical):
    path = write_codes(tmp_path / name, ten_times([5] * 13), label, physical)
    assert counted(open_recording(path, print)) == ({"5": 10}, [])


@pytest.mark.parametrize(
    ("scale", "stored"), [("1,µV", 5), ("0.1,µV", 50), ("0.1,µV", 5), ("1,", 5), ("1,mV", 5)]
)
def test_brainvision_codes_that_mne_made_volts_of(tmp_path, scale, stored):
    path = write_vhdr(tmp_path / "a.vhdr", ("C3,", "Trigger,"))
    path.write_text(
        path.read_text("utf-8").replace("Trigger,,0.1,µV", f"Trigger,,{scale}"), "utf-8"
    )
    samples = np.column_stack([10 * eeg()[0], ten_times([stored] * 13)])
    samples.astype("<i2").tofile(tmp_path / "a.eeg")
    decomposed(path, tmp_path, "--events-only").close()
    table = printed_table("summary", tmp_path / "result0.h5", "--within=recording", "--span=0,3")
    assert table[["interval", "minutes_analysed"]].to_numpy().tolist() == [[5, 0.5]]


@pytest.mark.parametrize(
    "values", [np.rint(50 * eeg()[0]), ten_times([0.1] * 9), ten_times([np.nan])]
)
def test_a_signal_without_codes_is_told(values):
    cues, warnings = counted(from_raw(as_raw(values), print))
    assert not cues
    assert "holds no trigger codes" in warnings[0]


@pytest.mark.parametrize("seed", range(20))
def test_the_cues_are_those_of_mne(seed, monkeypatch):
    monkeypatch.setattr(triggers, "_PIECE", 97)
    rng = np.random.default_rng(seed)
    levels = rng.choice([0, 0, 0, *rng.integers(1, rng.choice([8, 256, 2**16]), 5)], 80)
    raw = as_raw(np.repeat(levels, rng.integers(2, 30, len(levels))))
    theirs = mne.find_events(raw, verbose="error")
    ours = triggers.triggers_of(from_raw(raw, print), print)
    assert [[round(cue.onset * RATE), int(cue.name)] for cue in ours] == theirs[:, ::2].tolist()
