"""Print the figures of the aperiodic slope and offset in docs/summary.md.

They are measured on noise of a known slope, and against YASA's IRASA on that noise and on real N2.

Usage: python benchmarks/aperiodic.py [DATA_FOLDER]
"""

import logging
import sys
import tempfile
import time
from pathlib import Path

import h5py
import numpy as np
from dreams import read_excerpt
from nuisances import alpha, rhythm
from scipy.signal import butter, sosfilt

import rescomp
from rescomp.measures.aperiodic import HIGHEST, LOWEST, aperiodic_fit
from rescomp.results.stored import Stored

OFFSET = 2.0  # log10 µV²/Hz at 1 Hz


def power_law(slope, rate, rng, seconds=600):
    """Return noise with that slope and with ``OFFSET``. It is level below 0.5 Hz."""
    frequency = np.fft.rfftfreq(seconds * rate, 1 / rate)
    density = 10**OFFSET * np.maximum(frequency, 0.5) ** slope
    white = np.fft.rfft(rng.normal(size=seconds * rate))
    return np.fft.irfft(white * np.sqrt(density * rate / 2))


def spindles(signal, rate, rng):
    """Add six spindles a minute, of 40 µV peak to peak, 11 to 15 Hz and 0.6 to 2 s."""
    added = signal.copy()
    for start in range(rate, len(signal) - 3 * rate, 10 * rate):
        times = np.arange(round(rng.uniform(0.6, 2) * rate)) / rate
        wave = np.sin(2 * np.pi * rng.uniform(11, 15) * times)
        added[start : start + len(times)] += 20 * np.hanning(len(times)) * wave
    return added


def filtered(kind, edge, order):
    """Return a recorder's filter, which rescomp is not told of."""
    return lambda signal, rate, _: sosfilt(butter(order, edge, kind, fs=rate, output="sos"), signal)


CHANGES = {
    "nothing": lambda signal, rate, rng: signal,
    "spindles": spindles,
    "spindles and alpha": lambda signal, rate, rng: alpha(spindles(signal, rate, rng), rate, rng),
    "theta of 3 µV at 5-6 Hz": lambda signal, rate, rng: rhythm(signal, rate, rng, (5, 6), 3),
    "beta of 1 µV at 18-25 Hz": lambda signal, rate, rng: rhythm(signal, rate, rng, (18, 25), 1),
    "high-pass 0.5 Hz, order 1": filtered("high", 0.5, 1),
    "low-pass 35 Hz, order 1": filtered("low", 35, 1),
    "low-pass 35 Hz, order 2": filtered("low", 35, 2),
    "low-pass 30 Hz, order 2": filtered("low", 30, 2),
    "low-pass 30 Hz, order 4": filtered("low", 30, 4),
}


def stored_spectra(signal, rate):
    """Return the frequencies, and the density (windows, F) of each usable window of 5 s."""
    config = rescomp.load_config("sleep", {"model": {"lambda": 1000}})
    options = {"sampling_rate": rate, "config": config, "events_only": True, "quiet": True}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "night.rescomp.h5")
        rescomp.decompose(signal, output=path, **options).close()
        with Stored(h5py.File(path)) as stored:
            usable = stored.table("windows")["artifact"][:, 0] == ""
            return stored.spectra.frequency, stored.spectra.densities(0)[usable]


def mean_fit(frequency, densities, windows_per_row=None):
    """Return the mean slope and offset of rows of so many windows, or those of all as one row."""
    size = windows_per_row or len(densities)
    rows = densities[: len(densities) // size * size].reshape(-1, size, len(frequency))
    return np.mean(aperiodic_fit(frequency, rows.mean(axis=1)), axis=1)


def by_irasa(signal, rate):
    """Return YASA's slope and offset. It reads up to 1.9 times the range's upper end."""
    import yasa

    welch = {"average": "mean", "window": "hann"}
    fit = yasa.irasa(signal, sf=rate, band=(LOWEST, HIGHEST), welch_kwargs=welch)[-1]
    return np.array([fit["Slope"][0], fit["Intercept"][0] / np.log(10)])


def print_known_slopes():
    print("Error of the slope and of the offset, at slopes of -1, -2 and -3")
    for name, change in CHANGES.items():
        errors = []
        for slope in (-1, -2, -3):
            rng = np.random.default_rng(-slope)
            signal = change(power_law(slope, 200, rng), 200, rng)
            errors.append(mean_fit(*stored_spectra(signal, 200)) - [slope, OFFSET])
        print(f"  {name:28}", *np.round(errors, 2).T)


def print_comparison(name, signal, rate):
    spectra = stored_spectra(signal, rate)
    fits = {"whole": mean_fit(*spectra), "30 s": mean_fit(*spectra, 6)}
    fits["5 s"] = mean_fit(*spectra, 1)
    if rate >= 2 * 1.9 * HIGHEST:
        fits["IRASA"] = by_irasa(signal, rate)
    print(f"  {name:10}", *(f"{key}: {fit[0]:.2f} {fit[1]:.2f} " for key, fit in fits.items()))


def print_scatter():
    frequency, densities = stored_spectra(power_law(-2, 100, np.random.default_rng(0), 3000), 100)
    epochs = densities[: len(densities) // 6 * 6].reshape(-1, 6, len(frequency)).mean(axis=1)
    slope, offset = np.std(aperiodic_fit(frequency, epochs), axis=1)
    print(f"SD between epochs of 30 s by chance: slope {slope:.2f}, offset {offset:.2f}")


def print_speed():
    frequency = np.arange(1, 161) / 4
    densities = np.random.default_rng(0).gamma(12, size=(3000, 160)) / frequency**2
    began = time.process_time()
    aperiodic_fit(frequency, densities)
    print(f"3,000 rows take {time.process_time() - began:.3f} s")


if __name__ == "__main__":
    logging.disable()
    print_speed()
    print_scatter()
    print_known_slopes()
    print("Slope and offset of the whole, their means over shorter rows, and YASA's")
    for slope in (-1, -2, -3):
        rng = np.random.default_rng(-slope)
        noise = power_law(slope, 200, rng)
        print_comparison(f"slope {slope}", noise, 200)
        print_comparison("+ spindles", spindles(noise, 200, rng), 200)
    for number in (1, 2, 3, 4, 5, 8) if sys.argv[1:] else ():
        excerpt = read_excerpt(Path(sys.argv[1]), number)
        windows = excerpt.signals[excerpt.central].reshape(-1, round(5 * excerpt.rate))
        in_n2 = windows[np.flatnonzero(excerpt.codes == 2)].ravel()
        print_comparison(f"excerpt {number}", in_n2, excerpt.rate)
