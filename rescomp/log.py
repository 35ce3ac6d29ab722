"""The warnings of one recording: kept for its result, and logged under its name."""

import logging
from dataclasses import dataclass, field

from rescomp.errors import Flag, Private, as_arguments, printable

LOGGER = logging.getLogger("rescomp")


@dataclass
class Warnings:
    """Call it with a message. Unless ``live``, the caller logs the messages later."""

    name: str
    live: bool = True
    in_python: bool = False  # the log then names arguments, not options
    messages: list[str] = field(default_factory=list)
    stored: list[str] = field(default_factory=list)  # the same, as a result may keep them
    flags: list[tuple[str, str, str]] = field(default_factory=list)  # code, channel and detail

    def __call__(self, message: str) -> None:
        self.messages.append(printable(message))
        self.stored.append(printable(message.stored if isinstance(message, Private) else message))
        if isinstance(message, Flag):
            self.flags += [(message.code, c, printable(d)) for c, d in message.details.items()]
        if self.live:
            shown = as_arguments(self.messages[-1]) if self.in_python else self.messages[-1]
            LOGGER.warning("%s: warning: %s", printable(self.name), shown)

    def has(self, code: str, channel: str | None = None) -> bool:
        """Whether a flag was raised: for this ``channel``, or for any."""
        return any(own[0] == code and channel in (None, own[1]) for own in self.flags)
