"""Re-referencing electrodes that were recorded against a common one."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from rescomp.arrays import Array
from rescomp.errors import RescompError
from rescomp.recordings.defaults import numbered_contacts
from rescomp.recordings.labels import VERTEX, Derivation, microvolts_per, parse_label
from rescomp.recordings.leads import Lead, both_ways, same_site, stored_leads
from rescomp.recordings.naming import find
from rescomp.recordings.recording import Recording
from rescomp.spelling import option

_MASTOIDS = (("M1", "M2"), ("A1", "A2"), ("LM", "RM"), ("TP9", "TP10"))
FLAT_RMS = 0.5  # µV; below the noise of an amplifier with a live electrode
PLAUSIBLE_RMS = (1.0, 500.0)  # µV; sleep EEG has 10 to 100, and a wrong unit is 1000 times off
_OUTLIER = 4.0  # times the middle electrode's level


def glimpses(recording: Recording, index: int) -> Iterator[Array]:
    """Yield a few seconds of a signal, from all over the recording."""
    rate = recording.signals[index].rate
    count = int(recording.stored_duration * rate)
    length = min(round(2 * rate), count)
    for first in np.linspace(0, count - length, 12).astype(int).tolist():
        yield recording.read([index], first, first + length)[0]


def with_recorded_reference(recording: Recording) -> Recording:
    """Find the electrode that a cap was recorded against, which some systems store as zeros.

    If the electrode that a header names is not zeros, the signals have had another reference since,
    and that header is not believed.
    """
    signals, outdated = list(recording.signals), set()
    for lead in stored_leads(signals):
        signal = signals[lead.index]
        stated = bool(lead.site) and same_site(lead.site, lead.reference)
        # Against another electrode, a vertex of zeros is merely dead.
        usual = all(re.fullmatch(VERTEX, name) for name in (lead.site, lead.reference or "REF"))
        if not signal.is_voltage or signal.bad or signal.rate < 1:
            continue
        if stated or (usual and len(signals) > 1):
            is_zeros = _is_zeros(recording, lead.index, exactly=not stated)
            signals[lead.index] = replace(signal, is_reference=is_zeros)
            if stated and not is_zeros:
                outdated.add(signal.reference)
    believed = (
        replace(signal, reference="") if signal.reference in outdated else signal
        for signal in signals
    )
    return replace(recording, signals=tuple(believed))


def _is_zeros(recording: Recording, index: int, *, exactly: bool) -> bool:
    """Whether a signal is all zeros.

    Unless it must be so ``exactly``, the rounding errors of a filter or an export are allowed.
    """
    factor = microvolts_per(recording.signals[index].unit) or 1
    return all(
        np.abs(samples).max() * factor < FLAT_RMS and (np.ptp(samples) == 0 or not exactly)
        for samples in glimpses(recording, index)
    )


def is_mastoid(name: str) -> bool:
    """Whether a reference is one mastoid, or both linked."""
    return any(name in pair for pair in _MASTOIDS) or same_site(name, "M1M2")


class Electrodes:
    """A recording's electrodes, from which a lead can be given another reference."""

    def __init__(self, recording: Recording) -> None:
        self._recording, signals = recording, recording.signals
        self._numbered = numbered_contacts([signal.label for signal in signals])
        stored = stored_leads(signals)
        usable = [lead for lead in stored if signals[lead.index].is_voltage]
        self._leads = both_ways([lead for lead in usable if lead.index not in self._numbered])

    def mastoids(self, lead: Lead) -> tuple[Lead, Lead] | None:
        """Return the left and the right mastoid, against the same electrode as ``lead``."""
        for left, right in _MASTOIDS:
            lefts, rights = self._beside(lead, left), self._beside(lead, right)
            if lefts and rights:
                return lefts[0], rights[0]
        return None

    def reference_of(self, lead: Lead, wanted: str) -> tuple[Lead, ...]:
        """Return the leads whose mean is ``wanted`` as the reference of ``lead``."""
        recording = self._recording
        if wanted in ("contralateral", "mastoids"):
            found = self._mastoids_for(lead, wanted)
        elif wanted in (signal.label for signal in recording.signals):
            found = [self._named(lead, wanted)]
        elif same_site(lead.reference, re.sub(r"[+ ]", "", wanted.upper())):
            found = [lead.its_reference()]
        else:
            found = [self._named(lead, name.strip()) for name in wanted.split("+")]
        require_common(recording, [lead, *found])
        for signal in (recording.signals[other.index] for other in found if other.sign):
            if signal.bad:
                raise RescompError(
                    f"{recording.name}: {signal.label} is marked as bad; choose another "
                    f"{option('reference')}"
                )
        return tuple(found)

    def _mastoids_for(self, lead: Lead, wanted: str) -> list[Lead]:
        if pair := self.mastoids(lead):
            left, right = pair
            if wanted == "mastoids":
                return [left, right]
            return {"left": [right], "right": [left], "midline": [left, right]}[self._side(lead)]
        if self._has_already(lead, wanted):
            return [lead.its_reference()]
        label = self._recording.signals[lead.index].label
        raise RescompError(
            f"{self._recording.name}: {option('reference', wanted)} needs M1 and M2 against the "
            f"same electrode as {label}; name the reference instead, as in "
            f"{option('reference', 'M2')} or E57+E100"
        )

    def _has_already(self, lead: Lead, wanted: str) -> bool:
        """Whether a lead such as C3-M2 is stored as ``wanted``. On the midline either ear does."""
        if same_site(lead.reference, "M1M2"):
            return wanted == "mastoids"
        for pair in _MASTOIDS if wanted == "contralateral" else ():
            if lead.reference in pair:
                return self._side(lead) != ("left", "right")[pair.index(lead.reference)]
        return False

    def _named(self, lead: Lead, name: str) -> Lead:
        site, reference = parse_label(name)
        if not reference and len(found := self._beside(lead, site)) == 1:
            return found[0]
        return find(self._recording, name).active

    def _beside(self, lead: Lead, site: str) -> list[Lead]:
        """List the leads of ``site`` against the same electrode as ``lead``, the plainest first."""
        if lead.reference and same_site(site, lead.reference):
            return [lead.its_reference()]
        named = (other for other in self._leads if other.site == site)
        return [other for other in named if same_site(other.reference, lead.reference)]

    def _side(self, lead: Lead) -> str:
        signal = self._recording.signals[lead.index]
        if Derivation(lead.site, "").on_scalp and lead.index not in self._numbered:
            last = lead.site.rstrip("H")[-1]
            if last == "Z":
                return "midline"
            return "left" if int(last) % 2 else "right"
        if not signal.position:
            raise RescompError(
                f"{self._recording.name}: the side of {signal.label} is unknown; use "
                f"{option('reference', 'mastoids')}"
            )
        metres_to_the_right, *_ = signal.position
        if abs(metres_to_the_right) < 0.003:
            return "midline"
        return "left" if metres_to_the_right < 0 else "right"


def require_common(recording: Recording, leads: Sequence[Lead]) -> None:
    """Refuse leads that were not all recorded against the same electrode.

    Only then does a difference between them cancel that electrode.
    """
    for lead in leads:
        if not same_site(lead.reference, leads[0].reference):
            first, second = (recording.signals[one.index].label for one in (leads[0], lead))
            raise RescompError(
                f"{recording.name}: {first} and {second} were not recorded against the same "
                f"electrode; leave out {option('reference')}, or choose other {option('channels')}"
            )


def robust_average(signals: Array, rate: float, marked: Array, most: float) -> Array:
    """Average filtered ``signals`` (K, samples) in µV, in each second over the sound electrodes.

    One is left out of a second and both its neighbours if it is ``marked`` (K, samples), flat,
    beyond ``most`` µV, or far larger or rougher than the middle electrode.
    """
    starts = np.arange(0, max(signals.shape[1] - round(rate / 2), 1), round(rate))
    lengths = np.diff(starts, append=signals.shape[1])
    rough = np.diff(signals, prepend=signals[:, :1])
    size = np.sqrt(np.add.reduceat(signals**2, starts, axis=1) / lengths)
    roughness = np.sqrt(np.add.reduceat(rough**2, starts, axis=1) / lengths)
    bad = (size < FLAT_RMS) | np.logical_or.reduceat(
        marked | (np.abs(signals) > most), starts, axis=1
    )
    for level in (size, roughness):
        bad |= level > _OUTLIER * np.ma.median(np.ma.array(level, mask=bad), axis=0).filled(np.inf)
    padded = np.pad(bad, [(0, 0), (1, 1)])
    good = ~(bad | padded[:, :-2] | padded[:, 2:])
    weights = (good / np.maximum(good.sum(axis=0), 1)).astype(signals.dtype)
    middles = starts + lengths / 2  # a sudden change of the weights would be a step in the average
    times = np.arange(signals.shape[1])
    weighted = (
        signal * np.interp(times, middles, weight)
        for signal, weight in zip(signals, weights, strict=True)
    )
    return np.asarray(sum(weighted))
