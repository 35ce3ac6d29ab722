"""Which of a recording's signals are the scalp EEG."""

import re
from collections import defaultdict
from collections.abc import Sequence

from rescomp.recordings.labels import (
    Derivation,
    is_unnamed_eeg,
    may_be_voltage,
    names_another_signal,
    parse_label,
)
from rescomp.recordings.leads import upright_leads
from rescomp.recordings.recording import Signal

RATE_LIMITS = (32.0, 50_000.0)
NUMBERED = "a numbered contact, not a 10-20 site"
NOT_SCALP = "not scalp EEG"
REFERENCE = "the recorded reference, all zeros"
TOO_SLOW = "sampled too slowly"

_OTHER = (
    r"(EXG|AUX|DC|X)\d*|[LR]M|V?REF|PTAF|SUM|LIGHT|GND|GROUND"
    r"|(PG|SP|NP)[12]|\$.*"  # electrodes in the throat and the cheek; Nihon Kohden's $A1
    r"|(.* )?(EVENT|MARK|MARKER|ANNOTATION|PHOTIC|PHOTO|STIM?|SYNC)S? ?\d*( .*)?"
    r"|(O2?)?SAT|PR|BPM|IBI|BURSTS|SUPPR|BATT(ERY)?|COUNTER|TIME(STAMP)?"
)
_AT_THE_EAR = r"[LR] ?\d{1,2}[AB]?|E[LR][A-KT]\d?|[LR][BT]|(.* |[LR]|LEFT|RIGHT|IN)?EAR(?!T).*"
_HIGHEST_SITE = {"C": 6, "O": 2, "FP": 2, "FC": 6, "CP": 6}
_LEAST_CAP = 8


def judge_signals(signals: Sequence[Signal]) -> list[str]:
    """Return for each signal why it is not a default channel, or "" if it is one."""
    upright = upright_leads(signals)
    leads = [
        lead.derivation if lead.sign < 0 else parse_label(signal.label)
        for lead, signal in zip(upright, signals, strict=True)
    ]
    verdicts = judge_sites(signals)
    for index, signal in enumerate(signals):
        if verdicts[index]:
            continue
        if not may_be_voltage(signal.unit):
            verdicts[index] = "not a voltage"
        elif 0 < signal.rate < RATE_LIMITS[0]:
            verdicts[index] = TOO_SLOW
        elif signal.bad:
            verdicts[index] = "marked as bad"
        elif signal.is_reference:
            verdicts[index] = REFERENCE
    eeg = [index for index, verdict in enumerate(verdicts) if not verdict]
    referenced = {
        leads[index].active: signals[index].label for index in eeg if leads[index].reference
    }
    first: dict[Derivation, str] = {}
    for index in sorted(eeg, key=lambda index: upright[index].sign < 0):  # C3-M2 goes before M2:C3
        if not leads[index].reference and leads[index].active in referenced:
            verdicts[index] = f"already in {referenced[leads[index].active]}"
        elif (
            first.setdefault(leads[index].with_mastoids(), signals[index].label)
            != signals[index].label
        ):
            verdicts[index] = f"same derivation as {first[leads[index].with_mastoids()]}"
    return verdicts


def judge_sites(signals: Sequence[Signal]) -> list[str]:
    """Return why each signal is not on the scalp, or "". A label may overrule the type EEG."""
    leads = [lead.derivation for lead in upright_leads(signals)]
    numbered = numbered_contacts([signal.label for signal in signals])
    verdicts, possible = [], []
    for index, (signal, lead) in enumerate(zip(signals, leads, strict=True)):
        is_ear = Derivation(lead.active, "").is_ear
        other = _is_other(lead) or (is_ear and index not in numbered)
        # A research format that lists no types holds a cap, if its labels are numbered.
        cap = signal.kind == "untyped" and index in numbered and len(numbered) >= _LEAST_CAP
        if signal.kind not in ("", "untyped", "eeg"):
            verdicts.append(f"its type is {signal.kind.upper()}")
        elif (signal.kind == "eeg" or cap) and not other:
            verdicts.append("")
        elif index in numbered and not is_unnamed_eeg(signal.label):
            verdicts.append(NUMBERED)
        else:
            on_scalp = lead.on_scalp and not is_ear
            verdicts.append("" if on_scalp or is_unnamed_eeg(signal.label) else NOT_SCALP)
        if signal.kind == "untyped" and not other:
            possible.append(index)
    if all(verdicts):  # no site is recognised, so the laboratory names its EEG in its own way
        verdicts = ["" if index in possible else verdict for index, verdict in enumerate(verdicts)]
    return verdicts


def _is_other(lead: Derivation) -> bool:
    return bool(re.fullmatch(_OTHER, lead.active)) or names_another_signal(lead.active)


def ear_electrodes(signals: Sequence[Signal]) -> set[int]:
    """Find the electrodes around the ear (L1, R4A) or in it (ELA, ERB).

    An equidistant cap also has rows L and R, but beside a midline Z1, Z2 and so on.
    """
    sites = [parse_label(signal.label).active for signal in signals]
    if any(re.fullmatch(r"Z\d+", site) for site in sites):
        return set()
    return {index for index, site in enumerate(sites) if re.fullmatch(_AT_THE_EAR, site)}


def numbered_contacts(labels: Sequence[str]) -> set[int]:
    """Find the labels that merely count, like BioSemi's A1 to D32 or a depth electrode's O1 to O6.

    A row of contacts counts further than the 10-10 system does. Beside one, and with no midline
    site in the file, any other row is one too.
    """
    leads = [parse_label(label) for label in labels]
    rows: dict[str, dict[int, int]] = defaultdict(dict)
    for index, lead in enumerate(leads):
        match = re.fullmatch(r"([A-Z]{0,5}) ?(\d{1,3})", lead.active)
        if match and not _is_other(lead):
            rows[match[1]][index] = int(match[2])
    runs = {
        name: row
        for name, row in rows.items()
        if any({number + 1, number + 2} <= set(row.values()) for number in row.values())
    }

    def is_foreign(name: str) -> bool:
        scalp = Derivation(f"{name}1", "").on_scalp
        return not scalp or max(runs[name].values()) > _HIGHEST_SITE.get(name, 10)

    foreign = list(filter(is_foreign, runs))
    if foreign and not any(lead.on_scalp and lead.active.endswith("Z") for lead in leads):
        foreign = [
            name for name in runs if name in foreign or {1, 2, 3, 4} <= set(runs[name].values())
        ]
    return {index for name in foreign for index in runs[name]}
