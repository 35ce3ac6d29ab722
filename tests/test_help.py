"""The help puts each option under a heading, and the manual's copy of it is current."""

import runpy

import pytest
from click.testing import CliRunner
from helpers import ROOT

from rescomp.cli import commands


def test_the_reference_of_commands_is_current():
    script = runpy.run_path(str(ROOT / "docs" / "make_commands.py"))
    written = script["PAGE"].read_text(encoding="utf-8")
    assert written == script["page"](), "run: python docs/make_commands.py"


@pytest.mark.parametrize("name", commands.commands)
def test_every_option_stands_under_a_heading(name):
    printed = CliRunner().invoke(commands, [name, "--help"]).output
    unlisted = printed.split("Other options:\n")[1].splitlines()
    assert [line.split()[:2] for line in unlisted] == [["-h,", "--help"]]
