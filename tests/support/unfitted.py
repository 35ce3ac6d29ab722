"""Analyses that stop early, for tests that do not look at the components, or at the events."""

from contextlib import contextmanager
from unittest.mock import patch

import numpy as np

from rescomp.core.fitting import fit_windows
from rescomp.pipeline.channel_events import Findings
from rescomp.results.columns import LIMITS


@contextmanager
def fit_skipped():
    """Leave the whole signal in the residual. The events do not depend on that."""

    def fit_nothing(dictionary, model, signals, usable, selection, **options):
        return fit_windows(dictionary, model, signals, np.zeros_like(usable), selection)

    with (
        patch("rescomp.pipeline.split.fit_windows", fit_nothing),
        patch("rescomp.pipeline.decomposition.flag_fit"),
    ):
        yield


@contextmanager
def search_skipped():
    """Find no event, and give every usable window a detection limit of 1."""

    def find_nothing(night, signals, usable, n2, threads):
        nothing = {"window": np.zeros(0, int)}
        for index in np.flatnonzero(usable.any(axis=0)):
            limits = dict.fromkeys(LIMITS, np.where(usable[:, index], 1, np.nan))
            yield Findings(index, {}, nothing, nothing, limits | {"phases": 0, "sway": 0})

    with (
        patch("rescomp.pipeline.detect.channel_events", find_nothing),
        patch("rescomp.pipeline.detect.outside_criteria", return_value=""),
    ):
        yield
