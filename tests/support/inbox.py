"""A laboratory's inbox of one-minute nights, and the cron job that watches it."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from helpers import eeg, run, write_edf
from make_sample import spindle

from rescomp.batch.attempt import attempt
from rescomp.cli import commands


@pytest.fixture
def in_this_process(monkeypatch):
    """Do a batch's jobs here, since a worker takes far longer to start than such a night takes."""

    def run_here(jobs, cores, report):
        for job in jobs:
            report(attempt(job, 1))

    monkeypatch.setattr("rescomp.batch.local.run_locally", run_here)


class Inbox:
    def __init__(self, root):
        self.folder, self.results = root / "inbox", root / "results"
        self.folder.mkdir()

    def recording(self, name):
        return self.folder / f"{name}.edf"

    def hypnogram(self, name):
        return self.folder / f"{name}.txt"

    def result(self, name):
        return self.results / f"{name}.rescomp.h5"

    def deliver(self, name, share=1, seed=0):
        signal = eeg(seed=seed)[0] + 50 * spindle(np.arange(6000) / 100, 10 + seed, 1, 13)
        path = write_edf(self.recording(name), {"Cz": signal})
        whole = path.read_bytes()
        path.write_bytes(whole[: int(share * len(whole))])
        return path

    def break_recording(self, name):
        self.recording(name).write_text("<html><body>Please log in</body></html>")

    def score(self, name, *stages):
        self.hypnogram(name).write_text("\n".join(stages or ["N2", "N2"]) + "\n")

    def attended(self, command):
        return command, self.folder, "--output-dir", self.results, "--events-only"

    def unattended(self, command):
        return *self.attended(command), "--unattended", "--settle", 0

    def run(self, *options):
        """Return the mail that cron would send."""
        arguments = [str(word) for word in (*self.unattended("decompose"), *options)]
        outcome = CliRunner().invoke(commands, arguments)
        assert outcome.exit_code == bool(outcome.output), outcome.output
        assert "unexpected" not in outcome.output
        return outcome.output

    def status(self, *options):
        printed = run(*self.unattended("status"), *options).stdout
        return pd.read_csv(io.StringIO(printed), sep="\t", dtype=str, keep_default_na=False)

    def states(self, *options):
        table = self.status(*options)
        return {Path(path).stem: state for path, state in table[["recording", "state"]].to_numpy()}
