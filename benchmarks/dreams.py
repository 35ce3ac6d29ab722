"""The real recordings, for the benchmarks. Their folder is never part of the project."""

from dataclasses import dataclass
from pathlib import Path

import mne
import numpy as np
import pyedflib

from rescomp.recordings.channels import choose_channels
from rescomp.recordings.edf import open_edf

CENTRAL = ("CZ-A1", "C3-A1", "Cz", "EEG")


@dataclass(frozen=True)
class Excerpt:
    """``signals`` are microvolts; ``codes`` has a DREAMS stage code for every 5 s."""

    labels: list[str]
    rate: float
    signals: np.ndarray
    codes: np.ndarray

    @property
    def central(self) -> int:
        return next(i for i, label in enumerate(self.labels) if label in CENTRAL)

    def write(self, path: Path, repeats: int = 1) -> Path:
        """Write an EDF file with its hypnogram beside it."""
        headers = pyedflib.highlevel.make_signal_headers(
            self.labels, sample_frequency=self.rate, physical_min=-800, physical_max=800
        )
        with pyedflib.EdfWriter(str(path), len(self.labels), pyedflib.FILETYPE_EDF) as writer:
            writer.setSignalHeaders(headers)
            for _ in range(repeats):
                writer.writeSamples([np.ascontiguousarray(signal) for signal in self.signals])
        codes = "\n".join(map(str, np.tile(self.codes, repeats)))
        path.with_name(f"Hypnogram_{path.stem}.txt").write_text(f"[Hypnogram]\n{codes}\n")
        return path


def read_excerpt(data: Path, number: int) -> Excerpt:
    recording = open_edf(data / f"dreams/excerpt{number}.edf", print)
    channels = choose_channels(recording, [], "header", print)
    indices = [index for channel in channels for index in channel.terms]
    rate = recording.signals[indices[0]].rate
    signals = recording.read(indices, 0, round(recording.duration * rate))
    codes = np.loadtxt(data / f"dreams/Hypnogram_excerpt{number}.txt", int, skiprows=1)
    return Excerpt([channel.label for channel in channels], rate, signals, codes)


def read_other_labs(data: Path) -> tuple[Excerpt, Excerpt]:
    """Return three_stages.edf, and Cz of four_channels.set, whose unscored sleep passes as N2."""
    rows = np.loadtxt(data / "other_labs/three_stages.tsv", str, skiprows=1, delimiter="\t")
    named = {"W": 5, "R": 4, "N1": 3, "N2": 2, "N3": 1}
    excerpts = []
    for name, label in (("three_stages.edf", "EEG"), ("four_channels.set", "Cz")):
        raw = mne.io.read_raw(data / "other_labs" / name, verbose="error")
        signal = 1e6 * raw.get_data([label])[:, : raw.n_times // 500 * 500]
        middles = np.arange(2.5, signal.size / 100, 5)
        stages = rows[np.searchsorted(rows[:, 0].astype(float), middles) - 1, -1]
        codes = [named.get(stage, -1) if label == "EEG" else 2 for stage in stages]
        excerpts.append(Excerpt([label], 100, signal, np.array(codes)))
    return excerpts[0], excerpts[1]
