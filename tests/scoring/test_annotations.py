"""Marked time is left out in the same way, whichever format and source the marks come in."""

import re
from datetime import UTC
from functools import partial

import h5py
import mne
import numpy as np
import pytest
from helpers import DATA, ROOT, decomposed, eeg, needs_data, printed_table, refusal, run, write_edf
from hypnogram_writers import START, clock, iso, tags, xml
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from scipy.io import loadmat, savemat

import rescomp
from rescomp.scoring.annotations.left_out import is_bad
from rescomp.scoring.names import switch_named

pytestmark = pytest.mark.usefixtures("without_events")

LABELS = ["C3-M2", "C4-M1", "EMG"]
SIGNALS = dict(zip(LABELS, eeg(3, 120), strict=True))
STAGES = [(0, 30, "W", ""), (30, 30, "N2", ""), (60, 30, "N2", ""), (90, 30, "N2", "")]
ONSETS = np.arange(30, 120, 5)
CASES = ROOT / "tests/cases"


def night(folder, marks=(), name="a.edf", signals=SIGNALS, stages=STAGES):
    rows = [(t, d, text + f"@@{on}" * bool(on)) for t, d, text, on in [*stages, *marks]]
    return write_edf(folder / name, signals, annotations=rows)


def rejected(result):
    """The onsets of each channel's marked windows."""
    windows = result.windows
    return [windows["onset"][own].tolist() for own in windows["artifact"].T == "marked"]


def as_raw(marks):
    raw = mne.io.RawArray(
        1e-6 * np.array(list(SIGNALS.values())),
        mne.create_info(LABELS, 100, ["eeg", "eeg", "emg"]),
        verbose="error",
    )
    onsets, durations, names, ties = zip(*STAGES, *marks, strict=True)
    raw.set_meas_date(START.replace(tzinfo=UTC))
    ties = [[on] if on else [] for on in ties]
    return raw.set_annotations(mne.Annotations(onsets, durations, names, ch_names=ties))


def fif(folder, marks):
    as_raw(marks).save(folder / "a_raw.fif", verbose="error")
    return folder / "a_raw.fif", None, []


def brainvision(folder, marks):
    (np.array(list(SIGNALS.values())).T.astype("<f4")).tofile(folder / "a.eeg")
    (folder / "a.vhdr").write_text(
        "Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\nDataFile=a.eeg\n"
        "MarkerFile=a.vmrk\nDataFormat=BINARY\nDataOrientation=MULTIPLEXED\nNumberOfChannels=3\n"
        "SamplingInterval=10000\n[Binary Infos]\nBinaryFormat=IEEE_FLOAT_32\n[Channel Infos]\n"
        + "".join(f"Ch{k + 1}={label},,1,uV\n" for k, label in enumerate(LABELS))
    )
    (folder / "a.vmrk").write_text(
        "Brain Vision Data Exchange Marker File, Version 1.0\n[Marker Infos]\n"
        + "".join(
            f"Mk{i}=Comment,{text},{100 * t + 1:.0f},{100 * d:.0f},{['', *LABELS].index(on)}\n"
            for i, (t, d, text, on) in enumerate([*STAGES, *marks], 1)
        )
    )
    return folder / "a.vhdr", None, []


def table(marks, heading="description", joint="\t", time=str):
    rows = [["onset", "duration", heading, "channel"]]
    rows += [[time(t), d, text, on or "n/a"] for t, d, text, on in sorted(marks)]
    return "".join(joint.join(map(str, row)) + "\n" for row in rows)


def precise(seconds):
    return clock(seconds, "%Y-%m-%dT%H:%M:%S.%f")


def bids(folder, marks):
    (folder / "sub-1_task-sleep_events.tsv").write_text(table(marks, "trial_type"))
    return night(folder, name="sub-1_task-sleep_eeg.edf"), None, []


def wonambi(stages, marks):
    kinds = (
        f'<event_type type="{text}">'
        + tags("event", event_start=t, event_end=t + d, event_chan=f"{on} (eeg)" * bool(on))
        + "</event_type>"
        for t, d, text, on in marks
    )
    epochs = (tags("epoch", epoch_start=t, epoch_end=t + d, stage=s) for t, d, s, _ in stages)
    start = tags("dataset", start_time=iso(0))
    return xml("annotations", start, '<rater name="a">', *kinds, *epochs, "</rater>")


TEXTS = {  # each takes stages and marks
    "table": lambda s, m: table([*s, *m]),
    "clock": lambda s, m: table([*s, *m], "Event", ";", precise),
    "Luna": lambda s, m: (
        "class\tinstance\tchannel\tstart\tstop\tmeta\n"
        + "".join(f"{n}\t.\t{on or '.'}\t{t}\t{t + d}\t.\n" for t, d, n, on in [*s, *m])
    ),
    "NSRR": lambda s, m: xml(
        "PSGAnnotation",
        *(
            tags("ScoredEvent", EventConcept=f"SRO:{n}", Start=t, Duration=d, SignalLocation=on)
            for t, d, n, on in [*s, *m]
        ),
    ),
    "Profusion": lambda s, m: xml(
        "CMPStudyConfig",
        *(tags("ScoredEvent", Name=n, Start=t, Duration=d, Input=on) for t, d, n, on in m),
        f"<SleepStages>{''.join(f'<SleepStage>{n}</SleepStage>' for *_, n, _ in s)}</SleepStages>",
    ),
    "RemLogic": lambda s, m: xml(
        "EventExport",
        "<Events>",
        *(
            tags("Event", Type=n, StartTime=precise(t), StopTime=precise(t + d), Location=on)
            for t, d, n, on in [*m, *s]
        ),
        "</Events>",
    ),
    "Snooz": lambda s, m: (
        "group\tname\tstart_sec\tduration_sec\tchannels\n"
        + "".join(f"stage\t{n}\t{t}\t{d}\t[]\n" for t, d, n, _ in s)
        + "".join(f"expert\t{n}\t{t}\t{d}\t{[on] * bool(on)}\n" for t, d, n, on in m)
    ),
    "Wonambi": wonambi,
}


def beside(form, as_hypnogram, folder, marks):
    file = folder / "marks.txt"
    file.write_text(
        TEXTS[form](STAGES * as_hypnogram, marks), "utf-16" if as_hypnogram else "utf-8"
    )
    return (night(folder), file, []) if as_hypnogram else (night(folder), None, [file])


def mne_text(folder, marks):
    own = as_raw(marks).annotations
    own.save(folder / "marks.txt", verbose="error")
    return night(folder), None, [folder / "marks.txt"]


SOURCES = {
    "EDF+": lambda folder, marks: (night(folder, marks), None, []),
    "EDF+ beside": lambda f, marks: (night(f), None, [night(f, marks, "m.edf", {}, [])]),
    "FIF": fif,
    "BrainVision": brainvision,
    "BIDS": bids,
    "mne's text": mne_text,
    **{f"{form} as the hypnogram": partial(beside, form, True) for form in TEXTS},
    **{f"{form} beside": partial(beside, form, False) for form in TEXTS},
}
LEFT_OUT = ["BAD_muscle", "bad blink", "Artifact", "Movement", "Arousal"]
MARKS = st.lists(
    st.tuples(
        st.integers(0, 190).map(lambda n: n / 2),
        st.integers(1, 49).map(lambda n: n / 2),
        st.sampled_from([*LEFT_OUT, "Leg movement", "SpO2 artifact", "Snore"]),
        st.sampled_from(["", *LABELS]),
    ),
    min_size=1,
    max_size=4,
)


def expected(marks):
    def hits(label, onset):
        return any(
            name in LEFT_OUT
            and (on in ("", label) or (name, on) == ("Arousal", "EMG"))
            and t < onset + 5
            and t + d > onset
            for t, d, name, on in marks
        )

    return [[onset for onset in ONSETS if hits(label, onset)] for label in LABELS[:2]]


@settings(max_examples=4, phases=[Phase.generate])  # shrinking would take minutes
@given(MARKS)
def test_the_same_marks_give_the_same_windows_and_minutes(tmp_path_factory, marks):
    wanted = expected(marks)
    for source, write in SOURCES.items():
        path, hypnogram, files = write(tmp_path_factory.mktemp("marks"), marks)
        options = {"hypnogram": hypnogram, "annotations": files, "exclude": "arousal*"}
        result = rescomp.decompose(path, events_only=True, jobs=1, **options)
        assert rejected(result) == wanted, source
        summary, statistics = result.summary(), result.sleep_statistics()
        assert summary["minutes_rejected"] == pytest.approx([len(own) / 12 for own in wanted])
        assert summary["minutes_rejected"] + summary["minutes_analysed"] == pytest.approx(1.5)
        assert (statistics["minutes_recorded"], statistics["total_sleep_time"]) == (2, 1.5), source


@pytest.mark.parametrize(
    ("names", "bad"),
    [
        (
            "BAD,bad_muscle,Bad Interval/Userdefined,Comment/BAD_eye,Note: bad,SRO:Artifact,Poor",
            True,
        ),
        ("Artefact,EEG artifact,Artifact (EEG),Signal artifact|SIGNAL-ARTIFACT,MOVEMENT", True),
        ("Movement time,Major body movement,Artefakt,artifact/flat", True),
        ("SpO2 artifact,SpO2 artifact|SpO2 artifact,SRO:SpO2Artifact,Artifact (SpO2)", False),
        ("Respiratory artifact,Limb Movement (Left),Leg/Movement,Eye movement,No artifact", False),
        ("artifact_muscle,Artifact 1,Artefakte,Artifact (eye blink),Major artifact,MT", True),
        ("Comment BAD,Patient movement,EEG artifact (chin),Artifact/touching the cap", True),
        ("Airflow artifact,Blood pressure artifact,EMG artifact,artifact-free", False),
        ("Epoch without artifacts,Clean: no artifact,NoArtifact,artifact_checked", False),
        ("Comment/No artifact,Artifact removed,kein Artefakt,No body movement", False),
        ("Movement artifact with arousal,Muscle artifact (arousal),Artifact: not scorable", True),
        ("PTT artifact,Artifact (BP),CPAP artifact,Artefakt Atmung,Desaturation artifact", False),
        ("Arousal,Arousal (Movement),Hypopnea,Sinbad,poor sleeper", False),
    ],
)
def test_what_is_left_out_by_default(names, bad):
    standing = rescomp.load_config().annotations
    assert [name for name in names.split(",") if is_bad(name, standing) != bad] == []


def test_the_list_can_be_emptied(tmp_path):
    (tmp_path / "all.toml").write_text("[annotations]\nbad = []")
    path = night(tmp_path, [(40, 5, "BAD", "")])
    assert rejected(decomposed(path, tmp_path, "--config", tmp_path / "all.toml")) == [[], []]


@pytest.mark.parametrize(
    ("on", "options", "wanted"),
    [
        ("M2", ["--reference", "contralateral"], [[40], []]),
        ("EEG C4-A1", ["--reference", "contralateral"], [[], [40]]),
        ("C3", ["--channels", "C3-C4,C4-M1"], [[40], []]),
        ("C3", ["--reference", "average"], [[40], []]),
        ("EEG", [], [[40], [40]]),
    ],
)
def test_a_mark_rejects_what_is_derived_from_its_channel(tmp_path, on, options, wanted):
    signals = dict(zip(["C3", "C4", "M1", "M2"], eeg(4, 120), strict=True))
    path = night(tmp_path, [(41, 2, "BAD", on)], signals=signals)
    assert rejected(decomposed(path, tmp_path, *options)) == wanted


def test_surprises_are_said_and_an_arousal_can_count_everywhere(tmp_path):
    marks = [
        (41, 2, "BAD", "M2"),
        (51, 2, "BAD", "T9"),
        (61, 0, "BAD", ""),
        (71, 3, "Arousal", "C4"),
    ]
    result = decomposed(night(tmp_path, marks), tmp_path, "--exclude", "arousal")
    assert rejected(result) == [[40, 60], [60, 70]]
    assert re.search("no signal 'T9'.*no duration.*everywhere", " ".join(result.warnings))
    (tmp_path / "a.toml").write_text("[annotations]\nexclude=['arousal']\neverywhere=['arousal']")
    result = decomposed(tmp_path / "a.edf", tmp_path, "--config", tmp_path / "a.toml")
    assert rejected(result) == [[40, 60, 70], [60, 70]]


@pytest.mark.usefixtures("without_pictures")
def test_notes_about_a_patient_are_shown_but_never_stored(tmp_path):
    marks = [(41, 30, "BAD_x", "C3-M2"), (50, 6, "Mr Secret coughs", ""), (50, 1, "BAD_y", "EMG")]
    path = night(tmp_path, marks)
    warned = run("decompose", path, "--exclude", "arousal*", "--exclude", "bad_x").stderr
    assert re.search("'arousal.' matches no annotation; there are .*Mr Secret", warned)
    assert b"Mr Secret" not in (tmp_path / "a.rescomp.h5").read_bytes()
    listed = run("info", path).stdout
    assert re.search(r"BAD_x +1 +0.5 +on C3-M2 +a.edf\nBAD_y +1 +0.0 +no", listed)
    assert re.search(r"Mr Secret coughs +1 +0.1 +no", listed)
    assert "BAD_y" not in run("info", tmp_path / "a.rescomp.h5").stdout
    run("report", tmp_path / "a.rescomp.h5", "-o", tmp_path / "a.html")
    assert "BAD_x" in (tmp_path / "a.html").read_text()


def test_a_bad_end_does_not_shorten_the_night(tmp_path):
    stages = "--hypnogram", CASES / "night_stages.labels"
    result = decomposed(CASES / "bad_end_raw.fif", tmp_path, *stages)
    figures = result.sleep_statistics()
    assert (figures["minutes_recorded"], figures["total_sleep_time"]) == (6, 4.5)
    assert result.summary()["minutes_rejected"] == pytest.approx([0.5])


def test_a_gap_is_no_sleep(tmp_path):
    stamps = [*range(60), *range(90, 150)]
    path = write_edf(tmp_path / "a.edf", SIGNALS, stamps=stamps, annotations=[(0, 150, "N2")])
    figures = decomposed(path, tmp_path).sleep_statistics()
    names = "time_in_bed", "total_sleep_time", "minutes_unscored"
    assert [figures[name][0] for name in names] == [2.5, 2, 0.5]


def test_lights_in_their_usual_spellings():
    for name in ("Lights Off", "LIGHTS_OUT", "LightsOff", "Comment/light-off", "Licht aus", "LOff"):
        assert switch_named(name) == "off"
    assert {switch_named(name) for name in ("Lights On", "SRO:LightsOn", "Licht an")} == {"on"}
    assert {switch_named(name) for name in ("Light sleep", "Lights", "Flash on")} == {""}


def test_time_in_bed_between_the_lights(tmp_path):
    lights = [(12, 0, "Lights out", "C3-M2"), (40, 0, "Lights on", ""), (45, 0, "Lights off", "")]
    run("decompose", night(tmp_path, [*lights, (105, 0, "LIGHTS ON", "")]))
    run("decompose", night(tmp_path, lights, "b.edf"))
    names = ["time_in_bed", "total_sleep_time", "sleep_onset_latency", "lights_off", "lights_on"]
    released = printed_table("summary", "--nights", tmp_path)[names].to_numpy()
    np.testing.assert_allclose(released, [[2, 1.5, 0.5, 12, 105], [2, 1.5, 0.5, 12, np.nan]])
    command = "summary", "--nights", "--between-lights", tmp_path
    between = printed_table(*command)[names[:3]].to_numpy()
    np.testing.assert_allclose(between, [[1.55, 1.25, 0.3], [np.nan, 1.5, 0.3]])
    assert "b.rescomp.h5: it has no annotation for lights_on" in run(*command).stderr


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("onset,duration,description\n40,5,BAD\nsoon,5,BAD\n", "line 3"),
        ("onset,duration,description\n40,5,BAD\nn/a,5,BAD\n", "has no onset"),
        ("onset,duration,description\n40,-5,BAD\n", "ends before it starts"),
        ("onset,duration,description\n40,5,BAD\n41000,5,BAD\n", "outside the recording"),
        ("clock time,duration,description\n11:00:00,5,BAD\n", "outside the recording"),
        ("onset,duration\n40,5\n", "no name"),
        ("40,45,BAD\n", "durations or ends"),
        ("start,end,event\n22:00:50,22:00:40,BAD\n", "ends before it starts"),
        ("recording,onset,duration,description\nelsewhere/a.edf,40,5,BAD\n", "none of its rows"),
        ("duration,description\n5,BAD\n", "no timed events"),
        ("nothing to see", "no timed events"),
    ],
)
def test_a_row_that_cannot_be_placed_is_refused(tmp_path, text, message):
    (tmp_path / "m.csv").write_text(text)
    line = refusal("decompose", night(tmp_path), "--annotations", tmp_path / "m.csv")
    assert "m.csv" in line
    assert message in line


def test_a_hypnograms_events_move_with_its_offset(tmp_path):
    (tmp_path / "s.tsv").write_text(table([*STAGES[:3], (41, 2, "BAD", "")], time=precise))
    options = "--hypnogram", tmp_path / "s.tsv", "--hypnogram-offset", 30
    assert rejected(decomposed(night(tmp_path), tmp_path, *options)) == [[70], [70]]


def test_a_batch_finds_each_nights_file_and_an_unused_one_is_named(tmp_path):
    for name, onset in (("a", 41), ("b", 51)):
        night(tmp_path / "nights", name=f"{name}.edf")
        (tmp_path / f"{name}_artifacts.csv").write_text(table([(onset, 2, "BAD", "")]))
    batch = "decompose", tmp_path / "nights", "--jobs", 1, "--annotations"
    assert "cannot serve 2" in refusal(*batch, tmp_path / "a_artifacts.csv", status=2)
    assert "2 done" in run(*batch, tmp_path).stdout
    assert rejected(rescomp.load(tmp_path / "nights/b.rescomp.h5")) == [[50], [50]]
    assert "a_artifacts.csv has annotations such as 'BAD'" in run("info", night(tmp_path)).stderr


def test_a_changed_file_is_redone_and_an_upgrade_is_not(tmp_path):
    path, _, _ = bids(tmp_path, [(41, 2, "BAD", "")])
    (tmp_path / "m.tsv").write_text(table([(61, 2, "BAD", "")]))

    def is_redone(*options):
        return "up to date" not in run("decompose", path, *options).stdout

    assert [is_redone(), is_redone()] == [True, False]
    (tmp_path / "sub-1_task-sleep_events.tsv").write_text(table([(51, 2, "BAD", "")]))
    assert is_redone()
    with h5py.File(next(tmp_path.glob("*.h5")), "r+") as file:
        del file.attrs["annotation_fingerprint"]
        file.attrs["config"] = file.attrs["config"].partition("[annotations]")[0]
    assert not is_redone()
    given = "--annotations", tmp_path / "m.tsv"
    assert [is_redone(*given), is_redone(*given)] == [True, False]
    (tmp_path / "m.tsv").write_text(table([(71, 2, "BAD", "")]))
    assert is_redone(*given)


@needs_data
@pytest.mark.parametrize(("name", "arousals"), [("profusion.xml", 142), ("nsrr_2014.xml", 142)])
def test_the_nsrrs_own_events(tmp_path, name, arousals):
    path = write_edf(tmp_path / "a.edf", {"EEG": np.zeros(31530 * 50)}, rate=50)
    options = "--hypnogram", DATA / "hypnograms" / name, "--exclude", "arousal*,*apnea"
    rows = [re.split("  +", line) for line in run("info", path, *options).stdout.splitlines()]
    left_out = {row[0]: int(row[1]) for row in rows if row[3:4] == ["yes"]}
    assert sorted(left_out.values()) == [23, arousals]


@pytest.mark.parametrize(
    ("text", "wanted"),
    [
        ("Start,Duration,Sleep Stage,Scored Event\n41,2,N2,Artifact\n", [[40], [40]]),
        ("Start,Duration,Scorer,What\n41,2,AB,Artifact\n", [[40], [40]]),
        ("{t},2,N2,Artifact,0:06.0,-\n{u},3,N2,Snore,0:02.0,-\n", [[40, 45], [40, 45]]),
        ("20\t20\tLights off\n41\t43\tArtifact\n", [[40], [40]]),  # Audacity's labels
        ("Event,Start,Event Duration\nArtifact,41,6\n", [[40, 45], [40, 45]]),
        ("Start,Finish,Event\n41,47,Artifact\n", [[40, 45], [40, 45]]),
        ("Start,Duration (mm:ss),Event\n41,0:06,Artifact\n", [[40, 45], [40, 45]]),
        ("Start,Stop,Type,Description\n41,43,Artifact,scratching an eye\n", [[40], [40]]),
        ("onset,duration,trial_type,value\n41,2,Comment,BAD\n", [[40], [40]]),
        ("onset,duration,description\n-120,0,Lights off\n41,2,BAD\n", [[40], [40]]),
        ("onset,duration,description\n41,2,Artifact@@C3-M2\n", [[40], []]),
        ("onset,duration,description,Signal\n41,2,BAD,C3-M2 (eeg)\n51,2,BAD,EMG\n", [[40], []]),
        ("onset,duration,name,ch_names\n41,2,BAD,\"('C3-M2',)\"\n51,2,BAD,()\n", [[40, 50], [50]]),
        ("onset,duration,description,Input\n41,2,BAD,Manual\n", [[40], [40]]),
        ("onset,duration,description,condition\n41,2,Artifact,eyes closed\n", [[40], [40]]),
        ("night,onset,duration,description\nbaseline,41,2,BAD\n", [[40], [40]]),
        ("{t},6.0,Artifact\n{u},6.5,Snore\n", [[40, 45], [40, 45]]),
        ("{t},12,Artifact\n{v},13,Snore\n{w},14,Snore\n", [[40], [40]]),  # epoch numbers
        ("Subject,Start,Duration,Event\nA,41,2,BAD\nb,51,2,BAD\n", [[40], [40]]),
        ("edf_annot\tBAD\t.\t41\t43\t.\nartifact\tSpO2\t.\t51\t53\t.\n", [[40], [40]]),  # Luna
        ("Signal ID: FlowD\\flow\nUnit: s\n\n{t},000-{u},000; 9;Artefact\n", [[], []]),
    ],
)
def test_a_table_as_other_programs_write_it(tmp_path, text, wanted):
    (tmp_path / "m.txt").write_text(
        text.format(t=clock(41), u=clock(50), v=clock(65), w=clock(110))
    )
    (tmp_path / "s.csv").write_text(table([(0, 30, "W", ""), (30, 90, "N2", "")], time=precise))
    path = write_edf(tmp_path / "a.edf", SIGNALS, start=START.strftime("%d.%m.%y%H.%M.%S"))
    options = "--events-only", "--hypnogram", tmp_path / "s.csv", "--annotations"
    assert rejected(decomposed(path, tmp_path, *options, tmp_path / "m.txt")) == wanted


@pytest.mark.parametrize(
    "text",
    [
        'Epoch,Stage,HR,Events\n1,W,60,L Out\n2,N2,61,AR\n3,N2,62,"OH, Artifact"\n4,N2,60,\n',
        "stage,artifact\nW,0\nN2,0\nN2,1\nN2,0\n",
        "stage,Artifacts,p\nW,0,0.5\nN2,0,0\nN2,2,0\nN2,0,0\n",
        "stage,artifact,NoArtifact\nW,,1\nN2,clean,1\nN2,muscle,0\nN2,SpO2,1\n",
        "stage,artifact,Derivation\nW,0,C3\nN2,0,C3\nN2,1,C3\nN2,0,C3\n",
        "Stage,Movement\n0,\n2,\n2,x\n2,\n",
        "epoch,stage,Movement\n0,W,\n1,N2,\n2,N2,x\n3,N2,\n",
    ],
)
@pytest.mark.parametrize("gap", [0, 90])
def test_marks_beside_each_epochs_stage(tmp_path, text, gap):
    (tmp_path / "a.csv").write_text(text)
    path = write_edf(tmp_path / "a.edf", SIGNALS, stamps=[*range(30), *range(30 + gap, 120 + gap)])
    result = decomposed(path, tmp_path, "--events-only")
    assert rejected(result) == [list(range(60 + gap, 90 + gap, 5))] * 2
    assert np.isfinite(result.sleep_statistics()["lights_off"][0]) == ("L Out" in text)


@pytest.mark.parametrize(
    ("header", "row", "marks"),
    [
        ("Epoch,Start Time,Stage,Artifact", "{n},{clock},{stage},{mark}", ["", "x"]),
        ("Epoch,Start Time,Stage,Events", "{n},{clock},{stage},{mark}", ["", "Artifact"]),
        ("stage,duration,artifact", "{stage},30,{mark}", [0, 1]),
        ("onset,duration,stage,artifact", "{t},30,{stage},{mark}", [0, 1]),
        ("onset,duration,trial_type,artifact", "{t},30,{stage},{mark}", [False, True]),
    ],
)
def test_marks_beside_each_epochs_stage_and_time(tmp_path, header, row, marks):
    rows = [
        row.format(n=t // 30 + 1, t=t, clock=clock(t), stage=stage, mark=marks[t == 60])
        for t, _, stage, _ in STAGES
    ]
    (tmp_path / "a.csv").write_text("\n".join([header, *rows]))
    path = write_edf(tmp_path / "a.edf", SIGNALS, start=START.strftime("%d.%m.%y%H.%M.%S"))
    assert rejected(decomposed(path, tmp_path, "--events-only")) == [list(range(60, 90, 5))] * 2


def test_another_scorers_artifact_epoch_rejects_nothing(tmp_path):
    rows = [f"{t},30,{'Artifact' if t == 60 else stage},{stage}\n" for t, _, stage, _ in STAGES]
    (tmp_path / "a.csv").write_text("onset,duration,stage_ai,stage_hum\n" + "".join(rows))
    path = write_edf(tmp_path / "a.edf", SIGNALS)
    assert rejected(decomposed(path, tmp_path, "--hypnogram-column", "stage_hum")) == [[], []]


def test_an_artifact_of_the_muscles_counts_on_the_eeg_and_is_doubted_elsewhere(tmp_path):
    marks = [(41, 2, "EMG artifact", "C3-M2"), (51, 2, "EMG artifact", "EMG")]
    result = decomposed(night(tmp_path, marks), tmp_path, "--events-only")
    assert (rejected(result), result.warnings) == ([[40], []], [])
    result = decomposed(night(tmp_path, [(41, 2, "EMG artifact", "")]), tmp_path, "--events-only")
    assert rejected(result) == [[], []]
    assert "may be another signal's" in result.warnings[0]


def test_a_movement_on_the_emg_rejects_the_eeg_if_it_is_excluded_by_name(tmp_path):
    path = night(tmp_path, [(41, 2, "Movement", "EMG")])
    assert rejected(decomposed(path, tmp_path, "--exclude", "*movement")) == [[40], [40]]


def test_bids_codes_and_mnes_own_file(tmp_path):
    (tmp_path / "sub-1_events.json").write_text('{"value": {"Levels": {"7": "Artifact"}}}')
    (tmp_path / "sub-1_events.tsv").write_text("onset\tduration\tvalue\n41\t2\t7\n51\t2\t8\n")
    mne.Annotations([61], [2], ["BAD"], ch_names=[["C4-M1"]]).save(tmp_path / "m-annot.fif")
    path = night(tmp_path, name="sub-1_eeg.edf")
    result = decomposed(path, tmp_path, "--annotations", tmp_path / "m-annot.fif")
    assert rejected(result) == [[40], [40, 60]]


def test_the_offset_of_stage_markers_moves_no_other_marker(tmp_path):
    rows = [f"SleepStage, {name}, {100 * (t + 30) + 1}, 1, All" for t, _, name, _ in STAGES]
    header = "Sampling rate: 100Hz\nType, Description, Position, Length, Channel\n"
    (tmp_path / "m.txt").write_text(header + "\n".join([*rows, "Bad Interval, , 7101, 200, All"]))
    options = "--hypnogram", tmp_path / "m.txt", "--hypnogram-offset", -30
    assert rejected(decomposed(night(tmp_path), tmp_path, *options)) == [[70], [70]]


@pytest.mark.parametrize("count", [1, 2])
def test_a_bad_interval_that_went_through_eeglab(tmp_path, count):
    path = tmp_path / "a.set"
    as_raw([]).export(path, verbose="error")
    events = [(4101.0, 600.0, 0.0, "Userdefined"), (6101.0, 100.0, 2.0, "Bad Gradient")][:count]
    fields = [(name, object) for name in ("latency", "duration", "channel", "type", "code")]
    content = {name: own for name, own in loadmat(path).items() if name[0] != "_"}
    savemat(path, content | {"event": np.array([(*e, "Bad Interval") for e in events], fields)})
    assert rejected(decomposed(path, tmp_path)) == [[40, 45], [40, 45, 60][: count + 1]]


def test_a_hypnograms_code_page_is_doubted_if_a_name_depends_on_it(tmp_path):
    for name, doubted in (("Weckung", False), ("Réveil court", True)):
        (tmp_path / "a.csv").write_text(f"# é\nstage,event\nW,{name}\nN2,\nN2,\nN2,\n", "cp1252")
        assert ("not UTF-8" in run("info", night(tmp_path)).stderr) == doubted
