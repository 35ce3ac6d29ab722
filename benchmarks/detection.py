"""Print the detection tables of docs/detection.md. Needs the extra `staging`, for YASA.

Usage: python benchmarks/detection.py DATA_FOLDER
"""

import sys
from dataclasses import replace
from functools import partial
from itertools import product
from pathlib import Path
from unittest.mock import patch

import numpy as np
import yasa
from dreams import Excerpt, read_excerpt
from scipy.ndimage import uniform_filter1d
from scipy.signal import butter, hilbert, resample_poly, sosfiltfilt

from rescomp import decompose, load_config
from rescomp.arrays import true_runs
from rescomp.detection import spindles
from rescomp.detection.agreement import Agreement, by_event, merged, spans_of

EXCERPTS = (2, 3, 4, 5)
SEEDS = range(100, 105)
THRESHOLDS = np.arange(0.2, 0.7, 0.01)


def with_transients(excerpt: Excerpt, seed: int, *, central_only: bool = False) -> Excerpt:
    """Add a Ricker pulse of 150 µV, of either sign and 12 to 30 ms wide, about every 7 s."""
    rng = np.random.default_rng([seed, round(abs(excerpt.signals[0, :100].sum()))])
    times = np.arange(excerpt.signals.shape[1]) / excerpt.rate
    pulses = np.zeros_like(excerpt.signals)
    for centre in np.arange(3.5, times[-1] - 3, 7):
        centre += rng.uniform(-2, 2)
        near = slice(*np.searchsorted(times, [centre - 0.3, centre + 0.3]))
        x = (times[near] - centre) / rng.uniform(0.012, 0.03)
        rows = excerpt.central if central_only else slice(None)
        pulses[rows, near] = rng.choice([-150, 150]) * (1 - x**2) * np.exp(-(x**2) / 2)
    return replace(excerpt, signals=excerpt.signals + pulses)


def our_events(excerpt: Excerpt, kind: str = "spindles", overrides: dict | None = None):
    """Return the central channel's spans and scores."""
    config = load_config(
        "sleep", {"hypnogram": {"epoch": 5, "coding": "dreams"}} | (overrides or {})
    )
    described = {
        "sampling_rate": excerpt.rate,
        "labels": excerpt.labels,
        "hypnogram": excerpt.codes,
    }
    with decompose(excerpt.signals, config=config, **described) as result:
        events = getattr(result, kind)
    own = events["channel"] == excerpt.labels[excerpt.central]
    return spans_of(events["onset"], events["duration"])[own], events["score"][own]


def yasa_spans(excerpt: Excerpt, **options) -> np.ndarray:
    stages = np.repeat(2 * (excerpt.codes == 2), round(5 * excerpt.rate))
    signal, rate = excerpt.signals[excerpt.central], excerpt.rate
    if rate < 100:  # YASA's broad band reaches 30 Hz
        signal, stages, rate = resample_poly(signal, 2, 1), stages.repeat(2), 2 * rate
    found = yasa.spindles_detect(signal, rate, hypno=stages, include=2, verbose="error", **options)
    return np.empty((0, 2)) if found is None else found.summary()[["Start", "End"]].to_numpy()


def band_pass_spans(excerpt: Excerpt, edge: float, peak: float) -> np.ndarray:
    band = butter(4, [11, 16], "bandpass", fs=excerpt.rate, output="sos")
    envelope = np.abs(hilbert(sosfiltfilt(band, excerpt.signals[excerpt.central])))
    level = uniform_filter1d(envelope, round(0.2 * excerpt.rate))
    level /= np.median(envelope[np.repeat(excerpt.codes == 2, round(5 * excerpt.rate))])
    runs = [
        (a, b) for a, b in zip(*true_runs(level > edge), strict=True) if level[a:b].max() > peak
    ]
    spans = np.reshape(runs, (-1, 2)) / excerpt.rate
    return spans[(np.diff(spans)[:, 0] >= 0.5) & (np.diff(spans)[:, 0] <= 3)]


def read_spans(path: Path) -> np.ndarray:
    return spans_of(*np.loadtxt(path, skiprows=1, ndmin=2).T)


class Scorer:
    """The union of both experts, against detections whose midpoint is in N2."""

    def __init__(self, data: Path) -> None:
        self.excerpts = [read_excerpt(data, number) for number in EXCERPTS]
        self.marks = [
            merged(np.vstack([read_spans(p) for p in data.glob(f"dreams/Visual*excerpt{n}.txt")]))
            for n in EXCERPTS
        ]

    def counts(self, found: list[np.ndarray]) -> list[Agreement]:
        def in_n2(spans, excerpt):
            return spans[excerpt.codes[(spans.mean(axis=1) // 5).astype(int)] == 2]

        cases = zip(found, self.marks, self.excerpts, strict=True)
        return [by_event(in_n2(ours, e), in_n2(marks, e)) for ours, marks, e in cases]

    def pooled(self, detect, change=lambda excerpt: excerpt) -> Agreement:
        return total(self.counts([detect(change(excerpt)) for excerpt in self.excerpts]))

    def row(self, name: str, detect) -> str:
        clean = self.pooled(detect)
        disturbed = [
            np.mean(
                [
                    self.pooled(detect, partial(with_transients, seed=s, central_only=alone)).f1
                    for s in SEEDS
                ]
            )
            for alone in (False, True)
        ]
        return markdown_row(name, clean.precision, clean.recall, clean.f1, *disturbed)


def total(counts) -> Agreement:
    return sum(counts, Agreement())


def markdown_row(name: str, *figures: float) -> str:
    return f"| {name} | " + " | ".join(f"{figure:.2f}" for figure in figures) + " |"


def leave_one_out(scorer: Scorer) -> None:
    """Refit the threshold, the exponent and the edge on three excerpts, and score the fourth."""
    disturbed = [with_transients(excerpt, SEEDS[0]) for excerpt in scorer.excerpts]
    trials = []
    for exponent, edge in product((0.2, 0.3, 0.4, 0.5), (1.0, 1.3, 1.6)):
        with patch.multiple(spindles, EXPONENT=exponent, EDGE=edge):
            everything = partial(our_events, overrides={"spindles": {"threshold": 0}})
            found = [list(map(everything, group)) for group in (scorer.excerpts, disturbed)]
        for least in THRESHOLDS:
            counts = [scorer.counts([s[score >= least] for s, score in group]) for group in found]
            trials.append(((exponent, edge, round(float(least), 2)), *counts))
    held_out = []
    for i, number in enumerate(EXCERPTS):
        best, clean, noisy = max(trials, key=lambda t, i=i: total(t[1][:i] + t[1][i + 1 :]).f1)
        held_out.append((clean[i], noisy[i]))
        print(f"without excerpt {number}: exponent, edge, threshold = {best}; F1 {clean[i].f1:.2f}")
    clean, noisy = map(total, zip(*held_out, strict=True))
    print(f"leave one out, pooled: F1 {clean.f1:.3f}, with transients {noisy.f1:.3f}")


def k_complexes(data: Path, scorer: Scorer) -> None:
    counts = Agreement()
    for path in sorted(data.glob("k_complexes/*.edf")):
        with decompose(path, hypnogram=["N2"]) as result:
            found = spans_of(result.k_complexes["onset"], result.k_complexes["duration"])
        counts += by_event(found, read_spans(path.with_name(f"{path.stem}_marks.txt")))
    print(f"K-complexes in the marked clips: {counts}")
    for polarity in ("normal", "inverted"):
        detect = partial(
            our_events, kind="k_complexes", overrides={"input": {"polarity": polarity}}
        )
        rates = [len(detect(e)[0]) * 12 / np.sum(e.codes == 2) for e in scorer.excerpts]
        print(markdown_row(f"a minute of N2, polarity {polarity}", *rates))


def main(data: Path) -> None:
    scorer = Scorer(data)
    grid = product(np.arange(1.5, 2.6, 0.1), np.arange(2.5, 4.1, 0.25))
    filters = [partial(band_pass_spans, edge=edge, peak=peak) for edge, peak in grid]
    tuned = {"freq_sp": (11, 16), "thresh": {"rel_pow": 0.1, "corr": 0.55, "rms": 1.5}}
    detectors = {
        "rescomp": lambda excerpt: our_events(excerpt)[0],
        "Band-pass envelope, tuned here": max(filters, key=lambda f: scorer.pooled(f).f1),
        f"YASA {yasa.__version__}, tuned": partial(yasa_spans, **tuned),
        f"YASA {yasa.__version__}, defaults": yasa_spans,
    }
    print("| Detector | Precision | Recall | F1 | With transients | On one channel only |")
    for name, detect in detectors.items():
        print(scorer.row(name, detect), flush=True)
    found = [our_events(e, overrides={"spindles": {"threshold": 0}}) for e in scorer.excerpts]
    default = load_config().spindles.threshold
    for least in (0.25, 0.3, default, 0.45, 0.55):
        each = scorer.counts([spans[score >= least] for spans, score in found])
        figures = total(each).precision, total(each).recall, total(each).f1
        print(markdown_row(f"threshold {least}", *figures, *(counts.f1 for counts in each)))
    leave_one_out(scorer)
    k_complexes(data, scorer)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
