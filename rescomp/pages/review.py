"""One self-contained page on which a person marks spindles and K-complexes."""

import base64
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from rescomp.agreement.evaluation import required_label
from rescomp.arrays import Array, Table
from rescomp.errors import RescompError, Warn, printable
from rescomp.exports.tables import as_text
from rescomp.pages.html import render
from rescomp.results.components import central_channel, stitched
from rescomp.results.events import events_of
from rescomp.results.stored import Stored
from rescomp.spans import covers, spans_of, unbroken
from rescomp.spelling import option

_PAGE_SECONDS = 30
_CONTEXT_SECONDS = 1
_STEP = 0.05  # µV; the page holds each sample as a 16-bit count of these steps
_MISSING = -32768
_MOST_BYTES = 400e6  # a browser holds no longer text


def render_review(
    result: Stored,
    *,
    pages: int | None,
    channels: Sequence[str] | None,
    seed: int,
    blind: bool,
    warn: Warn,
) -> str:
    """Return the HTML of a review of so many ``pages``, drawn at random with the ``seed``.

    If ``pages`` is None, the review holds every page that was analysed.
    """
    result.require_components()
    labels = [
        required_label(name, result.channels) for name in channels or [central_channel(result)]
    ]
    rows = [result.channels.index(label) for label in dict.fromkeys(labels)]
    windows, attributes = result.table("windows"), result.attributes
    usable = windows["artifact"][:, rows] == ""
    chosen = _choose(_pages(windows["onset"], result.window_seconds), usable, pages, seed)
    if not chosen:
        raise RescompError(
            f"{attributes['source_name']}: nothing usable was analysed on {', '.join(labels)}; "
            f"choose other {option('channels')}, or decompose other {option('stages')}"
        )
    if pages and len(chosen) < pages:
        warn(f"the result has only {len(chosen)} usable pages, so the review holds all of them")
    if len(chosen) * len(rows) * _PAGE_SECONDS * result.sampling_rate * 8 > _MOST_BYTES:
        raise RescompError(
            "this review would be larger than a browser can hold; "
            f"choose fewer {option('channels')} or {option('pages')}"
        )
    clock = result.start.clock
    page_data = [_page(result, windows, page_windows, rows, blind) for page_windows in chosen]
    data: dict[str, Any] = {
        "recording": as_text(attributes["source_name"]),
        "fingerprint": attributes["source_fingerprint"] or "n/a",
        "labels": [printable(result.channels[row]) for row in rows],
        "cells": [as_text(result.channels[row]) for row in rows],
        "rate": result.sampling_rate,
        "step": _STEP,
        "missing": _MISSING,
        "seconds": _windows_per_page(result.window_seconds) * result.window_seconds,
        "context": _CONTEXT_SECONDS,
        "clock": clock and 3600 * clock.hour + 60 * clock.minute + clock.second,
        "pauses": result.start.pauses,
        "blind": blind,
        "common": result.common_part,
        "usable": [
            unbroken(spans_of(windows["onset"][is_usable], result.window_seconds)).round(3).tolist()
            for is_usable in usable.T
        ],
        "pages": page_data,
        "candidates": [] if blind else _candidates(result, page_data, rows),
    }
    return render("review", name=printable(attributes["source_name"]), data=data)


def _candidates(
    result: Stored, pages: list[dict[str, Any]], rows: list[int]
) -> list[dict[str, Any]]:
    """List the detections whose middle lies on one of the ``pages``, channel by channel."""
    events = events_of(result)
    periods = np.array([[page["onset"], page["stop"]] for page in pages])
    on_a_page = covers(periods, events["onset"] + events["duration"] / 2)
    return [
        {
            "onset": round(float(events["onset"][event]), 3),
            "duration": round(float(events["duration"][event]), 3),
            "kind": str(events["trial_type"][event]),
            "row": place,
        }
        for place, row in enumerate(rows)
        for event in np.flatnonzero(on_a_page & (events["channel"] == result.channels[row]))
    ]


def _windows_per_page(window_seconds: float) -> int:
    return math.ceil(_PAGE_SECONDS / window_seconds - 1e-6)


def _pages(onsets: Array, window_seconds: float) -> list[Array]:
    """Return the indices of each page's windows.

    Each run of adjoining windows is cut by itself, so that the pages follow the epochs.
    """
    count = _windows_per_page(window_seconds)
    after_gaps = np.flatnonzero(np.diff(onsets) > window_seconds + 1e-3) + 1
    runs = np.split(np.arange(len(onsets)), after_gaps)
    return [run[first : first + count] for run in runs for first in range(0, len(run), count)]


def _choose(pages: list[Array], usable: Array, count: int | None, seed: int) -> list[Array]:
    """Draw among the whole pages without an artifact, and only then among the others."""
    pages = [page for page in pages if usable[page].any()]
    longest = max(map(len, pages), default=0)
    flawed = [len(page) < longest or not usable[page].all() for page in pages]
    order = sorted(np.random.default_rng(seed).permutation(len(pages)), key=flawed.__getitem__)
    return [pages[index] for index in sorted(order[:count])]


def _page(
    result: Stored, windows: Table, page_windows: Array, rows: list[int], blind: bool
) -> dict[str, Any]:
    """Return what the script needs to draw one page, for the channels in ``rows``."""
    onsets = windows["onset"][page_windows]
    onset, stop = float(onsets[0]), float(onsets[-1] + result.window_seconds)
    parts = stitched(result, onset - _CONTEXT_SECONDS, stop + _CONTEXT_SECONDS)
    # The oscillatory component would point out the spindles.
    names = ["signal"] if blind else ["signal", "transient", "oscillatory"]
    signals = np.stack([parts[name][rows] for name in names], axis=1)
    steps = np.nan_to_num(np.rint(signals / _STEP).clip(_MISSING + 1, -_MISSING - 1), nan=_MISSING)
    rejected = windows["artifact"][page_windows][:, rows] != ""
    return {
        "onset": round(onset, 3),
        "stop": round(stop, 3),
        "stage": ", ".join(dict.fromkeys(windows["stage"][page_windows].tolist())),
        "rejected": [
            spans_of(onsets[is_rejected], result.window_seconds).tolist()
            for is_rejected in rejected.T
        ],
        "samples": base64.b64encode(steps.astype("<i2").tobytes()).decode(),
    }
