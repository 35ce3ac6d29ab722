"""Whole nights in every format give the same stages, and what is unclear is refused."""

import json
import shutil
from datetime import date, time

import numpy as np
import pytest
from helpers import DATA, decomposed, eeg, needs_data, run, write_edf
from hypnogram_forms import NIGHT, lines, recording, saved, stages_of
from hypnogram_writers import STAGES, TABLES, VENDORS, among_others, changes, epochs
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from rescomp.errors import RescompError
from rescomp.recordings.recording import Annotation, Start
from rescomp.scoring.formats import read_scoring
from rescomp.scoring.request import Request
from rescomp.scoring.stages.choice import find_scorings

pytestmark = pytest.mark.usefixtures("without_fit")

quickly = settings(max_examples=15, suppress_health_check=[HealthCheck.function_scoped_fixture])
ENCODINGS = st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"])
ENDINGS = st.sampled_from(["\n", "\r\n", "\r"])
TITLES = st.sampled_from([[], ["Hypnogram"], ["Schläfer 12, night 1", ""], ["# scored twice"]])


@st.composite
def nights(draw):
    """Up to about eight hours, with every stage somewhere."""
    rng = np.random.default_rng(draw(st.integers(0, 2**16)))
    stages = rng.permutation([*STAGES, *rng.choice(STAGES, draw(st.sampled_from([0, 8, 110])))])
    return np.repeat(stages, rng.integers(1, np.where(np.isin(stages, ["?", "M"]), 3, 20))).tolist()


def assert_read(path, night, **options):
    found = stages_of(path, recording(30 * len(night)), **options)
    assert found == [stage.replace("M", "?") for stage in night]


@pytest.mark.parametrize("form", TABLES)
@quickly
@given(
    night=nights(),
    delimiter=st.sampled_from(",;\t"),
    extra=st.sampled_from(["", "trailing", "comments", "ragged comments"]),
    titles=TITLES,
    ending=ENDINGS,
    encoding=ENCODINGS,
)
def test_cosmetic_changes_to_a_table_change_nothing(
    tmp_path, form, night, delimiter, extra, titles, ending, encoding
):
    header, rows = TABLES[form](night)
    for i, row in enumerate(rows):
        comment = ["awake?", "lead off"][i % 2] if "comments" in extra and i % 7 == 0 else ""
        row += [comment] * bool(comment or extra in ("trailing", "comments"))
    header = header and header + ["comment"] * ("comments" in extra) + [""] * (extra == "trailing")
    lines = [delimiter.join(map(str, row)) for row in filter(None, [header, *rows])]
    assert_read(saved(tmp_path, ending.join([*titles, *lines, ""]), encoding), night)


@pytest.mark.parametrize("form", VENDORS)
@quickly
@given(night=nights(), ending=ENDINGS, encoding=ENCODINGS, tail=st.sampled_from(["", "\t", " "]))
def test_each_programs_file_is_recognised_and_read(tmp_path, form, night, ending, encoding, tail):
    path = saved(tmp_path, VENDORS[form](night).replace("\n", tail + ending), encoding)
    assert_read(path, night)
    assert read_scoring(path).format == form.partition(",")[0]


@quickly
@given(night=nights(), timed=st.booleans(), listed=st.sampled_from([epochs, changes]))
def test_annotations_among_other_events(tmp_path, night, timed, listed):
    night = [*night, "W" if night[-1] != "W" else "R"]  # the last change gets one epoch
    names = ",".join(f"Sleep stage {s}" for s in "W123R?") + ",Movement time"
    events = [
        (a, (b - a) * (timed or a % 30 > 0), s) for a, b, s in among_others(listed(night, names))
    ]
    assert_read(write_edf(tmp_path / "h.edf", {}, annotations=events), night)


@quickly
@given(night=nights(), depth=st.integers(0, 2))
def test_bids_codes_are_those_of_the_nearest_sidecar(tmp_path_factory, night, depth):
    root = tmp_path_factory.mktemp("bids")
    path = root / "sub-1/eeg/sub-1_task-sleep_events.tsv"
    path.parent.mkdir(parents=True)
    rows = "".join(f"{a}\t30\t{s}\n" for a, _, s in epochs(night, "1,3,4,5,2,8,7"))
    path.write_text(f"onset\tduration\tstaging\n{rows}")
    names = [
        "Wake",
        "Rapid eye movement (REM)",
        "N1",
        "Stage 2: light sleep",
        "N3",
        "",
        "Artefact",
        "Unscored",
    ]
    wrong = json.dumps({"staging": {"Levels": dict(enumerate(names[::-1], 1))}})
    for other in ("events.json", "sub-1/eeg/sub-1_task-nap_events.json"):
        (root / other).write_text(wrong)
    right = json.dumps({"staging": {"Levels": dict(enumerate(names, 1))}})
    (path.parents[depth] / "task-sleep_events.json").write_text(right)
    assert_read(path, night)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("W\t60\nN2\t150\nR\t300", "heading onset or end"),
        ("".join(f"{30 * i + 30},{s}\n" for i, s in enumerate(NIGHT)), "heading onset or end"),
        ("W,60\nN1,30\nN2,120\nR,90", "may be durations"),
        ("epoch,stage\n1,W\n3,N1\n4,N2\n10,R", "only the changes"),
        ("1,W\n3,N1\n6,N2\n9,R", "counted epochs"),
        ("".join(f"22:0{i},{s}\n" for i, s in enumerate(NIGHT)), "seems to hold times"),
        ("Drowsy\n" + "N2\n" * 9, "line 1: this blank line or word"),
        ("A quiet night\n" + "N2\n" * 10, "may be a title"),
        ("N2,\n" * 4 + ",\n" + "N2,\n" * 5, "line 5: this blank line"),
        ("0,W\n60,N2 (unsure)\n120,N3\n150,R", "unknown stage 'N2 .unsure.'"),
        ("Epoch,Stage\n" + "".join(f"{i},{'W' * (i == 1)}\n" for i in range(1, 11)), "empty cells"),
        ("W\nL\nL\nL\nN3\nN3\nL\nR\nR\nW", "'L=N2'"),
        ("0\n" + "\n".join(NIGHT), "a heading or an epoch"),
        ("".join(f"{30 * i},{s},0.9{i}\n" for i, s in enumerate(NIGHT)), "nothing between them"),
        ("NREM\n" * 9 + "Wake", "--stage-coding 'NREM=N2'"),
        ("onset\tduration\tstage\n0\t300\tN2\nn/a\t30\tW", "has no onset"),
        ("start,stage\n2003-02-02 22:00:00,W\n2003-02-02 22:00:30,N2", "outside the recording"),
    ],
)
def test_two_readings_are_refused_with_the_way_to_settle_them(tmp_path, text, expected):
    with pytest.raises(RescompError, match=expected):
        stages_of(saved(tmp_path, text))


@pytest.mark.parametrize(
    "text",
    [
        lines("subject,epoch,stage", "S2,{n},{y}"),
        lines("Epoch,Stage,Position", "{n},{s},R"),
        lines("Subject,3\nEpoch,Stage", "{n},{y}"),
        lines("Epoch,AB", "{n},{y}"),
        lines("Epoch,Time,Stage", "{n},22:00,{s}"),
        lines("Lights off", "{s}", "Lights on"),
        lines("Hypnogram\n---", "{s}"),
        lines("[", " {y},", "]"),
        lines("onset,duration,stage", "{t},0,{s}", "100,3,Artifact\n101,5,Arousal"),
        lines("Start,Duration,Stage\n[s],[min],[]", "{t},0.5,{s}"),
        "W\t0\nREM\t1\nN1\t2\nN2\t3\nN3\t4\n" + "\n".join("0023343110"),
        "# Wake=0, REM=1, Stage 1=2, Stage 2=3, Stage 3=4\n" + "\n".join("0023343110"),
        "# 0 - Wake, 1 - REM, 2 - N1, 3 - N2, 4 - N3\n" + "\n".join("0023343110"),
        "# orig_time : 2003-02-01 22:01:00\n# onset, duration, description\n"
        + "".join(f"{30 * i - 60},30,{s}\n" for i, s in enumerate(NIGHT)),
    ],
)
def test_what_people_type_around_their_stages(tmp_path, text):
    assert stages_of(saved(tmp_path, text)) == NIGHT


def test_a_technicians_note_is_no_stage_and_whole_epochs_of_digits_are():
    marks = [(0, 0, "Sleep stage N2"), (33.2, 0, "awake"), (90, 0, "Sleep stage R")]
    night = recording(120, annotations=tuple(Annotation(*mark) for mark in marks))
    assert stages_of(None, night) == ["N2", "N2", "N2", "R"]
    coded = tuple(Annotation(30 * i, 30, code) for i, code in enumerate("0012232440"))
    assert stages_of(None, recording(annotations=coded)) == NIGHT


def test_an_epoch_that_a_full_list_skips_is_unscored(tmp_path):
    text = "".join(f"{30 * i},N2\n" for i in range(10) if i != 4)
    assert stages_of(saved(tmp_path, text)) == ["N2"] * 4 + ["?"] + ["N2"] * 5


def test_a_stage_goes_on_after_an_epoch_of_artifact():
    marks = [(0, 0, "Stage N2"), (30, 30, "Artifact"), (120, 0, "REM"), (150, 0, "Wake")]
    night = recording(180, annotations=tuple(Annotation(*mark) for mark in marks))
    assert stages_of(None, night) == ["N2", "?", "N2", "N2", "R", "W"]


def test_a_late_part_of_a_night_finds_its_stages_by_the_clock_alone(tmp_path):
    path = saved(tmp_path, VENDORS["RemLogic text"](["N2"] * 900 + NIGHT))
    assert stages_of(path, recording(start=Start(date(2003, 2, 2), time(5, 30)))) == NIGHT


def test_one_of_several_raters_is_chosen_by_name_or_number(tmp_path):
    second = VENDORS["Wonambi"](NIGHT[::-1]).partition('<rater name="a">')[2]
    text = VENDORS["Wonambi"](NIGHT).replace("</annotations>", f'<rater name="b">{second}')
    with pytest.raises(RescompError, match="--hypnogram-column from 1 'a', 2 'b'"):
        stages_of(saved(tmp_path, text))
    assert stages_of(saved(tmp_path, text), column=1) == NIGHT
    assert stages_of(saved(tmp_path, text), column="B") == NIGHT[::-1]


def test_visbrains_codes_are_those_of_its_description(tmp_path):
    (tmp_path / "stages_description.txt").write_text("time 30\nWake 3\nN1 2\nN2 1\nN3 0\nREM 4\n")
    assert stages_of(saved(tmp_path, "\n".join("3321101443"))) == NIGHT


@pytest.mark.parametrize(
    "content",
    [
        "[C3-A1]\n" + "-12.5\n3.25\n7.0\n" * 50,
        "[C3-A1]\n" + "".join(f"{i % 90 - 45}\n" for i in range(999)),
        "-12.5\n3.25\n" * 300_000,
        "-12.5123456789,3.251234567\n" * 700_000,
        "Patient awake at 3\nlights off late\nelectrode loose",
        "<html><p>notes</html>",
        "Start,End,Duration,Stage,Channel\n3.1,4,0.9,2,C3\n9,10,1,2,C3\n20,21.5,1.5,3,C3",
        "Time,Event,Stage\n22:30:41,Arousal,N2\n22:33:07,Arousal,N3\n22:36:02,Arousal,R",
        "Stage,Duration (min)\nW,2\nN1,1\nN2,4\nN3,2\nREM,1",
        "\0\1\2\x80" * 999,
    ],
    ids=[
        "signal",
        "whole numbers",
        "long",
        "large",
        "notes",
        "page",
        "spindles",
        "arousals",
        "minutes",
        "binary",
    ],
)
def test_a_neighbour_that_is_plainly_no_hypnogram_is_passed_over(tmp_path, content):
    (tmp_path / "a.txt").write_text(content)
    (tmp_path / "Hypnogram_a.txt").write_text("N2\n")
    found = find_scorings(tmp_path / "a.edf", None, Request(), print)
    assert [scoring.values for scoring in found] == [["N2"]]


def test_our_own_summary_is_no_hypnogram(tmp_path, sample_result):
    (tmp_path / "a.tsv").write_text(run("summary", sample_result).stdout)
    assert find_scorings(tmp_path / "a.edf", None, Request(), print) == []


def test_dominos_profile_belongs_to_a_lone_recording_only(tmp_path):
    path = write_edf(tmp_path / "a.edf", {"Cz": eeg(seconds=300)[0]})
    (tmp_path / "Sleep profile - 01.txt").write_text(VENDORS["Domino"](NIGHT))
    assert "Domino" in run("info", path).stdout
    shutil.copy(path, tmp_path / "b.edf")
    assert "no sleep stages found" in run("info", path).stderr


@needs_data
def test_the_dreams_folder_as_it_is_distributed(tmp_path):
    for file in DATA.glob("dreams/*excerpt3.*"):
        shutil.copy(file, tmp_path)
    samples = np.random.default_rng(0).normal(0, 20, 90_000)
    np.savetxt(tmp_path / "excerpt3.txt", samples, "%.4f", header="[C3-A1]", comments="")
    result = decomposed(tmp_path / "excerpt3.edf", tmp_path)
    assert (result.attributes["stage_format"], len(result.residual)) == ("DREAMS", 224)
