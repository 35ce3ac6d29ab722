"""A study's table has one meaning, whichever nights it holds and whichever are read."""

import os
import re
from pathlib import Path

import numpy as np
import pytest
from helpers import decomposed, eeg, printed_table, run, write_edf
from hypnogram_forms import recording

from rescomp.errors import RescompError
from rescomp.scoring.clock import Clock
from rescomp.scoring.formats import document, read_events, read_scoring
from rescomp.scoring.request import Request, Target
from rescomp.scoring.stages.choice import choose_hypnogram
from rescomp.settings.loading import load_config

pytestmark = pytest.mark.usefixtures("without_fit")

NSRR = ["W", "N1", "N2", "N3", "N3", "R"]


def saved(folder, *lines, name="study.csv"):
    (folder / name).write_text("\n".join(lines) + "\n", "utf-8")
    return folder / name


def target(night):
    return Target(Path(f"/data/{night}.edf"), lambda: Clock.of(recording(), [100]))


def events_of(path, night="p1", table=None):
    return read_events(path, Request.of("--annotation-table", table, target(night)))


def rows_of(*arguments):
    return [(round(a.onset, 3), round(a.duration, 3), a.name) for a in events_of(*arguments).items]


def stages_of(path, night):
    settings = load_config("sleep", {}).hypnogram
    scoring = read_scoring(path, Request.for_stages(settings, target(night)))
    hypnogram = choose_hypnogram(recording(), [scoring], settings, lambda _: None)
    return list(hypnogram.stage_at(np.arange(15, 300, 30)))


NOTATIONS = {
    "seconds": (None, lambda start, length: (start, length)),
    "decimal commas": (None, lambda start, length: (f"{start},000", f"{length},000")),
    "thousands": ("unit=ms", lambda start, length: (f"{1000 * start:,}", f"{1000 * length:,}")),
    "samples": ("unit=samples", lambda start, length: (100 * start, 100 * length)),
    "epochs from 0": ("unit=epochs", lambda start, length: (start // 30, length // 30)),
    "epochs from 1": ("unit=epochs", lambda start, length: (start // 30 + 1, length // 30)),
}


@pytest.mark.parametrize("notation", NOTATIONS)
@pytest.mark.parametrize("seed", range(5))
def test_a_nights_events_mean_the_same_among_any_others(tmp_path, notation, seed):
    """Only the first night shows the notation: it has epoch 0, and a number of millions."""
    rng, (description, written) = np.random.default_rng(seed), NOTATIONS[notation]
    truth = {"p0": [(0, 30, "BAD"), (1200, 60, "cue")]}
    for night in range(1, 6):
        starts = np.sort(rng.choice(np.arange(1, 30), rng.integers(1, 6), replace=False))
        truth[f"p{night}"] = [
            (30 * int(start), 30 * int(rng.integers(1, 3)), str(rng.choice(["BAD", "cue"])))
            for start in starts
        ]
    for trial in range(3):
        nights = rng.permutation(["p0", *rng.choice(list(truth)[1:], trial + 1, replace=False)])
        lines = [
            ";".join(map(str, [night, *written(start, length), name, '"two\nlines"']))
            for night in nights
            for start, length, name in truth[night]
        ]
        path = saved(tmp_path, "recording;onset;duration;label;note", *lines)
        for night in rng.permutation(nights):
            assert rows_of(path, night, description) == truth[night]


@pytest.mark.parametrize("seed", range(10))
def test_a_nights_stages_mean_the_same_among_any_others(tmp_path, seed):
    """Only the first night has the code 5 and a row for epoch 0."""
    rng = np.random.default_rng(seed)
    codes = {"p0": [0, 1, 2, 2, 3, 4, 2, 5, 5, 0]}
    codes |= {f"p{night}": [None, *rng.integers(0, 5, 9).tolist()] for night in range(1, 5)}
    for trial in range(3):
        nights = rng.permutation(["p0", *rng.choice(list(codes)[1:], trial + 1, replace=False)])
        rows = [(n, k, c) for n in nights for k, c in enumerate(codes[n]) if c is not None]
        if seed % 2:
            rows.sort(key=lambda row: row[1])  # the nights' rows need not stand together
        path = saved(tmp_path, "recording,epoch,stage", *(f"{n},{k},{c}" for n, k, c in rows))
        for night in rng.permutation(nights):
            assert stages_of(path, night) == ["?" if c is None else NSRR[c] for c in codes[night]]


def test_a_table_is_split_once_and_again_when_it_changes(tmp_path, monkeypatch):
    splits, split_rows = [], document.split_rows
    monkeypatch.setattr(document, "split_rows", lambda *a: splits.append(a) or split_rows(*a))
    path = saved(tmp_path, "recording,onset,duration,label", "p1,10,5,BAD", "p2,20,5,BAD")
    assert [rows_of(path, night)[0][0] for night in ("p1", "p2", "p1")] == [10, 20, 10]
    assert len(splits) == 1
    before = path.stat()
    path.write_text(path.read_text().replace("10", "40"))
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert rows_of(path) == [(40, 5, "BAD")]


def test_a_last_epoch_of_5_s_changes_no_coding(tmp_path):
    rows = [f"p1,{30 * k},{30 if k < 9 else 5},{c}" for k, c in enumerate("0123455220")]
    stages = stages_of(saved(tmp_path, "recording,onset,duration,stage", *rows), "p1")
    assert stages[:9] == [NSRR[int(code)] for code in "012345522"]


def test_the_columns_of_times_are_those_of_most_rows(tmp_path):
    """Alone, the second night's durations would pass for ends."""
    lines = ["p1,10,5,BAD", "p1,100,7,BAD", "p1,200,4,BAD", "p2,2,10,BAD", "p2,20,30,BAD"]
    path = saved(tmp_path, *lines)
    assert rows_of(path, "p2", "recording=1") == [(2, 10, "BAD"), (20, 30, "BAD")]
    assert "column 3 may be the end" in events_of(path, "p2", "recording=1").notes[0]


def test_one_nights_fault_holds_up_no_other(tmp_path):
    path = saved(tmp_path, "recording,onset,duration,label", "p1,10,5,BAD", "p2,2o,5,BAD")
    assert rows_of(path) == [(10, 5, "BAD")]
    with pytest.raises(RescompError, match=r"study.csv, column 2 \(onset\), line 3: '2o'"):
        rows_of(path, "p2")


def test_a_row_number_that_runs_through_all_nights_numbers_no_epochs(tmp_path):
    lines = [f"{k},p{k // 10 + 1},{'N3' if k > 14 else 'N2'}" for k in range(20)]
    assert stages_of(saved(tmp_path, ",recording,stage", *lines), "p2") == ["N2"] * 5 + ["N3"] * 5


def test_a_column_of_ticks_is_one_in_every_night_or_in_none(tmp_path):
    counts = {"p1": (0, 0, 0), "p2": (0, 2, 0), "p3": (1, 2, 3)}
    lines = [f"{n},{30 * k},30,N2,{c}" for n in counts for k, c in enumerate(counts[n])]
    path = saved(tmp_path, "recording,onset,duration,stage,artifact", *lines)
    ticks = [[name for _, _, name in rows_of(path, n)].count("artifact") for n in counts]
    assert ticks == [0, 1, 3]


@pytest.mark.parametrize(
    "notes",
    [
        ('"loose lead\nrefixed"', ""),
        ('"a ""b""\n\n# c;\n50,5,BAD,x"', '"d\ne"'),
        ('"never closed', "ok"),
        ('"', '"'),
        ('",x', '",y'),
        ('"a\nb,"', ""),
        ('5" lead', '2"'),
    ],
)
def test_quotation_marks_drop_no_row(tmp_path, notes):
    lines = f"10,5,BAD,{notes[0]}", f"20,5,BAD,{notes[1]}", "30,5,BAD,"
    path = saved(tmp_path, "onset,duration,label,note", *lines)
    assert rows_of(path) == [(10, 5, "BAD"), (20, 5, "BAD"), (30, 5, "BAD")]


@pytest.mark.parametrize(
    ("row", "description", "onset", "doubted"),
    [
        ("100,000\t200,000", "unit=ms", 0.1, True),
        ("100,000\t2,000,000", "unit=ms", 100, False),
        ("1,020\t30", None, 1.02, True),
        ("1,020\t0,5", None, 1.02, False),
        ("1.020\t30", None, 1.02, False),
    ],
)
def test_commas_that_may_part_thousands(tmp_path, row, description, onset, doubted):
    path = saved(tmp_path, "onset\tduration\tlabel", f"{row}\tBAD")
    events = events_of(path, table=description)
    assert events.items[0].onset == pytest.approx(onset)
    assert any("thousands" in note for note in events.notes) == doubted


@pytest.mark.parametrize("heading", ["start", "Uhrzeit"])
def test_a_time_without_seconds_is_offered_the_clock(tmp_path, heading):
    path = saved(tmp_path, f"{heading},duration,label", "23:01,30,BAD", "23:05,30,BAD")
    with pytest.raises(RescompError, match=rf"study.csv.*{heading}") as refused:
        events_of(path)
    offered = re.search(r"--annotation-table (\S*unit=clock)", str(refused.value))[1]
    assert rows_of(path, "p1", offered) == [(0, 30, "BAD"), (240, 30, "BAD")]


@pytest.mark.parametrize(
    "lines",
    [
        ("Subject code,onset,duration,label", "p1,0,6,BAD", "p2,9,3,BAD"),
        ("Subject code,onset,duration,label", "p2.edf,0,6,BAD", "p2.edf,9,3,BAD"),
        ("Subject code,onset,duration", "p1,0,6", "p2,9,3"),
    ],
)
def test_a_column_that_names_nights_is_named_under_any_heading(tmp_path, lines):
    path = saved(tmp_path, *lines)
    assert "add recording=Subject code" in events_of(path).notes[-1]


def test_a_reviews_fingerprint_is_no_channel(tmp_path):
    header = "onset,duration,trial_type,channel,recording,fingerprint"
    lines = (f"90,1,{kind},C3,p1.edf,sha256:0a1b" for kind in ("reviewed", "spindle"))
    request = Request.of("--marks-table", None, target("p1"))
    assert read_events(saved(tmp_path, header, *lines), request, marks=True).notes == ()


def test_epochs_are_as_long_as_the_nights_own(tmp_path):
    night = write_edf(tmp_path / "p.edf", {"C3": eeg(seconds=300)[0]})
    saved(tmp_path, *["N2"] * 7, *["N3"] * 8, name="p.txt")
    marks, table = saved(tmp_path, "a,b,name", "1,3,Artifact"), "onset=a,end=b,unit=epochs"
    given = "--annotations", marks, "--annotation-table", table, "--events-only"
    with decomposed(night, tmp_path, *given) as result:
        assert (result.marked["onset"][0], result.marked["duration"][0]) == (0, 60)
    stored = tmp_path / "result0.h5"
    inside = printed_table("summary", stored, "--within", marks, "--within-table", table)
    assert (inside["minutes_rejected"].sum(), inside["minutes_analysed"].sum()) == (1, 0)


def test_a_night_is_redone_only_if_another_changes_its_coding(tmp_path):
    night = write_edf(tmp_path / "p1.edf", {"C3": eeg(seconds=120)[0]})
    lines = ["recording,stage", *(f"p1,{code}" for code in "2244")]

    def decomposed_beside(codes):
        table = saved(tmp_path, *lines, *(f"p2,{code}" for code in codes))
        run("decompose", night, "--hypnogram", table, "--events-only")
        rem = printed_table("summary", tmp_path, "--nights")["minutes_r"][0]
        return rem, (tmp_path / "p1.rescomp.h5").stat().st_mtime_ns

    first = decomposed_beside("0122")
    assert first[0] == 1
    assert decomposed_beside("0133") == first
    assert decomposed_beside("0155")[0] == 0


def test_a_described_column_that_is_missing_is_named_before_a_sidecar(tmp_path):
    night = write_edf(tmp_path / "sub-1_task-a_eeg.edf", {"C3": eeg()[0]})
    saved(tmp_path, '{"TaskName": "a"}', name="sub-1_task-a_eeg.json")
    saved(tmp_path, "onset\tduration\tperson", "0\t60\tN2", name="sub-1_task-a_events.tsv")
    refused = run("info", night, "--hypnogram-table", "stage=human", status=1).stderr
    assert re.search(r"events.tsv: no one column 'human'.*\(person\)", refused)


@pytest.mark.parametrize(
    ("lines", "description", "spans", "note"),
    [
        (("23:00:00,23:00:10,BAD", "23:01:00,23:01:20,BAD"), None, [(0, 10), (60, 20)], ""),
        (("23:00:00,00:00:10,BAD", "23:01:00,00:00:10,BAD"), None, [(0, 10), (60, 10)], ""),
        (("onset,end,label", "10,+30,BAD", "100,105,BAD"), None, [(10, 30), (100, 5)], ""),
        (("onset,end,label", "3,4,BAD"), "unit=epochs", [(60, 60)], "count from 1"),
        (
            ("onset,end,label", "1,2,BAD", "3,4,BAD", "5,6,BAD", "6,6,BAD"),
            "unit=epochs",
            [(0, 60), (60, 60), (120, 60), (150, 30)],
            "the last epoch of a row",
        ),
    ],
)
def test_how_ends_are_read(tmp_path, lines, description, spans, note):
    events = events_of(saved(tmp_path, *lines), table=description)
    assert [(item.onset, item.duration) for item in events.items] == spans
    assert [note in said for said in events.notes] == ([True] if note else [])


@pytest.mark.parametrize(
    "levels", ['{"Description": "0: Wake, 1: REM, 2: N2"}', '{"Levels": {"W": 0, "R": 1, "N2": 2}}']
)
def test_a_sidecar_explains_codes_in_words_or_turned_round(tmp_path, levels):
    saved(tmp_path, f'{{"stage": {levels}}}', name="sub-1_task-a_events.json")
    rows = ["onset\tduration\tstage", "0\t30\t0", "30\t30\t2", "60\t240\t1"]
    path = saved(tmp_path, *rows, name="sub-1_task-a_events.tsv")
    assert stages_of(path, "p1") == ["W", "N2", *"R" * 8]
    saved(tmp_path, *rows, "300\t30\t3", name=path.name)
    with pytest.raises(RescompError, match="code 3"):
        stages_of(path, "p1")


def test_unknown_words_under_the_heading_stage_are_asked_about(tmp_path):
    with pytest.raises(RescompError, match=r"column 2 \(stage\), line 2: unknown stage 'quiet'"):
        stages_of(saved(tmp_path, "epoch,stage", "1,quiet", "2,active"), "p1")
