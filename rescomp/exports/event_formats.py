"""Events as text for other tools."""

import re

import numpy as np

from rescomp.arrays import Table, rows_of
from rescomp.errors import Warn
from rescomp.exports.tables import to_csv, to_tsv
from rescomp.results.stored import Stored

_LUNA_META = ("frequency", "amplitude", "score", "slope", "slow_wave_phase")


def events_as_text(result: Stored, events: Table, form: str, warn: Warn) -> str:
    """Return the events in the ``form`` "tsv", "csv", "mne" or "luna"."""
    if form == "luna":  # Luna counts from the header's start, and not from the first sample
        return _to_luna(events | {"onset": events["onset"] + result.start.lead})
    if form != "mne":
        return to_csv(events) if form == "csv" else to_tsv(events)
    if len(result.table("segments")["onset"]) > 1:
        warn(
            "these onsets include gaps in the recording; MNE removes the gaps when it reads an "
            "EDF+D file, so events after a gap will then appear too late"
        )
    return _to_mne(events, result.sources)


def _to_mne(events: Table, sources: dict[str, list[str]]) -> str:
    """Return MNE's text annotations. With no ``orig_time``, onsets count from the first sample."""
    lines = ["# MNE-Annotations", "# onset, duration, description, ch_names"]
    for event in rows_of(events):
        # The format has no quoting, and mne reads it as ASCII.
        labels = (re.sub(r"[,#]|[^ -~]", "_", label) for label in sources[event["channel"]])
        channel = ":".join(label.replace(":", "{COLON}") for label in labels)
        lines.append(
            f"{event['onset']:.4f},{event['duration']:.4f},{event['trial_type']},{channel}"
        )
    return "\n".join(lines) + "\n"


def _to_luna(events: Table) -> str:
    """Return Luna's six-column ``.annot``, which has a stop time and no duration."""
    lines = ["class\tinstance\tchannel\tstart\tstop\tmeta"]
    for event in rows_of(events):
        channel = re.sub(r"[^\w.()+:-]|^[+-]", "_", event["channel"])
        meta = f"stage={event['stage']}"
        for name in _LUNA_META:
            if np.isfinite(event.get(name, np.nan)):
                meta += f";{name}={event[name]:.3f}"
        times = f"{event['onset']:.4f}\t{event['onset'] + event['duration']:.4f}"
        lines.append(f"{event['trial_type']}\t{event['group']}\t{channel}\t{times}\t{meta}")
    return "\n".join(lines) + "\n"
