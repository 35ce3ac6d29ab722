"""Fits that are shared between processes. The tutorial analyses the same nights three times."""

import hashlib
import os
import pickle
from dataclasses import replace
from unittest.mock import patch

from rescomp.core.fitting import fit_windows


def fits_remembered_in(folder):
    """Return a patch under which the pipeline never fits the same windows in the same way twice."""

    def fit_once(dictionary, *arguments, **options):
        # The first sample of every atom tells one dictionary from another.
        problem = pickle.dumps([dictionary.atoms[0], arguments, options])
        path = folder / hashlib.sha1(problem).hexdigest()
        if path.exists():
            return pickle.loads(path.read_bytes())
        fits = fit_windows(dictionary, *arguments, **options)
        fits = replace(fits, coefficients=None)  # they are large, and the pipeline keeps none
        draft = path.with_suffix(f".{os.getpid()}.{id(fits)}")
        draft.write_bytes(pickle.dumps(fits))
        draft.replace(path)
        return fits

    return patch("rescomp.pipeline.split.fit_windows", fit_once)
