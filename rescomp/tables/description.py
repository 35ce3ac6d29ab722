"""What a person says about a table: which column has which role, in which unit, on which sheet."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from rescomp.errors import UsageError
from rescomp.spelling import option
from rescomp.tables.cells import composed

TIMES = ("onset", "end", "duration")
ROLES = (*TIMES, "stage", "name", "channel", "recording", "scorer")
UNITS = ("s", "ms", "min", "samples", "epochs", "clock")
_KEYS = (*ROLES, "unit", "rate", "sheet")


def keyword_of(name: str) -> str:
    """Return the Python keyword of an option that is named by its keyword or by its flag."""
    return name.removeprefix("--").replace("-", "_")


@dataclass(frozen=True)
class Description:
    """What a user says about a table. Whatever is left empty is guessed.

    ``columns`` gives some roles a column, by its heading or by its number from 1. The column of
    names may be ``a+b``, which joins two columns, or ``a|b``, which takes b where a is empty.
    ``rate`` is the rate of the samples, in Hz.
    """

    columns: Mapping[str, str] = field(default_factory=dict)
    unit: str = ""
    rate: float | None = None
    sheet: str = ""

    @classmethod
    def parse(cls, text: str | None, given_as: str = "") -> "Description":
        """Read ``onset=Start,stage=3,unit=ms``. Nothing, or "auto", describes nothing.

        ``given_as`` is the keyword or the flag of the option that gave the text, for messages.
        """
        subject = option(keyword_of(given_as)) if given_as else "the description"
        values: dict[str, str] = {}
        if text in (None, "", "auto"):
            return cls()
        # A comma that no further pair follows is a part of a heading.
        for pair in re.split(r",(?=\s*\w+\s*=)", str(text)):
            key, _, value = (part.strip() for part in pair.partition("="))
            if key.lower() not in _KEYS or key.lower() in values or not value:
                raise UsageError(
                    f"{subject} has {pair.strip()!r}; give pairs such as onset=Start,unit=s, with "
                    f"each of {', '.join(_KEYS)} at most once"
                )
            values[key.lower()] = composed(value)
        unit, rate = values.pop("unit", "").lower(), values.pop("rate", "")
        if unit not in ("", *UNITS):
            raise UsageError(f"{subject} has the unit {unit!r}; give one of {', '.join(UNITS)}")
        if rate and not (unit == "samples" and re.fullmatch(r"[1-9]\d{0,5}(\.\d+)?", rate)):
            raise UsageError(
                f"{subject} has the rate {rate!r}; give a number in Hz, and unit=samples with it"
            )
        sheet = values.pop("sheet", "")
        return cls(values, unit, float(rate) if rate else None, sheet)

    @property
    def is_of_columns(self) -> bool:
        """Whether it says how to read the columns, and not merely which sheet to take."""
        return bool(self.columns or self.unit)

    def __str__(self) -> str:
        pairs = {role: self.columns.get(role, "") for role in ROLES}
        pairs |= {"unit": self.unit, "rate": f"{self.rate:g}" if self.rate else ""}
        pairs |= {"sheet": self.sheet}
        return ",".join(f"{key}={value}" for key, value in pairs.items() if value)
