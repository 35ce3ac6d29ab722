"""A result in a few lines."""

from collections.abc import Sequence
from itertools import chain

import numpy as np

from rescomp.arrays import Array, Table, rows_of
from rescomp.errors import NOTES, Flag, listing
from rescomp.recordings.recording import Annotation
from rescomp.results.stored import Stored
from rescomp.spans import merged


def analysed(stages: Array, window_seconds: float) -> str:
    """Describe the windows that have these ``stages``."""
    names = f" of stage {', '.join(np.unique(stages))}" if len(stages) else ""
    return f"{len(stages) * window_seconds / 60:.1f} min{names}, in {len(stages)} windows"


def overview(result: Stored) -> dict[str, str]:
    """Return what was analysed and what was found, by heading."""
    windows = result.table("windows")
    return {
        "channels": ", ".join(result.channels),
        "stages from": result.attributes["stage_source"],
        "analysed": analysed(windows["stage"], result.window_seconds),
        "rejected": _rejected(windows["artifact"]),
        "events": f"{_event_counts(result)}, over all channels",
    }


def _event_counts(result: Stored) -> str:
    """Count each kind of event. An older result has no slow waves, which is not a count of 0."""
    spindles = len(result.table("spindles")["onset"])
    k_complexes = len(result.table("k_complexes")["onset"])
    if "slow_waves" in result.lacks:
        return f"{spindles} spindles and {k_complexes} K-complexes"
    slow_waves = len(result.table("slow_waves")["onset"])
    return f"{spindles} spindles, {k_complexes} K-complexes and {slow_waves} slow waves"


def _rejected(reasons: Array) -> str:
    names, counts = np.unique(reasons[reasons != ""], return_counts=True)
    why = ", ".join(f"{count} {name}" for name, count in zip(names, counts, strict=True))
    return f"{counts.sum()} of {reasons.size} channel windows ({why})" if why else "nothing"


def details(result: Stored) -> dict[str, str]:
    """Return the overview, with where the result came from."""
    attributes = result.attributes
    start = str(result.start) or "unknown"
    return {
        "recording": f"{attributes['source_name']}, {result.duration / 60:.1f} min, start {start}",
        "written by": "rescomp {rescomp_version}, format {format_version}".format(**attributes),
        **overview(result),
        **({"stages read as": form} if (form := attributes.get("stage_format")) else {}),
        "lights": "n/a" if "marked" in result.lacks else lights(*result.lights),
        "slow waves": "n/a"
        if "slow_waves" in result.lacks
        else str(len(result.table("slow_waves")["onset"])),
        "flags": "n/a"
        if "flags" in result.lacks
        else ", ".join(dict.fromkeys(result.flags["code"])) or "none",
    }


def fit_details(result: Stored) -> dict[str, str]:
    """Return how the components were fitted, and how well."""
    windows = result.table("windows")
    lines = {
        "windows": f"{result.window_seconds:g} s at {result.sampling_rate:g} Hz",
    }
    if not result.has_components:
        return lines | {"components": "not stored (--events-only)"}
    lines["common component"] = result.attributes["common_component"]
    fitted = np.isfinite(windows["explained_variance"])
    if fitted.any():
        lines["lambda"] = f"{np.median(windows['lambda'][fitted.any(axis=1)]):.3g} uV (median)"
        lines["duality gap"] = f"at most {windows['duality_gap'].max():.2g}"
        explained = np.median(windows["explained_variance"][fitted])
        lines["explained variance"] = f"{explained:.0%} (median)"
    return lines


def flags_by_code(flags: Table, *, notes: bool = False) -> list[tuple[str, str]]:
    """Give each doubt once, or each of the ``notes``, with the evidence of its first channel."""
    rows: dict[str, list[dict[str, str]]] = {}
    for row in rows_of(flags):
        rows.setdefault(row["code"], []).append(row)
    return [
        (code, str(Flag(code, {r["channel"]: r["detail"] for r in own})))
        for code, own in rows.items()
        if (code in NOTES) == notes
    ]


def other_warnings(result: Stored) -> list[str]:
    """Return the warnings that are no flags."""
    flagged = tuple(result.flags["detail"].tolist())
    return [warning for warning in result.warnings if not warning.startswith(flagged)]


def lights(off: float, on: float) -> str:
    said = [f"{name} at {t:g} s" for name, t in (("off", off), ("on", on)) if np.isfinite(t)]
    return ", ".join(said) or "not marked"


def annotation_rows(
    annotations: Sequence[Annotation], left_out: Sequence[Annotation], duration: float
) -> list[tuple[object, ...]]:
    """Give each name's count, the minutes that it covers, where it is left out, and its files."""
    groups, rejecting = _by_name(annotations), _by_name(left_out)
    rows: list[tuple[object, ...]] = []
    for name, own in sorted(groups.items(), key=lambda pair: pair[0].lower()):
        spans = np.nan_to_num([(a.onset, a.onset + a.duration) for a in own]).clip(0, duration)
        ties = [a.channels for a in rejecting.get(name, [])]
        labels = list(dict.fromkeys(chain(*ties)))
        verdict = "no" if not ties else f"on {listing(labels)}" if all(ties) else "yes"
        sources = listing(list(dict.fromkeys(a.source for a in own)))
        minutes = np.diff(merged(spans)).sum() / 60
        rows.append((name[:60] or "(no name)", len(own), f"{minutes:.1f}", verdict, sources))
    return rows


def marked_rows(result: Stored) -> list[tuple[object, ...]]:
    """Return the ``annotation_rows`` of what a result left out."""
    marks = [
        Annotation(onset, duration, name, (channels,) if channels else (), source)
        for onset, duration, name, channels, source in map(dict.values, rows_of(result.marked))
    ]
    return annotation_rows(marks, marks, result.duration)


def _by_name(annotations: Sequence[Annotation]) -> dict[str, list[Annotation]]:
    groups: dict[str, list[Annotation]] = {}
    for own in annotations:
        groups.setdefault(own.name, []).append(own)
    return groups
