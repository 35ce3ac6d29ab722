"""What a hypnogram's integer codes mean."""

import numpy as np

from rescomp.arrays import Array
from rescomp.errors import Flag, RescompError, Warn
from rescomp.scoring.rows import Scoring
from rescomp.stages import Stage, parse_coding


def decode(scoring: Scoring, chosen: str, epoch: float, warn: Warn) -> Array:
    codes = {value for value in scoring.values if isinstance(value, int)}
    has_codes = chosen != "auto" and any(isinstance(key, int) for key in parse_coding(chosen))
    coding = chosen if has_codes else scoring.coding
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
    if codes and assumed:
        detail = (
            f"{scoring.source}: assuming the integer coding {coding!r} ({legend}); "
            "set --stage-coding to confirm or change it"
        )
        warn(Flag("guessed_coding", {"": detail}))
    return np.array([meaning[v] if isinstance(v, int) else v for v in scoring.values], "U2")
