"""Analyses for tests of what is read, which need not wait for the solver."""

from contextlib import contextmanager
from unittest.mock import patch

import numpy as np

from rescomp.core.fitting import fit_windows


@contextmanager
def solver_skipped():
    """Leave the whole signal in the residual, and search it for events as it is.

    The further search for a child's slow spindles, which can only raise a flag, is left out too.
    """

    def fit_nothing(dictionary, model, signals, usable, selection, **options):
        return fit_windows(dictionary, model, signals, np.zeros_like(usable), selection)

    def no_transient(widened, margin, *others):
        return np.zeros_like(widened[:, margin : widened.shape[1] - margin])

    with (
        patch("rescomp.pipeline.split.fit_windows", fit_nothing),
        patch("rescomp.pipeline.channel_events.own_transient", no_transient),
        patch("rescomp.pipeline.detect.outside_criteria", lambda *arguments: ""),
        patch("rescomp.pipeline.decomposition.flag_fit", lambda *arguments: None),
    ):
        yield
