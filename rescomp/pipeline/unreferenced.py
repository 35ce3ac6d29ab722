"""Telling which channels are analysed against a reference that the detectors are not made for."""

import re

from rescomp.pipeline.prepare import Night
from rescomp.recordings.channels import Channel
from rescomp.recordings.defaults import RATE_LIMITS
from rescomp.recordings.labels import VERTEX, Derivation, microvolts_per, parse_label
from rescomp.recordings.leads import Lead, stored_leads
from rescomp.recordings.references import FLAT_RMS, Electrodes
from rescomp.spelling import option


def poorly_referenced(night: Night) -> dict[str, str]:
    """Return the evidence and the remedy for each. A reference that the user chose is meant."""
    if night.config.input.reference != "none":
        return {}
    signals, electrodes = night.recording.signals, Electrodes(night.recording)
    leads = stored_leads(signals)
    zeros = [lead.site for lead in leads if signals[lead.index].is_reference]
    remedies: dict[str, str] = {}  # by reference, since each may need samples to be read
    details = {}
    for channel in night.channels:
        (index, factor), *others = channel.terms.items()
        lead = leads[index]
        if others or factor < 0 or _is_midline_pair(night, lead):
            continue
        reference = lead.reference or next(iter(zeros), "")
        if reference not in remedies:
            remedies[reference] = _fault(night, reference, electrodes.mastoids(lead))
        is_plain = not parse_label(channel.label).reference or _is_on_the_scalp(reference)
        if remedies[reference] and is_plain:
            details[channel.label] = f"{channel.label} is against {remedies[reference]}"
    return details


def _is_vertex(reference: str) -> bool:
    return bool(re.fullmatch(f"{VERTEX}|FZ|PZ", reference))


def _is_on_the_scalp(reference: str) -> bool:
    return _is_vertex(reference) or Derivation(reference, "").on_scalp


def _is_midline_pair(night: Night, lead: Lead) -> bool:
    """Whether a label such as Fpz-Cz is a bipolar channel, and not one of a cap against Cz."""
    labelled = [parse_label(signal.label) for signal in night.recording.signals]
    reference = labelled[lead.index].reference
    sharing = (other for other in labelled if other.reference == reference and other.on_scalp)
    is_midline = bool(reference) and lead.site.endswith("Z")
    return is_midline and all(other.active.endswith("Z") for other in sharing)


def _fault(night: Night, reference: str, mastoids: tuple[Lead, Lead] | None) -> str:
    """Say what is wrong with a reference and what to do, or return ""."""
    if _is_vertex(reference):
        remedy = (
            f"give {option('reference', 'contralateral')} or mastoids"
            if mastoids
            else f"give {option('reference')} with the electrodes nearest to the mastoids, "
            "on an EGI net "
            "E57+E100 (128 electrodes) or E94+E190 (256), or export the night with its mastoids"
        )
        return f"the vertex ({reference.replace('Z', 'z')}), near which spindles cancel; {remedy}"
    if not (mastoids and _lie_unused(night, mastoids)):
        return ""
    names = " and ".join(night.recording.signals[lead.index].label for lead in mastoids)
    return (
        f"the amplifier's reference while {names} lie unused, which changes every amplitude; "
        f"give {option('reference', 'contralateral')}"
    )


def _lie_unused(night: Night, mastoids: tuple[Lead, Lead]) -> bool:
    """Mastoids that are flat or opposite are the reference already."""
    used = {index for channel in night.channels for index in channel.terms}
    ears = []
    for lead in mastoids:
        signal = night.recording.signals[lead.index]
        is_readable = RATE_LIMITS[0] <= signal.rate <= RATE_LIMITS[1]
        if lead.index in used or not (lead.sign and is_readable):
            return False
        ears.append(Channel("", {lead.index: lead.sign * (microvolts_per(signal.unit) or 1.0)}))
    if not (blocks := night.plan.blocks):
        return False
    left, right = night.read(ears, night.plan, blocks[len(blocks) // 2]).analysed
    is_flat = min(left.std(), right.std()) < FLAT_RMS
    return not (is_flat or (left + right).std() < 0.05 * left.std())
