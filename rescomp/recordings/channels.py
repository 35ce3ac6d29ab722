"""Choosing the channels to analyse."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from fnmatch import fnmatchcase

import numpy as np

from rescomp.errors import RescompError, Warn, listing
from rescomp.recordings.defaults import (
    NUMBERED,
    RATE_LIMITS,
    REFERENCE,
    TOO_SLOW,
    judge_signals,
    judge_sites,
)
from rescomp.recordings.labels import may_be_voltage, microvolts_per, parse_label
from rescomp.recordings.leads import Lead, spell_reference, stored_leads, upright_leads
from rescomp.recordings.naming import Pick, choices, find, only
from rescomp.recordings.recording import Recording
from rescomp.recordings.references import PLAUSIBLE_RMS, Electrodes, glimpses, require_common
from rescomp.spelling import option

MAX_CHANNELS = 512


@dataclass(frozen=True)
class Channel:
    """A sum of stored signals: ``terms`` maps each one's index to its factor to microvolts.

    The first term is the active electrode. The ``average`` of further signals may be subtracted.
    ``reference`` is what the channel is then against, or "" if neither label nor header says.
    """

    label: str
    terms: dict[int, float]
    average: dict[int, float] = field(default_factory=dict)
    reference: str = ""


def choose_channels(
    recording: Recording,
    names: Sequence[str],
    unit: str,
    warn: Warn,
    reference: str = "none",
    *,
    inverted: bool = False,
) -> list[Channel]:
    """Find ``names``, or the scalp EEG if there are none. ``unit`` is "header" or overrides it.

    A signal such as M2:C3 is turned over, unless it is named so or all will be ``inverted`` later.
    """
    signals, verdicts = recording.signals, judge_signals(recording.signals)
    leads = stored_leads(signals) if inverted and reference == "none" else upright_leads(signals)
    if names:
        picks = _named(recording, leads, names, warn)
    else:
        # Against another electrode, the recorded reference is EEG like the rest.
        taken = ("",) if reference == "none" else ("", REFERENCE)
        picks = _by_default(recording, [lead for lead in leads if verdicts[lead.index] in taken])
        _tell_of_the_left_out(recording, verdicts, warn, nothing_left=not picks)
    if len(picks) > MAX_CHANNELS:
        raise RescompError(
            f"{recording.name}: {len(picks)} channels, and the limit is {MAX_CHANNELS}; choose "
            f"fewer with {option('channels')}"
        )
    unit = _unless_converted(recording, picks[0].active.index, unit, warn)
    if reference == "none":
        channels = [_channel(recording, pick, unit) for pick in picks]
    elif reference == "average":
        scalp = [lead for lead in leads if not verdicts[lead.index]]
        channels = _against_the_average(recording, picks, scalp, unit)
    else:
        channels = _rereferenced(recording, picks, reference, unit)
    labels = [channel.label for channel in channels]
    for label in labels:
        if labels.count(label) > 1:
            raise RescompError(
                f"{recording.name}: {option('channels')} names {label!r} twice; drop one"
            )
        if (lead := parse_label(label)).reversed and not inverted:
            upright = f"{lead.reference}-{lead.active}"
            warn(
                f"{label} has the ear as its active lead, so it is upside down; K-complexes need "
                f"{option('polarity', 'inverted')}, or {option('channels', upright)}"
            )
    turned = [pick.active for pick in picks if pick.active.sign < 0 and not pick.references]
    if turned:
        stored = [signals[lead.index].label for lead in turned]
        warn(f"turning over {listing(stored)}, since the ear is stored as the active lead")
    return channels


def _by_default(recording: Recording, leads: Sequence[Lead]) -> list[Pick]:
    """Pick the default channels.

    Two signals with one label are refused, since the result could not tell them apart.
    """
    stored, labels = stored_leads(recording.signals), [signal.label for signal in recording.signals]
    for label in (labels[lead.index] for lead in leads):
        only(recording, label, [lead for lead in stored if labels[lead.index] == label])
    return [Pick(lead) for lead in leads]


def _tell_of_the_left_out(
    recording: Recording, verdicts: Sequence[str], warn: Warn, *, nothing_left: bool
) -> None:
    """Name the signals that look like EEG and yet are no default channel."""
    judged = list(zip(recording.signals, verdicts, strict=True))
    slow = listing(
        [f"{signal.label} at {signal.rate:g} Hz" for signal, why in judged if why == TOO_SLOW]
    )
    needed = f"the analysis needs {RATE_LIMITS[0]:g} Hz or more"
    if nothing_left and slow:
        raise RescompError(
            f"{recording.name}: its EEG is {TOO_SLOW} ({slow}), and {needed}; "
            "export it again at a higher rate"
        )
    if nothing_left:
        why = (
            "its labels number contacts, and are no 10-20 sites"
            if NUMBERED in verdicts
            else "no scalp EEG channel recognised"
        )
        raise RescompError(
            f"{recording.name}: {why}; choose with {option('channels')} from {choices(recording)}"
        )
    if slow:
        warn(f"leaving out {slow}, since {needed}")
    for reason in (NUMBERED, "marked as bad"):
        if left := [signal.label for signal, why in judged if why == reason]:
            warn(
                f"leaving out {listing(left)}, each {reason}; name them in {option('channels')} to "
                "analyse them"
            )


def _named(
    recording: Recording, leads: Sequence[Lead], names: Sequence[str], warn: Warn
) -> list[Pick]:
    """Pick the channels that the user names. A pattern adds only signals not chosen yet."""
    named = {name: find(recording, name) for name in names if not _is_pattern(recording, name)}
    taken = {pick.active.index for pick in named.values() if not _is_difference(pick)}
    picks = []
    for name in names:
        if name in named:
            picks.append(named[name])
            continue
        new = [lead for lead in _matching(recording, leads, name) if lead.index not in taken]
        picks += map(Pick, new)
        taken |= {lead.index for lead in new}
    used = (lead for pick in named.values() for lead in (pick.active, *pick.references))
    signals = [recording.signals[lead.index] for lead in used if lead.sign]
    if bad := [signal.label for signal in signals if signal.bad]:
        warn(f"analysing {listing(bad)} as asked, although marked as bad")
    return picks


def _is_difference(pick: Pick) -> bool:
    return any(lead.sign for lead in pick.references)


def _unless_converted(recording: Recording, index: int, unit: str, warn: Warn) -> str:
    """Return the ``unit`` to use, which is "header" if mne has converted the signal already.

    The user gives the unit of the numbers in the file, and mne may have made volts of them.
    """
    signal = recording.signals[index]
    if unit == "header" or not (signal.converted and (factor := microvolts_per(signal.unit))):
        return unit
    level = np.median([samples.std() for samples in glimpses(recording, index)])
    low, high = PLAUSIBLE_RMS
    if low < factor * level < high and not low < (microvolts_per(unit) or 0) * level < high:
        warn(
            f"{option('unit', unit)} is not used: the signals are converted already, and look like "
            "EEG"
        )
        return "header"
    return unit


def _is_pattern(recording: Recording, name: str) -> bool:
    wild = re.search(r"[*?]|\[.+\]", name)
    return bool(wild) and all(signal.label != name for signal in recording.signals)


def _matching(recording: Recording, leads: Sequence[Lead], pattern: str) -> list[Lead]:
    """List the good leads that fit a pattern, preferring those on the scalp.

    So ``E*`` means a cap's E1 to E256, and not the ECG beside them.
    """
    fitting = []
    for lead, signal in zip(leads, recording.signals, strict=True):
        labels = signal.label, _label(recording, Pick(lead))
        fits = any(fnmatchcase(label.upper(), pattern.upper()) for label in labels)
        if fits and signal.is_voltage and not signal.bad:
            fitting.append(lead)
    if not fitting:
        raise RescompError(
            f"{recording.name}: no good channel fits {pattern!r}; give {option('channels')} from "
            f"{choices(recording)}"
        )
    sites = judge_sites(recording.signals)
    return [lead for lead in fitting if sites[lead.index] in ("", NUMBERED)] or fitting


def _rereferenced(
    recording: Recording, picks: list[Pick], reference: str, unit: str
) -> list[Channel]:
    """Give the picks another reference.

    A difference that the user asked for stays as it is. The reference itself is no channel.
    """
    channels, electrodes = [], Electrodes(recording)
    for pick in picks:
        lead = pick.active
        if _is_difference(pick):
            channels.append(_channel(recording, pick, unit))
            continue
        pair = electrodes.mastoids(lead) if reference == "contralateral" else None
        if pair and _is_among(lead, pair):
            continue
        references = electrodes.reference_of(lead, reference)
        if not _is_among(lead, references):
            channels.append(_channel(recording, Pick(lead, references), unit))
    if not channels:
        raise RescompError(
            f"{recording.name}: only the reference itself is chosen; give other "
            f"{option('channels')}"
        )
    return channels


def _is_among(lead: Lead, references: Sequence[Lead]) -> bool:
    return any(lead.derivation == other.derivation for other in references)


def _against_the_average(
    recording: Recording, picks: list[Pick], scalp: list[Lead], unit: str
) -> list[Channel]:
    """Reference the picks to the average of all the ``scalp`` EEG.

    The average is thus the same for any choice of channels.
    """
    leads = [pick.active for pick in picks]
    pool = scalp or leads
    if len(pool) < 2 or any(map(_is_difference, picks)):
        raise RescompError(
            f"{recording.name}: {option('reference', 'average')} needs two or more single "
            f"electrodes; choose other {option('channels')}, or another reference"
        )
    require_common(recording, [*pool, *leads])
    average = {lead.index: _factor(recording, lead, unit) for lead in pool}
    return [
        Channel(f"{lead.site}-AVG", {lead.index: _factor(recording, lead, unit)}, average, "AVG")
        for lead in leads
    ]


def ecg_channel(recording: Recording) -> Channel | None:
    """Return the first ECG signal. Only its rhythm is used, so its unit does not matter."""
    for index, signal in enumerate(recording.signals):
        usable = not signal.fault and RATE_LIMITS[0] <= signal.rate <= RATE_LIMITS[1]
        named = signal.kind == "ecg" or re.search(r"(?<![A-Z])E[CK]G", signal.label.upper())
        if usable and named and may_be_voltage(signal.unit):
            return Channel(signal.label, {index: microvolts_per(signal.unit) or 1.0})
    return None


def _channel(recording: Recording, pick: Pick, unit: str) -> Channel:
    terms = {pick.active.index: _factor(recording, pick.active, unit)}
    for lead in pick.references:
        if lead.sign:
            share = _factor(recording, lead, unit) / len(pick.references)
            terms[lead.index] = terms.get(lead.index, 0) - share
    reference = "".join(lead.site for lead in pick.references) or pick.active.reference
    return Channel(_label(recording, pick), terms, reference=reference)


def _label(recording: Recording, pick: Pick) -> str:
    """Name a channel. A signal keeps its label, unless that lacks the reference asked for."""
    lead, label = pick.active, recording.signals[pick.active.index].label
    says_all = not pick.references or bool(parse_label(label).reference)
    if lead.sign > 0 and says_all and not _is_difference(pick):
        return label or f"#{lead.index + 1}"
    references = [other.site for other in pick.references] or [lead.reference]
    return f"{lead.site}-{'+'.join(map(spell_reference, references))}"


def _factor(recording: Recording, lead: Lead, unit: str) -> float:
    """Return what turns a lead's stored samples into microvolts. Refuses an unusable signal."""
    signal = recording.signals[lead.index]
    where = f"{recording.name}: channel {signal.label!r}"
    if signal.fault:
        raise RescompError(
            f"{where} cannot be read: {signal.fault}; export it again or use {option('channels')} "
            "to choose others"
        )
    if not RATE_LIMITS[0] <= signal.rate <= RATE_LIMITS[1]:
        raise RescompError(
            f"{where} is sampled at {signal.rate:g} Hz, outside the limits of {RATE_LIMITS[0]:g} "
            f"to {RATE_LIMITS[1]:g} Hz; choose other {option('channels')}"
        )
    factor = microvolts_per(signal.unit if unit == "header" else unit)
    if factor is None:
        said = f"the unit {signal.unit!r}, which is no voltage" if signal.unit else "no unit"
        raise RescompError(f"{where} has {said}; give it with {option('unit', 'uV')}, mV or V")
    return lead.sign * factor


def rates_of(recording: Recording, channels: Sequence[Channel]) -> list[float]:
    """Return the rate of each channel's active electrode."""
    return [recording.signals[next(iter(channel.terms))].rate for channel in channels]
