"""The filters that a file declares."""

import math
import re

import numpy as np

Band = tuple[float, float]
"""The high-pass and the low-pass in Hz. A high-pass of 0 is DC, and NaN is not declared."""
UNDECLARED: Band = (math.nan, math.nan)

_VALUE = r"(dc|\d*[.,]?\d+(?:e[-+]?\d+)?) *(khz|mhz|hz|m?s(?:ec\w*)?\b)?"
_HIGHPASS_NAMES = r"hpf?|high.?pass|lff?|low.?cut(?:off)?|tc"
_LOWPASS_NAMES = r"lpf?|low.?pass|hff?|high.?cut(?:off)?"
_ORDER = r"\d+ *(?:st|nd|rd|th)?[ .-]*(?:order|pole|db(?:/oct)?)"


def band_in(text: str) -> Band:
    """Read EDF's free text: ``HP:0.1Hz LP:75Hz``, ``HP: DC``, a time constant, or ``0.3-35 Hz``."""
    text = re.sub(_ORDER, "", text.lower())
    if span := re.match(rf"(?:bp[ :=]*)?{_VALUE} *- *{_VALUE}(?<=hz)", text):
        return _hertz(span[1], span[2] or ""), _hertz(span[3], span[4])
    highs, lows = _cutoffs_named(_HIGHPASS_NAMES, text), _cutoffs_named(_LOWPASS_NAMES, text)
    # Of filters in a row, the narrowest counts. A low-pass of 0 is one that is off.
    high, low = max(highs, default=math.nan), min(filter(None, lows), default=math.nan)
    return UNDECLARED if high >= low else (high, low)


def _cutoffs_named(names: str, text: str) -> list[float]:
    """Return, in Hz, each cutoff in ``text`` that follows one of the ``names``."""
    cutoffs = []
    for name, value, unit in re.findall(rf"(?<![a-z])({names})[ :=]*{_VALUE}", text):
        if name == "tc" and not unit:  # a time constant
            unit = "s"
        cutoffs.append(_hertz(value, unit))
    return cutoffs


def cutoff_in(cell: str, unit: str = "Hz") -> float:
    """Read a table's cell such as ``0.3``, ``35 Hz`` or ``DC``; NaN for anything else."""
    match = re.fullmatch(_VALUE, cell.strip().lower())
    return _hertz(match[1], match[2] or unit.lower()) if match else math.nan


def narrowest(first: Band, second: Band) -> Band:
    """Return what passes two filters in a row, as far as they are declared."""
    highpasses, lowpasses = zip(first, second, strict=True)
    return float(np.fmax(*highpasses)), float(np.fmin(*lowpasses))


def _hertz(value: str, unit: str) -> float:
    if re.fullmatch(r"[1-9]\d?,000", value):  # one hertz, or a thousand
        return math.nan
    number = 0.0 if value == "dc" else float(value.replace(",", "."))
    number *= {"k": 1e3, "m": 1e-3}.get(unit[:1], 1)
    return 1 / (2 * math.pi * number) if "s" in unit and number else number
