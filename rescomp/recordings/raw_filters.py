"""Each channel's own filters in an mne Raw, which keeps one pair for all its channels."""

import math
import re
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from rescomp.errors import RescompError
from rescomp.files.text import read_text
from rescomp.recordings.brainvision_header import stated_channels
from rescomp.recordings.edf_header import read_header
from rescomp.recordings.filters import UNDECLARED, Band, band_in, narrowest
from rescomp.recordings.labels import names_another_signal, parse_label

# For these, mne takes its pair from whichever channels have the most extreme filters.
_FILTERED_BY_CHANNEL = ("RawEDF", "RawBDF", "RawGDF", "RawBrainVision")


class _Stated(NamedTuple):
    """A channel in the Raw's file. ``numbers`` are all that mne may have taken for a cutoff."""

    label: str
    filters: Band
    numbers: tuple[float, ...]


def filters_of(raw: Any) -> list[Band]:
    """Return each channel's filters, and NaN where mne's may be those of another channel."""
    # Where its file declares no filter, mne says 0 Hz and half the rate.
    high, low = raw.info["highpass"], raw.info["lowpass"]
    pair = high or math.nan, low if low and low != raw.info["sfreq"] / 2 else math.nan
    if type(raw).__name__ not in _FILTERED_BY_CHANNEL:
        return [pair if _is_all_eeg(raw) else UNDECLARED] * len(raw.ch_names)
    if not (stated := _stated_in_files(raw)):
        return [UNDECLARED] * len(raw.ch_names)
    # A cutoff that is nowhere in the file comes from raw.filter, and so holds for all the EEG.
    numbers = [number for channel in stated for number in channel.numbers]
    high, low = (math.nan if np.isclose(cutoff, numbers).any() else cutoff for cutoff in pair)
    return [narrowest(_filters_for(label, stated), (high, low)) for label in raw.ch_names]


def _is_all_eeg(raw: Any) -> bool:
    """Whether a Raw has only EEG and triggers, so that its filters must be those of the EEG.

    Muscles and breathing have other filters, and a converted file may have kept those.
    """
    channels = zip(raw.ch_names, raw.get_channel_types(), strict=True)
    return all(
        kind == "stim" or (kind == "eeg" and not names_another_signal(label))
        for label, kind in channels
    )


def _stated_in_files(raw: Any) -> list[_Stated]:
    """List the channels in the Raw's files, or none unless every header can still be read."""
    try:
        return [channel for name in set(raw.filenames) for channel in _stated_in(Path(name or ""))]
    except (RescompError, OSError, ValueError):
        return []


def _stated_in(path: Path) -> list[_Stated]:
    if path.suffix.lower() not in (".edf", ".bdf"):
        channels = stated_channels(read_text(path.with_suffix(".vhdr"))).values()
        return [_Stated(channel.label, channel.filters, channel.filters) for channel in channels]
    stated = []
    for signal in read_header(path).signals:
        if not signal.holds_annotations:
            written = re.findall(r"\d*\.?\d+", signal.filters.replace(",", "."))
            band = band_in(signal.filters)
            stated.append(_Stated(signal.label, band, (*band, *map(float, written))))
    return stated


def _filters_for(label: str, stated: list[_Stated]) -> Band:
    """Return the filters that the file states for a channel.

    A channel that was renamed may be any of the file's, so it gets the cutoffs that all share.
    """
    candidates = (
        [channel for channel in stated if channel.label == label]
        or [channel for channel in stated if parse_label(channel.label) == parse_label(label)]
        or stated
    )
    cutoffs = np.array([channel.filters for channel in candidates])
    high, low = np.where(np.ptp(cutoffs, axis=0) == 0, cutoffs[0], np.nan).tolist()
    return high, low
