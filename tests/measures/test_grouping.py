"""Each grouping against a figure that is worked out here, from the events and the windows."""

import mne
import numpy as np
import pandas as pd
import pytest
from helpers import eeg, printed_table, refusal, run
from interface import FORMAT_1
from make_sample import k_complex, spindle

import rescomp
from rescomp.detection.coupling import coupling_p
from rescomp.detection.relations import extents

CYCLE = ["N2"] * 26 + ["N3"] * 6 + ["R"] * 12
STAGES = ["W"] * 5 + CYCLE * 3 + ["W"] * 3  # asleep from 150 s, in cycles of 1,320 s
COUNTS = [
    "minutes_analysed",
    "minutes_rejected",
    "spindle_count",
    "k_complex_count",
    "slow_wave_count",
]


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    """Spindles ride on slow waves in the first cycle, and fall anywhere on them later."""
    signals, rng, t = eeg(2, 30 * len(STAGES)), np.random.default_rng(0), np.arange(1200) / 100
    for start in range(0, 30 * len(STAGES), 12):
        lag = 0.2 if start < 1470 else rng.uniform(-0.6, 0.7)
        piece = signals[:, 100 * start : 100 * start + 1200]
        piece += 170 * k_complex(t, 4, 1.2)
        piece[: rng.integers(1, 3)] += 60 * spindle(t, 4 + lag, 1, 13)
    signals[1, 40_000:42_000] = 0
    path = tmp_path_factory.mktemp("grouping") / "a.rescomp.h5"
    options = {"hypnogram": STAGES, "stages": "W,N2,N3", "labels": ["C3", "C4"]}
    rescomp.decompose(signals, sampling_rate=100, output=path, events_only=True, **options).close()
    return path


@pytest.fixture
def result(path):
    with rescomp.load(path) as opened:
        yield opened


def by_hand(result, channel, stages, inside):
    """Count in steps of 10 ms, with ``inside`` a test of times."""
    windows, k = result.windows, result.channels.index(channel)
    ticks = windows["onset"][:, None] + np.arange(0.005, 5, 0.01)
    seconds = 0.01 * inside(ticks).sum(axis=1) * np.isin(windows["stage"], stages)
    events = pd.DataFrame(result.spindles).query("channel == @channel and stage in @stages")
    events = events[inside((events["onset"] + events["duration"] / 2 + 1e-6).to_numpy())]
    usable = windows["artifact"][:, k] == ""
    return {
        "minutes_analysed": seconds[usable].sum() / 60,
        "minutes_rejected": seconds[~usable].sum() / 60,
        "spindle_count": len(events),
        "spindle_amplitude": events["amplitude"].mean(),
        "spindle_extent": events["extent"].mean(),
    }


def assert_rows(result, table, inside):
    for row in table.to_dict("records"):
        wanted = by_hand(
            result, row["channel"], row["stage"].split("+"), lambda t, r=row: inside(r, t)
        )
        assert {name: row[name] for name in wanted} == pytest.approx(wanted, abs=1e-4, nan_ok=True)


def number_at(by, times):
    length, end = {"hour": (3600, np.inf), "cycle": (1320, 4110)}[by]
    return np.where((times >= 150) & (times < end), (times - 150) // length + 1, 0)


@pytest.mark.parametrize("pool", [[], ["--pool"]])
@pytest.mark.parametrize("by", [["hour"], ["cycle"], ["hour", "cycle"]])
def test_hours_and_cycles_are_right_and_add_up_to_the_night(path, result, by, pool):
    table = printed_table("summary", path, *pool, *(f"--by={name}" for name in by))
    assert set(table["stage"]) == ({"W+N2+N3"} if pool else {"W", "N2", "N3"})
    after = list(table).index("spindle_extent") + 1
    assert list(table)[after : after + len(by)] == by

    def inside(row, times):
        return np.all([number_at(name, times) == np.nan_to_num(row[name]) for name in by], axis=0)

    assert_rows(result, table, inside)
    whole = pd.DataFrame(result.summary()).groupby("channel")[COUNTS].sum()
    pd.testing.assert_frame_equal(table.groupby("channel")[COUNTS].sum(), whole, atol=1e-3)


def test_intervals_are_counted_exactly_and_overlaps_once_for_each_label(path, result, tmp_path):
    rows = [
        (160.5, 2.25, "cue"),
        (161, 30, "cue"),
        (170, 241.5, "sham"),
        (1440, 100, "cue"),
        (1200, 9, "rem"),
    ]
    frame = pd.DataFrame(rows, columns=["onset", "duration", "trial_type"])
    frame.to_csv(tmp_path / "a.csv", index=False, sep=";", decimal=",")

    def inside(row, times):
        own = [(times >= t) & (times < t + d) for t, d, name in rows if name == row["interval"]]
        return np.any(own, axis=0) & (
            number_at("cycle", times) == row.get("cycle", number_at("cycle", times))
        )

    for options in (["--pool"], ["--by", "cycle"]):
        table = printed_table("summary", path, "--within", tmp_path / "a.csv", *options)
        assert set(table["interval"]) == {"cue", "sham", "rem"}
        assert_rows(result, table, inside)
        assert (
            table.query("interval == 'rem'")[["spindle_density", "sigma_power"]]
            .isna()
            .all(axis=None)
        )
    from_file = result.summary(within=tmp_path / "a.csv")
    for given in (frame, mne.Annotations(*zip(*rows, strict=True))):
        pd.testing.assert_frame_equal(
            *(
                pd.DataFrame(own).sort_values(["channel", "interval"], ignore_index=True)
                for own in (result.summary(within=given), from_file)
            )
        )


def test_a_span_makes_intervals_around_cues(path, result, tmp_path):
    cues = np.arange(159.7, 900, 12)
    (tmp_path / "a_cues.txt").write_text("onset\n" + "".join(f"{t}\n" for t in cues))
    assert "give --span" in refusal("summary", path, "--within", tmp_path / "a_cues.txt")
    table = printed_table(
        "summary", path, "--within", tmp_path / "a_cues.txt", "--span", "-0.5,1.5", "--pool"
    )
    assert_rows(result, table, lambda row, t: (np.abs(t[..., None] - cues - 0.5) < 1).any(axis=-1))
    assert table["spindle_density"][0] == pytest.approx(30, rel=0.1)
    assert table["sigma_power"].isna().all()  # no whole window lies in 2 s


def test_each_set_has_a_coupling_test_of_its_own(result):
    table = pd.DataFrame(result.summary(by="cycle")).query("channel == 'C3' and stage == 'N2'")
    spindles = pd.DataFrame(result.spindles).query("channel == 'C3' and stage == 'N2'")
    waves = {n: own[result.slow_waves["channel"] == "C3"] for n, own in result.slow_waves.items()}
    cycle = number_at("cycle", spindles["onset"] + spindles["duration"] / 2)
    own = [coupling_p(spindles["peak_time"][cycle == n].to_numpy(), waves, 0) for n in (1, 2, 3)]
    assert list(table["coupling_p"]) == own
    assert own[0] == 0.001 < min(own[1:])
    assert list(result.cycles["onset"]) == [150, 1470, 2790]


def test_extent_does_not_chain():
    onsets = np.array([0, 0.4, 0.8, 1.2, 5, 5.1])
    durations = np.array([1, 1, 1, 1, 2, 0.5])
    events = {"onset": onsets, "duration": durations, "channel": np.array([*"abcd", "a", "b"])}
    assert list(extents(events)) == [2, 3, 3, 2, 1, 2]


def test_an_old_result_gives_what_it_can():
    table = printed_table("summary", FORMAT_1, "--pool", "--by", "hour")
    assert table[["spindle_count", "spindle_extent"]].to_numpy().tolist() == [[1, 2], [1, 2]]
    assert (
        table[["sigma_power", "sigma_peak", "detection_limit", "slow_wave_count"]]
        .isna()
        .all(axis=None)
    )
    assert "no spectra" in run("spectra", FORMAT_1).stderr


@pytest.mark.parametrize(
    "options", ["--span 0,1", "--nights --pool", "--between-lights", "--within a --span 2,1"]
)
def test_options_that_do_not_go_together(path, options):
    refusal("summary", path, *options.split(), status=2)


def test_a_label_without_time_is_listed_under_each_stage(result):
    table = result.summary(within=mne.Annotations([1200], [30], ["in REM"]))
    assert list(table["stage"]) == ["W", "N2", "N3"] * 2
    assert not table["minutes_analysed"].any()
