from collections import Counter
from datetime import date, time

import pytest
from helpers import DATA, SAMPLE, decomposed, eeg, needs_data, refusal, run, write_edf
from hypnogram_forms import FORMS, NIGHT, YASA, lines, recording, saved, stages_of

from rescomp.errors import RescompError
from rescomp.recordings.recording import Annotation, Segment, Start
from rescomp.scoring.request import Request
from rescomp.scoring.stages.choice import find_scorings
from rescomp.settings.loading import load_config

pytestmark = pytest.mark.usefixtures("without_events")

SETTINGS = load_config().hypnogram


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_stages_in_every_encoding(tmp_path, form):
    for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"):
        assert stages_of(saved(tmp_path, FORMS[form], encoding)) == NIGHT


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Stage,Channel Label,Derivation", "{stage},C3,C3-M2"),
        ("onset,Stage,Event Duration", "{t},{stage},12"),
        ("subject,label", "S2,{code}"),
        ("", "{t},30,22:0{minute}:{second:02},{stage},7"),
    ],
)
def test_columns_beside_the_stages_do_not_change_them(tmp_path, header, row):
    rows = [
        row.format(t=30 * i, minute=i // 2, second=i % 2 * 30, stage=stage, code=code)
        for i, (stage, code) in enumerate(zip(NIGHT, YASA, strict=True))
    ]
    assert stages_of(saved(tmp_path, "\n".join([header, *rows]), "utf-8")) == NIGHT


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("W\n" * 9 + "N7", "line 10: unknown stage 'N7'"),
        ("X\n" + "W\n" * 9, "line 1: unknown stage 'X'"),
        ("2\n" * 9 + "8", "unknown stage code 8"),
        ("2\n" * 9 + "2.5", "unknown stage '2.5'"),
        ("0,30,W\n30,30,deep\n60,240,W", "at 30 s: unknown stage 'deep'"),
        ("0,100,deep\n100,100,W\n200,100,W", "at 0 s: unknown stage 'deep'"),
        ("#REF!\n" + "W\n" * 9, "line 1: unknown stage '#REF!'"),
        ("0,W\n60,N2\n120,Deep sleep\n240,N2", "unknown stage 'Deep sleep'"),
        ("W\n" * 4 + "\n" + "N2\n" * 5, "line 5: this blank line"),
        ("values,start,length\nW,0,3\nN2,3,7", "counted epochs or minutes"),
        ("0,200,W\n100,200,N2", "scored both W and N2"),
        ("a,b\n" + "W,N2\n" * 10, "different stages"),
        ("N2\n" * 23, "690 s at 30 s each, and the recording lasts 300 s"),
        ("0,900,N2", "until 900 s and the recording 300 s"),
        ("Bring coffee", "no sleep stages"),
        ("", "no sleep stages"),
        ('<!DOCTYPE a [<!ENTITY b "2">]><a>&b;</a>', "entities"),
        ("<a><SleepStages>", "not valid XML"),
        pytest.param("2\n" * 600_000, "limit of 500000 lines", id="long"),
    ],
)
def test_an_unclear_hypnogram_is_refused(tmp_path, text, expected):
    with pytest.raises(RescompError, match=expected):
        stages_of(saved(tmp_path, text))


def test_assumptions_are_said_and_options_replace_them(tmp_path):
    path, warnings = saved(tmp_path, lines("", "{y}")), []
    assert stages_of(path, recording(200), warnings) == ["W", "N1", "N2", "N3", "N2", "R", "W"]
    assert "assuming epochs of 20 s" in warnings[0]
    assert "'yasa' (0=W, 1=N1, 2=N2, 3=N3, 4=R)" in warnings[1]
    options = {"epoch": 30, "offset": 60, "coding": "0=W,1=R,2=N1,3=N2,4=N3"}
    assert stages_of(path, recording(360), warnings, **options)[:6] == [
        "?",
        "?",
        "W",
        "W",
        "R",
        "N1",
    ]
    assert len(warnings) == 2


def test_a_small_mismatch_warns_and_leaves_the_rest_unscored(tmp_path):
    warnings = []
    assert stages_of(saved(tmp_path, "N2\n" * 100), recording(3090), warnings)[-4:] == [
        "N2",
        *"???",
    ]
    assert "3000 s and the recording 3090 s" in warnings[0]


def test_a_recording_that_was_cut_short_keeps_its_epoch_length(tmp_path):
    assert (
        stages_of(saved(tmp_path, FORMS["eannot"]), recording(200, missing_seconds=100))
        == NIGHT[:7]
    )


def test_times_that_fit_as_both_clock_and_elapsed_time_are_refused(tmp_path):
    night = recording(start=Start(date(2003, 2, 1), time(23, 59)))
    with pytest.raises(RescompError, match="both as a time of day and as elapsed"):
        stages_of(saved(tmp_path, "time,stage\n00:00:00,W\n00:00:30,N2"), night)
    found = stages_of(saved(tmp_path, "clock time,stage\n00:00:00,W\n00:00:30,N2"), night)
    assert found[:5] == ["?", "?", "W", "N2", "?"]


def test_numbers_among_annotated_stages_are_codes():
    marks = [Annotation(30 * i, 30, name) for i, name in enumerate("WW12232RRW")]
    assert stages_of(None, recording(annotations=tuple(marks))) == NIGHT


def test_skipped_epoch_numbers_are_unscored(tmp_path):
    text = FORMS["epoch numbers"].replace("4;2\n", "")
    assert stages_of(saved(tmp_path, text)) == [*NIGHT[:3], "?", *NIGHT[4:]]


def test_epochs_may_count_the_gaps_or_skip_them(tmp_path):
    night = recording(segments=(Segment(0, 120, 0), Segment(210, 180, 120)))
    expected = [*NIGHT[:4], *"???", *NIGHT[4:]]
    assert stages_of(saved(tmp_path, "\n".join(expected)), night) == expected
    assert stages_of(saved(tmp_path, "\n".join(NIGHT)), night) == expected


@pytest.mark.parametrize(
    ("start", "expected"),
    [
        ("01.02.0322.01.00", ["?", "?", "N1", "N2", "N2", *"?????"]),
        ("01.02.0321.59.30", ["N2", "N2", *"????????"]),
    ],
)
def test_an_edf_hypnogram_is_placed_by_its_own_start(tmp_path, start, expected):
    events = [(0, 30, "Sleep stage 1"), (30, 60, "Sleep stage 2"), (90, 9000, "Sleep stage ?")]
    path = write_edf(tmp_path / "h.edf", {}, annotations=events, start=start)
    assert stages_of(path) == expected
    with pytest.raises(RescompError, match="outside the recording"):
        stages_of(path, recording(start=Start(date(2003, 2, 2), time(22))))


def test_annotations_without_durations_last_until_the_next_stage():
    marks = [
        (0, 0, "Wake"),
        (60, 0, "Stage N2"),
        (70, 0, "Movement"),
        (71, 0, "R"),
        (150, 0, "REM"),
    ]
    night = recording(180, annotations=tuple(Annotation(*mark) for mark in marks))
    assert stages_of(None, night) == ["W", "W", "N2", "N2", "N2", "R"]
    assert stages_of(None, recording(annotations=(Annotation(5, 0, "R"),))) is None


@pytest.mark.parametrize(
    ("name", "own", "another_nights"),
    [
        ("excerpt1.edf", "Hypnogram_excerpt1.txt", "Hypnogram_excerpt11.txt"),
        ("SC4001E0-PSG.edf", "SC4001EC-Hypnogram.edf", "SC4002EC-Hypnogram.edf"),
        ("shhs1-200001.edf", "shhs1-200001-nsrr.xml", "shhs2-200001-nsrr.xml"),
        (
            "edfs/v1/a.edf",
            "annotations-events-nsrr/v1/a-nsrr.xml",
            "annotations-events-nsrr/v2/a-nsrr.xml",
        ),
        ("sub-1_run-1_eeg.edf", "sub-1_run-1_events.tsv", "sub-1_run-2_events.tsv"),
        (
            "sub-1_task-a_acq-psg_run-1_eeg.edf",
            "sub-1_task-a_acq-scoring_run-1_events.tsv",
            "sub-1_task-a_acq-scoring_run-2_events.tsv",
        ),
        ("a.edf", "a_scores.xml", "b_scores.xml"),
        ("07-1[002].edf", "07-1.rml", "07-2.rml"),
        ("night [1].EDF", "Night [1].eannot", "night [1].2.eannot"),
    ],
)
def test_the_recordings_own_hypnogram_is_found_and_no_other(tmp_path, name, own, another_nights):
    for file in (name, own, another_nights):
        (tmp_path / file).parent.mkdir(parents=True, exist_ok=True)
    (tmp_path / another_nights).write_text("W")
    assert find_scorings(tmp_path / name, None, Request(), print) == []
    (tmp_path / own).write_text("N2")
    assert [s.source for s in find_scorings(tmp_path / name, None, Request(), print)] == [
        str(tmp_path / own)
    ]


def test_other_files_of_the_same_stem_are_passed_over_but_rival_scorings_are_not(tmp_path):
    path = write_edf(tmp_path / "a.edf", {"Cz": eeg()[0]})
    (tmp_path / "a.txt").write_text("Electrode came loose at 3 am")
    (tmp_path / "a.tsv").write_text("onset\tduration\ttrial_type\tstage\n3\t1\tspindle\tN2\n")
    (tmp_path / "a.eannot").write_text("W\nN2\n")
    assert list(decomposed(path, tmp_path).windows["onset"]) == list(range(30, 60, 5))
    (tmp_path / "a_stages.csv").write_text("N2\nN2\n")
    assert "give different stages" in refusal("decompose", path)


def test_auto_stage_scores_an_unscored_night_with_yasa(tmp_path):
    path = write_edf(
        tmp_path / "a.edf", {"O1": eeg(1, 420, 64)[0], "C3": eeg(1, 420, 64, 1)[0]}, rate=64
    )
    result = decomposed(path, tmp_path, "--auto-stage", "--stages", "all")
    assert result.attributes["stage_source"].startswith("YASA")
    assert "YASA itself refuses 80 Hz" in result.warnings[0]
    assert "from C3" in result.attributes["stage_source"]
    assert len(result.windows["stage"]) == 84
    assert "?" not in result.windows["stage"]
    assert "annotations" in run("info", SAMPLE, "--auto-stage").stdout


@needs_data
@pytest.mark.parametrize(
    ("name", "epochs", "expected"),
    [
        ("SC4001EC-Hypnogram.edf", 2650, {"W": 1997, "N1": 58, "N2": 250, "N3": 220, "R": 125}),
        ("profusion.xml", 1051, {"N2": 571}),
        ("nsrr_2014.xml", 1051, {"N2": 571}),
        ("integers_30s.txt", 720, {"N2": 318}),
        ("labels_30s.txt", 98, {"N2": 31}),
    ],
)
def test_public_hypnograms(name, epochs, expected):
    night = recording(30 * epochs, start=Start(date(1989, 4, 24), time(16, 13)))
    counts = Counter(stages_of(DATA / "hypnograms" / name, night))
    assert {stage: counts[stage] for stage in expected} == expected
