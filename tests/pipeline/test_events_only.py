"""A result without components has all else, and never costs a full one."""

import shutil

import h5py
import pandas as pd
import pytest
from helpers import SAMPLE, TRUTH, printed_table, refusal, run
from undrawn import pictures_undrawn

import rescomp


@pytest.fixture(scope="module")
def light(tmp_path_factory):
    path = tmp_path_factory.mktemp("light") / "sleep.rescomp.h5"
    run("decompose", SAMPLE, "--events-only", "-o", path)
    return path


def has_components(path):
    with rescomp.load(path) as result:
        return result.has_components


@pytest.mark.parametrize(
    "command",
    [
        ["events", "--kind", "all"],
        ["summary"],
        ["summary", "--by", "hour", "--pool"],
        ["summary", "--nights"],
        ["spectra"],
        ["evaluate", "--marks", TRUTH],
    ],
    ids=lambda command: " ".join(map(str, command[:2])),
)
def test_tables_are_those_of_the_full_run(light, sample_result, command):
    tables = [printed_table(*command, result) for result in (light, sample_result)]
    pd.testing.assert_frame_equal(*(own.drop(columns="result", errors="ignore") for own in tables))


def test_reports_work_and_what_needs_the_signal_says_how_to_get_it(light, sample_result, tmp_path):
    run("report", light, "-o", tmp_path / "a.html")
    assert "This needs the signal" in (tmp_path / "a.html").read_text()
    with pictures_undrawn():
        warned = run("report", light, sample_result, "-o", tmp_path / "b").stderr
    assert "different settings" not in warned
    assert "not stored" in run("info", light).stdout
    for command in (["plot", "--at", 60], ["export"], ["review"]):
        message = refusal(*command, light, "-o", tmp_path / "c.png")
        assert "--events-only; decompose the recording again" in message
    assert not (tmp_path / "c.png").exists()
    with rescomp.decompose(SAMPLE, config={"output": {"events_only": True}}) as result:
        for use in (result.to_raw, result.plot, lambda: result.components(60, 70)):
            with pytest.raises(rescomp.RescompError, match="`events_only`"):
                use()


def test_a_full_run_replaces_a_light_one_and_the_reverse_takes_force(light, tmp_path):
    path = shutil.copy(light, tmp_path / "a.h5")
    command = ["decompose", SAMPLE, "-o", path]
    assert "up to date" in run(*command, "--events-only").stdout
    assert "it had no components" in run(*command).stderr
    assert "up to date" in run(*command, "--events-only").stdout
    assert has_components(path)
    outcome = run(*command, "--events-only", "--channels", "C3")
    assert "--force would drop them" in outcome.stderr
    assert has_components(path)
    assert "up to date" in run(*command, "--channels", "C3").stdout
    run(*command, "--events-only", "--force")
    assert not has_components(path)


def test_a_full_result_that_lost_a_component_is_damaged_and_not_light(sample_result, tmp_path):
    with h5py.File(shutil.copy(sample_result, tmp_path / "a.h5"), "r+") as file:
        del file["oscillatory"]
    assert "damaged" in refusal("summary", tmp_path / "a.h5")
