"""A spindle is found as often on a wave as off it, and an arousal is no spindle."""

import nuisances
import numpy as np
import pytest
from helpers import eeg, run
from interface import RELEASED
from known_waves import band, share_found, with_k_complexes, with_spindles_at

import rescomp
from rescomp.log import LOGGER

pytestmark = pytest.mark.usefixtures("without_fit")

SECONDS = 2400
CUES = np.arange(5, SECONDS - 5, 8.0)


def middles(signal, **options):
    found = rescomp.decompose(signal, sampling_rate=100, events_only=True, **options).spindles
    return found["onset"] + found["duration"] / 2


@pytest.fixture(scope="module")
def plain():
    """A second after every cue. About a third of them are too faint to be found."""
    return with_spindles_at(eeg(seconds=SECONDS)[0], 100, np.random.default_rng(0), CUES + 1, 4)


@pytest.fixture(scope="module")
def found_in_plain(plain):
    return middles(plain)


@pytest.fixture(scope="module")
def found_in_plain_like_scorers(plain):
    return middles(plain, like_scorers=True)


@pytest.mark.parametrize("size", [130, 200])
def test_the_wave_under_a_spindle_moves_only_the_scorers_score(
    plain, found_in_plain, found_in_plain_like_scorers, size
):
    waves = with_k_complexes(plain, 100, CUES[::2], size)
    off, on = (share_found(CUES[::2] + 1, found) for found in (found_in_plain, middles(waves)))
    assert 0.3 < off < 0.9
    assert on == pytest.approx(off, rel=0.1)
    off = share_found(CUES[::2] + 1, found_in_plain_like_scorers)
    on = share_found(CUES[::2] + 1, middles(waves, like_scorers=True))
    assert on < 0.8 * off


@pytest.mark.parametrize("add", [nuisances.slow_waves, nuisances.theta])
def test_slower_activity_moves_the_count_by_under_a_tenth(plain, found_in_plain, add):
    added = add(plain, 100, np.random.default_rng(1))
    assert len(middles(added)) == pytest.approx(len(found_in_plain), rel=0.1)


def test_arousals_pass_no_more_often_than_with_the_scorers_score():
    signal, times = eeg(seconds=SECONDS)[0], np.arange(100 * SECONDS) / 100
    lasting = 3 + times // 41 % 10
    during = np.sin(np.pi * (times % 41 / lasting).clip(0, 1)).clip(0) ** 0.3
    aroused = signal + 1.5 * during * band(signal, 100, (4, 30))
    assert len(middles(aroused)) <= len(middles(aroused, like_scorers=True))


@pytest.mark.parametrize("side", ["before", "after"])
def test_an_arousal_beside_a_spindle_costs_under_a_tenth(side):
    rng, times = np.random.default_rng(0), np.arange(20, SECONDS - 20, 30.0)
    plain = with_spindles_at(eeg(seconds=SECONDS)[0], 100, rng, times, 4)
    gaps = rng.uniform(0.3, 3, len(times))
    onsets = times + 0.5 + gaps if side == "before" else times - 0.5 - gaps - 10
    found = middles(plain)
    kept = []
    for half in (slice(0, None, 2), slice(1, None, 2)):  # an arousal a minute, so sleep prevails
        aroused = nuisances.arousals(plain, 100, rng, onsets[half])
        kept.append(share_found(times[half], middles(aroused)))
    assert 0.3 < share_found(times, found) < 0.9
    assert np.mean(kept) == pytest.approx(share_found(times, found), rel=0.1)


def test_like_scorers_gives_the_spindles_of_the_release_that_had_that_score():
    recording = RELEASED / "sub-1_task-sleep_eeg.edf"
    with rescomp.load(RELEASED / "0.3.0.h5") as old:
        new = rescomp.decompose(recording, like_scorers=True).spindles
        for name in ("onset", "duration", "frequency", "amplitude", "score"):
            np.testing.assert_allclose(new[name], old.spindles[name], rtol=1e-4)


@pytest.mark.usefixtures("without_pictures")
def test_tables_from_the_scorers_score_say_once_that_coupling_is_biased(tmp_path):
    recording = RELEASED / "sub-1_task-sleep_eeg.edf"
    run("decompose", recording, "-o", tmp_path / "new.h5")
    run("decompose", recording, "-o", tmp_path / "like.h5", "--like-scorers")
    biased = [tmp_path / "like.h5", RELEASED / "0.2.0.h5", RELEASED / "0.3.0.h5"]
    for result in (*biased, tmp_path / "new.h5", RELEASED / "0.1.0.h5"):
        assert run("summary", result).stderr.count("biased") == (result in biased)
        assert "biased" not in run("summary", result, "--nights").stderr
    assert run("summary", *biased).stderr.count("biased") == 1
    for results in (biased[:1], biased):
        assert run("events", *results, "--kind", "spindles").stderr.count("biased") == 1
        assert "biased" not in run("events", *results).stderr  # which has no phases
    run("report", biased[0], "-o", tmp_path / "a.html")
    assert "biased" in (tmp_path / "a.html").read_text()


def test_python_says_so_too(caplog, monkeypatch):
    monkeypatch.setattr(LOGGER, "propagate", True)  # which the command line turns off
    with rescomp.load(RELEASED / "0.3.0.h5") as result:
        result.summary()
    assert "biased" in caplog.text
