"""What a hypnogram's integer codes mean."""

from collections import Counter

import numpy as np

from rescomp.arrays import Array
from rescomp.errors import Flag, RescompError, Warn
from rescomp.scoring.rows import Scoring
from rescomp.stages import Stage, parse_coding

_SURE = 0.9  # of the epochs; then the codes are the likeliest stages, and no person's own


def decode(scoring: Scoring, chosen: str, epoch: float, warn: Warn) -> Array:
    codes = {value for value in scoring.values if isinstance(value, int)}
    has_codes = chosen != "auto" and any(isinstance(key, int) for key in parse_coding(chosen))
    coding = chosen if has_codes else scoring.coding
    likely, agreement = _by_probabilities(scoring)
    if coding is None and agreement >= _SURE:
        coding = ",".join(f"{code}={stage}" for code, stage in likely.items())
    assumed = coding is None
    if coding is None:
        four_is_rem = max(codes, default=0) <= 4 and Stage.R not in scoring.values
        coding = "yasa" if four_is_rem else "dreams" if epoch == 5 else "nsrr"
    meaning = {code: s for code, s in parse_coding(coding).items() if isinstance(code, int)}
    if coding == "dreams":
        meaning |= {code: Stage.UNSCORED for code in codes if code < 0}
    legend = ", ".join(f"{code}={meaning[code]}" for code in sorted(codes & set(meaning)))
    if unknown := sorted(codes - set(meaning)):
        raise RescompError(
            f"{scoring.source}: unknown stage code {unknown[0]} (entry "
            f"{scoring.values.index(unknown[0]) + 1}) under the coding {coding!r}; say what the "
            f"codes mean with --stage-coding, as in '0=W,1=N1,2=N2,3=N3,4=R,{unknown[0]}=?'"
        )
    contradicted = sum(scoring.values.count(c) for c, own in likely.items() if own != meaning[c])
    if contradicted > (0 if agreement >= _SURE else len(scoring.values) / 3):
        fault = f"{scoring.source}: the coding {legend} contradicts the probabilities beside it"
        if assumed:
            raise RescompError(f"{fault}; say what the codes mean with --stage-coding")
        warn(f"{fault}; check --stage-coding")
    if codes and assumed:
        detail = (
            f"{scoring.source}: assuming the integer coding {coding!r} ({legend}); "
            "set --stage-coding to confirm or change it"
        )
        warn(Flag("guessed_coding", {"": detail}))
    return np.array([meaning[v] if isinstance(v, int) else v for v in scoring.values], "U2")


def _by_probabilities(scoring: Scoring) -> tuple[dict[int, Stage], float]:
    """Return each code's commonest likeliest stage, and the share of the epochs that this explains.

    The share is 0 if two codes would be one stage.
    """
    pairs = Counter(zip(scoring.values, scoring.likeliest, strict=False)).most_common()[::-1]
    likely = {code: stage for (code, stage), _ in pairs if isinstance(code, int)}
    explained = sum(
        n for (code, stage), n in pairs if isinstance(code, int) and likely[code] == stage
    )
    distinct = len(set(likely.values())) == len(likely)
    return likely, distinct * explained / max(len(scoring.likeliest), 1)
