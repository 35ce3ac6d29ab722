"""Print the manual's figures for K-complexes and slow waves. Needs the extra `test`.

Usage: python benchmarks/k_complexes.py DATA_FOLDER [PICTURE.png]    (about three minutes)

The picture shows hits, misses and false alarms. It holds real EEG, so keep it out of the project.
"""

import logging
import sys
from functools import partial
from pathlib import Path
from typing import NamedTuple
from unittest.mock import patch

import mne
import nuisances
import numpy as np
from detection import EXCERPTS, read_spans, row, spans, total
from dreams import read_excerpt, read_other_labs
from known_waves import with_k_complexes
from peers import yasa_slow_waves
from scipy.signal import butter, sosfiltfilt
from sklearn.linear_model import LogisticRegression

from rescomp import decompose, load_config
from rescomp.agreement.matching import by_event
from rescomp.detection import k_complexes
from rescomp.spans import merged

MARKED = (1, 3, 4)
RATE = 200
SEEDS = range(3)
NUISANCES = {
    "0.7 times the gain": lambda signal, rate, rng: 0.7 * signal,
    "1.4 times the gain": lambda signal, rate, rng: 1.4 * signal,
    "Sweat": nuisances.sweat,
    "Breathing": nuisances.breathing,
    "Theta": nuisances.theta,
    "Alpha": nuisances.alpha,
    "White noise": nuisances.white_noise,
    "Muscle tone": nuisances.muscle_tone,
    "Slow activity": partial(nuisances.rhythm, band=(0.5, 2), rms=15),
}


class Analysis(NamedTuple):
    k_complexes: dict
    slow_waves: dict
    summary: dict
    calibration_windows: int


def analyse(signal, rate, codes=None, **overrides):
    """Analyse the N2 of one channel, or all of it if it has no stage ``codes``."""
    settings = {"output": {"events_only": True}, "hypnogram": {"epoch": 5, "coding": "dreams"}}
    config = load_config("sleep", settings | overrides)
    with decompose(signal, sampling_rate=rate, hypnogram=codes, config=config) as result:
        squares = np.count_nonzero(result.windows["artifact"] == "calibration")
        summary = {name: values[0] for name, values in result.summary().items()}
        return Analysis(result.k_complexes, result.slow_waves, summary, squares)


def read_marked(data):
    """Return the signal of each excerpt, and the union of its two experts' marks."""
    folder, signals, marks = data / "dreams_k_complexes", [], []
    for number in MARKED:
        raw = mne.io.read_raw(folder / f"excerpt{number}.edf", verbose="error")
        signals.append(1e6 * raw.get_data()[0])
        files = folder.glob(f"Visual*excerpt{number}.txt")
        marks.append(merged(np.vstack([read_spans(file) for file in files])))
    return signals, marks


def read_unmarked(data):
    """Return the signal, the rate and the stage codes of each other recording, by its name."""
    excerpts = {f"Spindle excerpt {number}": read_excerpt(data, number) for number in EXCERPTS}
    excerpts |= dict(zip(("Prerau Lab", "CountingSheep Cz"), read_other_labs(data), strict=True))
    return {name: (e.signals[e.central], e.rate, e.codes) for name, e in excerpts.items()}


def against_experts(signals, marks):
    candidates = [analyse(s, RATE, k_complexes={"threshold": 0}).k_complexes for s in signals]
    found = {
        f"Threshold {least}": [spans(table, table["score"] >= least) for table in candidates]
        for least in (8, 9, 10, 11, 12)
    }
    found["Leaving one out"] = leaving_one_out(signals, marks)
    found["YASA's slow waves"] = [yasa_slow_waves(signal, RATE) for signal in signals]
    found["Upside down"] = [spans(analyse(-signal, RATE).k_complexes) for signal in signals]
    row("Detector", "Count", "Precision", "Recall", "F1", *(f"Excerpt {n}" for n in MARKED))
    for name, detections in found.items():
        each = list(map(by_event, detections, marks))
        pooled, count = total(each), sum(map(len, detections))
        row(name, count, pooled.precision, pooled.recall, pooled.f1, *(one.f1 for one in each))


def candidates_with_terms(signal):
    """Return the span of every candidate, and the logarithms of the terms of its score."""
    real_score, calls = k_complexes.score, []

    def recording_score(waves, fast_level):
        calls.append((waves, fast_level))
        return real_score(waves, fast_level)

    with patch.object(k_complexes, "score", recording_score):
        analyse(signal, RATE)
    waves, fast_level = next(call for call in calls if "window" in call[0])
    return spans(waves), np.log(list(k_complexes.score_terms(waves, fast_level).values())).T


def leaving_one_out(signals, marks):
    """Fit the exponents and the threshold on two excerpts, and detect in the third.

    The threshold is the most lenient one whose F1 is within 0.01 of the best.
    """
    candidates, terms = zip(*map(candidates_with_terms, signals), strict=True)
    marked = [
        [by_event(span[None], truth).hits for span in found]
        for found, truth in zip(candidates, marks, strict=True)
    ]
    detections = []
    for unseen in range(len(signals)):
        seen = [i for i in range(len(signals)) if i != unseen]
        model = LogisticRegression(C=100, max_iter=1000).fit(
            np.vstack([terms[i] for i in seen]), np.concatenate([marked[i] for i in seen])
        )
        chances = [model.predict_proba(logs)[:, 1] for logs in terms]
        f1 = {
            least: total(by_event(candidates[i][chances[i] >= least], marks[i]) for i in seen).f1
            for least in np.arange(0.1, 0.6, 0.01)
        }
        lenient = min(least for least in f1 if f1[least] >= max(f1.values()) - 0.01)
        detections.append(candidates[unseen][chances[unseen] >= lenient])
    return detections


def under_nuisances(signals):
    def figures(change, seeds):
        changed = [change(s, RATE, np.random.default_rng(seed)) for seed in seeds for s in signals]
        rows = [analyse(signal, RATE).summary for signal in changed]
        names = "k_complex_count", "k_complex_limit", "slow_wave_count"
        rival = [len(yasa_slow_waves(signal, RATE)) for signal in changed[: len(signals)]]
        return np.array([*(np.mean([one[name] for one in rows]) for name in names), sum(rival)])

    plain = figures(lambda signal, rate, rng: signal, SEEDS[:1])
    row("Change", "K-complexes", "Their limit", "Slow waves", "YASA's slow waves")
    for name, change in NUISANCES.items():
        seeds = SEEDS[:1] if "gain" in name or name == "Breathing" else SEEDS
        row(name, *(f"×{ratio:.2f}" for ratio in figures(change, seeds) / plain))


def at_the_limit(recordings):
    """Add a known K-complex to every 30 s of N2, at sizes around the recording's own limit."""
    shares = (0.7, 1, 1.5)
    row("Found at so many times the limit", *shares)
    for name, (signal, rate, codes) in recordings.items():
        limit = analyse(signal, rate, codes).summary["k_complex_limit"]
        is_n2 = np.ones(int(len(signal) / rate / 5), bool) if codes is None else codes == 2
        cues, cells = 5.0 * np.flatnonzero(is_n2) + 1, []
        for share in shares:
            hits = []
            for some in (cues[0::6], cues[3::6]):
                added = with_k_complexes(signal, rate, some, share * limit)
                troughs = np.append(analyse(added, rate, codes).k_complexes["negative_time"], -9)
                hits += list(np.abs(troughs - 0.55 - some[:, None]).min(axis=1) < 0.3)
            cells.append(f"{np.mean(hits):.0%}")
        row(name, *cells)


def densities(recordings):
    row("Recording", "K-complexes a minute", "Limit", "Slow waves a minute", "Calibration windows")
    for name, recording in recordings.items():
        found = analyse(*recording)
        names = "k_complex_density", "k_complex_limit", "slow_wave_density"
        row(name, *(float(found.summary[name]) for name in names), found.calibration_windows)


def in_deep_sleep(data):
    raw = mne.io.read_raw(data / "other_labs/four_channels.set", verbose="error")
    signals = {label: 1e6 * raw.get_data([label])[0] for label in ("Fz", "Cz", "Pz", "Oz")}
    counts = [analyse(signal, 100).summary["k_complex_count"] for signal in signals.values()]
    row("K-complexes on " + ", ".join(signals), *counts)
    slow = sosfiltfilt(butter(4, 4, fs=100, output="sos"), signals["Fz"])
    plain, doubled = (analyse(signals["Fz"] + part, 100).summary for part in (0, slow))
    ratio = doubled["slow_wave_density"] / plain["slow_wave_density"]
    row("Slow-wave density on Fz, with all below 4 Hz doubled", f"×{ratio:.2f}")


def draw(signals, marks, path):
    from matplotlib.figure import Figure

    pieces = {"hit": [], "miss": [], "false alarm": []}
    for signal, truth in zip(signals, marks, strict=True):
        found, padded = spans(analyse(signal, RATE).k_complexes), np.pad(signal, 5 * RATE)
        outcomes = [("hit" if by_event(s[None], truth).hits else "false alarm", s) for s in found]
        outcomes += [("miss", s) for s in truth if not by_event(found, s[None]).hits]
        for name, (onset, _) in outcomes:
            pieces[name].append(padded[round((onset + 2) * RATE) :][: 7 * RATE])
    figure = Figure(figsize=(18, 12), layout="constrained")
    for part, (name, waves) in zip(figure.subfigures(3), pieces.items(), strict=True):
        part.suptitle(f"{name}: 30 of {len(waves)}, each 7 s by 400 µV")
        chosen = np.linspace(0, len(waves) - 1, 30).astype(int)
        for axes, index in zip(part.subplots(3, 10).ravel(), chosen, strict=True):
            axes.plot(waves[index], linewidth=0.5)
            axes.set(ylim=(-200, 200), xticks=[], yticks=[])
    figure.savefig(path, dpi=80)


def main(data, picture=None):
    logging.disable(logging.WARNING)
    signals, marks = read_marked(data)
    recordings = {
        f"K-complex excerpt {number}": (signal, RATE, None)
        for number, signal in zip(MARKED, signals, strict=True)
    } | read_unmarked(data)
    against_experts(signals, marks)
    under_nuisances(signals)
    at_the_limit(recordings)
    densities(recordings)
    in_deep_sleep(data)
    if picture:
        draw(signals, marks, picture)


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
