"""A result in a few lines."""

from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from rescomp.arrays import Array, Table, rows_of
from rescomp.errors import NOTES, Flag, listing
from rescomp.recordings.recording import Annotation
from rescomp.results.stored import Columns, Stored
from rescomp.spans import merged
from rescomp.spelling import option


class Reason(NamedTuple):
    """A doubt or a note about a night, as its ``code`` and the ``text`` of its evidence."""

    code: str
    text: str


def analysed(stages: Array, window_seconds: float) -> str:
    """Say how much was analysed. ``stages`` has the stage of each analysed window."""
    names = f" of stage {', '.join(np.unique(stages))}" if len(stages) else ""
    return f"{len(stages) * window_seconds / 60:.1f} min{names}, in {len(stages)} windows"


def overview(result: Stored) -> dict[str, str]:
    """Return what was analysed and what was found, by heading."""
    windows = Columns(result.file["windows"])
    return {
        "channels": ", ".join(result.channels),
        "stages from": result.attributes["stage_source"],
        "analysed": analysed(windows["stage"], result.window_seconds),
        "rejected": _rejected(windows["artifact"]),
        "events": f"{_event_counts(result)}, over all channels",
    }


def _event_counts(result: Stored) -> str:
    """Count each kind of event. An older result has no slow waves, which is not a count of 0."""
    spindles, k_complexes, slow_waves = (
        len(result.table(kind, ["onset"])["onset"])
        for kind in ("spindles", "k_complexes", "slow_waves")
    )
    if "slow_waves" in result.lacks:
        return f"{spindles} spindles and {k_complexes} K-complexes"
    return f"{spindles} spindles, {k_complexes} K-complexes and {slow_waves} slow waves"


def _rejected(reasons: Array) -> str:
    names, counts = np.unique(reasons[reasons != ""], return_counts=True)
    why = ", ".join(f"{count} {name}" for name, count in zip(names, counts, strict=True))
    return f"{counts.sum()} of {reasons.size} channel windows ({why})" if why else "nothing"


def details(result: Stored) -> dict[str, str]:
    """Return the overview, with where the result came from."""
    attributes = result.attributes
    start = str(result.start) or "unknown"
    lines = {
        "recording": f"{attributes['source_name']}, {result.duration / 60:.1f} min, start {start}",
        "written by": "rescomp {rescomp_version}, format {format_version}".format(**attributes),
        **overview(result),
    }
    if stage_format := attributes.get("stage_format"):
        lines["stages read as"] = stage_format
    lines |= {"lights": "n/a", "slow waves": "n/a", "flags": "n/a"}  # as in an older result
    if "marked" not in result.lacks:
        lines["lights"] = lights(*result.lights)
    if "slow_waves" not in result.lacks:
        lines["slow waves"] = str(len(result.table("slow_waves")["onset"]))
    if "flags" not in result.lacks:
        lines["flags"] = ", ".join(dict.fromkeys(result.flags["code"])) or "none"
    return lines


def fit_details(result: Stored) -> dict[str, str]:
    """Return how the components were fitted, and how well."""
    windows = result.table("windows")
    lines = {"windows": f"{result.window_seconds:g} s at {result.sampling_rate:g} Hz"}
    if not result.has_components:
        return lines | {"components": f"not stored ({option('events_only', True)})"}
    lines["common component"] = result.attributes["common_component"]
    fitted = np.isfinite(windows["explained_variance"])
    if fitted.any():
        lines["lambda"] = f"{np.median(windows['lambda'][fitted.any(axis=1)]):.3g} uV (median)"
        lines["duality gap"] = f"at most {windows['duality_gap'].max():.2g}"
        explained = np.median(windows["explained_variance"][fitted])
        lines["explained variance"] = f"{explained:.0%} (median)"
    return lines


def flags_by_code(flags: Table, *, notes: bool = False) -> list[Reason]:
    """List each doubt once, or each of the ``notes``, with the evidence of its first channel."""
    evidence: dict[str, dict[str, str]] = {}
    for flag in rows_of(flags):
        evidence.setdefault(flag["code"], {})[flag["channel"]] = flag["detail"]
    return [
        Reason(code, str(Flag(code, by_channel)))
        for code, by_channel in evidence.items()
        if (code in NOTES) == notes
    ]


def other_warnings(result: Stored) -> list[str]:
    """Return the warnings that are not flags."""
    flagged = tuple(result.flags["detail"].tolist())
    return [warning for warning in result.warnings if not warning.startswith(flagged)]


def lights(off: float, on: float) -> str:
    """Say when the lights went ``off`` and ``on``. A time that is not finite is unknown."""
    times = {"off": off, "on": on}
    known = [f"{name} at {seconds:g} s" for name, seconds in times.items() if np.isfinite(seconds)]
    return ", ".join(known) or "not annotated"


def annotation_rows(
    annotations: Sequence[Annotation], left_out: Sequence[Annotation], duration: float
) -> list[tuple[object, ...]]:
    """Return the cells of a printed table, with a row for each name among the ``annotations``.

    A row has the name, its count, the minutes that it covers, where it is left out, and its files.
    """
    by_name, left_out_by_name = _by_name(annotations), _by_name(left_out)
    rows: list[tuple[object, ...]] = []
    for name in sorted(by_name, key=str.lower):
        named = by_name[name]
        spans = [(annotation.onset, annotation.onset + annotation.duration) for annotation in named]
        minutes = np.diff(merged(np.nan_to_num(spans).clip(0, duration))).sum() / 60
        where = _where_left_out(left_out_by_name.get(name, []))
        sources = listing(list(dict.fromkeys(annotation.source for annotation in named)))
        rows.append((name[:60] or "(no name)", len(named), f"{minutes:.1f}", where, sources))
    return rows


def _where_left_out(annotations: Sequence[Annotation]) -> str:
    if not annotations:
        return "no"
    channels = [annotation.channels for annotation in annotations]
    if not all(channels):  # an annotation without channels is about all of them
        return "yes"
    return f"on {listing(list(dict.fromkeys(chain(*channels))))}"


def marked_rows(result: Stored) -> list[tuple[object, ...]]:
    """Return the ``annotation_rows`` of what a result left out."""
    left_out = []
    for row in rows_of(result.marked):
        channels = (row["channels"],) if row["channels"] else ()
        left_out.append(
            Annotation(row["onset"], row["duration"], row["name"], channels, row["source"])
        )
    return annotation_rows(left_out, left_out, result.duration)


def _by_name(annotations: Sequence[Annotation]) -> dict[str, list[Annotation]]:
    groups: dict[str, list[Annotation]] = {}
    for annotation in annotations:
        groups.setdefault(annotation.name, []).append(annotation)
    return groups
