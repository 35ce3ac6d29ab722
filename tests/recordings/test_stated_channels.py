"""A channel has the reference and the filters that its file states, and never another's."""

import math

import mne
import numpy as np
import pytest
from brainvision_files import write_vhdr
from helpers import eeg, refusal, run, write_edf

import rescomp
from rescomp.errors import ignore
from rescomp.recordings.files import open_recording
from rescomp.recordings.memory import from_raw

pytestmark = pytest.mark.usefixtures("without_events")

NAN = math.nan
AMPLIFIER = """
Channels
--------
#     Name      Phys. Chn.    Resolution / Unit   Low Cutoff [s]   High Cutoff [Hz]   Notch [Hz]
1     C3          1                0.1 µV             10              250              Off
2     C4          2                0.1 µV             DC               70              50
3     EMG 1       3                0.1 µV             0.0159          Off              Off
"""
OLD_AMPLIFIER = AMPLIFIER.replace("/ Unit", "[µV]").replace("0.1 µV", "0.1   ")
SOFTWARE = """
S o f t w a r e  F i l t e r s
==============================
#     Low Cutoff [s]   High Cutoff [Hz]   Notch [Hz]
1      0.5305           35               Off
2      Off              100              Off
3      Off              Off              Off
"""


def references(path, warn=ignore):
    return [signal.reference for signal in open_recording(path, warn).signals]


def assert_filters(recording, expected):
    found = [signal.filters for signal in recording.signals[: len(expected)]]
    np.testing.assert_allclose(found, expected, rtol=2e-3)


def test_a_vhdr_states_a_reference_in_a_channels_line_or_in_its_comment(tmp_path):
    channels = ["C3,", "C4,M1"]
    assert references(write_vhdr(tmp_path / "a.vhdr", channels)) == ["", "M1"]
    comment = "Reference Channel Name = FCz\nReference Phys. Chn.   = 24\n"
    assert references(write_vhdr(tmp_path / "b.vhdr", channels, comment=comment)) == ["FCz", "M1"]


def test_bids_states_a_reference_for_a_channel_or_for_all(tmp_path):
    path = write_vhdr(tmp_path / "sub-1/eeg/sub-1_task-a_eeg.vhdr", ["C3,Fz", "C4,Fz", "O1,"])
    (tmp_path / "task-a_eeg.json").write_text('{"EEGReference": "Cz"}')
    assert references(path) == ["Fz", "Fz", "Cz"]
    path.with_name("sub-1_task-a_channels.tsv").write_text(
        "name\ttype\treference\nC3\tEEG\tM2\nC4\tEEG\tn/a\nO1\tEEG\tn/a\n"
    )
    path.with_suffix(".json").write_text('{"TaskName": "a"}')
    assert references(path) == ["M2", "Fz", "Cz"]
    path.with_suffix(".json").write_text('{"EEGReference": "n/a"}')
    assert references(path) == ["M2", "Fz", ""]
    path.with_suffix(".json").write_text("{")
    warnings = []
    assert references(path, warnings.append) == ["M2", "Fz", ""]
    assert "cannot be read as JSON" in warnings[0]


@pytest.mark.parametrize(
    ("comment", "expected"),
    [
        (AMPLIFIER, [(0.0159, 250), (0, 70), (10.01, NAN)]),
        (OLD_AMPLIFIER, [(0.0159, 250), (0, 70), (10.01, NAN)]),
        (AMPLIFIER.replace("[s]", "[Hz]"), [(10, 250), (0, 70), (0.0159, NAN)]),
        (AMPLIFIER + SOFTWARE, [(0.3, 35), (0, 70), (10.01, NAN)]),
        ("", [(NAN, NAN)] * 3),
    ],
    ids=["amplifier", "old", "hertz", "software", "none"],
)
def test_a_vhdr_has_filters_for_each_channel_also_as_a_raw(tmp_path, comment, expected):
    path = write_vhdr(tmp_path / "a.vhdr", ["C3,", "C4,", "EMG 1,"], comment=comment)
    assert_filters(open_recording(path, ignore), expected)
    assert_filters(from_raw(mne.io.read_raw_brainvision(path, verbose="error"), ignore), expected)


@pytest.fixture
def mixed_edf(tmp_path):
    signals = dict(zip(["EEG C3", "C4", "EMG", "Flow"], eeg(4), strict=True))
    path = write_edf(tmp_path / "a.edf", signals, filters="?" * 80)
    content = path.read_bytes()
    for text in ("HP:0.3Hz LP:35Hz", "HP:DC LP:35Hz", "HP:10Hz LP:45Hz", "HP:0.1Hz LP:15Hz"):
        content = content.replace(b"?" * 80, text.encode().ljust(80), 1)
    path.write_bytes(content)
    return path


def test_a_raw_from_an_edf_has_each_channels_filters(mixed_edf):
    expected = [(0.3, 35), (0, 35), (10, 45), (0.1, 15)]
    assert_filters(open_recording(mixed_edf, ignore), expected)
    raw = mne.io.read_raw_edf(mixed_edf, infer_types=True, preload=True, verbose="error")
    assert_filters(from_raw(raw, ignore), expected)
    with rescomp.decompose(raw.pick(["C3"]), events_only=True, quiet=True) as result:
        assert [result.summary()[f"recorded_{end}pass"][0] for end in ("high", "low")] == [0.3, 35]


def test_a_filter_that_was_applied_to_the_raw_counts(mixed_edf):
    raw = mne.io.read_raw_edf(mixed_edf, include=["EEG C3", "C4"], preload=True, verbose="error")
    assert_filters(from_raw(raw.filter(0.5, 30, verbose="error"), ignore), [(0.5, 30)] * 2)


def test_filters_that_may_be_another_channels_are_unknown(mixed_edf):
    raw = mne.io.read_raw_edf(mixed_edf, preload=True, verbose="error")
    assert_filters(from_raw(raw.copy().rename_channels({"EEG C3": "Cz"}), ignore), [(NAN, NAN)])
    raw.save(converted := mixed_edf.with_name("a_raw.fif"), verbose="error")
    assert_filters(open_recording(converted, ignore), [(NAN, NAN)])
    mixed_edf.unlink()
    assert_filters(from_raw(raw, ignore), [(NAN, NAN)])


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ("DC\t70", (0, 70)),
        ("70\tDC", (0, 70)),
        ("n/a\tdc", (0, 35)),
        ("70\t0.1", (0.1, 70)),
        ("0.0\t50.0", (0.3, 35)),
        ("n/a\tn/a", (0.3, 35)),
    ],
)
def test_cutoffs_in_a_channels_file(tmp_path, cells, expected):
    path = write_edf(tmp_path / "sub-1_eeg.edf", {"C3": eeg()[0]}, filters="HP:0.3Hz LP:35Hz")
    table = f"name\ttype\tlow_cutoff\thigh_cutoff\nC3\tEEG\t{cells}\n"
    (tmp_path / "sub-1_channels.tsv").write_text(table)
    assert_filters(open_recording(path, ignore), [expected])


def test_renamed_files_are_used_and_a_change_of_them_redoes_the_result(tmp_path):
    markers = ["New Segment,,1,1,0,20210304235800000000", "Comment,cue,101,1,0"]
    path = write_vhdr(tmp_path / "nüit.vhdr", markers=markers, names="rec0007")
    recording = open_recording(path, ignore)
    assert str(recording.start) == "2021-03-04 23:58:00"
    assert [note.name for note in recording.annotations] == ["cue"]

    def fingerprint():
        warned = run("decompose", path, "--events-only", "-o", tmp_path / "a.h5").stderr
        assert "names rec0007.eeg, which is missing; using nüit.eeg" in warned
        assert "names rec0007.vmrk, which is missing; using nüit.vmrk" in warned
        with rescomp.load(tmp_path / "a.h5") as result:
            return result.attributes["source_fingerprint"]

    seen = {fingerprint()}
    for suffix, more in ((".eeg", bytes(200)), (".vmrk", b"Mk3=Comment,cue,201,1,0\n")):
        with path.with_suffix(suffix).open("ab") as file:
            file.write(more)
        seen.add(fingerprint())
    assert len(seen) == 3


def test_missing_and_rival_files_are_named(tmp_path):
    def warnings_of(path):
        warnings = []
        open_recording(path, warnings.append)
        return " ".join(warnings)

    assert warnings_of(write_vhdr(tmp_path / "a.vhdr", names="$b")) == ""
    assert "names a.eeg, so b.eeg is not read" in warnings_of(
        write_vhdr(tmp_path / "b.vhdr", names="a")
    )
    (tmp_path / "a.vmrk").unlink()
    assert "its start and its markers are unknown" in warnings_of(tmp_path / "a.vhdr")
    (tmp_path / "a.eeg").unlink()
    assert "samples are in a.eeg, which is missing" in refusal("decompose", tmp_path / "a.vhdr")
