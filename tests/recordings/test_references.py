import numpy as np
import pytest
from helpers import analysed_signal, decomposed, eeg, refusal, write_edf

pytestmark = pytest.mark.usefixtures("without_events")

LABELS = ["C3", "C4", "Fz", "O1", "O2", "M1", "M2"]
SIGNALS = dict(zip(LABELS, (eeg(seed=seed)[0] for seed in range(7)), strict=True))


def assert_signals(result, folder, expected):
    """Compare with the same differences, stored as such."""
    stored = decomposed(write_edf(folder / "expected.edf", expected), folder)
    np.testing.assert_allclose(analysed_signal(result), analysed_signal(stored), atol=0.5)


@pytest.mark.parametrize(
    ("reference", "expected"),
    [
        ("contralateral", ["C3-M2", "C4-M1", "FZ-M1+M2"]),
        ("mastoids", ["C3-M1+M2", "C4-M1+M2", "FZ-M1+M2"]),
        ("a2", ["C3-M2", "C4-M2", "FZ-M2"]),
        ("Fz", ["C3-FZ", "C4-FZ"]),
    ],
)
def test_a_reference_is_subtracted_and_named(tmp_path, reference, expected):
    path = write_edf(tmp_path / "a.edf", SIGNALS)
    result = decomposed(path, tmp_path, "--reference", reference, "--channels", "C?,Fz")
    assert [label.upper() for label in result.channels] == expected
    by_name, differences = {name.upper(): own for name, own in SIGNALS.items()}, {}
    for label in expected:
        active, *others = label.replace("+", "-").split("-")
        differences[label] = by_name[active] - np.mean([by_name[name] for name in others], axis=0)
    assert_signals(result, tmp_path, differences)


@pytest.mark.parametrize("scale", [0, 0.01, 12, 60], ids=["flat", "nearly flat", "noisy", "wild"])
def test_a_bad_electrode_does_not_spoil_the_average(tmp_path, scale):
    path = write_edf(tmp_path / "a.edf", SIGNALS | {"Pz": scale * eeg(seed=9)[0]})
    result = decomposed(path, tmp_path, "--reference", "average", "--channels", "C3")
    average = np.mean([SIGNALS[label] for label in LABELS[:5]], axis=0)
    assert result.channels == ["C3-AVG"]
    assert_signals(result, tmp_path, {"C3": SIGNALS["C3"] - average})
    if scale < 1:
        dead = decomposed(path, tmp_path, "--reference", "average", "--channels", "Pz")
        assert set(dead.windows["artifact"].ravel()) == {"flat"}


def test_signals_with_different_references_are_not_subtracted(tmp_path):
    path = write_edf(tmp_path / "a.edf", {"C3-M2": SIGNALS["C3"], "C4-M1": SIGNALS["C4"]})
    assert "same electrode" in refusal("decompose", path, "--reference", "average")
    assert "needs M1 and M2" in refusal("decompose", path, "--reference", "mastoids")
    assert decomposed(path, tmp_path, "--reference", "contralateral").channels == ["C3-M2", "C4-M1"]
