"""An inbox under cron: what waits, what is told, and what is never lost."""

import errno
import os
import shutil
import time

import mne
import pytest
from helpers import eeg, printed_table, refusal, run, write_edf
from inbox import Inbox, in_this_process  # noqa: F401

import rescomp
from rescomp.files.atomic import draft_of

pytestmark = pytest.mark.usefixtures("in_this_process", "without_events")


@pytest.fixture
def inbox(tmp_path):
    return Inbox(tmp_path)


@pytest.fixture
def done(inbox):
    """An inbox whose night "a" has a good result."""
    inbox.deliver("a")
    inbox.score("a")
    assert inbox.run() == ""
    return inbox


def test_a_recording_that_is_cut_short_is_flagged_in_every_table(inbox):
    inbox.deliver("a", share=0.6)
    inbox.score("a")
    assert "cut short after 0.6 min of the 1.0" in run(*inbox.attended("decompose")).stderr
    for options in ([], ["--nights"]):
        assert "cut_short" in printed_table("summary", inbox.results, *options)["flags"][0]


@pytest.mark.parametrize("form", ["a.vhdr", "a.set", "a_raw.fif"])
def test_other_formats_wait_while_they_are_cut_short(inbox, form):
    raw = mne.io.RawArray(eeg() * 1e-6, mne.create_info(["Cz"], 100, "eeg"), verbose="error")
    raw.set_annotations(mne.Annotations([0], [60], ["Sleep stage 2"]))
    samples = path = inbox.folder / form
    if form == "a.vhdr":
        raw.export(path, verbose="error")
        path.write_text(path.read_text().replace("DataFormat", "DataPoints=6000\nDataFormat", 1))
        samples = path.with_suffix(".eeg")
    elif form == "a.set":
        samples = write_set_with_samples_apart(raw, path)
    else:
        raw.save(path, verbose="error")
    whole = samples.read_bytes()
    samples.write_bytes(whole[: len(whole) // 8 * 4])
    assert (inbox.run(), inbox.status()["reason"][0][:26]) == ("", "its recording is cut short")
    samples.write_bytes(whole)
    assert (inbox.run(), list(inbox.status()["state"])) == ("", ["done"])


def write_set_with_samples_apart(raw, path):
    from scipy.io import loadmat, savemat

    raw.export(path, verbose="error")
    fields = {name: value for name, value in loadmat(path).items() if name[0] != "_"}
    fields["data"].astype("<f4").T.tofile(path.with_suffix(".fdt"))
    savemat(path, fields | {"data": path.with_suffix(".fdt").name})
    return path.with_suffix(".fdt")


@pytest.mark.parametrize(
    ("spoil", "options", "cause"),
    [
        (lambda inbox: inbox.hypnogram("a").unlink(), [], "no sleep stages are found any more"),
        (lambda inbox: inbox.hypnogram("a").write_text(""), [], "no sleep stages are found"),
        (lambda inbox: inbox.score("a", "?", "?"), [], "no sleep stages are found"),
        (lambda inbox: inbox.hypnogram("a").unlink(), ["--auto-stage"], "no sleep stages are"),
        (lambda inbox: inbox.deliver("a", share=0.6), [], "the recording is cut short"),
    ],
)
def test_a_good_result_is_not_replaced_by_a_worse(done, spoil, options, cause):
    good = done.result("a").read_bytes()
    spoil(done)
    assert cause in refusal(*done.attended("decompose"), *options)
    assert "redoing it failed" in run("summary", done.results).stderr
    assert "redoing it failed" in run("info", done.result("a")).stderr
    assert (done.run(*options), done.states(*options)) == ("", {"a": "waiting"})
    assert done.result("a").read_bytes() == good
    run(*done.attended("decompose"), "--force")
    assert done.result("a").read_bytes() != good
    assert "out of date" not in run("summary", done.results).stderr


def test_a_failure_is_told_once_and_again_when_something_changes(done, monkeypatch):
    done.hypnogram("a").write_text("N2\nN7\n")
    assert done.states() == {"a": "stale"}
    assert "N7" in done.run()
    assert done.states() == {"a": "failed"}
    with monkeypatch.context() as patch:
        patch.setattr("rescomp.pipeline.decision.Inputs", None)  # it is not even read again
        assert done.run() == ""
    done.hypnogram("a").chmod(0o600)
    assert done.run() == ""
    assert "N7" in refusal(*done.attended("decompose"))
    assert done.run() == ""
    assert "N7" in done.run("--spindle-threshold", 0.3)
    done.hypnogram("a").write_text("N2\nN8\n")
    assert "N8" in done.run()
    done.score("a")
    assert (done.run(), done.states()) == ("", {"a": "done"})
    assert [path.name for path in done.results.iterdir()] == ["a.rescomp.h5"]


@pytest.mark.parametrize("content", [b"", b"{", b"[]", b'{"cause": "lasting"}', b"\xff\0"])
def test_a_damaged_note_costs_one_more_try(inbox, content):
    inbox.break_recording("a")
    assert inbox.run()
    (inbox.results / ".a.rescomp.h5.note").write_bytes(content)
    assert (bool(inbox.run()), inbox.run()) == (True, "")


def test_a_full_disk_is_told_once_and_tried_on_every_run(inbox, monkeypatch):
    def full(*arguments, **options):
        raise OSError(errno.ENOSPC, "No space left on device")

    inbox.deliver("a")
    inbox.score("a")
    with monkeypatch.context() as patch:
        patch.setattr("rescomp.pipeline.running.decompose_recording", full)
        assert "free some space" in inbox.run()
        assert (inbox.run(), inbox.states()) == ("", {"a": "failed"})
    assert (inbox.run(), inbox.states()) == ("", {"a": "done"})


def test_a_night_waits_until_its_files_have_settled(inbox):
    inbox.deliver("a")
    inbox.score("a")
    for file in (inbox.recording("a"), inbox.hypnogram("a")):
        assert (inbox.run("--settle", 600), inbox.states("--settle", 600)) == ("", {"a": "waiting"})
        os.utime(file, (time.time() - 601,) * 2)
    assert (inbox.run("--settle", 600), inbox.states("--settle", 600)) == ("", {"a": "done"})


@pytest.mark.parametrize("given", [None, "scores", "scores/{stem}.txt"])
def test_a_night_that_waits_too_long_fails_once_and_is_done_when_it_is_ready(
    inbox, tmp_path, monkeypatch, given
):
    (tmp_path / "scores").mkdir()
    options = ["--hypnogram", tmp_path / given] if given else []
    os.utime(inbox.deliver("a"), (0, 0))  # a copy may keep a date of long ago
    assert (inbox.run(*options), inbox.states(*options)) == ("", {"a": "waiting"})
    later = time.time() + 7.1 * 86_400
    monkeypatch.setattr("time.time", lambda: later)
    assert inbox.states(*options) == {"a": "failed"}
    assert "has waited since" in inbox.run(*options)
    assert inbox.run(*options) == ""
    inbox.score("a")
    if given:
        shutil.move(inbox.hypnogram("a"), tmp_path / "scores")
    assert (inbox.run(*options), inbox.states(*options)) == ("", {"a": "done"})


def test_an_empty_folder_is_no_error_but_a_missing_one_is(inbox):
    assert inbox.run() == ""
    assert len(inbox.status()) == 0
    refusal(*inbox.attended("decompose"))
    inbox.folder.rmdir()
    assert "no such file" in inbox.run()
    assert list(inbox.status()["state"]) == ["failed"]
    assert "--unattended" in refusal(*inbox.attended("decompose"), "--settle", 5, status=2)


def test_status_writes_nothing_and_knows_every_state(done, tmp_path):
    for name in ("gone", "stale"):
        done.deliver(name, seed=len(name))
        done.score(name)
    done.break_recording("failed")
    done.run()
    done.recording("gone").unlink()
    done.score("stale", "N2", "W")
    for name in ("new", "running", "waiting"):
        done.deliver(name)
    for name in ("new", "running"):
        done.score(name)
    with draft_of(done.result("running")):
        before = {path: path.stat().st_ctime_ns for path in tmp_path.rglob("*")}
        table = done.status()
        returned = rescomp.status(
            done.folder, output_dir=done.results, unattended=True, settle=0, events_only=True
        )
        assert {path: path.stat().st_ctime_ns for path in tmp_path.rglob("*")} == before
    assert list(table) == list(returned) == ["recording", "result", "state", "reason", "since"]
    expected = ["done", "failed", "new", "running", "stale", "waiting", "orphaned"]
    assert list(table["state"]) == list(returned["state"]) == expected
    assert table["reason"][4] == "the stages have changed"


def test_nights_of_one_name_keep_their_own_notes(done, tmp_path):
    other = write_edf(tmp_path / "other" / "a.edf", {"Pulse": eeg()[0]})
    command = "decompose", other, "--output-dir", done.results
    refusal(*command)
    assert "out of date" not in run("summary", done.results).stderr
    assert done.run() == ""
    assert printed_table("status", *command[1:])["state"][0] == "failed"


@pytest.mark.usefixtures("without_pictures")
def test_the_cohort_page_leads_with_failed_and_waiting_nights(done, tmp_path):
    done.deliver("b")
    done.break_recording("<i>c")
    done.run()
    run("report", done.results, "-o", tmp_path / "page.html")
    top = (tmp_path / "page.html").read_text().partition("Nights that need a look")[0]
    assert top.index("&lt;i&gt;c.edf") < top.index("not an EDF") < top.index("no stages yet")
    done.recording("<i>c").unlink()
    run("report", done.results, "-o", tmp_path / "page.html")
    assert "c.edf" not in (tmp_path / "page.html").read_text()


@pytest.mark.usefixtures("without_pictures")
def test_a_report_on_a_missing_folder_leaves_the_last_page(done, tmp_path):
    run("report", done.results, "-o", page := tmp_path / "page.html")
    before = page.read_bytes()
    for paths in (["none"], ["none", "neither"]):
        refusal("report", *(tmp_path / path for path in paths), "-o", page, "--night-reports")
    assert page.read_bytes() == before
    assert not (tmp_path / "page_nights").exists()
