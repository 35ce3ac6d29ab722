import numpy as np
import pytest
from helpers import DATA, SAMPLE, TRUTH, eeg, needs_data, refusal, run, scores
from interface import RELEASED
from known_spindles import with_spindles
from make_study import write_edf
from marked_nights import make_night
from scipy.stats import binomtest

import rescomp
from rescomp.agreement.thresholds import PIECES, fit_threshold

C3_EVENTS = "--channels", "C3", "--events-only"


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    for night in (1, 2, 3, 11):
        write_edf(folder / f"n{night}.edf", make_night(night)[0])
        (folder / f"n{night}.eannot").write_text("W\n" * 3 + "N2\n" * 24 + "R\n" * 3)
        run("decompose", folder / f"n{night}.edf", *C3_EVENTS, "--spindle-threshold", 0.45)
    return folder


@pytest.fixture(scope="module")
def dreams(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dreams")
    excerpts = [DATA / f"dreams/excerpt{number}.edf" for number in (2, 3, 4, 5)]
    run("decompose", *excerpts, "--events-only", "--output-dir", folder)
    return folder


def first_row(table):
    return {name: column[0] for name, column in table.items()}


def marks_of(folder, least, nights=(11, 1, 2, 3)):
    """A simulated scorer, who marks every spindle of at least so many microvolts."""
    for night in nights:
        rows = [f"{t} {d}\n" for t, d, size in make_night(night)[1] if size >= least]
        (folder / f"scored_n{night}.txt").write_text("".join(rows))
    return [folder / f"scored_n{night}.txt" for night in nights]


@pytest.mark.parametrize(("least", "sign"), [(40, 1), (0, -1)], ids=["strict", "lenient"])
def test_the_threshold_follows_the_scorer_and_the_config_gives_what_was_promised(
    study, tmp_path, least, sign
):
    marks = marks_of(tmp_path, least)
    printed = run("calibrate", study, "--marks", *marks, "-o", tmp_path / "lab.toml").stdout
    assert "is now" in printed
    row = first_row(rescomp.calibrate(study, marks).table)
    assert np.sign(row["threshold"] - 0.45) == sign
    assert row["f1_after"] > row["f1_before"] + 0.05
    assert abs(row["count_ratio_after"] - 1) < abs(row["count_ratio_before"] - 1)
    pooled = np.zeros(3)
    for night, file in zip((11, 1, 2, 3), marks, strict=True):
        again = rescomp.decompose(
            study / f"n{night}.edf", channels="C3", config=tmp_path / "lab.toml", events_only=True
        )
        table = rescomp.evaluate(again, file)
        pooled += [table[name][0] for name in ("hits", "false_alarms", "misses")]
    assert 2 * pooled[0] / (pooled[0] + pooled.sum()) == pytest.approx(row["f1_after"], abs=0.04)


def test_no_gain_and_too_few_marks_are_said_and_change_nothing(study, tmp_path, sample_result):
    run("decompose", study / "n11.edf", *C3_EVENTS, "-o", tmp_path / "a.h5")
    run("events", tmp_path / "a.h5", "-o", tmp_path / "ours.tsv")
    for result, marks, expected in (
        (sample_result, TRUTH, "Too few marks: 24 spindles"),
        (tmp_path / "a.h5", tmp_path / "ours.tsv", "No gain for spindles"),
    ):
        assert (
            expected
            in run("calibrate", result, "--marks", marks, "-o", tmp_path / "lab.toml").stdout
        )
        assert expected in (tmp_path / "lab.toml").read_text()
        assert rescomp.load_config(tmp_path / "lab.toml").spindles.threshold == 0.37


def test_marks_that_fit_no_night_are_refused(study, tmp_path):
    (tmp_path / "a.csv").write_text("onset,duration,recording\n100,1,n7.edf\n")
    options = "-o", tmp_path / "lab.toml"
    assert "are for n7.edf" in refusal("calibrate", study, "--marks", tmp_path / "a.csv", *options)
    assert "are for n7.edf" in refusal(
        "evaluate", study / "n1.rescomp.h5", "--marks", tmp_path / "a.csv"
    )
    assert "unclear whose" in refusal("calibrate", study, "--marks", TRUTH, *options)


def test_evaluate_counts_a_span_and_gives_intervals_and_the_scorers_agreement(study, tmp_path):
    [every] = marks_of(tmp_path, 0, [1])
    strict = marks_of(tmp_path, 35, [1])[0].rename(tmp_path / "strict.txt")
    marks_of(tmp_path, 0, [1])
    table = scores(study / "n1.rescomp.h5", "--marks", every, strict, "--from", 150, "--to", 450)
    counts = [
        sum(150 < t + d / 2 < 450 and size >= least for t, d, size in make_night(1)[1])
        for least in (0, 35)
    ]
    row = table.iloc[2]
    assert (row["minutes"], row["hits"] + row["misses"]) == (5, counts[0])
    assert row["f1_between_scorers"] == pytest.approx(2 * counts[1] / sum(counts), abs=1e-4)
    wilson = binomtest(int(row["hits"]), counts[0]).proportion_ci(method="wilson")
    assert [row["recall_low"], row["recall_high"]] == pytest.approx(list(wilson), abs=1e-3)
    assert ((table["f1_low"] < table["f1"]) & (table["f1"] <= table["f1_high"])).all()


@needs_data
def test_each_dreams_expert(dreams):
    for expert, stop in ((1, 1000), (2, np.inf)):
        marks = sorted(DATA.glob(f"dreams/Visual_scoring{expert}_excerpt[2-5].txt"))
        row = first_row(rescomp.calibrate(dreams, marks, stop=stop).table)
        assert row["nights"] == 4
        assert row["f1_before"] > 0.6
        assert 0.3 < row["threshold_fitted"] < 0.5
        assert row["threshold"] == 0.37 or row["f1_after"] > row["f1_before"]


def test_a_scorer_who_stopped_early_is_noticed(study, tmp_path):
    rows = [f"{t} {d}\n" for t, d, _ in make_night(1)[1] if t < 300]
    (tmp_path / "n1.txt").write_text("".join(rows))
    inputs = study / "n1.rescomp.h5", "--marks", tmp_path / "n1.txt"
    for command in (["evaluate"], ["calibrate", "-o", tmp_path / "lab.toml"]):
        assert "leave it out with --to" in run(*command, *inputs).stderr
        assert "leave it out" not in run(*command, *inputs, "--to", 300).stderr
    assert "leave it out" not in run("evaluate", *inputs[:2], *marks_of(tmp_path, 40, [1])).stderr


@pytest.mark.parametrize("saved_by_the_page", [True, False])
@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (["n/a,30,reviewed", "100,1,spindle"], "line 2"),
        (["90,30,reviewed", "n/a,1,spindle"], "line 3"),
        (["90,0,reviewed", "100,1,spindle"], "has no duration"),
        (["90,30,Reviewed", "100,1,Spindle"], None),
    ],
)
def test_no_row_of_marks_is_lost(study, tmp_path, saved_by_the_page, rows, message):
    path = reviewed_table(tmp_path, rows, saved_by_the_page)
    if message:
        assert message in refusal("evaluate", study / "n1.rescomp.h5", "--marks", path)
    else:
        row = scores(study / "n1.rescomp.h5", "--marks", path).iloc[0]
        assert (row["minutes"], row["hits"] + row["misses"]) == (0.5, 1)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (["90,30,reviewd", "100,1,spindle"], "line 2: the trial_type 'reviewd' is unknown"),
        (["90,30,reviewed", "100,1,"], "line 3: the trial_type '' is unknown"),
        (["100,1,spindle"], "no row says which time was reviewed"),
        ([], "no row says which time was reviewed"),
    ],
)
def test_a_damaged_review_never_stands_for_the_whole_night(study, tmp_path, rows, message):
    path = reviewed_table(tmp_path, rows, True)
    assert message in refusal("evaluate", study / "n1.rescomp.h5", "--marks", path)


def test_a_review_that_has_lost_a_column_is_refused(study, tmp_path):
    (tmp_path / "a.csv").write_text("onset,duration,recording,fingerprint\n90,9,n1.edf,n/a\n")
    assert "needs the columns" in refusal(
        "evaluate", study / "n1.rescomp.h5", "--marks", tmp_path / "a.csv"
    )


@pytest.mark.parametrize("place", [0, 5])
def test_another_recordings_fingerprint_is_refused_in_any_column(study, tmp_path, place):
    rows = [["onset", "duration", "trial_type", "channel", "recording"]]
    rows += [["90", "9", "reviewed", "C3-M2", "n1.edf"], ["91", "1", "spindle", "C3-M2", "n1.edf"]]
    for row, cell in zip(rows, ["fingerprint", *[f"sha256:{'0' * 64}"] * 2], strict=True):
        row.insert(place, cell)
    (tmp_path / "a.csv").write_text("\n".join(map(",".join, rows)))
    message = refusal("evaluate", study / "n1.rescomp.h5", "--marks", tmp_path / "a.csv")
    assert "another file called n1.edf" in message


def reviewed_table(folder, rows, saved_by_the_page):
    header, ending = "onset,duration,trial_type,channel,recording", ",C3-M2,n1.edf"
    if saved_by_the_page:
        header += ",fingerprint"
        ending += ",n/a"
    lines = [header, *(row + ending for row in rows)]
    (folder / "marks.csv").write_text("\n".join(lines) + "\n")
    return folder / "marks.csv"


@needs_data
def test_a_real_scorer_with_few_marks_who_stopped_early_is_noticed(dreams):
    for expert in (1, 2):
        marks = DATA / f"dreams/Visual_scoring{expert}_excerpt3.txt"
        warned = run("evaluate", dreams / "excerpt3.rescomp.h5", "--marks", marks).stderr
        assert ("leave it out with --to" in warned) == (expert == 1)


def test_a_threshold_that_suits_the_population_seldom_changes_for_a_few_odd_nights():
    """Each night's scorer has a cut of their own, around the threshold that is in use."""
    rng, grid, changed = np.random.default_rng(0), np.linspace(-3, 3, 61), 0
    for _ in range(100):
        scores = rng.normal(0, 1, (4, PIECES, 1, 15))
        marked = scores + rng.normal(0, 0.3, scores.shape) > rng.normal(0, 0.6, (4, 1, 1, 1))
        found = scores > grid[:, None]
        counts = np.stack([found & marked, found & ~marked, ~found & marked], axis=-1).sum(axis=-2)
        fit = fit_threshold(counts[:, :, 27], counts, grid)
        changed += fit.acts_on == "f1"
    assert changed <= 4


def simulated_fit(rng, nights, in_use):
    """A scorer who agrees loosely, so that F1 is flat, and marks as many as lie above index 30."""
    grid, scores = np.linspace(-3, 3, 61), rng.normal(0, 1, (nights, PIECES, 1, 12))
    liking = scores + rng.normal(0, 1, scores.shape)
    cuts = rng.normal(0, 0.2, (nights, 1, 1, 1))
    marked = liking > (cuts if nights > 1 else 0)
    found = scores > grid[:, None]
    counts = np.stack([found & marked, found & ~marked, ~found & marked], axis=-1).sum(axis=-2)
    return fit_threshold(counts[:, :, in_use], counts, grid)


@pytest.mark.parametrize("nights", [1, 4])
def test_a_count_that_is_clearly_off_moves_the_threshold_and_a_right_one_does_not(nights):
    rng = np.random.default_rng(0)
    right = [simulated_fit(rng, nights, 30).acts_on for _ in range(100)]
    assert right.count("count") <= 2
    moved = [fit for _ in range(100) if (fit := simulated_fit(rng, nights, 21)).acts_on]
    assert len(moved) >= 55
    assert np.median([fit.before.count_ratio for fit in moved]) == pytest.approx(1.6, abs=0.1)
    assert np.median([fit.after.count_ratio for fit in moved]) == pytest.approx(1, abs=0.05)


def test_calibrate_says_that_it_acted_on_the_count():
    """A scorer who marks two thirds of what is found, but not only the clearest."""
    signal = with_spindles(eeg(seconds=1800)[0], 100, np.random.default_rng(0), 8)[0]
    result = rescomp.decompose(signal, sampling_rate=100, events_only=True)
    found = result.spindles
    liking = found["score"] + np.random.default_rng(0).normal(0, 0.2, len(found["score"]))
    marked = liking > np.quantile(liking, 1 / 3)
    fitted = rescomp.calibrate(result, {n: found[n][marked] for n in ("onset", "duration")})
    assert fitted.table["acted_on"][0] == "count"
    assert "the count was clearly off" in fitted.verdicts[0]
    assert fitted.table["count_ratio_after"][0] == pytest.approx(1, abs=0.1)


def test_a_threshold_fitted_to_an_earlier_score_keeps_that_score(tmp_path):
    toml = rescomp.calibrate(RELEASED / "0.3.0.h5", {"onset": [6.0], "duration": [1.0]}).toml
    (tmp_path / "lab.toml").write_text(toml)
    assert rescomp.load_config(tmp_path / "lab.toml").spindles.like_scorers


@pytest.mark.parametrize(("polarity", "kept"), [("auto", "auto"), ("inverted", "normal")])
def test_the_config_keeps_a_studys_settings_and_not_one_recordings(tmp_path, polarity, kept):
    options = {"polarity": polarity, "channels": "C3", "exclude": "arousal", "events_only": True}
    with rescomp.decompose(SAMPLE, **options) as result:
        (tmp_path / "lab.toml").write_text(rescomp.calibrate(result, TRUTH).toml)
    expected = {"input": {"polarity": kept}, "annotations": {"exclude": ["arousal"]}}
    assert rescomp.load_config(tmp_path / "lab.toml") == rescomp.load_config("sleep", expected)


def test_marks_of_arrays_go_to_one_night_each(tmp_path):
    results, marks = [], []
    for night in (1, 2):
        signals, spindles = make_night(night)
        results.append(tmp_path / f"n{night}.rescomp.h5")
        rescomp.decompose(
            signals[:1], sampling_rate=100, output=results[-1], events_only=True
        ).close()
        marks.append(tmp_path / f"n{night}_marks.tsv")
        rows = "".join(f"{t}\t{d}\tspindle\tarray\n" for t, d, _ in spindles)
        marks[-1].write_text("onset\tduration\ttrial_type\trecording\n" + rows)
    pairs = zip(results, marks, strict=True)
    hits = sum(scores(result, "--marks", file)["hits"][0] for result, file in pairs)
    table = rescomp.calibrate(results, marks[::-1]).table
    assert table["recall_before"][0] == pytest.approx(hits / table["marks"][0])
    assert table["marks"][0] == sum(len(make_night(night)[1]) for night in (1, 2))
