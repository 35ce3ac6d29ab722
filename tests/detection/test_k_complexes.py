import numpy as np
import pytest
from helpers import DATA, decomposed, eeg, needs_data, scores, write_edf
from make_sample import k_complex

TIMES = np.arange(6000) / 100


def test_amplitudes_are_each_channels_own_under_a_common_transient(tmp_path):
    signals = 0.3 * eeg(3) + np.outer([240, 120, 0], k_complex(TIMES, 29.5, 1))
    path = write_edf(tmp_path / "a.edf", dict(zip(["Fz", "Cz", "Oz"], signals, strict=True)))
    found = decomposed(path, tmp_path).k_complexes
    order = np.argsort(-found["amplitude"])
    assert list(found["channel"][order]) == ["Fz", "Cz"]
    assert found["amplitude"][order] == pytest.approx([240, 120], rel=0.1)
    assert found["negative_amplitude"][order] == pytest.approx([-149, -74], rel=0.15)
    assert found["negative_time"] == pytest.approx(29.69, abs=0.05)
    assert found["positive_time"] == pytest.approx(30.19, abs=0.1)
    assert list(found["group"]) == [1, 1]


def test_upside_down_eeg_needs_the_polarity_setting(tmp_path):
    path = write_edf(tmp_path / "a.edf", {"Cz": 0.5 * eeg()[0] - 200 * k_complex(TIMES, 20, 1)})
    assert len(decomposed(path, tmp_path).k_complexes["onset"]) == 0
    found = decomposed(path, tmp_path, "--polarity", "inverted").k_complexes
    assert found["negative_time"] == pytest.approx([20.19], abs=0.05)


@pytest.mark.parametrize(
    "wave",
    [200 * k_complex(TIMES, 20, 0.25), 50 * k_complex(TIMES, 20, 1), 80 * np.sin(6 * TIMES)],
    ids=["too short", "too small", "not standing out"],
)
def test_other_waves_are_no_k_complexes(tmp_path, wave):
    path = write_edf(tmp_path / "a.edf", {"Cz": 0.3 * eeg()[0] + wave})
    assert len(decomposed(path, tmp_path).k_complexes["onset"]) == 0


@needs_data
def test_the_marked_k_complexes_are_found(tmp_path):
    hits = false_alarms = 0
    for i, path in enumerate(sorted(DATA.glob("k_complexes/*.edf"))):
        decomposed(path, tmp_path)
        row = scores(tmp_path / f"result{i}.h5", "--marks", str(path)[:-4] + "_marks.txt").iloc[0]
        hits, false_alarms = hits + row["hits"], false_alarms + row["false_alarms"]
    assert hits >= 7
    assert false_alarms <= 3
