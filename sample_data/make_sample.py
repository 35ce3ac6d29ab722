"""Write sleep.edf and sleep_truth.tsv: six minutes of synthetic sleep EEG and its true events.

Nothing here comes from a person. Usage: python sample_data/make_sample.py [FOLDER]
"""

import sys
from datetime import datetime
from pathlib import Path

import numpy as np
from scipy.signal.windows import tukey

RATE = 128
EPOCH = 30
STAGES = ["W", "N1", "N2", "N2", "N2", "N2", "N2", "N3", "N2", "N2", "N2", "R"]
LABELS = ["F3-M2", "C3-M2", "O1-M2"]
SPINDLE_GAINS = np.array([[0.8], [1.0], [0.7]])
K_COMPLEX_GAINS = np.array([[1.15], [1.0], [0.75]])


def background(rng: np.random.Generator, channels: int, samples: int, rate: float) -> np.ndarray:
    """Return 1/f noise of about 15 µV RMS, most of it shared by the channels."""
    frequency = np.fft.rfftfreq(samples, 1 / rate)
    density = 260 / (1 + frequency) ** 1.9 * (frequency > 0.3)  # µV²/Hz
    white = np.fft.rfft(rng.normal(size=(channels + 1, samples)))
    noise = np.fft.irfft(white * np.sqrt(density * rate / 2), samples)
    return 0.85 * noise[0] + 0.5 * noise[1:]


def spindle(times: np.ndarray, onset: float, duration: float, frequency: float) -> np.ndarray:
    """Return a burst that waxes and wanes, with a peak-to-peak amplitude of 1."""
    envelope = np.interp((times - onset) / duration, np.linspace(0, 1, 201), tukey(201, 0.4))
    return 0.5 * envelope * np.sin(2 * np.pi * frequency * (times - onset))


def k_complex(times: np.ndarray, onset: float, duration: float) -> np.ndarray:
    """Return a sharp negative wave and a slower positive one, 1 from peak to peak."""
    phase = (times - onset) / duration
    negative = np.sin(np.pi * np.clip(phase / 0.38, 0, 1))
    positive = np.sin(np.pi * np.clip((phase - 0.38) / 0.62, 0, 1))
    return 0.38 * positive - 0.62 * negative


def make_night(seed: int = 7) -> tuple[np.ndarray, list[tuple[float, float, str]]]:
    """Return the signals in µV, and the onset, duration and kind of each event."""
    rng = np.random.default_rng(seed)
    times = np.arange(len(STAGES) * EPOCH * RATE) / RATE
    signals = background(rng, len(LABELS), times.size, RATE)
    events = []
    for epoch, stage in enumerate(STAGES):
        start = epoch * EPOCH
        within = np.interp(times, [start, start + EPOCH / 2, start + EPOCH], [0, 1, 0])
        if stage == "W":
            signals += 20 * within * np.sin(2 * np.pi * 9.5 * times) * SPINDLE_GAINS[::-1]
        elif stage == "N3":
            signals += 70 * within * np.sin(2 * np.pi * 0.9 * times) * K_COMPLEX_GAINS
        elif stage == "N2":
            for slot in (3, 14, 24):
                onset, duration = (
                    round(start + slot + rng.random(), 2),
                    round(rng.uniform(0.8, 1.8), 2),
                )
                wave = spindle(times, onset, duration, rng.uniform(12, 14.5))
                signals += rng.uniform(35, 55) * wave * SPINDLE_GAINS
                events.append((onset, duration, "spindle"))
            onset, duration = (
                round(start + rng.choice([8, 13, 19]), 2),
                round(rng.uniform(0.9, 1.2), 2),
            )
            signals += rng.uniform(150, 200) * k_complex(times, onset, duration) * K_COMPLEX_GAINS
            events.append((onset, duration, "k_complex"))
    return signals, sorted(events)


def write_sample(folder: Path) -> None:
    import pyedflib  # of the extra `test`; make_study.py must run without it

    signals, events = make_night()
    with pyedflib.EdfWriter(str(folder / "sleep.edf"), len(LABELS)) as writer:
        writer.setSignalHeaders(
            pyedflib.highlevel.make_signal_headers(
                LABELS, sample_frequency=RATE, physical_min=-500, physical_max=500
            )
        )
        writer.setStartdatetime(datetime(2000, 1, 1, 23))
        writer.setPatientName("synthetic")
        writer.writeSamples(list(signals))
        for epoch, stage in enumerate(STAGES):
            writer.writeAnnotation(epoch * EPOCH, EPOCH, f"Sleep stage {stage}")
    lines = [f"{onset:.2f}\t{duration:.2f}\t{kind}\n" for onset, duration, kind in events]
    (folder / "sleep_truth.tsv").write_text("onset\tduration\ttrial_type\n" + "".join(lines))


if __name__ == "__main__":
    write_sample(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent)
