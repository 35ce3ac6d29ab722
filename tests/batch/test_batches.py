import shutil

import numpy as np
import pytest
from helpers import SAMPLE, eeg, printed_table, refusal, run, write_edf

from rescomp.api.result import load
from rescomp.batch.planning import Batch, Shard, plan_jobs
from rescomp.parallel import available_cpus
from rescomp.settings.loading import load_config


def night(path, seed=0):
    return write_edf(path, {"Cz": eeg(seed=seed)[0]})


def results_in(folder):
    return sorted(
        str(path.relative_to(folder))
        for path in folder.rglob("*")
        if path.is_file() and path.suffix != ".note"
    )


def planned(*paths, **options):
    return plan_jobs(Batch(paths=paths, config=load_config(), **options))


def test_a_database_is_mirrored_and_one_bad_recording_stops_nothing(tmp_path):
    database, out = tmp_path / "db", tmp_path / "out"
    night(database / "a" / "nuit d'été.edf")
    night(database / "b" / "nuit d'été.EDF", seed=1)
    write_edf(database / "a" / "x-Hypnogram.edf", {}, annotations=[(0, 30, "Sleep stage 2")])
    (database / "a" / "._litter.edf").write_text("from a Mac")
    (database / "a" / "bad.edf").write_text("<html>")
    outcome = run("decompose", database, "--output-dir", out, status=1)
    assert results_in(out) == ["a/nuit d'été.rescomp.h5", "b/nuit d'été.rescomp.h5"]
    assert outcome.stderr.count("error:") == 1
    assert f"error: {database}/a/bad.edf: not an EDF" in outcome.stderr
    assert f"{database}/b/nuit d'été.EDF: warning: no sleep stages" in outcome.stderr

    (database / "a" / "bad.edf").unlink()
    assert run("decompose", database, "--output-dir", out).stdout.endswith("\n2 up to date\n")
    assert run("decompose", database, "--output-dir", out, "--force", "--quiet").output == ""


def test_a_rerun_redoes_only_what_changed(tmp_path):
    path, stages = night(tmp_path / "a.edf"), tmp_path / "a.eannot"

    def redone(*options):
        return "up to date" not in run("decompose", path, *options).stdout

    assert redone()
    path.touch()
    assert not redone()
    assert not redone("--jobs", 1, "--stages", "n2")
    assert redone("--force")
    assert redone("--lambda", 9)
    assert redone()
    for scoring in ("N2\nW\n", "W\nN2\n"):
        stages.write_text(scoring)
        assert redone()
        assert not redone()
    night(path, seed=1)  # the same size and header
    assert redone()


def test_a_recording_that_was_being_copied_is_redone_once_it_has_grown(tmp_path):
    whole = night(tmp_path / "a.edf").read_bytes()
    for size, windows in ((len(whole) // 2, 5), (len(whole), 12)):
        (tmp_path / "a.edf").write_bytes(whole[:size])
        run("decompose", tmp_path)
        with load(tmp_path / "a.rescomp.h5") as result:
            assert len(result.residual) == windows


def test_other_files_are_overwritten_only_when_asked_and_inputs_never(tmp_path):
    path, notes = night(tmp_path / "a.edf"), tmp_path / "a.rescomp.h5"
    notes.write_text("my notes")
    assert "--force" in refusal("decompose", path)
    assert notes.read_text() == "my notes"
    run("decompose", path, "--force")
    assert "is an input" in refusal("decompose", path, "-o", path, "--force")


def test_equal_names_never_collide(tmp_path):
    first, second = night(tmp_path / "a" / "n.edf"), night(tmp_path / "b" / "n.edf", 1)
    for _ in range(2):  # one call each, as in a shell loop
        for path in (first, second):
            run("decompose", path, "--output-dir", tmp_path / "out")
    sources = {load(p).attributes["source_path"] for p in (tmp_path / "out").iterdir()}
    assert sources == {str(first), str(second)}
    assert len(results_in(tmp_path / "out")) == 2

    twin = shutil.copy(first, tmp_path / "a" / "n.rec")
    parts = [night(tmp_path / f"n.00{i}") for i in (1, 2)]
    assert [job.output.name for job in planned(*parts)[0]] == [
        "n.001.rescomp.h5",
        "n.002.rescomp.h5",
    ]
    jobs, _ = planned(first, twin, second, first, output_dir=tmp_path / "x")
    outputs = [str(job.output.relative_to(tmp_path / "x")) for job in jobs]
    assert outputs == ["a/n.rescomp.h5", "a/n.rec.rescomp.h5", "b/n.rescomp.h5"]


def test_a_batch_finds_hypnograms_by_folder_or_pattern_but_shares_none(tmp_path):
    for name in ("a", "b"):
        night(tmp_path / "db" / name / "n.edf")
    scores = tmp_path / "scores"
    for given in (scores / "{stem}.txt", tmp_path):
        outcome = run("decompose", tmp_path / "db", "--hypnogram", given, status=1)
        assert outcome.stderr.count("would give another recording the same hypnogram") == 2
        assert not list(tmp_path.rglob("*.h5"))
    (scores / "a").mkdir(parents=True)
    (scores / "a" / "n.txt").write_text("W\nN2\n")
    for given in (scores, scores / "{folder}" / "{stem}.txt"):
        outcome = run("decompose", tmp_path / "db", "--hypnogram", given, "--force", status=1)
        assert "a/n.edf: done; 0.5 min of stage N2" in outcome.stdout
        assert f"error: {tmp_path}/db/b/n.edf" in outcome.stderr
    one_file = "--hypnogram", scores / "a" / "n.txt"
    assert "cannot serve 2" in refusal("decompose", tmp_path / "db", *one_file, status=2)


@pytest.mark.parametrize("numbers", [range(3), range(1, 4)])
def test_shards_partition_a_database_and_stay_put_as_it_grows(tmp_path, numbers):
    def shards():
        parts = (planned(tmp_path, shard=Shard(number, 3))[0] for number in numbers)
        return [{job.recording.name for job in jobs} for jobs in parts]

    for i in range(20):
        (tmp_path / f"{i}.edf").touch()
    before = shards()
    for i in range(20, 30):
        (tmp_path / f"{i}.edf").touch()
    assert all(before)
    assert sum(map(len, shards())) == len(set.union(*shards())) == 30
    assert all(old <= new for old, new in zip(before, shards(), strict=True))
    run("decompose", tmp_path, "--shard", "4/3", status=2)


@pytest.mark.parametrize(
    ("group", "files", "slurm", "expected"),
    [
        ("0::/", {"cpu.max": "150000 100000"}, "", 2),
        ("0::/a/b", {"a/cpu.max": "300000 100000", "a/b/cpu.max": "max 100000"}, "", 3),
        (
            "3:cpu,cpuacct:/a",
            {"cpu/a/cpu.cfs_quota_us": "400", "cpu/a/cpu.cfs_period_us": "100"},
            "",
            4,
        ),
        ("0::/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100"}, "", 16),
        ("0::/", {}, "5", 5),
    ],
)
def test_the_default_number_of_jobs_honours_limits(
    tmp_path, monkeypatch, group, files, slurm, expected
):
    monkeypatch.delattr("os.sched_getaffinity", raising=False)  # as on Windows and macOS
    monkeypatch.setattr("os.cpu_count", lambda: 16)
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", slurm)
    for name, text in (files | {"own": group}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert available_cpus(tmp_path, tmp_path / "own") == expected


def test_the_summary_counts_only_usable_minutes(tmp_path, sample_result):
    signal = eeg(seconds=120)[0]
    signal[:3000] = 0
    run("decompose", write_edf(tmp_path / "=a.edf", {"Cz": signal}))
    table = printed_table("summary", sample_result, tmp_path)
    assert list(table["recording"]) == ["sleep.edf"] * 3 + ["'=a.edf"]
    central, quiet = table.iloc[1], table.iloc[3]
    assert central[["minutes_analysed", "spindle_density", "k_complex_count"]].tolist() == [4, 6, 8]
    assert 12 < central["spindle_frequency"] < 14.5
    assert quiet[["minutes_analysed", "minutes_rejected"]].tolist() == [1.5, 0.5]
    assert np.isnan(quiet["k_complex_amplitude"])
    outcome = run("summary", SAMPLE, sample_result, status=1)
    assert len(outcome.stdout.splitlines()) == 4
