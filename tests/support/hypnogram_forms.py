"""One five-minute night, written in every form that we read."""

from datetime import date, time

import numpy as np

from rescomp.recordings.recording import Recording, Segment, Start
from rescomp.scoring.request import Request
from rescomp.scoring.stages.choice import choose_hypnogram, find_scorings
from rescomp.settings.loading import load_config

NIGHT = ["W", "W", "N1", "N2", "N2", "N3", "N2", "R", "R", "W"]
YASA = [0, 0, 1, 2, 2, 3, 2, 4, 4, 0]
NSRR = [0, 0, 1, 2, 2, 4, 2, 5, 5, 0]
CONCEPTS = {
    "W": "Wake|0",
    "N1": "Stage 1 sleep|1",
    "N2": "Stage 2 sleep|2",
    "N3": "Stage 4 sleep|4",
    "R": "REM sleep|5",
}


START = Start(date(2003, 2, 1), time(22))


def recording(seconds=300, **fields):
    fields = {"segments": (Segment(0, seconds, 0),), "start": START} | fields
    return Recording(name="night.edf", signals=(), read=None, **fields)


def stages_of(path, night=None, warnings=None, **settings):
    """Return the stage of every 30 s of the recording."""
    night, warn = night or recording(), ([] if warnings is None else warnings).append
    config = load_config("sleep", {"hypnogram": settings}).hypnogram
    hypnogram = choose_hypnogram(
        night,
        find_scorings(path, path, Request.for_stages(config), warn) if path else [],
        config,
        warn,
    )
    return hypnogram and list(hypnogram.stage_at(np.arange(15, night.duration, 30)))


def saved(tmp_path, text, encoding="utf-8"):
    (tmp_path / "stages.txt").write_bytes(text.encode(encoding))
    return tmp_path / "stages.txt"


def lines(head, row, tail=""):
    fields = (
        {"i": i, "n": i + 1, "t": 30 * i, "end": 30 * i + 30, "s": s, "y": YASA[i], "r": NSRR[i]}
        | {"clock": f"22:{i // 2:02}:{i % 2 * 30:02}", "concept": CONCEPTS[s], "lower": s.lower()}
        for i, s in enumerate(NIGHT)
    )
    return "\n".join(filter(None, [head, *(row.format(**f) for f in fields), tail])) + "\n"


FORMS = {
    "eannot": lines("", "{s}"),
    "title and blank lines": lines("Schläfer 12, night 1\n", " {lower} \r\n"),
    "long names": lines("", "Sleep stage {s}"),
    "yasa integers": lines("", "{y}"),
    "nsrr integers": lines("stage", "{r}"),
    "savetxt": lines("# hypnogram", "{y}.000000e+00"),
    "decimal commas": lines("", "{y},0"),
    "legend": "# 7: Wake, 1: REM, 2: N1, 3: N2, 4: N3\n7\n7\n2\n3\n3\n4\n3\n1\n1\n7",
    "dreams": "[Hypnogram]\n" + "".join(6 * f"{code}\n" for code in "5532212445"),
    "one line": ",".join(NIGHT),
    "pandas series": lines(",0", "{i},{y}"),
    "pandas frame": lines(",Stage", "{i},{s}"),
    "R": lines('"stage"', '"{n}" "{s}"'),
    "epoch numbers": lines("Epoch;Stage", "{n};{r}"),
    "bare epoch numbers": lines("", "{n}\t{y}"),
    "onsets only": lines("", "{t},{s}"),
    "semicolons": lines("Export;;\nONSET;DURATION;STAGE\n;;", "{t},0;30,0;{y},0"),
    "no header": lines("", "{t} 30 Sleep stage {s}"),
    "stops": lines("", "{t},{end},{r}"),
    "milliseconds": lines("start (ms),end (ms),label", "{t}000,{end}000,{s}"),
    "times of day": lines("Time\tStage", "{clock}\t{s}"),
    "dates and times": lines("start,stage", "2003-02-01 {clock},{s}")
    .replace(" 22:", " 10:")
    .replace("0,", "0 PM,"),
    "unknown time heading": lines("Zeit;Stage", "{clock};{s}"),
    "elapsed": lines("Time,Stage", "{clock},{s}").replace("22:", "0:"),
    "units row": lines("Start,Duration,Event\n[s],[s],[]", "{t},30,{s}"),
    "durations only": "stage,duration\nW,60\nN1,30\nN2,60\nN3,30\nN2,30\nR,60\nW,30",
    "artifact flags": lines("", "{r}\t0"),
    "probabilities": lines("", "{s},0.9{i}"),
    "names and codes": "W\nW\n1\n2\n2\n4\n2\nR\nR\nW",
    "german": lines("", "{clock},000; {s}").replace("; N", "; Stadium "),
    "remlogic": lines(
        "Sleep Stage\tTime [hh:mm:ss]\tEvent\tDuration[s]",
        "{s}\t{clock}\tSLEEP-{s}\t30",
        "N2\t22:01:40\tMCAP-A1\t5",
    ),
    "bids codes": lines("onset\tduration\tvalue", "{t}\t30\t{y}"),
    "bids stage column": lines(
        "onset\tduration\ttrial_type\tstage", "{t}\tn/a\tn/a\t{s}", "93\tn/a\ttone\tn/a"
    ),
    "luna instances": lines("", "{s}\t{r}7\t.\t{t}\t{end}\t."),
    "bids": lines(
        "onset\tduration\ttrial_type\tvalue", "{t}\t30\tsleep_{s}\t{n}", "95\tn/a\tarousal\t77"
    ),
    "luna": lines(
        "# N2\nclass\tinstance\tchannel\tstart\tstop\tmeta",
        "{s}\t.\t.\t{t}\t{end}\t.",
        "apnea\t.\t.\t61\t75\t.",
    ),
    "luna bare": lines("", "{s} . . {t} +30 ."),
    "luna clock": lines("", "{s}\t.\t.\t{clock}\t...\t."),
    "luna epochs": lines("", "{s}\t.\t.\te:{n}\t.\t."),
    "profusion": lines(
        "<CMPStudyConfig><EpochLength>30</EpochLength><SleepStages>",
        "<SleepStage>{r}</SleepStage>",
        "</SleepStages></CMPStudyConfig>",
    ),
    "nsrr": lines(
        '<?xml version="1.0" encoding="UTF-8"?><PSGAnnotation><ScoredEvents>',
        "<ScoredEvent><EventType>Stages|Stages</EventType><EventConcept>{concept}</EventConcept>"
        "<Start>{t}.0</Start><Duration>30.0</Duration></ScoredEvent>",
        "</ScoredEvents></PSGAnnotation>",
    ),
}
