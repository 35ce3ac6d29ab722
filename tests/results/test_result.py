import shutil

import h5py
import numpy as np
import pytest
from helpers import refusal, run
from interface import FORMAT_1

from rescomp import load


@pytest.mark.usefixtures("without_pictures")  # test_released.py draws them
def test_a_file_of_format_1_opens_whole(tmp_path):
    with load(FORMAT_1) as result:
        assert result.attributes["format_version"] == 1
        assert result.channels == ["F3", "C3"]
        assert result.components(0, 10)["signal"].min() == pytest.approx(-110, abs=15)
        assert result.spindles["onset"] == pytest.approx([6, 6], abs=0.2)
        assert result.k_complexes["onset"] == pytest.approx([2, 2], abs=0.3)
        assert list(result.summary()["minutes_analysed"]) == pytest.approx([1 / 6, 1 / 6])
    assert "2 spindles and 2 K-complexes" in run("info", FORMAT_1).stdout
    run("report", FORMAT_1, "-o", tmp_path / "a.html")
    run("export", FORMAT_1, "-o", tmp_path / "a.edf")


def test_newer_and_damaged_files_are_refused(tmp_path):
    with h5py.File(shutil.copy(FORMAT_1, tmp_path / "new.h5"), "r+") as file:
        file.attrs["format_version"] = 2
    (tmp_path / "cut.h5").write_bytes(FORMAT_1.read_bytes()[:9000])
    assert "upgrade rescomp" in refusal("info", tmp_path / "new.h5")
    assert "damaged" in refusal("info", tmp_path / "cut.h5")


def test_components_are_stitched_with_nan_where_nothing_was_analysed(sample_result):
    with load(sample_result) as result:
        parts = result.components(208, 243)
        np.testing.assert_array_equal(
            parts["oscillatory"][:, :200], result.oscillatory[29, :, 300:]
        )
        np.testing.assert_array_equal(parts["transient"][2, -300:], result.transient[30, 0, :300])
        assert np.isnan(parts["signal"][:, 200:-300]).all()
        assert parts["time"][[0, -1]] == pytest.approx([208, 242.99])


def test_the_stored_summary_is_that_of_the_stored_events(sample_result, tmp_path):
    with h5py.File(shutil.copy(sample_result, tmp_path / "a.h5"), "r+") as file:
        del file["summary"]
    np.testing.assert_equal(load(sample_result).summary(), load(tmp_path / "a.h5").summary())
