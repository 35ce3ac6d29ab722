"""What each stored signal was recorded against, as its label or its header states it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from rescomp.recordings.labels import Derivation, parse_label, parse_reference
from rescomp.recordings.recording import Signal


@dataclass(frozen=True)
class Lead:
    """The voltage of the electrode ``site`` against ``reference``: signal ``index`` times ``sign``.

    The sign is -1 for a signal that is turned over. It is 0 for the recorded reference itself,
    which is all zeros and needs no signal of its own.
    """

    index: int
    site: str
    reference: str
    sign: int = 1

    @property
    def derivation(self) -> Derivation:
        return Derivation(self.site, self.reference)

    def turned(self) -> "Lead":
        return Lead(self.index, self.reference, self.site, -self.sign)

    def its_reference(self) -> "Lead":
        return Lead(self.index, self.reference, self.reference, 0)


def stored_leads(signals: Sequence[Signal]) -> list[Lead]:
    """Return each signal as it is stored. A reference in the label overrules the header's."""
    leads = []
    for index, signal in enumerate(signals):
        site, reference = parse_label(signal.label)
        leads.append(Lead(index, site, reference or parse_reference(signal.reference)))
    return leads


def upright_leads(signals: Sequence[Signal]) -> list[Lead]:
    """Return each signal the usual way round, so that ``M2:C3`` is ``C3-M2`` turned over."""
    leads = stored_leads(signals)
    others = [lead for lead in leads if not Derivation(lead.site, "").is_ear]
    return [
        lead.turned() if lead.derivation.reversed and not _is_common(lead, others) else lead
        for lead in leads
    ]


def _is_common(ear: Lead, others: Sequence[Lead]) -> bool:
    """Whether the scalp site that an ear is against is the amplifier's reference, as in M1-Cz.

    Amplifiers have theirs on the midline, so there any other EEG in the file is enough.
    """
    sharing = sum(lead.reference == ear.reference for lead in others)
    if ear.reference.endswith("Z"):
        return sharing > 0 or any(lead.derivation.on_scalp for lead in others)
    return sharing > 1


def both_ways(leads: Sequence[Lead]) -> list[Lead]:
    """Return the leads, and after them those with a named reference once more, turned over."""
    named = [lead for lead in leads if lead.reference not in ("", lead.site)]
    return [*leads, *(lead.turned() for lead in named)]


def same_site(first: str, second: str) -> bool:
    """Whether two names mean one electrode, or both mean the linked mastoids."""
    spelled = Derivation(first, second).with_mastoids()
    return len({name.replace("M2M1", "M1M2") for name in spelled}) == 1


def spell_reference(reference: str) -> str:
    """Write linked ears, which a ``Derivation`` holds as M1M2, with their plus sign."""
    return re.sub(r"^([AM][12])([AM][12])$", r"\1+\2", reference)
