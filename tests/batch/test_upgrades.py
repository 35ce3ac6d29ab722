"""What a rerun does to the results of earlier releases, and what it says when it replaces one."""

import os
import shutil

import h5py
import pytest
from helpers import SAMPLE, eeg, printed_table, run, run_process, write_edf
from interface import RELEASED

import rescomp
from rescomp.results.source import RecordingIdentity

pytestmark = pytest.mark.usefixtures("without_fit")

RECORDING = "sub-1_task-sleep_eeg.edf"
RESULTS = sorted(RELEASED.glob("0.*.h5"))


@pytest.fixture(params=[path.stem for path in RESULTS if "only" not in path.stem])
def old(request, tmp_path):
    """A synthetic BIDS recording with a marked span, and the result that a release wrote for it."""
    for file in RELEASED.glob("sub-1_*"):
        shutil.copy(file, tmp_path)
    return shutil.copy(
        RELEASED / f"{request.param}.h5", tmp_path / "sub-1_task-sleep_eeg.rescomp.h5"
    )


@pytest.mark.parametrize(
    ("old", "options"),
    [
        *((path.stem, ["--events-only"] * ("only" in path.stem)) for path in RESULTS),
        *((version, ["--like-scorers"]) for version in ("0.1.0", "0.2.0", "0.3.0")),
    ],
    indirect=["old"],
)
def test_a_rerun_replaces_no_result_of_any_release(old, tmp_path, options):
    with rescomp.load(old) as result:
        version, events = result.attributes["rescomp_version"], result.events()
    outcome = run("decompose", tmp_path, *options)
    assert "up to date" in outcome.stdout
    assert (f"rescomp {version} wrote 1" in outcome.stderr) == (version != rescomp.__version__)
    with rescomp.load(old) as result:
        assert list(result.events()["onset"]) == list(events["onset"])
    row = printed_table("summary", old, "--by", "hour").iloc[0]
    assert row["minutes_analysed"] + row["minutes_rejected"] == pytest.approx(0.5, abs=1e-4)


def test_a_result_beside_its_untouched_recording_is_not_even_written_to(old, tmp_path):
    with h5py.File(old, "r+") as file:
        files = [RECORDING, "sub-1_task-sleep_channels.tsv"]
        read = files[:1] if file.attrs["rescomp_version"] == "0.1.0" else files
        source = RecordingIdentity(RECORDING, [tmp_path / name for name in read])
        file.attrs.update(source_path=source.location, source_stamp=source.stamp)
    before = old.read_bytes()
    run("decompose", tmp_path)
    assert old.read_bytes() == before


def test_a_hypnogram_that_an_earlier_release_passed_over_replaces_nothing(tmp_path):
    run("decompose", write_edf(tmp_path / "a.edf", {"C3": eeg()[0]}), "--events-only")
    with h5py.File(tmp_path / "a.rescomp.h5", "r+") as file:
        file.attrs["rescomp_version"] = "0.2.0"
    (tmp_path / "a.vis").write_text("0\n1 0\n2 2\n3 e\n")
    written = (tmp_path / "a.rescomp.h5").stat().st_mtime
    for seconds, kept in ((-60, True), (60, False)):
        os.utime(tmp_path / "a.vis", (written + seconds,) * 2)
        assert ("up to date" in run("decompose", tmp_path, "--events-only").stdout) == kept


def test_what_differs_is_named_when_a_result_is_redone(old, tmp_path):
    warned = run("decompose", tmp_path, "--polarity", "inverted", "--exclude", "x").stderr
    assert "annotations.exclude was [] and is now ['x']" in warned
    assert "input.polarity was 'inverted' and is now 'normal'" in run("decompose", tmp_path).stderr
    (tmp_path / RECORDING).write_bytes((tmp_path / RECORDING).read_bytes()[:-2] + b"\1\0")
    assert "the recording has changed" in run("decompose", tmp_path).stderr


def test_no_name_makes_a_message_fail_and_tables_are_utf_8(tmp_path):
    for name in ("夜.edf", "é.edf"):
        shutil.copy(SAMPLE, tmp_path / name)
    options = {"env": os.environ | {"PYTHONIOENCODING": "cp1252:strict"}, "errors": "replace"}
    assert (
        "2 done"
        in run_process("decompose", tmp_path, "--channels", "C3", "--jobs", 1, **options).stdout
    )
    table = run_process("summary", tmp_path, encoding="utf-8", **options).stdout
    assert [line.split("\t")[0] for line in table.splitlines()[1:]] == ["é.edf", "夜.edf"]


def test_a_former_default_is_a_change_only_if_it_was_asked_for(tmp_path):
    (tmp_path / "old.toml").write_text("[k_complexes]\namplitude = 75\n")
    night = write_edf(tmp_path / "a.edf", {"C3": eeg()[0]})
    run("decompose", night, "--events-only", "--config", tmp_path / "old.toml")
    assert "k_complexes.amplitude was 75" in run("decompose", night, "--events-only").stderr


def test_calibration_carries_over_neither_former_defaults_nor_former_scores(tmp_path):
    (tmp_path / "marks.csv").write_text("onset,duration,trial_type\n12,1,k_complex\n")
    marks, config = tmp_path / "marks.csv", tmp_path / "lab.toml"
    run("calibrate", RELEASED / "0.4.0.h5", "--marks", marks, "-o", config)
    assert rescomp.load_config(config) == rescomp.load_config()
    assert "another rule" in config.read_text()
