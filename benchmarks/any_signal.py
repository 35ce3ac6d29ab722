"""What fit_signal recovers of known bursts and transients, beside fit_window.

Usage: python benchmarks/any_signal.py

It needs no data, and prints the tables of docs/any-signal.md.
"""

import logging
import time
from dataclasses import dataclass

import numpy as np

import rescomp
from rescomp.simulation.signals import ACTIVE_ATOMS, SNRS
from rescomp.simulation.study import Simulation

PERIODS = 6, 10, 14, 20, 28
SAMPLES = 3000
GAINS = 1.0, 0.8, 0.6  # in phase, which is the hard case: a common transient could explain them
TRIALS = 10


@dataclass(frozen=True)
class Known:
    """A signal (channels, samples), with the bursts and the transients that are in it."""

    signals: np.ndarray
    bursts: np.ndarray
    transients: np.ndarray


def burst(times, centre, period, cycles, phase=0.0):
    """Return a burst of amplitude 1, with ``cycles`` cycles above half of that."""
    envelope = 0.5 ** ((2 * (times - centre) / (cycles * period)) ** 2)
    return envelope * np.sin(2 * np.pi * (times - centre) / period + phase)


def known_signal(rng, period, *, cycles=4, noise=0.2, gains=GAINS, pink=False, samples=SAMPLES):
    """Put a burst in every 500 samples, and between them a spike or a bump of height 4."""
    times = np.arange(samples)
    bursts, transients = np.zeros(samples), np.zeros(samples)
    for start in range(0, samples, 500):
        centre = start + rng.uniform(150, 250)
        bursts += burst(times, centre, period, cycles, rng.uniform(0, 2 * np.pi))
        width = rng.choice([0.5, 2, 5])
        transients += 4 * np.exp(-(((times - start - rng.integers(400, 480)) / width) ** 2))
    background = rng.normal(size=(len(gains), samples))
    if pink:
        spectrum = np.fft.rfft(background) / np.sqrt(1 + np.arange(samples // 2 + 1))
        background = np.fft.irfft(spectrum, samples)
    bursts, transients = np.outer(gains, bursts), np.outer(np.ones(len(gains)), transients)
    return Known(bursts + transients + noise * background / background.std(), bursts, transients)


def share(estimate, truth):
    """Return how much of the truth's amplitude the estimate holds."""
    return np.sum(estimate * truth) / np.sum(truth**2)


def error(estimate, truth):
    return np.linalg.norm(estimate - truth) / np.linalg.norm(truth)


def print_row(name, fit, trials=TRIALS, **signal_options):
    """Print the mean share and error of the bursts by period, and then of the transients."""
    rng, cells, of_transients = np.random.default_rng(1), [], []
    for period in PERIODS:
        of_bursts = []
        for _ in range(trials):
            known = known_signal(rng, period, **signal_options)
            parts = fit(known.signals)
            of_bursts.append([f(parts.oscillatory, known.bursts) for f in (share, error)])
            of_transients.append([f(parts.transient, known.transients) for f in (share, error)])
        cells.append(np.mean(of_bursts, axis=0))
    cells.append(np.mean(of_transients, axis=0))
    print(f"| {name} |", *("{:.2f}; {:.2f} |".format(*cell) for cell in cells), flush=True)


class WarningCounter(logging.Handler):
    count = 0

    def emit(self, record):
        self.count += 1


def print_false_warnings(counter, runs=100):
    """Count fit_window's warnings on the paper's simulations, which should have none."""
    config = rescomp.load_config("paper")
    study = Simulation(config=config, runs=runs, signals=runs, seed=0, silent_last=False)
    places = [(scenario, snr) for scenario in ACTIVE_ATOMS for snr in SNRS]
    counter.count = 0
    for scenario, snr in places:
        for run in range(runs):
            rescomp.fit_window(study.trial(scenario, snr, run).observed, penalty=1, config=config)
    print(f"fit_window gave {counter.count} warnings on {runs * len(places)} simulated signals")


def main():
    counter = WarningCounter()
    logging.getLogger("rescomp").addHandler(counter)
    fit = rescomp.fit_signal
    print("| Case |", *(f"Period {period} |" for period in PERIODS), "Transients |")
    print_row("The standard case", fit)
    print_row("One channel", fit, gains=[1.0])
    print_row("Bursts of 2 cycles", fit, cycles=2)
    print_row("Noise of 0.02", fit, noise=0.02)
    print_row("Noise of 0.5", fit, noise=0.5)
    print_row("Pink (1/f) noise of 0.2", fit, pink=True)
    print_row('`common="transient"`', lambda signals: fit(signals, common="transient"))
    print_row("`refit=False`", lambda signals: fit(signals, refit=False))
    print(f"fit_signal gave {counter.count} warnings on these")
    print_row(
        "`fit_window`, on 500 samples",
        lambda signals: rescomp.fit_window(signals, penalty="bic"),
        trials=3,
        samples=500,
    )
    print_false_warnings(counter)
    signals = np.tile(known_signal(np.random.default_rng(0), 10).signals, 100)
    started = time.process_time()
    fit(signals)
    print(f"{signals.shape} took {time.process_time() - started:.1f} s of one core")


if __name__ == "__main__":
    main()
