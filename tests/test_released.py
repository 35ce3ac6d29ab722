"""A script written against any release keeps working: additions pass, and removals fail."""

import json
import shutil
import tomllib

import numpy as np
import pytest
from helpers import SAMPLE, TRUTH, refusal, run
from interface import FORMAT_1, RELEASED, describe

import rescomp


@pytest.fixture(scope="module")
def today(sample_result):
    return describe(sample_result, TRUTH)


@pytest.fixture(params=sorted(RELEASED.glob("*.json")), ids=lambda path: path.stem)
def released(request):
    return json.loads(request.param.read_text())


@pytest.mark.parametrize("part", ["offers", "config", "python", "stored"])
def test_nothing_that_was_released_is_gone(released, today, part):
    assert set(released[part]) - set(today[part]) == set()


def test_no_released_command_demands_more(released, today):
    commands = set(released["offers"])
    demands = {demand for demand in today["demands"] if demand.split()[0] in commands}
    assert demands <= set(released["demands"])


def test_columns_keep_their_places(released, today):
    for table, names in released["columns"].items():
        assert today["columns"][table][: len(names)] == names, table


def test_functions_take_the_same_arguments_and_new_ones_are_optional(released, today):
    def positional(parameters):
        return [name for name, kind, _ in parameters if kind != "KEYWORD_ONLY"]

    for name, old in released["python"].items():
        new, old = today["python"][name] or [], old or []
        assert [p for p in old if p not in new] == [], name
        assert positional(new)[: len(positional(old))] == positional(old), name
        assert [p for p in new if p not in old and p[2] == "required"] == [], name


def test_exit_statuses(tmp_path):
    """Those of signals are in batch/test_faults.py."""
    run("info", SAMPLE, status=0)
    refusal("decompose", tmp_path / "none.edf", status=1)
    refusal("decompose", tmp_path, status=1)
    refusal("events", SAMPLE, status=1)
    refusal("decompose", SAMPLE, "--stages", "N7", status=2)
    run("decompose", SAMPLE, "--no-such-option", status=2)
    assert issubclass(rescomp.UsageError, rescomp.RescompError)


@pytest.mark.parametrize(
    "command",
    [
        "info",
        "summary",
        "events",
        *(f"events --format {form} -o out" for form in ("tsv", "csv", "mne", "luna", "edf")),
        "events --kind k-complexes",
        "export -o out.edf",
        "plot --at 0 --marks marks.txt -o out.png",
        "report -o out.html",
        "evaluate --marks marks.txt",
        "review -o out.html",
        "calibrate --marks marks.txt -o out.toml",
    ],
)
def test_every_command_works_on_a_file_of_format_1(tmp_path, monkeypatch, command):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "marks.txt").write_text("6 1\n")
    name, *options = command.split()
    printed = run(name, shutil.copy(FORMAT_1, "old.h5"), *options).stdout
    assert "C3" in printed or next(tmp_path.glob("out*")).stat().st_size > 100


def test_the_config_stored_in_format_1_loads_with_its_values_and_runs(tmp_path):
    with rescomp.load(FORMAT_1) as result:
        (tmp_path / "old.toml").write_text(text := result.attributes["config"])
    loaded = tomllib.loads(rescomp.load_config(tmp_path / "old.toml").to_toml())
    for section, keys in tomllib.loads(text).items():
        assert {key: loaded[section][key] for key in keys} == keys
    run("decompose", SAMPLE, "--config", tmp_path / "old.toml", "-o", tmp_path / "new.h5")


@pytest.mark.parametrize("path", sorted(RELEASED.glob("0.*.h5")), ids=lambda path: path.stem)
def test_each_releases_result_opens_whole(path):
    with rescomp.load(path) as result:
        assert result.spindles["onset"][0] == pytest.approx(6, abs=0.3)
        assert result.summary()["k_complex_count"][0] == 1
        assert result.window_seconds == 5
        assert result.has_components == ("events-only" not in path.name)
        if result.has_components:
            assert result.components(6, 7)["oscillatory"].std() > 5


@pytest.mark.parametrize("version", ["0.2.0", "0.3.0", "0.4.0"])
def test_a_released_result_keeps_the_name_of_its_settings(version):
    with rescomp.load(RELEASED / f"{version}.h5") as old:
        row = old.summary()
    assert row["settings"][0] == "sa7327b9"
    assert np.isnan(row["k_complex_limit"][0])
