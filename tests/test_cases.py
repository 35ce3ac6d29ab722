"""Invented files in the forms that laboratories have; cases/README.md explains cases.json."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner
from helpers import decomposed, refusal, run, scores

from rescomp import load
from rescomp.cli import commands

FOLDER = Path(__file__).with_name("cases")
CASES = json.loads((FOLDER / "cases.json").read_text())


@pytest.fixture(autouse=True)
def in_the_folder(monkeypatch):
    monkeypatch.chdir(FOLDER)


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_the_case_comes_out_right(case, tmp_path, request):
    if not case.keys() & {"flag", "spindles", "k_complexes", "slow_waves"}:
        request.getfixturevalue("without_events")
    arguments = ["decompose", *case["arguments"].split(), "-o", str(tmp_path / "out.h5")]
    outcome = CliRunner().invoke(commands, arguments)
    assert outcome.exit_code == ("refusal" in case), outcome.stderr
    if "refusal" in case:
        assert re.search(case["refusal"], outcome.stderr, re.I), outcome.stderr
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
        for kind in ("spindles", "k_complexes", "slow_waves"):
            least, most = case.get(kind, [0, np.inf])
            assert least <= len(getattr(result, kind)["onset"]) <= most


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


@pytest.mark.parametrize("heading", ["scorer", "Rater ID", "annotatorID", "reviewer"])
def test_a_tables_raters_are_scored_apart(sample_result, tmp_path, heading):
    (tmp_path / "m.csv").write_text(f"onset,duration,{heading}\n100,1,A\n120,1,B\n")
    table = scores(sample_result, "--marks", tmp_path / "m.csv").query("by == 'event'")
    assert [name[-3:] for name in table["marks"]] == ["ion", "(A)", "(B)"]


def test_a_files_raters_are_scored_apart(tmp_path):
    decomposed("night.edf", tmp_path, "--hypnogram", "night_stages.labels")
    table = scores(tmp_path / "result0.h5", "--marks", "marks_two_raters.xml").query(
        "by == 'event'"
    )
    assert [name[-3:] for name in table["marks"]] == ["ion", "(A)", "(B)"]
    assert (list(table["hits"]), table["f1_between_scorers"].max()) == ([8, 4, 4], 0)


@pytest.mark.parametrize(
    ("first", "count", "options", "expected"),
    [
        (3000, 12, [], "end their epochs"),
        (3001, 11, [], "error: .*may start their epochs or end them"),
        (3001, 12, ["--hypnogram-offset", -30], "^$"),
    ],
)
def test_markers_that_end_their_epochs(tmp_path, first, count, options, expected):
    lines = [
        f"SleepStage, {code}, {first + 3000 * i}, 1, All" for i, code in enumerate("001223322550")
    ]
    header = ["Sampling rate: 100Hz", "Type, Description, Position, Length, Channel"]
    (tmp_path / "a.txt").write_text("\n".join(header + lines[:count]))
    given = "--hypnogram", tmp_path / "a.txt", "--stage-coding", "nsrr", "-o", tmp_path / "a.h5"
    assert re.search(
        expected, run("decompose", "night.edf", *given, *options, status=int(count < 12)).stderr
    )
    if count == 12:
        assert load(tmp_path / "a.h5").hypnogram["onset"] == pytest.approx(
            [0, 60, 90, 150, 210, 270, 330]
        )


@pytest.mark.parametrize("name", ["a.vis", "a.txt"])
@pytest.mark.parametrize("header", ["", "epoch stage\n"])
def test_a_trimmed_zurich_file_is_never_read_as_seconds(tmp_path, name, header):
    rows = [line[:4].strip() for line in Path("scored_a.vis").read_text().splitlines()[1:10]]
    (tmp_path / name).write_text(header + "\n".join(rows))
    refusal("info", "night.edf", "--hypnogram", tmp_path / name, "--epoch-length", 20)


def test_a_logs_arousal_has_the_duration_that_its_text_gives(tmp_path):
    result = decomposed(
        "night.edf", tmp_path, "--hypnogram", "twin_log_a.csv", "--exclude", "arousal"
    )
    assert [*result.marked["onset"], *result.marked["duration"]] == pytest.approx([101.2, 6.1])
    assert result.sleep_statistics()["lights_off"] == pytest.approx([12.3])


def test_utc_in_annotations_meets_the_recordings_zone(tmp_path):
    (tmp_path / "a.txt").write_text(
        "# MNE-Annotations\n# orig_time : 2021-03-04 22:58:00\n"
        "# onset, duration, description\n100,3,BAD\n"
    )
    (tmp_path / "b.csv").write_text("onset,duration,description\n2021-03-04 23:00:00,3,BAD\n")
    (tmp_path / "c.csv").write_text("start,duration,name\n2021-03-05 00:00:20,3,BAD\n")
    given = (f"--annotations={path}" for path in tmp_path.iterdir())
    result = decomposed("utc_offset_raw.fif", tmp_path, *given)
    assert (result.attributes["start_time"], list(result.marked["onset"])) == (
        "23:58:00",
        [100, 120, 140],
    )


def test_the_recorded_reference_is_a_channel_only_against_another(tmp_path):
    assert (
        "no: the recorded reference"
        in run("info", "zero_reference_raw.fif.gz", "--channels", "M1").stdout
    )
    assert decomposed("zero_reference_raw.fif.gz", tmp_path, "--reference", "M1").channels == [
        "CZ-M1"
    ]


def test_a_converted_copy_is_noticed_in_the_summary(tmp_path):
    for name in ("utc_offset_raw.fif", "bv_plain.vhdr", "weak_control.edf"):
        run("decompose", name, "--hypnogram", "night_stages.labels", "--output-dir", tmp_path)
    warned = run("summary", tmp_path).stderr
    assert re.search("utc_offset_raw.rescomp.h5 seems to be .*bv_plain.rescomp.h5 again", warned)
    assert warned.count("seems to be") == 1


def test_nrem_is_a_name_for_stages_and_a_folder_is_called_one(tmp_path):
    result = decomposed(
        "night.edf", tmp_path, "--hypnogram", "night_stages.labels", "--stages", "nrem"
    )
    assert set(result.windows["stage"]) == {"N1", "N2", "N3"}
    assert "a folder" in refusal("export", tmp_path, "-o", tmp_path / "a.edf")
