"""Choosing the channels to analyse."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from fnmatch import fnmatchcase

import numpy as np

from rescomp.errors import RescompError, Warn, listing
from rescomp.recordings.defaults import NUMBERED, RATE_LIMITS, REFERENCE, judge_signals, judge_sites
from rescomp.recordings.labels import (
    Derivation,
    may_be_voltage,
    microvolts_per,
    parse_label,
)
from rescomp.recordings.recording import Recording
from rescomp.recordings.references import (
    PLAUSIBLE_RMS,
    glimpses,
    has_that_reference,
    mastoids_of,
    reference_of,
    require_common,
)

MAX_CHANNELS = 512


@dataclass(frozen=True)
class Channel:
    """A sum of stored signals: ``terms`` maps each one's index to its factor to microvolts.

    The first term is the active electrode. The ``average`` of further signals may be subtracted.
    """

    label: str
    terms: dict[int, float]
    average: dict[int, float] = field(default_factory=dict)


def choose_channels(
    recording: Recording, names: Sequence[str], unit: str, warn: Warn, reference: str = "none"
) -> list[Channel]:
    """Find ``names``, or the scalp EEG if there are none. ``unit`` is "header" or overrides it."""
    signals, verdicts = recording.signals, judge_signals(recording.signals)
    scalp = [i for i, why in enumerate(verdicts) if not why]
    named = [_find(recording, name) for name in names if not _is_pattern(recording, name)]
    # Against another electrode, the recorded reference is EEG like the rest.
    usual = [
        i for i, why in enumerate(verdicts) if not why or (why == REFERENCE and reference != "none")
    ]
    picks = [] if names else [_find(recording, signals[i].label) for i in usual]
    for name in names:
        if _is_pattern(recording, name):
            picks += [pick for pick in _matching(recording, name) if pick not in picks + named]
        else:
            picks.append(_find(recording, name))
    if not picks:
        why = (
            "its labels number contacts, and are no 10-20 sites"
            if NUMBERED in verdicts
            else "no scalp EEG channel recognised"
        )
        raise RescompError(
            f"{recording.name}: {why}; choose with --channels from {_listing(recording)}"
        )
    for reason in () if names else (NUMBERED, "marked as bad"):
        if left := [s.label for s, why in zip(signals, verdicts, strict=True) if why == reason]:
            warn(f"leaving out {listing(left)}, each {reason}; --channels overrides that")
    if bad := [signals[i].label for pick in named for i in pick if signals[i].bad]:
        warn(f"analysing {listing(bad)} as asked, although marked as bad")
    if len(picks) > MAX_CHANNELS:
        raise RescompError(
            f"{recording.name}: {len(picks)} channels, and the limit is {MAX_CHANNELS}; "
            "choose fewer with --channels"
        )
    unit = _unless_converted(recording, picks[0][0], unit, warn)
    if reference == "none":
        channels = [_channel(recording, pick, unit) for pick in picks]
    elif reference == "average":
        channels = _against_the_average(recording, picks, scalp, unit)
    else:
        channels = _rereferenced(recording, picks, reference, unit)
    labels = [channel.label for channel in channels]
    for label in labels:
        if labels.count(label) > 1:
            raise RescompError(f"{recording.name}: --channels names {label!r} twice; drop one")
        if parse_label(label).reversed:
            warn(f"{label} has the ear as its active lead; K-complexes need --polarity inverted")
    return channels


def _unless_converted(recording: Recording, index: int, unit: str, warn: Warn) -> str:
    """``--unit`` is of the numbers in a file, which mne may have turned into volts already."""
    signal = recording.signals[index]
    if unit == "header" or not (signal.converted and (own := microvolts_per(signal.unit))):
        return unit
    level = np.median([samples.std() for samples in glimpses(recording, index)])
    low, high = PLAUSIBLE_RMS
    if low < own * level < high and not low < (microvolts_per(unit) or 0) * level < high:
        warn(f"--unit {unit} is not used: the signals are converted already, and look like EEG")
        return "header"
    return unit


def _is_pattern(recording: Recording, name: str) -> bool:
    wild = re.search(r"[*?]|\[.+\]", name)
    return bool(wild) and all(signal.label != name for signal in recording.signals)


def _matching(recording: Recording, pattern: str) -> list[tuple[int, ...]]:
    """``E*`` means the good ones of a cap's E1 to E256, and not the ECG beside them."""
    fitting = [
        i
        for i, signal in enumerate(recording.signals)
        if fnmatchcase(signal.label.upper(), pattern.upper())
        and signal.is_voltage
        and not signal.bad
    ]
    sites = judge_sites(recording.signals)
    eeg = [i for i in fitting if sites[i] in ("", NUMBERED)]
    if not fitting:
        raise RescompError(
            f"{recording.name}: no good channel fits {pattern!r}; "
            f"give --channels from {_listing(recording)}"
        )
    return [(i,) for i in eeg or fitting]


def _rereferenced(
    recording: Recording, picks: list[tuple[int, ...]], reference: str, unit: str
) -> list[Channel]:
    """A derivation that is given as such stays, and a reference is no channel."""
    channels = []
    for pick in picks:
        recorded = parse_label(recording.signals[pick[0]].label).with_mastoids().reference
        wanted = parse_label(reference).with_mastoids().active
        if len(pick) > 1 or recorded == wanted or has_that_reference(recording, pick[0], reference):
            channels.append(_channel(recording, pick, unit))
            continue
        others = reference_of(recording, pick[0], reference, lambda name: _find(recording, name)[0])
        pair = mastoids_of(recording, recorded) if reference == "contralateral" else None
        if pick[0] not in (*others, *(pair or ())):
            channels.append(_channel(recording, (*pick, *others), unit))
    if not channels:
        raise RescompError(
            f"{recording.name}: only the reference itself is chosen; give other --channels"
        )
    return channels


def _against_the_average(
    recording: Recording, picks: list[tuple[int, ...]], scalp: list[int], unit: str
) -> list[Channel]:
    """The average is over all the scalp EEG, so that it is the same for any choice of channels."""
    pool = scalp or [pick[0] for pick in picks]
    if len(pool) < 2 or any(len(pick) > 1 for pick in picks):
        raise RescompError(
            f"{recording.name}: --reference average needs two or more single electrodes; "
            "choose other --channels, or another reference"
        )
    require_common(recording, [*pool, *(pick[0] for pick in picks)])
    average = {index: _channel(recording, (index,), unit).terms[index] for index in pool}
    return [
        Channel(f"{_site(recording, pick[0])}-AVG", _channel(recording, pick, unit).terms, average)
        for pick in picks
    ]


def _site(recording: Recording, index: int) -> str:
    return parse_label(recording.signals[index].label).active


def ecg_channel(recording: Recording) -> Channel | None:
    """Return the first ECG signal. Only its rhythm is used, so its unit does not matter."""
    for index, signal in enumerate(recording.signals):
        usable = not signal.fault and RATE_LIMITS[0] <= signal.rate <= RATE_LIMITS[1]
        named = signal.kind == "ecg" or re.search(r"(?<![A-Z])E[CK]G", signal.label.upper())
        if usable and named and may_be_voltage(signal.unit):
            return Channel(signal.label, {index: microvolts_per(signal.unit) or 1.0})
    return None


def _find(recording: Recording, name: str) -> tuple[int, ...]:
    """Return the index of the signal meant by ``name``, or the two whose difference it is."""
    signals = recording.signals
    if re.fullmatch(r"#\d{1,4}(-#\d{1,4})?", name):
        positions = tuple(int(digits) - 1 for digits in re.findall(r"\d+", name))
        if all(0 <= position < len(signals) for position in positions):
            return positions
    exact = [i for i, signal in enumerate(signals) if signal.label == name]
    if exact:
        return _only(recording, name, exact)
    leads = {i: parse_label(s.label) for i, s in enumerate(signals) if may_be_voltage(s.unit)}
    for spell in (lambda lead: lead, Derivation.with_mastoids):
        wanted = spell(parse_label(name))
        spelled = {i: spell(lead) for i, lead in leads.items()}
        if same := [i for i, lead in spelled.items() if lead == wanted]:
            return _only(recording, name, same)
        active = [i for i, lead in spelled.items() if lead.active == wanted.active]
        if active and not wanted.reference:
            return _only(recording, name, active)
        for i in sorted(active, key=lambda i: spelled[i].reference):
            partner = Derivation(wanted.reference, spelled[i].reference)
            if minus := [j for j, lead in spelled.items() if lead == partner and j != i]:
                plus = [j for j in active if spelled[j] == spelled[i]]
                return _only(recording, name, plus) + _only(recording, name, minus)
    raise RescompError(
        f"{recording.name}: no channel {name!r}; give --channels from {_listing(recording)}"
    )


def _only(recording: Recording, name: str, matches: list[int]) -> tuple[int]:
    if len(matches) > 1:
        found = ", ".join(f"#{i + 1} {recording.signals[i].label!r}" for i in matches)
        raise RescompError(
            f"{recording.name}: the label {name!r} fits more than one signal ({found}); "
            f"choose by position, as in --channels '#{matches[0] + 1}', or '#1-#2' for a difference"
        )
    return (matches[0],)


def _channel(recording: Recording, indices: tuple[int, ...], unit: str) -> Channel:
    terms = {}
    for place, index in enumerate(indices):
        sign = -1 / (len(indices) - 1) if place else 1
        signal = recording.signals[index]
        where = f"{recording.name}: channel {signal.label!r}"
        if signal.fault:
            raise RescompError(
                f"{where} cannot be read: {signal.fault}; export it again or use --channels"
            )
        if not RATE_LIMITS[0] <= signal.rate <= RATE_LIMITS[1]:
            raise RescompError(
                f"{where} is sampled at {signal.rate:g} Hz, outside the limits of "
                f"{RATE_LIMITS[0]:g} to {RATE_LIMITS[1]:g} Hz; choose other --channels"
            )
        factor = microvolts_per(signal.unit if unit == "header" else unit)
        if factor is None:
            said = f"the unit {signal.unit!r}, which is no voltage" if signal.unit else "no unit"
            raise RescompError(f"{where} has {said}; give it with --unit uV, mV or V")
        terms[index] = sign * factor
    active, *references = (_site(recording, index) for index in indices)
    label = (
        f"{active}-{'+'.join(references)}" if references else recording.signals[indices[0]].label
    )
    return Channel(label or f"#{indices[0] + 1}", terms)


def _listing(recording: Recording) -> str:
    labels = [s.label for s in recording.signals if s.is_voltage]
    more = ", ... (rescomp info lists all)" if len(labels) > 40 else ""
    return ", ".join(labels[:40]) + more or "what rescomp info lists"


def rates_of(recording: Recording, channels: Sequence[Channel]) -> list[float]:
    """Return the rate of each channel's active electrode."""
    return [recording.signals[next(iter(channel.terms))].rate for channel in channels]
