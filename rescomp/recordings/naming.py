"""Finding the signals that a name in ``--channels`` or ``--reference`` means."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from rescomp.errors import RescompError
from rescomp.recordings.labels import Derivation, may_be_voltage, parse_label
from rescomp.recordings.leads import Lead, both_ways, stored_leads, upright_leads
from rescomp.recordings.recording import Recording
from rescomp.spelling import option


class Pick(NamedTuple):
    """A chosen channel: the ``active`` lead minus the mean of the ``references``.

    Without references, it is a stored signal under its own label.
    """

    active: Lead
    references: tuple[Lead, ...] = ()


def find(recording: Recording, name: str) -> Pick:
    """Return the signal meant by ``name``, or the two whose difference it is."""
    signals, stored = recording.signals, stored_leads(recording.signals)
    if re.fullmatch(r"#\d{1,4}(-#\d{1,4})?", name):
        positions = [int(digits) - 1 for digits in re.findall(r"\d+", name)]
        if all(0 <= position < len(signals) for position in positions):
            active, *references = (stored[position] for position in positions)
            return Pick(active, tuple(references))
    if exact := [lead for lead in stored if signals[lead.index].label == name]:
        return Pick(only(recording, name, exact))
    for spell in (lambda derivation: derivation, Derivation.with_mastoids):
        if pick := _by_electrodes(recording, name, spell):
            return pick
    raise RescompError(
        f"{recording.name}: no channel {name!r}; give {option('channels')} from "
        f"{choices(recording)}"
    )


def _by_electrodes(
    recording: Recording, name: str, spell: Callable[[Derivation], Derivation]
) -> Pick | None:
    """Find a name by the electrodes in it, comparing derivations as ``spell`` writes them."""
    signals, wanted = recording.signals, spell(parse_label(name))
    stored = [lead for lead in stored_leads(signals) if may_be_voltage(signals[lead.index].unit)]
    if same := [lead for lead in stored if spell(parse_label(signals[lead.index].label)) == wanted]:
        return Pick(only(recording, name, same))
    if not wanted.reference:
        turned = [lead for lead in upright_leads(signals) if lead.sign < 0]
        for leads in (stored, turned):
            if found := [lead for lead in leads if spell(lead.derivation).active == wanted.active]:
                return Pick(only(recording, name, found))
        return None
    for leads in (stored, both_ways(stored)):
        active = [lead for lead in leads if spell(lead.derivation).active == wanted.active]
        if same := [lead for lead in active if spell(lead.derivation) == wanted]:
            lead = only(recording, name, same)
            return Pick(lead, (lead.its_reference(),))
        for common in sorted({spell(lead.derivation).reference for lead in active}):
            plus = [lead for lead in active if spell(lead.derivation).reference == common]
            partner = Derivation(wanted.reference, common)
            minus = [
                lead for lead in leads if spell(lead.derivation) == partner and lead not in plus
            ]
            if minus:
                return Pick(only(recording, name, plus), (only(recording, name, minus),))
    return None


def only(recording: Recording, name: str, matches: Sequence[Lead]) -> Lead:
    """Return the one lead that fits ``name``, and refuse several."""
    if len(matches) > 1:
        indices = [lead.index for lead in matches]
        found = ", ".join(f"#{index + 1} {recording.signals[index].label!r}" for index in indices)
        position = f"#{indices[0] + 1}"
        raise RescompError(
            f"{recording.name}: the label {name!r} fits more than one signal ({found}); choose by "
            f"position, as in {option('channels', position)}, or '#1-#2' for a difference"
        )
    return matches[0]


def choices(recording: Recording) -> str:
    """List the labels that ``--channels`` can take, for a refusal."""
    labels = [signal.label for signal in recording.signals if signal.is_voltage]
    more = ", ... (rescomp info lists all)" if len(labels) > 40 else ""
    return ", ".join(labels[:40]) + more or "what rescomp info lists"
