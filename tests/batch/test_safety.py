"""A batch loses nothing, skips nothing and mixes nothing."""

import errno
import fcntl
import hashlib
import os
import re
import shutil
import sys
from pathlib import Path
from types import SimpleNamespace

import h5py
import pytest
from helpers import SAMPLE, eeg, printed_table, refusal, run, write_edf
from interface import FORMAT_1
from matplotlib.figure import Figure

from rescomp import load
from rescomp.files.atomic import draft_of


@pytest.fixture
def night(tmp_path):
    (tmp_path / "db").mkdir()
    (tmp_path / "db/a.eannot").write_text("N2\nN2\n")
    return write_edf(tmp_path / "db/a.edf", {"Cz": eeg()[0]})


def failing(number):
    def fail(*arguments, **options):
        raise OSError(number, os.strerror(number))

    return fail


def test_no_command_replaces_a_recording_even_when_forced(night, sample_result):
    before = night.read_bytes()
    for command in (["decompose", SAMPLE], ["events", sample_result], ["export", sample_result]):
        assert "holds a recording" in refusal(*command, "-o", night, "--force")
    assert night.read_bytes() == before


@pytest.mark.parametrize(
    "text",
    [
        "a,b\nW,N2\n",
        "W\nN22\n",
        "onset\tduration\ttrial_type\n1.0\t1\tspindle\n",
        "# MNE-Annotations\n# onset, duration, description, ch_names\n1.5,1.0,spindle,C3\n",
        "onset,duration,trial_type,channel,stage,peak_time,my_verdict\n",
    ],
)
def test_an_export_replaces_other_files_only_when_forced(tmp_path, sample_result, text):
    (path := tmp_path / "two.csv").write_text(text)
    assert "--force" in refusal("events", sample_result, "-o", path)
    assert path.read_text() == text
    run("events", sample_result, "-o", path, "--force")


@pytest.mark.parametrize(
    "command",
    [
        *(f"events --format {form} -o out" for form in ("tsv", "csv", "mne", "luna", "edf")),
        *(f"plot --at 0 -o out.{form}" for form in ("png", "svg", "pdf")),
        "report -o out",
    ],
)
def test_an_export_replaces_an_empty_file_and_itself(tmp_path, monkeypatch, request, command):
    if command.startswith("report"):
        request.getfixturevalue("without_pictures")
    monkeypatch.chdir(tmp_path)
    name, *options = command.split()
    Path(options[-1]).touch()
    for _ in range(2):
        run(name, FORMAT_1, *options)
    assert Path(options[-1]).stat().st_size > 100


@pytest.mark.parametrize("form", ["png", "svg", "pdf"])
def test_a_plot_replaces_one_of_the_first_release_and_no_other_picture(tmp_path, form):
    command = ["plot", FORMAT_1, "--at", 0, "-o", path := tmp_path / f"a.{form}"]
    Figure(figsize=(11, 0.9 + 2.3 * 2)).savefig(path, dpi=110)
    run(*command)
    Figure(figsize=(11, 5)).savefig(path, dpi=110)
    assert "--force" in refusal(*command)


def test_a_redone_result_keeps_its_permissions(night):
    run("decompose", night)
    (result := night.with_suffix(".rescomp.h5")).chmod(0o600)
    run("decompose", night, "--force")
    assert result.stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize("number", [524, errno.ENOLCK, errno.EIO, errno.EACCES])
def test_a_file_system_that_will_not_lock_is_not_another_run(night, monkeypatch, number):
    monkeypatch.setattr("fcntl.flock", failing(number))
    run("decompose", night, "--quiet")
    assert sorted(p.name for p in night.parent.iterdir()) == ["a.eannot", "a.edf", "a.rescomp.h5"]


def test_the_file_that_is_written_is_not_the_one_that_is_locked(tmp_path):
    with draft_of(tmp_path / "a") as draft, draft.path.open("rb") as second:
        fcntl.flock(second, fcntl.LOCK_EX | fcntl.LOCK_NB)


def test_locks_work_with_the_calls_of_windows(night, monkeypatch):
    def locking(descriptor, mode, size):
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise PermissionError(errno.EACCES, "locked") from None

    monkeypatch.setitem(sys.modules, "fcntl", None)
    monkeypatch.setitem(sys.modules, "msvcrt", SimpleNamespace(locking=locking, LK_NBLCK=2))
    for name in ("os.fchmod", "os.chown", "signal.pthread_sigmask"):
        monkeypatch.delattr(name)
    with draft_of(night.with_suffix(".rescomp.h5")):
        assert "left to another run" in run("decompose", night).stdout
    run("decompose", night)
    assert night.with_suffix(".rescomp.h5").exists()


def test_another_users_leftovers_block_nothing(night, monkeypatch):
    theirs = [night.with_name(f".a.rescomp.h5.{kind}") for kind in ("partial", "lock")]
    for path in theirs:
        path.write_text("theirs")
    for name in ("open", "unlink"):

        def guarded(path, *arguments, real=getattr(os, name), **options):  # noqa: B008
            return (failing(errno.EACCES) if Path(path) in theirs else real)(
                path, *arguments, **options
            )

        monkeypatch.setattr(os, name, guarded)
    run("decompose", night)
    assert len(load(night.with_suffix(".rescomp.h5")).residual) == 12
    assert [path.read_text() for path in theirs] == ["theirs"] * 2


def test_a_current_result_needs_no_writing(night, monkeypatch):
    run("decompose", night)
    night.touch()
    monkeypatch.setattr("rescomp.files.locks.os.open", failing(errno.EROFS))
    assert "up to date" in run("decompose", night).stdout


def test_a_chmod_or_a_copy_costs_one_hash_and_no_second_result(night, tmp_path, monkeypatch):
    hashed, real = [], hashlib.file_digest
    monkeypatch.setattr(
        "hashlib.file_digest", lambda file, kind: hashed.append(file.name) or real(file, kind)
    )
    out = "--output-dir", tmp_path / "out"
    run("decompose", night, *out)
    night.chmod(0o600)
    copy = shutil.copytree(night.parent, tmp_path / "copy")
    for source in [night, copy] * 2:
        assert "up to date" in run("decompose", source, *out).stdout
    assert sum(str(name).endswith(".edf") for name in hashed) == 3
    assert len(list((tmp_path / "out").iterdir())) == 1
    (copy / "a.eannot").write_text("W\nN2\n")  # another scoring is another result
    run("decompose", copy, *out)
    assert len(list((tmp_path / "out").iterdir())) == 2


def test_the_summary_counts_a_copied_night_once_and_names_what_differs(night, tmp_path):
    copy = shutil.copytree(night.parent, tmp_path / "copy")
    run("decompose", night)
    run("decompose", copy)
    assert len(printed_table("summary", tmp_path)) == 1
    run("decompose", copy, "--spindle-threshold", 0.5)
    table, warned = (
        printed_table("summary", tmp_path, FORMAT_1),
        run("summary", tmp_path, FORMAT_1).stderr,
    )
    assert table["settings"][0] != table["settings"][1]
    assert table["rescomp_version"].iloc[-1] == "0.1.0"
    assert "spindles.threshold is 0.5 or 0.37" in warned
    assert "different rescomp versions (1 of 0.1.0" in warned


def test_an_older_versions_current_result_is_left_alone_and_said_so_once(night):
    run("decompose", night)
    with load(FORMAT_1) as old, h5py.File(night.with_suffix(".rescomp.h5"), "r+") as file:
        file.attrs.update({key: old.attributes[key] for key in ("config", "rescomp_version")})
        file.attrs["config"] = re.sub(
            r"(?s)channels = \[.*?\]", "channels = []", file.attrs["config"]
        )
        file.attrs["stage_fingerprint"] = "as that version hashed it"
    outcome = run("decompose", night)
    assert "up to date" in outcome.stdout
    assert outcome.output.count("--force") == 1
    assert run("decompose", night, "--quiet").output == ""
    night.with_suffix(".eannot").write_text("W\nN2\n")
    assert "up to date" not in run("decompose", night).stdout
