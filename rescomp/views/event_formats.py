"""Events as text for other tools."""

import re

import numpy as np

from rescomp.arrays import Table, rows_of
from rescomp.views.tables import to_csv, to_tsv

_LUNA_META = ("frequency", "amplitude", "score")


def to_mne(events: Table) -> str:
    """Return MNE's text annotations. With no ``orig_time``, onsets count from the first sample."""
    lines = ["# MNE-Annotations", "# onset, duration, description, ch_names"]
    for event in rows_of(events):
        # The format has no quoting, and mne reads it as ASCII.
        channel = re.sub(r"[,#]|[^ -~]", "_", event["channel"]).replace(":", "{COLON}")
        lines.append(
            f"{event['onset']:.4f},{event['duration']:.4f},{event['trial_type']},{channel}"
        )
    return "\n".join(lines) + "\n"


def to_luna(events: Table) -> str:
    """Return Luna's six-column ``.annot``, which has a stop time and no duration."""
    lines = ["class\tinstance\tchannel\tstart\tstop\tmeta"]
    for event in rows_of(events):
        channel = re.sub(r"[^\w.()+:-]|^[+-]", "_", event["channel"])
        numbers = (name for name in _LUNA_META if np.isfinite(event[name]))
        meta = ";".join([f"stage={event['stage']}", *(f"{n}={event[n]:.3f}" for n in numbers)])
        times = f"{event['onset']:.4f}\t{event['onset'] + event['duration']:.4f}"
        lines.append(f"{event['trial_type']}\t{event['group']}\t{channel}\t{times}\t{meta}")
    return "\n".join(lines) + "\n"


TEXT_FORMATS = {"tsv": to_tsv, "csv": to_csv, "mne": to_mne, "luna": to_luna}
