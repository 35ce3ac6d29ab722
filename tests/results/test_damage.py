"""Damaged results, and workers that are killed while they read."""

import os
import shutil
import signal
from pathlib import Path

import h5py
import pytest
from click.testing import CliRunner
from helpers import SAMPLE, refusal, run

import rescomp
from rescomp import cli
from rescomp.cohorts.cohort import Workers
from rescomp.errors import RescompError


def test_a_chunk_of_zeros_is_refused(sample_result, tmp_path):
    path = Path(shutil.copy(sample_result, tmp_path))
    with h5py.File(path) as file:
        onset = file["windows/onset"][0]
        chunk = file["residual"].id.get_chunk_info(0)
    with path.open("r+b") as file:
        file.seek(chunk.byte_offset)
        file.write(bytes(chunk.size))
    assert f"{path}: damaged" in refusal("plot", path, "--at", onset, "-o", tmp_path / "a.png")
    with rescomp.load(path) as result, pytest.raises(RescompError, match="damaged"):
        result.components(0, result.duration)


def test_a_changed_event_is_refused(sample_result, tmp_path):
    with h5py.File(sample_result) as file:
        stored = file["spindles/amplitude"][:].tobytes()
    path = tmp_path / "a.rescomp.h5"
    path.write_bytes(sample_result.read_bytes().replace(stored, bytes(len(stored))))
    assert f"{path}: damaged" in refusal("events", path)


def _name_or_death(path):
    if path.name == "always" or path.exists():
        path.unlink(missing_ok=True)
        os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))
    return path.name


def test_a_killed_worker_costs_only_the_item_that_keeps_killing_it(tmp_path):
    names = ["a", "once", "b", "always", *"cdefgh"]
    (tmp_path / "once").touch()
    outcomes = list(Workers(2).each(_name_or_death, [tmp_path / n for n in names], 1))
    assert f"{tmp_path / 'always'}: its worker process kept dying" in outcomes.pop(3)
    assert outcomes == [name for name in names if name != "always"]


def test_zeroed_bytes_anywhere_give_the_same_output_or_one_line(sample_result, tmp_path):
    whole, path = sample_result.read_bytes(), tmp_path / "a.rescomp.h5"
    commands = ["summary", "--by", "hour"], ["spectra"], ["events", "--kind", "all"]
    path.write_bytes(whole)
    expected = [run(name, path, *options).stdout for name, *options in commands]
    with h5py.File(path) as file:
        texts = [file[name].id.get_offset() for name in ("windows/stage", "spindles/channel")]
    for start in [*texts, *range(0, len(whole), len(whole) // 25)]:
        path.write_bytes(whole[:start] + bytes(64) + whole[start + 64 :])
        for (name, *options), right in zip(commands, expected, strict=True):
            outcome = CliRunner().invoke(cli.commands, [name, str(path), *options])
            assert outcome.stdout == right or "rescomp decompose" in outcome.stderr, start
    path.write_bytes(whole[:100] + bytes(4000) + whole[4100:])
    assert "--force" in refusal("decompose", SAMPLE, "-o", path)
    run("decompose", SAMPLE, "-o", path, "--force")
