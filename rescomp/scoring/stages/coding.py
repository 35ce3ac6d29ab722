"""What a hypnogram's integer codes mean."""

import numpy as np

from rescomp.arrays import Array
from rescomp.errors import Flag, RescompError, Warn
from rescomp.scoring.codes import SURE, by_probabilities, given_coding, likely_coding, tally_of
from rescomp.scoring.rows import Scoring
from rescomp.spelling import option
from rescomp.stages import Stage, parse_coding


def decode(scoring: Scoring, chosen: str, epoch: float, warn: Warn) -> Array:
    """Return the stage of each value, by the ``chosen`` coding or else by a likely one."""
    codes = {value for value in scoring.values if isinstance(value, int)}
    coding, assumed = given_coding(scoring, chosen), False
    if coding is None:
        coding, assumed = likely_coding(scoring, epoch)
    likely, agreement = by_probabilities(tally_of(scoring))
    meaning = {code: stage for code, stage in parse_coding(coding).items() if isinstance(code, int)}
    if coding == "dreams":
        meaning |= {code: Stage.UNSCORED for code in codes if code < 0}
    legend = ", ".join(f"{code}={meaning[code]}" for code in sorted(codes & set(meaning)))
    if unknown := sorted(codes - set(meaning)):
        raise RescompError(
            f"{scoring.source}: unknown stage code {unknown[0]} (entry "
            f"{scoring.values.index(unknown[0]) + 1}) under the coding {coding!r}; say what the "
            f"codes mean with {option('stage_coding')}, "
            f"as in '0=W,1=N1,2=N2,3=N3,4=R,{unknown[0]}=?'"
        )
    contradicted = sum(
        scoring.values.count(code) for code in codes & set(likely) if likely[code] != meaning[code]
    )
    if contradicted > (0 if agreement >= SURE else len(scoring.values) / 3):
        fault = f"{scoring.source}: the coding {legend} contradicts the probabilities beside it"
        if assumed:
            raise RescompError(f"{fault}; say what the codes mean with {option('stage_coding')}")
        warn(f"{fault}; check {option('stage_coding')}")
    if codes and assumed:
        detail = (
            f"{scoring.source}: assuming the integer coding {coding!r} ({legend}); "
            f"set {option('stage_coding')} to confirm or change it"
        )
        warn(Flag("guessed_coding", {"": detail}))
    stages = [meaning[value] if isinstance(value, int) else value for value in scoring.values]
    return np.array(stages, "U2")
