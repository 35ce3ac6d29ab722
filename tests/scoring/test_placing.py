"""--hypnogram, --annotations, --within and --marks give one row of one file the same time."""

from datetime import datetime, timedelta

import mne
import numpy as np
import pytest
from helpers import decomposed, eeg, printed_table, refusal, run, write_edf
from hypothesis import given, settings
from hypothesis import strategies as st

import rescomp
from rescomp.api.result import stored_in
from rescomp.cohorts.intervals import Around, intervals, listings_for, placed_rows
from rescomp.errors import ignore
from rescomp.results.clock import target_of
from rescomp.scoring.annotations.marks import read_marks

pytestmark = pytest.mark.usefixtures("without_events")

START = datetime(2003, 2, 1, 23, 58)
WRITTEN = {  # the description, and how a second is written under it
    "seconds": ("", str),
    "ms": ("unit=ms", lambda t: str(1000 * t)),
    "samples": ("unit=samples", lambda t: str(round(100 * t))),
    "times of day": ("", lambda t: f"{START + timedelta(seconds=t):%H:%M:%S.%f}"),
    "dates": ("", lambda t: f"{START + timedelta(seconds=t):%Y-%m-%d %H:%M:%S.%f}"),
    "elapsed": ("unit=s", lambda t: f"{datetime.min + timedelta(seconds=t):%H:%M:%S.%f}"),
}


@pytest.fixture(scope="module")
def night(tmp_path_factory):
    path = tmp_path_factory.mktemp("placing") / "night.edf"
    return write_edf(path, {"C3": eeg(seconds=300)[0]}, start=f"{START:%d.%m.%y%H.%M.%S}")


@settings(max_examples=30)
@given(
    form=st.sampled_from(sorted(WRITTEN)),
    first=st.integers(0, 120).map(lambda n: n / 2),
    at=st.integers(0, 200).map(lambda n: n / 4),
    offset=st.sampled_from([None, 20]),
    described=st.booleans(),
)
def test_all_four_options_give_the_same_times(night, form, first, at, offset, described):
    unit, written = WRITTEN[form]
    rows = [(first, first + 90, "N2"), (first + 90, first + 180, "N3")]
    rows += [(first + at, first + at + 1.5, name) for name in ("BAD", "spindle")]
    header = "a,b,c" if described else "onset,end,event"
    table = ",".join(filter(None, ["onset=a,end=b,name=c" * described, unit])) or None
    path = night.with_name("rows.csv")
    path.write_text("\n".join([header, *(f"{written(a)},{written(b)},{n}" for a, b, n in rows)]))
    options = {"events_only": True, "jobs": 1, "quiet": True}
    staged = rescomp.decompose(
        night, hypnogram=path, hypnogram_table=table, hypnogram_offset=offset, **options
    )
    annotated = rescomp.decompose(night, annotations=path, annotation_table=table, **options)
    # An offset says where the file's time zero is, which for times of day is its first row.
    moved = 0 if offset is None else offset - first * (form in ("times of day", "dates"))
    assert staged.hypnogram["onset"][0] == pytest.approx(first + moved)
    for result, shift in ((staged, moved), (annotated, 0)):
        stored = stored_in(result)
        rows = placed_rows(stored, listings_for(stored, path, table), Around(), ignore)
        inside = intervals(rows, Around(), ignore)
        [mark] = read_marks(path, target_of(stored), table, None, ignore)
        spans = [
            result.marked["onset"] + [0, result.marked["duration"][0]],
            next(spans[0] for labels, spans in inside if labels["interval"] == "BAD"),
            [mark.onset, mark.onset + mark.duration],
        ]
        np.testing.assert_allclose(spans, [np.add([0, 1.5], first + at + shift)] * 3, atol=1e-3)


@pytest.mark.parametrize("last", ["01:00:20", "00:59:00"])
def test_a_row_just_past_the_end_does_not_make_times_of_day_elapsed(tmp_path, last):
    """The recording lasts from 23:59 to 01:00."""
    path = write_edf(
        tmp_path / "p.edf", {"C3": np.zeros(32 * 3660)}, rate=32, start="04.03.2423.59.00"
    )
    (tmp_path / "l.csv").write_text(f"time,event\n00:05:00,Lights off\n{last},Lights on\n")
    given = "info", path, "--annotations", tmp_path / "l.csv"
    assert "unit=clock" in refusal(*given)
    assert "off at 360 s" in run(*given, "--annotation-table", "unit=clock").stdout
    assert "off at 300 s" in run(*given, "--annotation-table", "unit=s").stdout


@pytest.mark.parametrize("suffix", ["-annot.fif", ".txt", ".csv"])
def test_mnes_annotations_of_a_cropped_recording_without_a_date(tmp_path, suffix):
    raw = mne.io.RawArray(
        eeg(seconds=300) / 1e6, mne.create_info(["C3"], 100, "eeg"), verbose="error"
    )
    raw.set_annotations(mne.Annotations([200], [10], ["BAD_move"])).crop(60)
    raw.annotations.save(marks := tmp_path / f"marks{suffix}", verbose="error")
    raw.save(tmp_path / "p_raw.fif", verbose="error")
    result = decomposed(tmp_path / "p_raw.fif", tmp_path, "--annotations", marks)
    assert list(result.marked["onset"]) == [140]
    for within in (marks, tmp_path / "p_raw.fif"):
        row = printed_table("summary", tmp_path / "result0.h5", "--within", within).iloc[0]
        assert (row["minutes_analysed"], round(60 * row["minutes_rejected"])) == (0, 10)


@pytest.mark.parametrize("suffix", ["-annot.fif", ".txt", ".csv"])
def test_mnes_annotations_of_an_edf_that_starts_between_two_seconds(tmp_path, suffix):
    path = write_edf(tmp_path / "p.edf", {"C3": eeg()[0]}, stamps=[i + 0.7 for i in range(60)])
    path.write_bytes(path.read_bytes().replace(b"EDF+D", b"EDF+C"))
    marks = mne.io.read_raw_edf(path, verbose="error").annotations.append(20, 5, "BAD_move")
    marks.save(tmp_path / f"marks{suffix}", verbose="error")
    result = decomposed(path, tmp_path, "--annotations", tmp_path / f"marks{suffix}")
    assert result.marked["onset"] == pytest.approx([20])
