"""Random histories of an inbox, against a model of what cron should make of them."""

import random
from dataclasses import dataclass
from unittest.mock import patch

import numpy as np
import pytest
from helpers import run
from inbox import Inbox, in_this_process  # noqa: F401

import rescomp

SCORINGS = [("N2", "N2"), ("N2", "W"), ("W", "N2")]
FAULTY = {"empty": "", "broken": "N2\nN7\n"}


@dataclass
class Night:
    """What a night's files hold. ``analysed`` is what its result should be of."""

    seed: int
    recording: str = "whole"  # or "part", or "broken"
    stages: tuple | str | None = None
    analysed: tuple | None = None
    told: bool = False

    @property
    def is_ready(self):
        return self.recording == "whole" and isinstance(self.stages, tuple)

    @property
    def fails(self):
        return self.recording == "broken" or self.stages == "broken"


def change_something(inbox, nights, rng):
    name = rng.choice(sorted(nights))
    night = nights[name]
    step = rng.choice(["whole", "whole", "part", "broken", "score", "score", "spoil", "rename"])
    night.told = False
    if step == "score":
        night.stages = rng.choice(SCORINGS)
        inbox.score(name, *night.stages)
    elif step == "spoil":
        had_none = night.stages is None
        night.stages = rng.choice([*FAULTY] if had_none else [*FAULTY, None])
        inbox.hypnogram(name).write_text(FAULTY.get(night.stages, ""))
        if night.stages is None:
            inbox.hypnogram(name).unlink()
    elif step == "rename":
        nights[f"{name}x"], night.analysed = nights.pop(name), None
        for file in (inbox.recording, inbox.hypnogram):
            if file(name).exists():
                file(name).rename(file(f"{name}x"))
    elif step == "broken":
        night.recording = step
        inbox.break_recording(name)
    else:
        night.recording = step
        inbox.deliver(name, 1 if step == "whole" else rng.choice([0.02, 0.4, 0.9]), night.seed)


def kill_a_run(inbox):
    """Stop a run in the middle of a result, and leave behind what SIGKILL would."""

    def die(night, file, **options):
        left.append(inbox.results / file.filename)
        raise SystemExit(137)

    left = []
    with (
        patch("rescomp.pipeline.running.decompose_recording", die),
        patch("rescomp.batch.attempt.tell_failure", lambda *arguments: False),
    ):
        run(*inbox.unattended("decompose"), status=137 if would_analyse(inbox) else 0)
    for draft in left:
        draft.write_text("half a result")
        draft.with_suffix(".lock").touch()


def would_analyse(inbox):
    rows = inbox.status()[["state", "reason"]].to_numpy()
    return any(state in ("new", "stale") and "will fail" not in reason for state, reason in rows)


def run_and_check(inbox, nights):
    before = {path: path.read_bytes() for path in inbox.results.glob("*.h5")}
    foretold, mail, states = inbox.states(), inbox.run(), inbox.states()
    for name, night in nights.items():
        is_told = f"/{name}.edf:" in mail
        is_written = inbox.result(name).exists() and (
            inbox.result(name).read_bytes() != before.get(inbox.result(name))
        )
        if night.is_ready:
            assert states[name] == "done"
            assert (foretold[name] in ("new", "stale")) == (night.analysed != night.stages)
            assert foretold[name] in ("new", "stale", "done") and not is_told
            night.analysed = night.stages
        elif night.recording == "part" and night.fails:  # either fault may be met first
            assert states[name] in ("failed", "waiting") and not is_written
        else:
            assert states[name] == ("failed" if night.fails else "waiting") and not is_written
            assert is_told == (night.fails and not night.told)
            assert foretold[name] in (("new", "stale", "failed") if is_told else [states[name]])
        assert not (is_told and night.told)
        night.told |= is_told
        if night.analysed:
            with rescomp.load(inbox.result(name)) as result:
                assert "cut_short" not in result.flags["code"]
                onsets = [30 * i for i, stage in enumerate(night.analysed) if stage == "N2"]
                assert list(result.windows["onset"][::6]) == onsets
    assert before.keys() <= set(inbox.results.glob("*.h5"))


@pytest.mark.usefixtures("in_this_process", "without_fit")
@pytest.mark.parametrize("seed", range(4))
def test_no_history_loses_a_result_surprises_status_or_repeats_a_mail(tmp_path, seed):
    rng, inbox = random.Random(seed), Inbox(tmp_path)
    nights = {name: Night(number, "part") for number, name in enumerate("abc")}
    for name, night in nights.items():
        inbox.deliver(name, 0.3, night.seed)
    for _ in range(40):
        for _ in range(rng.choice([0, 1, 1, 2])):
            change_something(inbox, nights, rng)
        if rng.random() < 0.2:
            kill_a_run(inbox)
        run_and_check(inbox, nights)
    for name, night in nights.items():
        inbox.deliver(name, seed=night.seed)
        inbox.score(name, *rng.choice(SCORINGS))
    assert inbox.run() == ""
    for name in nights:
        with rescomp.load(inbox.result(name)) as result:
            clean = rescomp.decompose(inbox.recording(name), events_only=True)
            np.testing.assert_equal(result.events("all"), clean.events("all"))
            np.testing.assert_equal(result.summary(), clean.summary())
    left = {name for name, state in inbox.states().items() if state != "orphaned"}
    assert left == set(nights)
