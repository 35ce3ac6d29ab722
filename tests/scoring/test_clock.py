"""Times of day when the clocks change, after a pause, and beside an EDF+ that starts late."""

import json
from datetime import datetime, timedelta
from types import SimpleNamespace
from zoneinfo import ZoneInfo

import h5py
import mne
import numpy as np
import pytest
from brainvision_files import write_vhdr
from helpers import eeg, printed_table, run, write_edf
from hypnogram_forms import recording

import rescomp
from rescomp.errors import RescompError, ignore
from rescomp.pages.drawing import clock_at
from rescomp.pages.plot import _seconds_at
from rescomp.recordings.files import open_recording
from rescomp.recordings.memory import from_raw
from rescomp.recordings.recording import Pause, Start
from rescomp.results.clock import target_of
from rescomp.results.stored import Stored
from rescomp.scoring.annotations.gathering import given_listings
from rescomp.scoring.clock import Clock
from rescomp.scoring.formats import read_scoring
from rescomp.scoring.request import Request
from rescomp.scoring.stages.fitting import align
from rescomp.settings.loading import load_config

pytestmark = pytest.mark.usefixtures("without_fit")

STAGES = ["W", "W", "N1", "N2", "N2", "N3", "N3", "N2", "N2", "R", "R", "W"]
SPRING = datetime(2021, 3, 28, 1, 57, tzinfo=ZoneInfo("Europe/Berlin"))
AUTUMN = datetime(2021, 10, 31, 2, 57, tzinfo=ZoneInfo("Europe/Berlin"))
NEW_YORK = datetime(2021, 3, 14, 1, 57, tzinfo=ZoneInfo("America/New_York"))
SEGMENTS = [
    "New Segment,,1,1,0,20210304235800000000",
    "New Segment,,18001,1,0,20210305000300000000",
]


def at(start, seconds):
    """What a clock in that place shows, by the standard library's calendar."""
    return datetime.fromtimestamp(start.timestamp() + seconds, start.tzinfo)


def night_from(start, seconds=360):
    return recording(seconds, start=Start(start.date(), start.time()))


def table(folder, heading, rows, name="table.csv"):
    path = folder / name
    path.write_text("\n".join([heading, *(",".join(map(str, row)) for row in rows)]) + "\n")
    return path


def staged(path, night, **settings):
    """Return the stage of each 30 s, and the warnings."""
    warnings, settings = [], load_config("sleep", {"hypnogram": settings}).hypnogram
    found = align(read_scoring(path, Request()), night, settings, warnings.append)
    stages = []
    for onset in range(0, round(night.duration), 30):
        whole = (found.onset <= onset + 0.01) & (found.stop >= onset + 29.99)
        stages.append("".join(found.stage[whole]))
    return stages, " ".join(warnings)


def placed_rows(path, clock):
    warnings = []
    (listing,) = given_listings(path, path.with_name("night.edf"), Request())
    rows = listing.placed(clock, warnings.append)
    return [(round(row.onset, 3), round(row.duration, 3)) for row in rows], " ".join(warnings)


@pytest.mark.parametrize("start", [SPRING, AUTUMN, NEW_YORK], ids=str)
class TestWhenTheClocksChange:
    def test_stages_follow_their_offsets(self, tmp_path, start):
        rows = [(at(start, 30 * k).isoformat(), 30, stage) for k, stage in enumerate(STAGES)]
        for ordered in (rows, rows[::-1]):
            path = table(tmp_path, "onset,duration,stage", ordered)
            assert staged(path, night_from(start)) == (STAGES, "")

    def test_starts_and_ends_follow_their_offsets(self, tmp_path, start):
        spans = [(300, 5), (10, 5), (170, 20)]
        rows = [(at(start, t).isoformat(), at(start, t + d).isoformat(), "cue") for t, d in spans]
        path = table(tmp_path, "start,end,label", rows)
        assert placed_rows(path, Clock.of(night_from(start))) == (spans, "")

    def test_a_file_that_begins_after_the_change(self, tmp_path, start):
        path = table(tmp_path, "onset,duration,label", [(at(start, 9000).isoformat(), 5, "cue")])
        rows, warned = placed_rows(path, Clock.of(night_from(start, 20_000)))
        assert rows == [(9000, 5)]
        assert "the clocks seem to change before its first row" in warned

    def test_stages_without_offsets_are_doubted(self, tmp_path, start):
        rows = [(f"{at(start, 30 * k):%H:%M:%S}", stage) for k, stage in enumerate(STAGES)]
        path, night = table(tmp_path, "start,stage", rows), night_from(start)
        if start is AUTUMN:
            with pytest.raises(RescompError, match=r"clocks seem to change.*go back"):
                staged(path, night)
        else:
            assert "clocks seem to change: its times of day go forward" in staged(path, night)[1]

    def test_sparse_rows_without_offsets_are_doubted_on_that_night_alone(self, tmp_path, start):
        path = table(tmp_path, "clock time,duration,label", [("05:00:00", 5, "cue")])
        assert "clocks change" in placed_rows(path, Clock.of(night_from(start, 20_000)))[1]
        later = night_from(start + timedelta(days=2), 20_000)
        assert placed_rows(path, Clock.of(later))[1] == ""


def test_a_clock_that_ran_on_through_the_change_is_not_doubted(tmp_path):
    rows = [(f"{SPRING + timedelta(seconds=30 * k):%H:%M:%S}", s) for k, s in enumerate(STAGES)]
    assert staged(table(tmp_path, "clock time,stage", rows), night_from(SPRING)) == (STAGES, "")


def test_annotations_marks_and_intervals_agree_on_the_night_of_a_change(tmp_path):
    path = write_edf(tmp_path / "a.edf", {"C3-M2": eeg(seconds=90)[0]}, start="28.03.2101.59.30")
    start = SPRING + timedelta(seconds=150)
    outputs = []
    for name, time in (("clock", lambda t: at(start, t).isoformat()), ("seconds", float)):
        heading, result = "onset,duration,label", tmp_path / f"{name}.h5"
        files = {
            label: table(
                tmp_path, heading, [(time(t), 4, label) for t in ts], f"{name}_{label}.csv"
            )
            for label, ts in (("artifact", (5, 70)), ("spindle", (20, 45)), ("cue", (15, 40)))
        }
        run("decompose", path, "--events-only", "--annotations", files["artifact"], "-o", result)
        with rescomp.load(result) as loaded:
            assert loaded.marked["onset"].tolist() == [5, 70]
        within = printed_table("summary", result, "--within", files["cue"])
        agreement = printed_table("evaluate", result, "--marks", files["spindle"])
        outputs.append([t.select_dtypes("number").to_csv() for t in (within, agreement)])
    assert outputs[0] == outputs[1]


@pytest.fixture
def paused(tmp_path):
    """Three minutes from 23:58:00, a pause of two, and three minutes from 00:03:00."""
    return write_vhdr(tmp_path / "paused.vhdr", markers=SEGMENTS, seconds=360)


def clock_times(seconds):
    return [f"{datetime(2021, 3, 4, 23, 58) + timedelta(seconds=t):%H:%M:%S}" for t in seconds]


def test_stages_after_a_pause_follow_the_new_segments_time(tmp_path, paused):
    night = open_recording(paused, ignore)
    times = clock_times([*range(0, 180, 30), *range(300, 480, 30)])
    path = table(tmp_path, "time,stage", zip(times, STAGES, strict=True))
    assert staged(path, night)[0] == STAGES
    assert staged(path, night, offset=0)[0] == STAGES
    throughout = zip(
        clock_times(range(0, 480, 30)), STAGES[:6] + ["W"] * 4 + STAGES[6:], strict=True
    )
    assert staged(table(tmp_path, "time,stage", throughout), night)[0] == STAGES


def test_what_counts_samples_is_not_moved_by_a_pause(tmp_path, paused):
    night, seconds = open_recording(paused, ignore), range(0, 360, 30)
    for times in (seconds, [f"00:{t // 60:02}:{t % 60:02}" for t in seconds]):
        path = table(tmp_path, "elapsed time,stage", zip(times, STAGES, strict=True))
        assert staged(path, night) == (STAGES, "")
    path = table(tmp_path, "time,stage", zip(clock_times(seconds), STAGES, strict=True))
    stages, warned = staged(path, night)
    assert stages == STAGES
    assert "fits the recording without its pauses" in warned


def test_rows_after_a_pause_in_a_recording_a_raw_and_a_result(tmp_path, paused):
    rows = zip(clock_times([10, 170, 200, 300, 470]), [5, 140, 5, 0, 5], ["cue"] * 5, strict=True)
    path = table(tmp_path, "clock time,duration,label", rows)
    raw = mne.io.read_raw_brainvision(paused, verbose="error")
    run("decompose", paused, "--events-only", "-o", tmp_path / "a.h5")
    with h5py.File(tmp_path / "a.h5") as file:
        clocks = [target_of(Stored(file)).clock(), Clock.of(from_raw(raw, ignore))]
    for clock in (*clocks, Clock.of(open_recording(paused, ignore))):
        found, warned = placed_rows(path, clock)
        assert found == [(10, 5), (170, 20), (180, 0), (350, 5)]
        assert "1 of its 5 rows lie in a pause" in warned
    assert placed_rows(path, Clock.of(from_raw(raw.crop(200), ignore)))[0][-1] == (150, 5)


def test_several_pauses_add_up():
    start = Start(pauses=(Pause(10, 5), Pause(20, 100)))
    assert start.without_pauses([9, 12, 16, 60, 126]).tolist() == [9, 10, 11, 20, 21]
    assert [start.with_pauses(second) for second in (9, 11, 21)] == [9, 16, 126]


def test_a_segment_that_starts_before_the_last_ended_is_no_pause(tmp_path):
    markers, warnings = [SEGMENTS[0], "New Segment,,3001,1,0,20210304225900000000"], []
    night = open_recording(write_vhdr(tmp_path / "a.vhdr", markers=markers), warnings.append)
    assert night.start.pauses == ()
    assert "its clock goes back by 3570 s at 30 s" in " ".join(warnings)


@pytest.fixture
def late_edf(tmp_path):
    """Its header says 22:00:00, and its first record is from 22:00:45."""
    signals = {"C3-M2": eeg(seconds=360)[0]}
    return write_edf(tmp_path / "late.edf", signals, stamps=list(range(45, 405)))


@pytest.mark.parametrize("start", ["22:00:00", "22:00:00+00:00", "22:00:45"])
def test_yasas_json_starts_with_the_first_record(tmp_path, late_edf, start):
    path = tmp_path / "yasa.json"
    path.write_text(json.dumps({"values": STAGES, "freq": "30s", "start": f"2003-02-01T{start}"}))
    assert staged(path, open_recording(late_edf, ignore)) == (STAGES, "")


def test_yasas_object_starts_with_the_first_record(late_edf):
    start = mne.io.read_raw_edf(late_edf, verbose="error").info["meas_date"]
    given = SimpleNamespace(hypno=np.array(STAGES), sampling_frequency=1 / 30, start=start)
    with rescomp.decompose(late_edf, hypnogram=given, stages=["N1"], events_only=True) as result:
        assert result.hypnogram["onset"].tolist()[:3] == [0, 60, 90]


def test_yasas_table_is_known_by_utc_and_otherwise_doubted(tmp_path, late_edf):
    night, start = open_recording(late_edf, ignore), datetime(2003, 2, 1, 22)

    def written(zone):
        rows = [(f"{start + timedelta(seconds=30 * k)}{zone}", s) for k, s in enumerate(STAGES)]
        return table(tmp_path, "Time,Stage", rows)

    assert staged(written("+00:00"), night) == (STAGES, "")
    assert "through mne or YASA, give --hypnogram-offset 0" in staged(written(""), night)[1]


def test_events_in_the_hypnogram_and_pictures_follow_a_pause(tmp_path, paused):
    times = clock_times([*range(0, 180, 30), *range(300, 480, 30), 320])
    rows = zip(times, [30] * 12 + [5], [*STAGES, "artifact"], strict=True)
    path, result = table(tmp_path, "start,duration,label", rows), tmp_path / "a.h5"
    run("decompose", paused, "--hypnogram", path, "--stages", "N2", "-o", result)
    with h5py.File(result) as file:
        stored = Stored(file)
        assert stored.marked["onset"].tolist() == [200]
        assert clock_at(stored.start, 220) == "00:03:40"
        assert _seconds_at(stored, "00:03:40") == 220


def test_a_column_of_times_that_go_back_names_the_clocks(tmp_path):
    rows = [(f"{at(AUTUMN, 30 * k):%H:%M:%S}", stage) for k, stage in enumerate(STAGES)]
    with pytest.raises(RescompError, match="clocks seem to change"):
        staged(table(tmp_path, "time,stage", rows), night_from(AUTUMN))
