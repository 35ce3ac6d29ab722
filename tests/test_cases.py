"""Invented files in the forms that laboratories have; cases/README.md explains cases.json."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner
from helpers import decomposed, run, scores

from rescomp import load
from rescomp.cli import commands

FOLDER = Path(__file__).with_name("cases")
CASES = json.loads((FOLDER / "cases.json").read_text())


@pytest.fixture(autouse=True)
def in_the_folder(monkeypatch):
    monkeypatch.chdir(FOLDER)


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_the_case_comes_out_right(case, tmp_path):
    arguments = ["decompose", *case["arguments"].split(), "-o", str(tmp_path / "out.h5")]
    outcome = CliRunner().invoke(commands, arguments)
    if outcome.exit_code or not case.keys() & {"stages", "channels", "spindles", "flag"}:
        assert outcome.exit_code == 1
        assert re.search(case.get("refusal", "^$"), outcome.stderr), outcome.stderr
        return
    with load(tmp_path / "out.h5") as result:
        if "stages" in case:
            stages = np.full(len(case["stages"].split()), "?", object)
            middles = 30 * np.arange(len(stages)) + 15
            table = result.hypnogram
            for onset, length, stage in zip(
                table["onset"], table["duration"], table["stage"], strict=True
            ):
                stages[(middles >= onset) & (middles < onset + length)] = stage
            assert " ".join(stages) == case["stages"]
        assert result.channels == case.get("channels", result.channels)
        assert "flag" not in case or case["flag"] in result.flags["code"]
        least, most = case.get("spindles", [0, np.inf])
        assert least <= len(result.spindles["onset"]) <= most


@pytest.mark.parametrize("marks", ["marks_a7.txt", "marks_domino.txt", "snooz.tsv"])
def test_marks_of_other_programs(marks, tmp_path):
    decomposed("night.edf", tmp_path, "--hypnogram", "night_stages.labels")
    row = scores(tmp_path / "result0.h5", "--marks", marks).iloc[0]
    assert (row["hits"], row["misses"]) == (8, 0)


def test_lunas_seconds_count_from_the_header_in_both_directions(tmp_path):
    result = decomposed("luna_cut.edf", tmp_path)
    run("events", tmp_path / "result0.h5", "-o", tmp_path / "out.annot")
    first = (tmp_path / "out.annot").read_text().splitlines()[1].split("\t")[3]
    assert float(first) == pytest.approx(result.events()["onset"][0] + 60)
    assert scores(tmp_path / "result0.h5", "--marks", tmp_path / "out.annot")["f1"].min() > 0.999


def test_one_timed_hypnogram_serves_the_parts_of_a_night_in_a_batch(tmp_path):
    options = "--hypnogram", "whole_night_domino.txt", "--output-dir", tmp_path
    assert "2 done" in run("decompose", "part1.edf", "part2.edf", *options).stdout
    run("decompose", "part1.edf", "night.edf", *options, status=2)  # these two overlap


def test_info_names_the_format():
    assert re.search(
        "read as: +Philips RML", run("info", "night.edf", "--hypnogram", "philips.rml").stdout
    )
