"""BrainVision files written line by line, with whatever a test wants their header to say."""

import numpy as np
from helpers import eeg


def write_vhdr(path, channels=("C3,",), *, comment="", markers=(), seconds=60, names=None):
    """``channels`` are ``label,reference``. ``names`` is the stem of the files in the header."""
    stem = names or path.stem
    lines = "".join(f"Ch{k}={channel},0.1,µV\n" for k, channel in enumerate(channels, 1))
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(
        "Brain Vision Data Exchange Header File Version 1.0\n\n[Common Infos]\nCodepage=UTF-8\n"
        f"DataFile={stem}.eeg\nMarkerFile={stem}.vmrk\nDataFormat=BINARY\n"
        f"DataOrientation=MULTIPLEXED\nNumberOfChannels={len(channels)}\nSamplingInterval=10000\n\n"
        f"[Binary Infos]\nBinaryFormat=INT_16\n\n[Channel Infos]\n{lines}\n[Comment]\n{comment}",
        encoding="utf-8",
    )
    path.with_suffix(".vmrk").write_text(
        "Brain Vision Data Exchange Marker File, Version 1.0\n\n[Common Infos]\nCodepage=UTF-8\n"
        f"DataFile={stem}.eeg\n\n[Marker Infos]\n"
        + "".join(f"Mk{k}={marker}\n" for k, marker in enumerate(markers, 1)),
        encoding="utf-8",
    )
    np.rint(10 * eeg(len(channels), seconds)).T.astype("<i2").tofile(path.with_suffix(".eeg"))
    return path
