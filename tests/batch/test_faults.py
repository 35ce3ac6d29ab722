"""Real processes, stopped in the ways that unattended runs are."""

import os
import shutil
import signal
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager, suppress

import numpy as np
import psutil
import pytest
from helpers import COMMAND, ROOT, SAMPLE, decomposed, eeg, refusal, run, run_process, write_edf
from warm import warm_module

from rescomp.api.result import load
from rescomp.core.compiling import compiled
from rescomp.core.descent import descend_each
from rescomp.files.atomic import draft_of

NAMES = ["a", "b", "c"]


@pytest.fixture(scope="module")
def reference(tmp_path_factory):
    folder = tmp_path_factory.mktemp("reference")
    signals = dict(zip(["F3", "C3", "O1"], eeg(3, 600), strict=True))
    return decomposed(write_edf(folder / "night.edf", signals), folder)


@pytest.fixture
def database(tmp_path, reference):
    (tmp_path / "db").mkdir()
    for name in NAMES:
        shutil.copy(reference.attributes["source_path"], tmp_path / "db" / f"{name}.edf")
    return tmp_path / "db"


@contextmanager
def started(*arguments, command=COMMAND, **options):
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | options
    with subprocess.Popen([*command, *map(str, arguments)], process_group=0, **options) as process:
        try:
            yield process
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.005)
    return found


def writer_among(processes):
    for process in processes:
        with suppress(psutil.Error):
            if any(file.path.endswith(".partial") for file in process.open_files()):
                return process
    return None


def busy_worker(process):
    return wait_for(lambda: writer_among(psutil.Process(process.pid).children()))


def assert_whole(database, reference):
    for path in database.glob("*.h5"):
        with load(path) as result:
            np.testing.assert_array_equal(result.oscillatory, reference.oscillatory)
            np.testing.assert_equal(result.spindles, reference.spindles)


def assert_finished(database, reference):
    left = sorted(path.name for path in database.iterdir() if path.suffix != ".edf")
    assert left == [f"{name}.rescomp.h5" for name in NAMES]
    assert_whole(database, reference)


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGINT, signal.SIGTERM])
def test_after_a_signal_results_are_whole_and_the_next_run_finishes(database, reference, number):
    with started("decompose", database, "--jobs", 2) as process:
        busy_worker(process)
        # Ctrl-C reaches the whole group; after the others, the workers must not live on.
        (os.killpg if number == signal.SIGINT else os.kill)(process.pid, number)
        _, errors = process.communicate(timeout=60)
    assert "Traceback" not in errors
    assert_whole(database, reference)
    if number != signal.SIGKILL:
        assert process.returncode == 128 + number
        assert not list(database.glob(".*"))
    run("decompose", database)
    assert_finished(database, reference)


def test_ctrl_c_during_one_recording_keeps_its_old_result(database):
    run("decompose", database / "a.edf", "--lambda", 50)
    old = (database / "a.rescomp.h5").read_bytes()
    with started("decompose", database / "a.edf", "--lambda", "cv") as process:
        wait_for(lambda: writer_among([psutil.Process(process.pid)]))
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 130
    assert (database / "a.rescomp.h5").read_bytes() == old
    assert not list(database.glob(".*"))


def test_ctrl_c_just_as_a_draft_is_made_leaves_nothing(tmp_path, monkeypatch):
    def open_and_interrupt(path, *arguments, real=os.open):
        descriptor = real(path, *arguments)
        if path.suffix == ".partial":
            os.close(descriptor)
            raise KeyboardInterrupt
        return descriptor

    with monkeypatch.context() as patched, pytest.raises(KeyboardInterrupt):
        patched.setattr(os, "open", open_and_interrupt)
        with draft_of(tmp_path / "a.h5"):
            pass
    assert not list(tmp_path.iterdir())


SWALLOWED = """
import signal, sys, time, weakref
import rescomp.cli, rescomp.pipeline.running as job

def swallowing(*arguments, **options):
    thing = type("Thing", (), {})()
    reference = weakref.ref(thing, lambda _: signal.raise_signal(number))
    del thing
    time.sleep(100)

def disguising(*arguments, **options):
    try:
        signal.raise_signal(number)
    except BaseException as error:
        raise SystemError from error

job.decompose_recording, number = globals()[sys.argv.pop()], int(sys.argv.pop())
rescomp.cli.main()
"""


@pytest.mark.parametrize(
    ("number", "work"),
    [(signal.SIGINT, "swallowing"), (signal.SIGTERM, "swallowing"), (signal.SIGINT, "disguising")],
)
def test_a_signal_that_lands_in_a_callback_still_stops_the_run(database, programs, number, work):
    """Python drops an exception there, and h5py runs such a callback for every object it frees."""
    command = [programs / "python", "-c", SWALLOWED]
    with started("decompose", database / "a.edf", int(number), work, command=command) as process:
        assert "Traceback" not in process.communicate(timeout=60)[1]
    assert process.returncode == 128 + number
    assert not list(database.glob(".*"))


def test_a_dead_workers_recording_is_done_by_another(database, reference):
    with started("decompose", database, "--jobs", 2, "--quiet") as process:
        busy_worker(process).kill()
        assert process.communicate(timeout=120) == ("", "")
    assert process.returncode == 0
    assert_finished(database, reference)


WITH_LITTLE_ROOM = """
import resource, sys
import rescomp.cli

room = int(sys.argv.pop())
resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))
sys.dont_write_bytecode = True  # the limit would cut those files short
rescomp.cli.main()
"""


@pytest.mark.parametrize("spare", [0.001, 0.5, 0.94, 0.97, 0.9995])
def test_a_full_disk_gives_one_line_and_loses_nothing(tmp_path, sample_result, programs, spare):
    output = shutil.copy(sample_result, tmp_path / "out.h5")
    room = int(spare * sample_result.stat().st_size)
    command = [programs / "python", "-c", WITH_LITTLE_ROOM]
    arguments = "decompose", SAMPLE, "-o", output, "--force", "--jobs", 2, room
    with started(*arguments, command=command) as process:
        _, errors = process.communicate(timeout=120)
    assert process.returncode == 1
    assert len(errors.splitlines()) == 1
    assert "free some space" in errors
    assert output.read_bytes() == sample_result.read_bytes()
    assert list(tmp_path.iterdir()) == [output]


def test_overlapping_runs_share_the_work(database, reference, programs):
    arguments, command = ("decompose", database, "--jobs", 1), [programs / "rescomp"]
    with (
        started(*arguments, command=command) as first,
        started(*arguments, command=command) as second,
    ):
        printed = first.communicate(timeout=120)[0] + second.communicate(timeout=120)[0]
    assert first.returncode == second.returncode == 0
    assert [printed.count(f"{name}.edf: done") for name in NAMES] == [1, 1, 1]
    assert_finished(database, reference)


def test_overlapping_runs_on_equally_named_recordings_both_get_a_result(database, tmp_path):
    other, out = tmp_path / "a.edf", tmp_path / "out"
    other.write_bytes((database / "b.edf").read_bytes()[:-2] + b"\1\0")
    with started("decompose", other, "--output-dir", out, "--quiet") as process:
        wait_for((out / ".a.rescomp.h5.partial").exists)
        run("decompose", database / "a.edf", "--output-dir", out)
        assert process.wait(120) == 0
    sources = sorted(load(path).attributes["source_path"] for path in out.iterdir())
    assert sources == [str(other), str(database / "a.edf")]


def test_a_result_that_is_being_written_is_left_to_its_writer(database):
    with draft_of(database / "a.rescomp.h5") as draft:
        draft.path.write_text("so far")
        assert "left to another run" in run("decompose", database / "a.edf").stdout
        assert draft.path.read_text() == "so far"


# Compiling the solver again would take longer than any other test. So the solver is imported, and a
# small kernel is compiled, with nowhere to cache; only then is the compiled solver put in place.
NOWHERE_TO_CACHE = """
import importlib, os
import rescomp.cli
from rescomp.core import compiling, descent

assert descent.descend_each.stats.cache_path is None
assert compiling.compiled(lambda x: 2 * x)(2) == 4
os.remove("rescomp/core/__pycache__")
os.rename("compiled", "rescomp/core/__pycache__")
importlib.reload(descent)
rescomp.cli.main()
"""


@pytest.mark.usefixtures("sample_result")  # which compiles the solver
def test_it_runs_silently_with_nowhere_to_cache_and_no_terminal(tmp_path):
    shutil.copytree(descend_each.stats.cache_path, tmp_path / "compiled")
    for folder in ("rescomp", "configs"):
        shutil.copytree(ROOT / folder, tmp_path / folder, ignore=shutil.ignore_patterns("*cache*"))
    # Files in the place of folders stop even root from writing there.
    (tmp_path / "rescomp/core/__pycache__").touch()
    (tmp_path / "home").touch()
    options = {
        "cwd": tmp_path,
        "env": {"HOME": str(tmp_path / "home")},
        "stdin": subprocess.DEVNULL,
    }
    command = [sys.executable, "-c", NOWHERE_TO_CACHE]
    arguments = "decompose", SAMPLE, "-o", "out.h5", "--quiet"
    with started(*arguments, command=command, **options) as process:
        assert process.communicate(timeout=200) == ("", "")
    assert process.returncode == 0
    assert len(load(tmp_path / "out.h5").residual) == 48


@pytest.mark.parametrize("kept", [0, 0.5])
def test_a_damaged_cache_of_the_solver_is_passed_over(tmp_path, monkeypatch, kept):
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path))

    def double(x):
        return 2 * x

    assert compiled(double)(2) == 4
    files = list(tmp_path.rglob("*.nb?"))
    for file in files:
        file.write_bytes(file.read_bytes()[: int(kept * file.stat().st_size)])
    assert compiled(double)(3) == 6
    for file in files:  # now not even root can write there
        file.unlink()
        file.mkdir()
    assert len(files) == 2
    assert compiled(double)(4) == 8


@contextmanager
def cluster(folder, count):
    """Yield a client of a scheduler on this machine, and the workers' processes."""
    from distributed import Client

    contact = folder / "scheduler.json"
    shared = "--host", "127.0.0.1", "--scheduler-file", contact, "--no-dashboard"
    shared += "--dashboard-address", "127.0.0.1:0"
    scheduler, worker = ("scheduler", "--port", 0), ("worker", "--nthreads", 1, "--no-nanny")
    with ExitStack() as stack:
        stack.enter_context(warm_module(folder, "dask", *scheduler, *shared))
        workers = [
            stack.enter_context(warm_module(folder, "dask", *worker, *shared)) for _ in range(count)
        ]
        with Client(scheduler_file=contact, timeout=120) as client:
            client.wait_for_workers(count, timeout=120)
            yield client, [psutil.Process(worker.pid) for worker in workers]


def test_a_cluster_tries_a_recording_twice_and_refuses_another_version(
    database, reference, tmp_path
):
    def kill_the_writer():
        workers.remove(victim := wait_for(lambda: writer_among(workers)))
        victim.kill()

    with cluster(tmp_path, 4) as (client, workers):
        options = "--scheduler", client.scheduler.address, "--quiet"
        with started("decompose", "a.edf", *options, cwd=database) as process:
            kill_the_writer()
            kill_the_writer()
            assert "kept dying" in process.communicate(timeout=180)[1]
        assert [path.name for path in database.glob(".*")] == [".a.rescomp.h5.note"]
        with started("decompose", ".", *options, cwd=database) as process:
            kill_the_writer()
            assert process.communicate(timeout=180) == ("", "")
        assert process.returncode == 0
        assert_finished(database, reference)
        client.run(lambda: setattr(__import__("rescomp"), "__version__", "0.0.1"))
        assert "has rescomp 0.0.1" in run_process("decompose", database, *options).stderr


def test_a_scheduler_address_that_makes_no_sense_is_one_line(database):
    assert "cannot reach" in refusal("decompose", database, "--scheduler", "nonsense://127.0.0.1:1")


def test_overlapping_unattended_runs_tell_a_failure_once_between_them(tmp_path, programs):
    for name in NAMES:
        (tmp_path / f"{name}.edf").write_text("<html><body>Please log in</body></html>")
    arguments = "decompose", tmp_path, "--unattended", "--settle", 0, "--jobs", 1
    command = [programs / "rescomp"]
    with (
        started(*arguments, command=command) as first,
        started(*arguments, command=command) as second,
    ):
        mails = first.communicate(timeout=120)[1] + second.communicate(timeout=120)[1]
    assert [mails.count(f"{name}.edf: not an EDF") for name in NAMES] == [1, 1, 1]


def test_a_night_that_keeps_killing_its_worker_is_told_and_tried_again(database):
    (database / "a.txt").write_text("N2\n" * 20)
    arguments = "decompose", database / "a.edf", "--unattended", "--settle", 0
    with started(*arguments) as process:
        (first := busy_worker(process)).kill()
        workers = psutil.Process(process.pid).children
        wait_for(lambda: writer_among(set(workers()) - {first})).kill()
        assert "kept dying" in process.communicate(timeout=120)[1]
    assert "\tfailed\t" in run("status", *arguments[1:]).stdout
    assert run(*arguments).output == ""
    assert "\tdone\t" in run("status", *arguments[1:]).stdout
