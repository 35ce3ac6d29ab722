"""Print the figures of docs/slow-waves.md. Needs YASA and lunapi.

Usage: python benchmarks/coupling.py DATA_FOLDER
"""

import logging
import sys
from itertools import product
from pathlib import Path

import known_coupling as known
import lunapi
import numpy as np
import yasa
from dreams import read_excerpt, read_other_labs
from known_spindle_checks import backgrounds
from scipy.signal import resample_poly
from scipy.stats import circmean

from rescomp import decompose
from rescomp.agreement.matching import by_event
from rescomp.arrays import joined
from rescomp.recordings.edf import open_edf
from rescomp.spans import spans_of


def show(name, degrees):
    degrees = np.asarray(degrees, float)[np.isfinite(np.asarray(degrees, float))]
    length = abs(np.exp(1j * np.radians(degrees)).mean())
    print(f"| {name} | {len(degrees)} | {circmean(degrees, 180, -180):+.0f}° | {length:.2f} |")


def at_other_gains(night):
    print("| Gain | coupling_share | coupling_chance | locking_phase | locking_strength | p |")
    for gain in (0.5, 1, 2):
        options = {"hypnogram": night.codes, "epoch_length": 5, "stage_coding": "dreams"}
        row = known.analysed(gain * night.signals[0], stages="N2,N3", **options).summary(pool=True)
        names = "coupling_share coupling_chance locking_phase locking_strength locking_p"
        print(f"| {gain} |", *(f"{row[name][0]:.3g} |" for name in names.split()))


def by_chance(signals, rng):
    """Each row is five minutes of one draw."""
    rows = []
    for signal in signals * 30:
        starts = np.arange(0, len(signal) / 100 - 299, 300)
        pieces = {"onset": starts, "duration": 0 * starts + 300, "label": starts.astype(str)}
        rows.append(known.analysed(known.with_random_spindles(signal, rng)).summary(within=pieces))
    table = joined(rows)
    share, chance, strength, p = (
        table[name][np.isfinite(table["locking_p"])]
        for name in ("coupling_share", "coupling_chance", "locking_strength", "locking_p")
    )
    print(
        f"Random spindles in {len(p)} rows: share {share.mean():.3f}, by chance {chance.mean():.3f}"
        f", strength {strength.mean():.3f}, p under 0.05 in {np.mean(p < 0.05):.1%}"
    )


def two_types(signals, rng):
    print("| Hz | Share of slow | Largest error: Hz | Degrees | Nights of 7 with both peaks |")
    for frequencies, share in product(((10.3, 12.7), (11.8, 14.2)), (0.15, 0.5, 0.85)):
        errors = []
        for signal in signals:
            night = known.with_two_types(signal, rng, frequencies, (120, -20), share, 8)
            rows = known.analysed(night, spindle_band=(9, 16)).summary(by="type", fast_from="auto")
            peaks = rows["slow_sigma_peak"][0], rows["fast_sigma_peak"][0]
            turned = (rows["locking_phase"] - (120, -20) + 180) % 360 - 180
            errors.append([np.abs(np.subtract(peaks, frequencies)).max(), np.abs(turned).max()])
        worst, both = np.nanmax(errors, axis=0), np.isfinite(errors)[:, 0].sum()
        print(f"| {frequencies} | {share} | {worst[0]:.2f} | {worst[1]:.0f} | {both} |")


def around_cues(signals, rng):
    """A cue evokes a slow wave, and the spindles fall at random."""
    nights = [known.with_evoked_waves(signal, rng) for signal in signals * 4]
    results = [(cues, known.analysed(signal)) for cues, signal in nights]
    print("| Step | Rows | Under 0.05: coupling_p | locking_p | locking_strength | Its chance |")
    for step in (0.1, 0.25, 0.5, 1, 3):
        table = joined(
            [
                night.summary(within={"onset": cues}, span=(0, 3), step=step)
                for cues, night in results
            ]
        )
        cells = [
            np.sum(table[p] < 0.05) / np.isfinite(table[p]).sum()
            for p in ("coupling_p", "locking_p")
        ]
        cells += [np.nanmean(table[name]) for name in ("locking_strength", "locking_chance")]
        rows = np.isfinite(table["locking_p"]).sum()
        print(f"| {step} | {rows} | " + " | ".join(f"{cell:.3f}" for cell in cells) + " |")


def cues(signals, rng):
    for added in (0, 0.3):
        counts = sum(known.response_to_cues(signal, rng, added) for signal in signals)
        print(f"A cue that evokes a K-complex and adds {added:.0%}: ×{counts[0] / counts[1]:.2f}")


def against_peers(data):
    path = data / "other_labs/three_stages.edf"
    result, recording = decompose(path, stages=["N2", "N3"]), open_edf(path, print)
    signal, stages = recording.read([0], 0, round(100 * recording.duration))[0], result.hypnogram
    deep = np.isin(stages["stage"], ["N2", "N3"])
    hypno = 2 * deep[np.searchsorted(stages["onset"], np.arange(len(signal)) / 100, "right") - 1]
    theirs = yasa.sw_detect(signal, 100, hypno=hypno, include=2, coupling=True).summary()
    ours = spans_of(result.slow_waves["onset"], result.slow_waves["duration"])
    agreement = by_event(ours, theirs[["Start", "End"]].to_numpy())
    print(f"{len(ours)} slow waves, and YASA's {len(theirs)}: F1 {agreement.f1:.2f}")
    show("rescomp", result.spindles["slow_wave_phase"])
    show("YASA, every slow wave", np.degrees(theirs["PhaseAtSigmaPeak"]))
    peaks = result.spindles["peak_time"]
    with_spindle = np.abs(theirs["SigmaPeak"].to_numpy()[:, None] - peaks).min(axis=1) < 0.5
    show(
        "YASA, those whose peak is one of our spindles",
        np.degrees(theirs["PhaseAtSigmaPeak"][with_spindle]),
    )

    project = lunapi.proj(False)
    project.silence(True)
    night = project.inst("night")
    night.attach_edf(str(path))
    night.insert_annot(
        "NREM", list(map(tuple, spans_of(stages["onset"], stages["duration"])[deep].round()))
    )
    night.eval(
        "EPOCH len=10 & MASK ifnot=NREM & RE & SPINDLES fc=13.5 th=3 so f-lwr=0.3 f-upr=1.5 "
        "uV-neg=-40 uV-p2p=75 t-neg-lwr=0.3 t-neg-upr=1.5 t-pos-lwr=0.1 t-pos-upr=1 per-spindle"
    )
    table = night.table("SPINDLES", "CH_F_SPINDLE")
    show("Luna, whose 0° is our 90°", table["SO_PHASE_ANCHOR"].astype(float) + 90)


if __name__ == "__main__":
    logging.disable()
    folder, draws = Path(sys.argv[1]), np.random.default_rng(0)
    nights = [*(read_excerpt(folder, n) for n in (1, 2, 4, 5, 8)), *read_other_labs(folder)]
    plain = [resample_poly(own, 100, round(rate)) for own, rate, _ in backgrounds(nights)]
    at_other_gains(nights[-2])
    by_chance(plain, draws)
    two_types(plain, draws)
    cues(plain, draws)
    around_cues(plain, draws)
    against_peers(folder)
