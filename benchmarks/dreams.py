"""The DREAMS excerpts, for the benchmarks. Their folder is never part of the project."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyedflib

from rescomp.recordings.channels import choose_channels
from rescomp.recordings.edf import open_edf

CENTRAL = ("CZ-A1", "C3-A1")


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
