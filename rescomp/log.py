"""The warnings of one recording: kept for its result, and logged under its name."""

import logging
from dataclasses import dataclass, field

from rescomp.errors import printable

LOGGER = logging.getLogger("rescomp")


@dataclass
class Warnings:
    """Call it with a message. Unless ``live``, the caller logs the messages later."""

    name: str
    live: bool = True
    messages: list[str] = field(default_factory=list)

    def __call__(self, message: str) -> None:
        self.messages.append(printable(message))
        if self.live:
            LOGGER.warning("%s: warning: %s", printable(self.name), self.messages[-1])
