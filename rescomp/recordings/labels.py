"""Making sense of the label and the unit of a signal."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

_SCALP = r"(?:FP|AF|FT|FC|TP|CP|PO|AFP|AFF|FFT|FFC|FTT|FCC|TTP|CCP|TPP|CPP|PPO|POO|OI|[FCTPOI])"
_SCALP += r"(?:Z|10H?|[1-9]H?)"
_EAR = r"[AM][12]"
_REFERENCE = rf"{_SCALP}|({_EAR})+|REF|AV[GE]?|[LR]E|CAR|CLE|LER"
VERTEX = r"CZ|FCZ|CPZ|V?REF|VERTEX.*|E(33|65|129|257)"
"""The names of a cap's usual reference. EGI's nets count it after their last electrode."""
_NOT_A_REFERENCE = r"IMP.*|OHM|QUAL.*|STAT.*|E[OMCK]G\d?|[LR]OC|E[12]|SAT|FLOW|OFF"
_ANOTHER_SIGNAL = re.compile(
    r"s[ap]o2|co2|oxi|oxy|puls|ple?th|ppg|beat|heart|resp|breath|flow|nasal|cannul|(?<![a-z])ther|thor|chest"
    r"|abd|belt|effort|snor|sound|(?<!sup)press|temp(?!oral)|e[omck]g|chin(?![ge])|subment|leg|limb"
    r"|tib|plm|eye|posit|accel|gyro|trig|status|desat|[cb]i?pap|rib.?cage|atmung|bauch|brust"
    r"|(?<![a-z])(ph|hr|[lr]oc|[lr]at|can|rip|acc|pos|mic|gsr|eda|imu|ptt|bp|pat|rri?|tho|thx|vth"
    r"|vab)(?![a-z])",
    re.IGNORECASE,
)
_FILLER = r"\b(EEG|SINGLE|COMMON|ELECTRODES?|PLACED|ON|AT|TO|THE|REF|REFERENCED?|ONLINE)\b"
_PHRASES = {
    r"LEFT +(MASTOID|EAR ?(LOBE)?)": "M1",
    r"RIGHT +(MASTOID|EAR ?(LOBE)?)": "M2",
    r"((LINKED|AVERAGED?|BOTH|OF) +)*(MASTOIDS|EARS|EAR ?LOBES)|LINKED +MASTOID": "M1+M2",
    rf"((LINKED|AVERAGED?|MEAN|OF) +)+({_EAR}) *(AND|[,+/]) *({_EAR})": r"\3+\5",
    r"VERTEX \(CZ\)|CZ \(VERTEX\)": "CZ",
}
_MICROVOLTS_IN = {"n": 1e-3, "u": 1.0, "m": 1e3, "": 1e6}


class Derivation(NamedTuple):
    """``active`` minus ``reference``. An empty reference is the amplifier's own."""

    active: str
    reference: str

    @property
    def on_scalp(self) -> bool:
        if self.reversed:
            return True
        foreign = re.fullmatch(_NOT_A_REFERENCE, self.reference)
        return bool(re.fullmatch(_SCALP, self.active)) and not foreign

    @property
    def is_ear(self) -> bool:
        return bool(re.fullmatch(_EAR, self.active)) and not self.reversed

    @property
    def reversed(self) -> bool:
        """Whether an ear is referred to the scalp, as in A2-C3."""
        return bool(re.fullmatch(_EAR, self.active) and re.fullmatch(_SCALP, self.reference))

    def with_mastoids(self) -> "Derivation":
        """Spell A1 and A2 as M1 and M2, since laboratories use both for the same leads."""
        return Derivation(*(re.sub(r"A([12])", r"M\1", name) for name in self))


@lru_cache(maxsize=4096)
def parse_label(label: str) -> Derivation:
    """Reduce ``EEG C3-Ref``, ``C3:M2``, ``c3m2``, ``PSG_C3`` or ``C3..`` to electrode names."""
    text = re.sub(r"^(PSG[\W_]+)?(EEG|POL)(?=.)|^PSG[\W_]+|\bEEG$", "", label.upper().strip())
    words = re.findall(r"\$?[^\W_]+", text)  # Nihon Kohden's $A2 is not the electrode A2
    if len(words) == 1 and (fused := re.fullmatch(rf"({_SCALP})({_EAR}|{_SCALP}|REF)", words[0])):
        words = list(fused.groups())
    if len(words) > 2 and re.fullmatch(f"({_EAR}){{2}}2?", "".join(words[1:])):
        words = [words[0], "".join(words[1:3])]  # linked ears: C3-A1+A2, C3-(M1+M2)/2
    # Without a dash or the like, "C3 M2" is a derivation but "C3 Alpha" is something else.
    unrelated = len(words) == 2 and not (
        re.search(r"\w *[-:/–] *\w", text) or re.fullmatch(_REFERENCE, words[1])
    )
    if len(words) not in (1, 2) or unrelated or "," in text:
        return Derivation(" ".join(words) or label.upper().strip(), "")
    return Derivation(words[0], "" if words[1:] in ([], ["REF"]) else words[1])


@lru_cache(maxsize=4096)
def parse_reference(text: str) -> str:
    """Spell the reference that a header names as a label would, or return "" if it is no electrode.

    CMS, for one, is none. BIDS allows free text, of which only a plain phrase is read: "left
    mastoid" or "placed on Cz", but not "between Cz and Pz" or "Cz, later M1".
    """
    text = re.sub(_FILLER, " ", text.upper())
    for phrase, electrodes in _PHRASES.items():
        text = re.sub(phrase, electrodes, text)
    name = parse_label(f"C3-{text.strip(' .()')}").reference
    known = re.fullmatch(rf"{_SCALP}|({_EAR})+|[LR]M|AV[GE]?|AVERAGE|CAR|E\d\d+|{VERTEX}", name)
    return name if known else ""


@lru_cache(maxsize=4096)
def derivation_of(label: str) -> str:
    """Spell ``EEG C3-A2`` and ``c3m2`` alike, as ``C3-M2``. What names no electrode stays."""
    lead = parse_label(label)
    if not lead.on_scalp:
        return label
    names = []
    for name in filter(None, lead):
        if re.fullmatch(f"({_EAR})+", name):
            name = "+".join(sorted(f"M{side}" for side in name[1::2]))
        elif re.fullmatch(_SCALP, name):
            name = name.replace("FP", "Fp").replace("Z", "z").replace("H", "h")
        elif re.fullmatch("AV[GE]?|AVERAGE|CAR", name):
            name = "AVG"
        names.append(name)
    return "-".join(names)


def names_another_signal(text: str) -> bool:
    """Whether a label or a note is about breathing, the heart, the eyes, muscles or the like."""
    return bool(_ANOTHER_SIGNAL.search(text))


def is_unnamed_eeg(label: str) -> bool:
    """Recognise EEG with no electrode named: ``EEG``, ``EEG(sec)``, ``EEG 2``, ``EEG L``."""
    return bool(re.fullmatch(r"EEG[\W_]*(SEC|\d{1,3}|L|R|LEFT|RIGHT)?\W*", label.upper()))


def microvolts_per(unit: str) -> float | None:
    """Return how many microvolts one ``unit`` is, or None if it is no voltage."""
    text = unicodedata.normalize("NFKC", unit.replace("\x83\xca", "u"))  # Shift JIS mu
    text = re.sub(r"[\s\[\]()]", "", text.lower())
    for name, prefix in {"μ": "u", "micro": "u", "mc": "u", "milli": "m", "nano": "n"}.items():
        text = text.replace(name, prefix)
    match = re.fullmatch(r"([num]?)v(olts?)?", text)
    return _MICROVOLTS_IN[match[1]] if match else None


def may_be_voltage(unit: str) -> bool:
    """Whether a unit is a voltage, or so blank or garbled that the user may say it is one.

    Ohms and percent are neither.
    """
    unclear = re.fullmatch(
        r"[\W_]*(?<![%°])|.{1,3}V|[UM]V.+|N/?A|NONE|UNKNOWN|A\.?U\.?", unit.upper()
    )
    return bool(unclear) or microvolts_per(unit) is not None


def central_first(labels: Sequence[str]) -> list[str]:
    """Sort the labels so that the channels on which spindles are usually scored come first."""
    rank = {"CZ": 0, "C3": 1, "C4": 2}
    return sorted(labels, key=lambda label: rank.get(parse_label(label).active, len(rank)))
