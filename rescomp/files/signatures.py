"""How the files that rescomp writes begin, so that they are never taken for anyone else's."""

import re

CALIBRATION = "# Written by rescomp calibrate"
_HEADERS = (
    "onset,duration,trial_type,channel,stage,peak_time,",
    "onset,duration,trial_type,channel,stage,negative_time,",
    "recording,result,",
    "night,channel,stage,frequency,density",
    "marks,kind,channel,by,",
)


def is_own_table(head: str) -> bool:
    return re.sub(r"[\t;]", ",", head[:200]).replace('"', "").startswith(_HEADERS)
