"""The filters that a file declares."""

import math
import re

Band = tuple[float, float]
"""The high-pass and the low-pass in Hz. A high-pass of 0 is DC, and NaN is not declared."""
UNDECLARED: Band = (math.nan, math.nan)

_NUMBER = r"\d*[.,]?\d+(?:e[-+]?\d+)?"
_NAMES = r"hpf?|high.?pass|lff?|low.?cut(?:off)?|tc", r"lpf?|low.?pass|hff?|high.?cut(?:off)?"


def band_in(text: str) -> Band:
    """Read EDF's free text: ``HP:0.1Hz LP:75Hz``, ``HP: DC``, a time constant, or ``0.3-35 Hz``."""
    text = text.lower()
    if span := re.fullmatch(rf"(?:bp\W*?)?({_NUMBER}) *(?:hz)? *- *({_NUMBER}) *hz", text):
        return _hertz(span[1], ""), _hertz(span[2], "")
    high, low = (
        [
            _hertz(value, unit or "s" * (name == "tc"))
            for name, value, unit in re.findall(
                rf"(?<![a-z])({names})[ :=]*(dc|{_NUMBER}) *(khz|s(?:ec)?\b)?", text
            )
        ]
        for names in _NAMES
    )
    # Of filters in a row, the narrowest counts. A low-pass of 0 is one that is off.
    return max(high, default=math.nan), min(filter(None, low), default=math.nan)


def _hertz(value: str, unit: str) -> float:
    number = 0.0 if value == "dc" else float(value.replace(",", "."))
    if unit.startswith("s") and number:
        return 1 / (2 * math.pi * number)
    return number * 1000 if unit == "khz" else number
