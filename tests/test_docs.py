"""The manual's examples run, its links lead somewhere, and every option is explained."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import click
import mne
import numpy as np
import pandas as pd
import pytest
from helpers import ROOT
from make_study import DENSITY, FREQUENCY, RISE_PER_CYCLE

from rescomp import __version__, load_config
from rescomp.cli import commands
from rescomp.results.columns import EVENT_COLUMNS

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def examples(page):
    return re.findall(r"```(sh|python|toml)\n(.*?)```", page.read_text(), re.DOTALL)


@pytest.mark.parametrize("page", list(filter(examples, PAGES)), ids=lambda page: page.name)
def test_examples_run(page, tmp_path, sample_result, programs):
    shutil.copytree(
        ROOT / "sample_data", tmp_path / "sample_data", ignore=shutil.ignore_patterns("*.h5")
    )
    if page.name not in ("README.md", "guide.md"):  # these two begin without it
        shutil.copy(sample_result, tmp_path / "sample_data")
    (memory := tmp_path / ".remembered").mkdir()
    installed = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    printed = ""
    for language, code in examples(page):
        if language == "toml":
            (tmp_path / "example.toml").write_text(code)
            assert load_config(tmp_path / "example.toml") != load_config()
            continue
        # What follows the installation runs the installed program, as a newcomer does.
        path = installed if "pip install" in code else f"{programs}{os.pathsep}{installed}"
        environment = os.environ | {"PATH": path, "REMEMBER_IN": str(memory)}
        code = re.sub(r"pip install \S+( \S+)? && (pytest)?", "", code)  # those two are running now
        command = ["sh", "-ec", code] if language == "sh" else ["python", "-c", code]
        outcome = subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, text=True
        )
        assert outcome.returncode == 0, outcome.stderr
        printed += re.sub(r" +\n", "\n", outcome.stdout)
        if shown := re.search(
            re.escape(code) + r"```\n\n```text\n(.*?)```", page.read_text(), re.S
        ):
            assert_is_printed(shown[1], outcome.stdout + outcome.stderr)
    assert not (tmp_path / "failed.txt").exists()
    if page.name == "tutorial.md":
        assert_recovers_the_generators_differences(tmp_path / "study/by_cycle.tsv")
    if page.name == "recipes.md":
        assert re.findall(r"```text\n(.*?)```", page.read_text(), re.DOTALL)[0] in printed
        assert_recovers_the_evoked_k_complexes(tmp_path)


def assert_is_printed(shown, printed):
    """A page may line columns up and leave lines out. Numbers may differ a little by machine."""

    def parts(line):
        words_and_numbers = re.split(r"(\d+(?:\.\d+)?)", " ".join(line.split()))
        return words_and_numbers[::2], list(map(float, words_and_numbers[1::2]))

    lines = list(map(parts, printed.splitlines()))
    for line in set(shown.splitlines()) - {"", "..."}:
        words, numbers = parts(line)
        assert (words, pytest.approx(numbers, rel=0.02)) in lines, line


def assert_recovers_the_evoked_k_complexes(folder):
    assert len(pd.read_csv(folder / "trials.tsv", sep="\t")) == 84
    trials = pd.read_csv(folder / "kept_trials.csv").groupby("interval")
    assert dict(trials.size()) == {"sham": 40, "tone": 40}
    assert dict(trials["evoked"].sum()) == pytest.approx({"sham": 4, "tone": 24}, abs=1)
    _, _, evoked, failed = mne.read_evokeds(folder / "evoked-ave.fif", verbose="error")
    _, trough, volts = evoked.get_peak(mode="neg", return_amplitude=True)
    assert trough == pytest.approx(trials["k_complex_latency"].median()["tone"], abs=0.05)
    assert volts < -70e-6
    assert np.abs(failed.data).max() < 20e-6


def assert_recovers_the_generators_differences(path):
    table = pd.read_csv(path, sep="\t")
    assert len(table.drop_duplicates(["night", "channel", "cycle"])) == len(table) == 72
    assert table["channel"].nunique() == 4
    assert set(table["derivation"]) == {"C3-M2", "C4-M1"}
    assert list(table["night"]) == list(table["participant_id"] + "_" + table["session_id"])
    design = np.column_stack([np.ones(len(table)), table["group"] == "patient", table["cycle"] - 1])
    measures = table[["spindle_density", "spindle_frequency", "sigma_peak"]]
    density, frequency, peak = np.linalg.lstsq(design, measures)[0].T
    usual = [DENSITY["control"], DENSITY["patient"] - DENSITY["control"], RISE_PER_CYCLE]
    assert density == pytest.approx(usual, abs=0.25)
    usual = [FREQUENCY["control"], FREQUENCY["patient"] - FREQUENCY["control"], 0]
    assert frequency == pytest.approx(usual, abs=0.1)
    assert peak == pytest.approx(usual, abs=0.2)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / (name or page.name)
        assert target.exists(), name
        headings = re.findall(r"(?m)^#+ (.*)", target.read_text()) if anchor else [""]
        assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_every_event_column_is_defined():
    pages = "".join(
        (ROOT / "docs" / name).read_text() for name in ("detection.md", "slow-waves.md")
    )
    tables = pages.split("| Column |")[1:]
    for columns, text in zip(EVENT_COLUMNS.values(), tables, strict=True):
        assert set(columns) <= set(re.findall(r"`(\w+)`", text.partition("\n\n")[0]))


def test_every_option_has_help():
    parameters = (p for command in commands.commands.values() for p in command.params)
    assert [p.name for p in parameters if isinstance(p, click.Option) and not p.help] == []


def test_help_loads_no_numerical_library():
    check = "import sys, rescomp.cli; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", check]).returncode == 0


def test_the_citation_names_this_version():
    assert f"\nversion: {__version__}\n" in (ROOT / "CITATION.cff").read_text()
