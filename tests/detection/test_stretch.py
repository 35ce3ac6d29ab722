import numpy as np
import pytest
from helpers import eeg
from make_sample import k_complex

from rescomp import load_config
from rescomp.detection.k_complexes import find_candidates
from rescomp.detection.slow_waves import find_waves, large_enough
from rescomp.detection.stretch import Stretch

CONFIG = load_config()
LARGE = load_config({"k_complexes": {"amplitude": 100}}).k_complexes
DETECTORS = {
    "K-complexes": lambda stretch: find_candidates(stretch, LARGE).waves,
    "slow waves": lambda stretch: large_enough(
        find_waves(stretch, CONFIG.slow_waves, 0.2), CONFIG.slow_waves
    ),
}


@pytest.mark.parametrize("seconds", [1, 5, 20])
@pytest.mark.parametrize("name", DETECTORS)
def test_runs_side_by_side_give_the_events_of_each_alone(name, seconds):
    """The breaks at 20 and 40 s cut through waves, whose halves must not be joined."""
    times = np.arange(6000) / 100
    waves = sum(k_complex(times, onset, 1.3) for onset in (8, 19.7, 27, 34, 39.7, 52))
    windows = (0.6 * eeg()[0] + 220 * waves).astype(np.float32).reshape(-1, 100 * seconds)
    stretch = Stretch(windows, np.arange(len(windows)) * seconds % 20 > 0, 100)
    together = DETECTORS[name](stretch)
    rows = stretch.window_at(100 * together["negative_time"])
    troughs = together["negative_time"] + rows * seconds - stretch.starts[rows] / 100
    alone = [
        DETECTORS[name](Stretch(run, np.ones(len(run), bool), 100)) for run in np.split(windows, 3)
    ]
    expected = np.concatenate([own["negative_time"] + 20 * i for i, own in enumerate(alone)])
    assert troughs == pytest.approx(expected, abs=0.02)
    assert troughs == pytest.approx([8.25, 27.25, 34.25, 52.25], abs=0.15)
    amplitudes = np.concatenate([own["amplitude"] for own in alone])
    assert together["amplitude"] == pytest.approx(amplitudes, rel=0.02)
