"""The warnings of one recording: kept for its result, and logged under its name."""

import logging
from dataclasses import dataclass, field
from typing import NamedTuple

from rescomp.errors import NOTES, Flag, Private, note_in_brief, printable

LOGGER = logging.getLogger("rescomp")


class RaisedFlag(NamedTuple):
    """A flag on one ``channel``, or with an empty one on the whole night."""

    code: str
    channel: str
    detail: str


@dataclass
class Warnings:
    """Call it with a message. Unless ``live``, the caller logs the ``lines`` later."""

    name: str
    live: bool = True
    lines: list[str] = field(default_factory=list)
    stored: list[str] = field(default_factory=list)  # the messages, as a result may keep them
    flags: list[RaisedFlag] = field(default_factory=list)

    def __call__(self, message: str) -> None:
        self.stored.append(printable(message.stored if isinstance(message, Private) else message))
        if isinstance(message, Flag):
            for channel, detail in message.details.items():
                self.flags.append(RaisedFlag(message.code, channel, printable(detail)))
        if not (isinstance(message, Flag) and message.code in NOTES):
            self._say("warning", message)

    def say_notes(self) -> None:
        """Give the flags that are no doubts, all in one line."""
        if notes := [f"{note_in_brief(code)} ({code})" for code in NOTES if self.has(code)]:
            self._say("note", "; ".join(notes))

    def _say(self, kind: str, message: str) -> None:
        self.lines.append(f"{printable(self.name)}: {kind}: {printable(message)}")
        if self.live:
            LOGGER.warning("%s", self.lines[-1])

    def has(self, code: str, channel: str | None = None) -> bool:
        """Whether a flag was raised: for this ``channel``, or for any."""
        return any(flag.code == code and channel in (None, flag.channel) for flag in self.flags)
