"""Choosing the channels to analyse."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from rescomp.errors import RescompError, Warn
from rescomp.recordings.labels import (
    Derivation,
    is_unnamed_eeg,
    may_be_voltage,
    microvolts_per,
    parse_label,
)
from rescomp.recordings.recording import Recording, Signal

MAX_CHANNELS = 512
RATE_LIMITS = (32.0, 50_000.0)


@dataclass(frozen=True)
class Channel:
    """A sum of stored signals: ``terms`` maps each one's index to its factor to microvolts."""

    label: str
    terms: dict[int, float]


def choose_channels(
    recording: Recording, names: Sequence[str], unit: str, warn: Warn
) -> list[Channel]:
    """Find ``names``, or the scalp EEG if there are none. ``unit`` is "header" or overrides it."""
    if names:
        picks = [_find(recording, name) for name in names]
    else:
        verdicts = judge_signals(recording.signals)
        picks = [
            _find(recording, s.label)
            for s, why in zip(recording.signals, verdicts, strict=True)
            if not why
        ]
        if sum(bool(re.fullmatch(r"[ABDEGH]\d+", s.label)) for s in recording.signals) > 8:
            warn("the labels look like a numbered cap's, not 10-20 sites; choose with --channels")
    if not picks:
        raise RescompError(
            f"{recording.name}: no scalp EEG channel recognised; choose with --channels from "
            f"{_listing(recording)}"
        )
    if len(picks) > MAX_CHANNELS:
        raise RescompError(
            f"{recording.name}: {len(picks)} channels, and the limit is {MAX_CHANNELS}; "
            "choose fewer with --channels"
        )
    channels = [_channel(recording, pick, unit) for pick in picks]
    labels = [channel.label for channel in channels]
    for label in labels:
        if labels.count(label) > 1:
            raise RescompError(f"{recording.name}: --channels names {label!r} twice; drop one")
        if parse_label(label).reversed:
            warn(f"{label} has the ear as its active lead; K-complexes need --polarity inverted")
    return channels


def ecg_channel(recording: Recording) -> Channel | None:
    """Return the first ECG signal. Only its rhythm is used, so its unit does not matter."""
    for index, signal in enumerate(recording.signals):
        usable = not signal.fault and RATE_LIMITS[0] <= signal.rate <= RATE_LIMITS[1]
        named = re.search(r"(?<![A-Z])E[CK]G", signal.label.upper())
        if usable and named and may_be_voltage(signal.unit):
            return Channel(signal.label, {index: microvolts_per(signal.unit) or 1.0})
    return None


def judge_signals(signals: Sequence[Signal]) -> list[str]:
    """Return for each signal why it is not a default channel, or "" if it is one."""
    leads = [parse_label(signal.label) for signal in signals]
    verdicts = []
    for signal, lead in zip(signals, leads, strict=True):
        if not (lead.on_scalp or is_unnamed_eeg(signal.label)):
            verdicts.append("not scalp EEG")
        elif not may_be_voltage(signal.unit):
            verdicts.append("not a voltage")
        elif 0 < signal.rate < RATE_LIMITS[0]:
            verdicts.append("sampled too slowly")
        else:
            verdicts.append("")
    eeg = [i for i, verdict in enumerate(verdicts) if not verdict]
    referenced = {leads[i].active: signals[i].label for i in eeg if leads[i].reference}
    first: dict[Derivation, str] = {}
    for i in eeg:
        if not leads[i].reference and leads[i].active in referenced:
            verdicts[i] = f"already in {referenced[leads[i].active]}"
        elif first.setdefault(leads[i].with_mastoids(), signals[i].label) != signals[i].label:
            verdicts[i] = f"same derivation as {first[leads[i].with_mastoids()]}"
    return verdicts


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
    for index, sign in zip(indices, (1, -1), strict=False):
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
    labels = [recording.signals[index].label for index in indices]
    if len(indices) > 1:
        labels = [parse_label(label).active for label in labels]
    return Channel("-".join(labels) or f"#{indices[0] + 1}", terms)


def _listing(recording: Recording) -> str:
    labels = [s.label for s in recording.signals if may_be_voltage(s.unit) and not s.fault]
    more = ", ... (rescomp info lists all)" if len(labels) > 40 else ""
    return ", ".join(labels[:40]) + more or "what rescomp info lists"
