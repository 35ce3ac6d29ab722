"""Which of the analysed channels an annotation on some channels is about."""

import re
from collections.abc import Sequence
from functools import cache

from rescomp.errors import Warn, listing
from rescomp.recordings.channels import Channel
from rescomp.recordings.defaults import judge_sites
from rescomp.recordings.labels import is_unnamed_eeg, names_another_signal, parse_label
from rescomp.recordings.recording import Recording
from rescomp.spelling import either


class Ties:
    """Matches the channels that annotations name to the recording's signals.

    Scoring programs spell channels in their own ways, and name derivations of their own.
    """

    def __init__(self, recording: Recording, channels: Sequence[Channel]) -> None:
        self._labels = [signal.label for signal in recording.signals]
        self._scalp = {index for index, why in enumerate(judge_sites(recording.signals)) if not why}
        self._channels = channels
        self._unknown: dict[str, bool] = {}  # whether each is taken for all the EEG
        self._signals, self.reach = cache(self._find), cache(self._reach)

    def is_eeg(self, name: str) -> bool:
        return bool(self._signals(name) & self._scalp)

    def warn_of_unknown(self, warn: Warn) -> None:
        for is_eeg, outcome in ((True, "reject all channels"), (False, "reject nothing")):
            names = [repr(name[:40]) for name, kind in self._unknown.items() if kind is is_eeg]
            if names:
                command = either("rescomp info", "the shell command rescomp info")
                warn(
                    f"the recording has no signal {listing(names)}, so the annotations there "
                    f"{outcome}; write the labels that {command} lists"
                )

    def _reach(self, names: tuple[str, ...]) -> tuple[tuple[str, ...], tuple[int, ...]]:
        """Return the labels that annotations on ``names`` reject, and the electrodes of an average.

        An annotation without names is on all channels. An average reference is then left whole, for
        the windows on either side.
        """
        labels = tuple(channel.label for channel in self._channels)
        unknown = [
            name
            for name in names
            if not (self._signals(name) or name in labels or names_another_signal(name))
        ]
        self._unknown |= {name: is_unnamed_eeg(name) for name in unknown}
        if not names or any(map(is_unnamed_eeg, unknown)):
            return labels, ()
        signals = set().union(*map(self._signals, names))
        rejected = (
            channel.label
            for channel in self._channels
            if channel.label in names or signals & set(channel.terms)
        )
        return tuple(rejected), tuple(signals & set(self._channels[0].average))

    def _find(self, name: str) -> set[int]:
        """Return the signals that an annotation on the channel ``name`` is about.

        One on an electrode is also on the stored derivations that the electrode is a part of.
        """
        wanted = parse_label(name).with_mastoids()
        leads = list(enumerate(parse_label(label).with_mastoids() for label in self._labels))
        found = {index for index, lead in leads if self._labels[index] == name or lead == wanted}
        if not wanted.reference:
            found |= {index for index, lead in leads if wanted.active and wanted.active in lead}
        if found:
            return found
        if grouped := re.fullmatch(r"(.+) \(.*\)", name):  # Wonambi's C3 (its group)
            return self._find(grouped[1])
        pieces = re.split(r"[:\s]+", name)  # mne lists channels as C3:C4
        if len(pieces) > 1 and all(piece in self._labels for piece in pieces):
            return set().union(*map(self._find, pieces))
        # A derivation of the scoring program's own: the annotation is on its scalp electrodes.
        scalp = {site for site in wanted if parse_label(site).on_scalp}
        return {index for index, lead in leads if lead.active in {wanted.active, *scalp} - {""}}
