"""Print the tables of docs/accuracy.md. Needs the extra `staging`, and lunapi for Luna's rows.

Usage: python benchmarks/detection.py DATA_FOLDER [PICTURE.png]    (about twenty minutes)
"""

import logging
import sys
from functools import partial
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path
from unittest.mock import patch

import arousal_checks
import known_spindle_checks
import known_wave_checks
import mne
import nuisances
import numpy as np
from dreams import read_excerpt, read_other_labs
from peers import luna_spans, yasa_spans
from sklearn.linear_model import LogisticRegression

from rescomp import decompose, load_config
from rescomp.agreement.matching import Agreement, by_event, by_sample
from rescomp.detection import score
from rescomp.pipeline import levels
from rescomp.spans import centred_in, merged, spans_of

EXCERPTS = (1, 2, 3, 4, 5, 8)
SCORED_UNTIL = {8: 1000}  # seconds; its only expert stopped there
STEP = 0.6 * 1800  # seconds; where nuisances.gain_step changes an excerpt's level
SEEDS = range(100, 103)
NUISANCES = {
    "Transients": nuisances.transients,
    "Slow waves": nuisances.slow_waves,
    "Alpha": nuisances.alpha,
    "Heartbeat": nuisances.heartbeat,
    "Noise": nuisances.white_noise,
    "Muscle": nuisances.muscle_tone,
    "Theta": nuisances.theta,
}
LIKE_SCORERS = {"like_scorers": True}
TRIED_MINUTES = (4, 5, 6)  # more fails the step in gain


def spans(events, rows=slice(None)):
    return spans_of(events["onset"], events["duration"])[rows]


def our_events(signal, rate, codes, kind="spindles", **overrides):
    unfitted = {"output": {"events_only": True}}
    scored = {"hypnogram": {"epoch": 5, "coding": "dreams"}}
    config = load_config("sleep", unfitted | scored | overrides)
    with decompose(signal, sampling_rate=rate, hypnogram=codes, config=config) as result:
        return getattr(result, kind)


def read_spans(path):
    return spans_of(*np.loadtxt(path, skiprows=1, usecols=(0, 1), ndmin=2).T)


def total(counts):
    return sum(counts, Agreement())


def row(*cells):
    print("| " + " | ".join(f"{c:.2f}" if isinstance(c, float) else str(c) for c in cells) + " |")


class Scorer:
    """The union of both experts, against detections whose midpoint is in N2."""

    def __init__(self, data):
        self.excerpts = [read_excerpt(data, number) for number in EXCERPTS]
        self.marks = [
            merged(np.vstack([read_spans(p) for p in data.glob(f"dreams/Visual*excerpt{n}.txt")]))
            for n in EXCERPTS
        ]
        self.periods = [
            merged(
                spans_of(5.0 * np.flatnonzero(e.codes[: SCORED_UNTIL.get(n, 1800) // 5] == 2), 5)
            )
            for n, e in zip(EXCERPTS, self.excerpts, strict=True)
        ]

    def run(self, detect, nuisance=None, seed=0):
        """Apply ``detect`` to the central channel of each excerpt."""
        for number, excerpt in zip(EXCERPTS, self.excerpts, strict=True):
            signal, rng = excerpt.signals[excerpt.central], np.random.default_rng([seed, number])
            signal = nuisance(signal, excerpt.rate, rng) if nuisance else signal
            yield detect(signal, excerpt.rate, excerpt.codes)

    def counts(self, found):
        return [self.count(i, own) for i, own in enumerate(found)]

    def count(self, i, found):
        return by_event(*(centred_in(own, self.periods[i]) for own in (found, self.marks[i])))


def detectors_at_hand():
    tuned = {"freq_sp": (11, 16), "thresh": {"rel_pow": 0.1, "corr": 0.55, "rms": 1.5}}
    detectors = {
        "rescomp": lambda *excerpt: spans(our_events(*excerpt)),
        "rescomp `--like-scorers`": lambda *own: spans(our_events(*own, spindles=LIKE_SCORERS)),
        f"YASA {version('yasa')}, tuned": partial(yasa_spans, **tuned),
        f"YASA {version('yasa')}, defaults": yasa_spans,
    }
    if find_spec("lunapi"):
        detectors[f"Luna (lunapi {version('lunapi')}), `th=3`"] = partial(
            luna_spans, options="th=3"
        )
        detectors[f"Luna (lunapi {version('lunapi')}), defaults"] = luna_spans
    return detectors


def against_experts(data, scorer, detectors):
    row("Detector", "Precision", "Recall", "F1", *NUISANCES, "Step in gain")
    for name, detect in detectors.items():
        found, cells = list(scorer.run(detect)), []
        clean = total(scorer.counts(found))
        for nuisance in NUISANCES.values():
            own = total(total(scorer.counts(scorer.run(detect, nuisance, s))) for s in SEEDS)
            share = (own.hits + own.false_alarms) / (clean.hits + clean.false_alarms) / len(SEEDS)
            cells.append(f"{own.f1:.2f}, ×{share:.2f}")
        stepped = scorer.run(detect, nuisances.gain_step)
        plain, changed = (
            np.bincount(np.vstack(list(own))[:, 0] > STEP) for own in (found, stepped)
        )
        cells.append("×{:.2f}, ×{:.2f}".format(*changed / plain))
        row(name, clean.precision, clean.recall, clean.f1, *cells)
    published = (read_spans(data / f"model_labelled/excerpt{n}.tsv") for n in EXCERPTS)
    clean = total(scorer.counts(published))
    row(
        "SUMOv2, its published events",
        clean.precision,
        clean.recall,
        clean.f1,
        *[""] * len(NUISANCES),
    )


def by_threshold(scorer):
    found = list(scorer.run(partial(our_events, spindles={"threshold": 0})))
    row("Threshold", "Precision", "Recall", "F1", *(f"Excerpt {n}" for n in EXCERPTS))
    for least in (0.25, 0.3, load_config().spindles.threshold, 0.45, 0.55):
        each = scorer.counts(spans(own, own["score"] >= least) for own in found)
        row(least, total(each).precision, total(each).recall, total(each).f1, *(c.f1 for c in each))


def durations(scorer):
    found = [spans(own) for own in scorer.run(our_events)]
    seconds = total(map(by_sample, found, scorer.marks, scorer.periods))
    row("By the second", seconds.precision, seconds.recall, seconds.f1)
    row(
        "Mean seconds: ours, theirs", *(np.diff(np.vstack(s)).mean() for s in (found, scorer.marks))
    )


def with_ecg(data, scorer):
    """The other figures are of the central channel by itself, where a faint heartbeat stays."""
    i = EXCERPTS.index(3)
    with decompose(data / "dreams/excerpt3.edf", channels=["C3-A1"], events_only=True) as result:
        whole = scorer.count(i, spans(result.spindles))
    alone = scorer.counts(map(spans, scorer.run(our_events)))
    row("Excerpt 3", "Spindles", "F1", "F1 of the six")
    for name, own in (("without its ECG", alone[i]), ("with it", whole)):
        pooled = total([*alone[:i], own, *alone[i + 1 :]])
        row(name, own.hits + own.false_alarms, own.f1, pooled.f1)


def with_terms(like_scorers, *excerpt):
    """Return every burst, and the logarithm of each term of its score, the strength first."""
    logs, exponents = [], score.score_for(like_scorers).exponents
    for chosen in (None, *exponents):
        only = {name: float(name == chosen) for name in exponents}
        with patch.dict(exponents, only):
            found = our_events(*excerpt, spindles={"threshold": 0, "like_scorers": like_scorers})
        logs.append(np.log(found["score"] + 1e-9))
    return spans(found), np.transpose([logs[0], *(own - logs[0] for own in logs[1:])])


def fitted_rule(scorer, bursts, training):
    """Fit the exponents and the threshold by logistic regression, and return who passes.

    The best F1 comes from keeping what is a mark with a probability above half of that F1.
    """
    terms, marked = [], []
    for i in training:
        for span, logs in zip(*bursts[i], strict=True):
            if len(centred_in(span[None], scorer.periods[i])):
                terms.append(logs)
                marked.append(by_event(span[None], scorer.marks[i]).hits)
    model = LogisticRegression(C=100, max_iter=1000).fit(terms, marked)

    def passing(own, least):
        return own[0][model.predict_proba(own[1])[:, 1] >= least]

    f1 = 1.0
    for _ in range(3):
        f1 = total(scorer.count(i, passing(bursts[i], f1 / 2)) for i in training).f1
    return f1, partial(passing, least=f1 / 2), model.coef_[0] / model.coef_[0, 0]


def leave_one_out(scorer, like_scorers):
    """Refit the minutes, the exponents and the threshold on five excerpts, and score the sixth."""
    clean, pulsed, everyone = {}, {}, range(len(EXCERPTS))
    detect = partial(with_terms, like_scorers)
    for minutes in TRIED_MINUTES:
        with patch.object(levels, "LOCAL_MINUTES", minutes):
            clean[minutes] = list(scorer.run(detect))
            pulsed[minutes] = list(scorer.run(detect, nuisances.transients, SEEDS[0]))
    held_out = []
    for i in everyone:
        training = [j for j in everyone if j != i]
        fits = {m: fitted_rule(scorer, own, training) for m, own in clean.items()}
        minutes = max(fits, key=lambda m: fits[m][0])
        held_out.append(
            [scorer.count(i, fits[minutes][1](own[minutes][i])) for own in (clean, pulsed)]
        )
    plain, noisy = zip(*held_out, strict=True)
    print("With --like-scorers:" if like_scorers else "By default:")
    print(f"Leaving one out: F1 {total(plain).f1:.3f}, with transients {total(noisy).f1:.3f}")
    row("Each excerpt", *(own.f1 for own in plain))
    row("Exponents, fitted on all", *fitted_rule(scorer, clean[levels.LOCAL_MINUTES], everyone)[2])


def montages(data):
    labels = ["Fz", "Cz", "Pz", "Oz"]
    raw = mne.io.read_raw(data / "other_labs/four_channels.set", verbose="error")
    recorded = 1e6 * raw.get_data(labels)
    kinds = {
        "as recorded": recorded,
        "average reference": recorded - recorded.mean(axis=0),
        "bipolar": -np.diff(recorded, axis=0),
    }
    for name, signals in kinds.items():
        together, cells = decompose(signals, sampling_rate=raw.info["sfreq"]).spindles, []
        for k, signal in enumerate(signals):
            alone = spans(decompose(signal, sampling_rate=raw.info["sfreq"]).spindles)
            own = spans(together, together["channel"] == f"EEG {k + 1}")
            cells.append(f"{len(own)} of {len(alone)}, F1 {by_event(own, alone).f1:.2f}")
        row(f"In a montage against alone, {name}", *cells)


def bands(data):
    def frequencies(band):
        config = load_config("sleep", {"spindles": {"band": band}})
        return decompose(data / "other_labs/four_channels.set", config=config).spindles["frequency"]

    usual = frequencies([11, 16])
    for low, high in ((13, 16), (12, 15)):
        share = len(frequencies([low, high])) / np.sum((usual >= low) & (usual < high))
        row(f"{low}–{high} Hz against the default's spindles there", f"×{share:.2f}")


def stages(data, scorer):
    """Wake in these recordings is mostly arousals."""
    for like_scorers in (False, True):
        options = {"stages": "all", "like_scorers": like_scorers, "events_only": True}
        summary = decompose(data / "other_labs/three_stages.edf", **options).summary()
        row(f"three_stages, like_scorers={like_scorers}", *summary["stage"].tolist())
        for name in ("minutes_analysed", "spindle_density", "coupling_share"):
            row(name, *summary[name].tolist())
        settings = {"spindles": {"like_scorers": like_scorers}, "input": {"stages": ["all"]}}
        found = np.hstack([own["stage"] for own in scorer.run(partial(our_events, **settings))])
        codes = np.hstack([own.codes for own in scorer.excerpts])
        rates = (12 * np.sum(found == s) / np.sum(codes == c) for s, c in (("W", 5), ("N2", 2)))
        row("DREAMS, a minute of W and N2", *rates)


def with_rhythm(band, rms, signal, rate, rng):
    return nuisances.rhythm(signal, rate, rng, band, rms)


def k_complexes(data, scorer):
    counts = Agreement()
    for path in sorted(data.glob("k_complexes/*.edf")):
        with decompose(path, hypnogram=["N2"]) as result:
            marks = read_spans(path.with_name(f"{path.stem}_marks.txt"))
            counts += by_event(spans(result.k_complexes), marks)
    print(f"K-complexes in the marked clips: {counts}")
    for polarity in ("normal", "inverted"):
        found = scorer.run(partial(our_events, kind="k_complexes", input={"polarity": polarity}))
        pairs = zip(found, scorer.excerpts, strict=True)
        rates = [float(len(own["onset"]) * 12 / np.sum(e.codes == 2)) for own, e in pairs]
        row(f"K-complexes a minute of N2, polarity {polarity}", *rates)
    detect, slow = partial(our_events, kind="k_complexes"), partial(with_rhythm, (0.5, 2), 15)
    plain = list(scorer.run(detect))
    added = [sum(len(own["onset"]) for own in scorer.run(detect, slow, seed)) for seed in SEEDS]
    row("With 15 uV RMS at 0.5-2 Hz", np.mean(added) / sum(len(own["onset"]) for own in plain))
    pairs = zip(plain, scorer.run(partial(our_events, kind="slow_waves")), strict=True)
    row(
        "K-complexes that are slow waves too",
        *(
            f"{by_event(spans(own), spans(waves)).hits} of {len(own['onset'])}"
            for own, waves in pairs
        ),
    )


if __name__ == "__main__":
    logging.disable()
    folder = Path(sys.argv[1])
    experts = Scorer(folder)
    compared = detectors_at_hand()
    against_experts(folder, experts, compared)
    tuned = {name: own for name, own in compared.items() if "defaults" not in name}
    others = read_other_labs(folder)
    known_wave_checks.print_all([*experts.excerpts, *others], others[0], tuned)
    arousal_checks.print_all([*experts.excerpts, *others], tuned)
    del tuned["rescomp `--like-scorers`"]
    known_spindle_checks.print_all(experts.excerpts, tuned, *sys.argv[2:3])
    bands(folder)
    by_threshold(experts)
    durations(experts)
    with_ecg(folder, experts)
    leave_one_out(experts, like_scorers=False)
    leave_one_out(experts, like_scorers=True)
    montages(folder)
    stages(folder, experts)
    k_complexes(folder, experts)
