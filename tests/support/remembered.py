"""Work that is shared between processes. The tutorial analyses the same nights three times."""

import hashlib
import os
import pickle
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pkgutil import resolve_name
from unittest.mock import patch

from rescomp.core.dictionary import Dictionary
from rescomp.core.fitting import Fits
from rescomp.detection.stretch import Stretch

# What each of these returns depends on its arguments alone.
COSTLY_STEPS = [
    "rescomp.pipeline.split.fit_windows",
    "rescomp.pipeline.channel_events.own_transient",
    "rescomp.pipeline.channel_events.find_bursts",
    "rescomp.pipeline.channel_events.find_waves",
    "rescomp.detection.k_complexes.find_candidates",
    "rescomp.pipeline.interference.time_beats",
    "rescomp.pipeline.interference.tones_in",
]


@contextmanager
def steps_remembered_in(folder):
    """Let the pipeline take no costly step twice with the same arguments."""
    with ExitStack() as patches:
        for name in COSTLY_STEPS:
            patches.enter_context(patch(name, _remembering(resolve_name(name), folder)))
        yield


def _remembering(step, folder):
    def once(*arguments, **options):
        problem = pickle.dumps([step.__name__, list(map(_essence, arguments)), options])
        path = folder / hashlib.sha1(problem).hexdigest()
        if path.exists():
            return pickle.loads(path.read_bytes())
        answer = step(*arguments, **options)
        if isinstance(answer, Fits):
            answer = replace(
                answer, coefficients=None
            )  # they are large, and the pipeline keeps none
        draft = path.with_suffix(f".{os.getpid()}.{id(answer)}")
        draft.write_bytes(pickle.dumps(answer))
        draft.replace(path)
        return answer

    return once


def _essence(argument):
    """Leave out of an argument what it has cached."""
    if isinstance(argument, Dictionary):
        return argument.atoms[0]  # the first sample of every atom tells one from another
    if isinstance(argument, Stretch):
        return argument.signal, argument.starts, argument.rate
    return argument
