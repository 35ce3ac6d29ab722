import shutil

import h5py
import numpy as np
import pytest
from helpers import (
    DATA,
    SAMPLE,
    analysed_signal,
    decomposed,
    eeg,
    needs_data,
    refusal,
    run,
    write_edf,
)
from make_sample import spindle, write_sample
from scipy.signal import butter, sosfiltfilt

from rescomp.api.result import load
from rescomp.recordings.edf import open_edf


def test_the_result_has_the_promised_layout(sample_result):
    with h5py.File(sample_result) as file:
        assert file.attrs["format_version"] == 1
        assert file.attrs["sampling_rate"] == 100
        assert file.attrs["source_name"] == "sleep.edf"
        assert list(file["channels"].asstr()) == ["F3-M2", "C3-M2", "O1-M2"]
        assert file["transient"].shape == (48, 1, 500)
        assert file["oscillatory"].shape == file["residual"].shape == (48, 3, 500)
        assert file["residual"].dtype == np.float32
        assert file["residual"].attrs["unit"] == "uV"
        assert set(file["windows/stage"].asstr()) == {"N2"}
        assert list(file["windows/onset"]) == [*range(60, 210, 5), *range(240, 330, 5)]
        assert 0 < file["windows/duality_gap"][:].max() <= 1e-3
        assert file["warnings"].shape == (0,)


def test_the_parts_sum_to_the_signal_in_microvolts_without_its_drift(tmp_path):
    def wave(times):
        return 30 * np.sin(2 * np.pi * 3 * times) + 10 * np.cos(2 * np.pi * 17 * times)

    times = np.arange(900 * 256) / 256
    path = write_edf(tmp_path / "a.edf", {"Cz": wave(times) + 200 + times / 2}, rate=256)
    signal = analysed_signal(decomposed(path, tmp_path, "--lambda", 5))[0]
    np.testing.assert_allclose(signal[500:-500], wave(np.arange(500, 89_500) / 100), atol=0.1)


def test_lambda_is_the_level_of_white_noise(tmp_path):
    path = write_edf(tmp_path / "a.edf", {"Cz": np.random.default_rng(0).normal(0, 8, 30_000)})
    assert decomposed(path, tmp_path).windows["lambda"] == pytest.approx(8, rel=0.05)
    assert set(decomposed(path, tmp_path, "--lambda", "12.5").windows["lambda"]) == {12.5}


def test_results_do_not_depend_on_jobs(tmp_path):
    one, three = (decomposed(SAMPLE, tmp_path, "--jobs", jobs) for jobs in (1, 3))
    np.testing.assert_array_equal(one.oscillatory, three.oscillatory)
    np.testing.assert_equal(one.spindles, three.spindles)


def test_the_stored_config_repeats_the_run(tmp_path):
    first = decomposed(SAMPLE, tmp_path, "--transient", "per-channel", "--channels", "c3,O1")
    (tmp_path / "again.toml").write_text(first.attributes["config"])
    again = decomposed(SAMPLE, tmp_path, "--config", tmp_path / "again.toml")
    assert first.transient.shape == (48, 2, 500)
    np.testing.assert_array_equal(first.transient, again.transient)


@pytest.mark.parametrize("edge", [30, 400], ids=["window", "block"])
def test_a_spindle_across_an_edge_is_one_event(tmp_path, edge):
    signal = 0.5 * eeg(seconds=450)[0] + 50 * spindle(np.arange(45_000) / 100, edge - 0.7, 1.4, 13)
    found = decomposed(write_edf(tmp_path / "a.edf", {"Cz": signal}), tmp_path).spindles
    near = np.abs(found["onset"] - edge) < 2
    assert found["onset"][near] == pytest.approx([edge - 0.7], abs=0.3)
    assert found["duration"][near] == pytest.approx([1.4], abs=0.3)


def test_without_stages_everything_is_analysed_with_a_warning(tmp_path):
    result = decomposed(write_edf(tmp_path / "a.edf", {"Cz": eeg()[0]}), tmp_path)
    assert list(result.windows["stage"]) == ["?"] * 12
    assert "--hypnogram" in result.warnings[0]
    assert b"Secret" not in (tmp_path / "result0.h5").read_bytes()


def test_no_window_of_the_stage_gives_empty_datasets(tmp_path):
    path = write_edf(tmp_path / "a.edf", {"Cz": eeg()[0]}, annotations=[(0, 60, "Sleep stage W")])
    result = decomposed(path, tmp_path)
    assert result.residual.shape == (0, 1, 500)
    assert result.spindles["channel"].shape == result.k_complexes["onset"].shape == (0,)
    assert "empty" in result.warnings[0]
    assert list(result.flags["code"]) == ["nothing_analysed"]
    assert "0 windows" in run("info", tmp_path / "result0.h5").stdout


def test_windows_that_do_not_converge_are_reported(tmp_path):
    (tmp_path / "hasty.toml").write_text("[solver]\nmax_sweeps = 1")
    result = decomposed(SAMPLE, tmp_path, "--config", tmp_path / "hasty.toml")
    assert "48 of 48 windows did not converge" in result.warnings[0]


def test_the_swapped_model_repeats_its_common_oscillation(tmp_path):
    result = decomposed(SAMPLE, tmp_path, "--oscillation", "common", "--stages", "W")
    assert result.attributes["common_component"] == "oscillation"
    assert result.transient.shape == result.oscillatory.shape == (6, 3, 500)
    assert result.oscillatory[:].std() > 2
    np.testing.assert_allclose(result.oscillatory[:, 0], result.oscillatory[:, 2], atol=1e-4)


def test_the_papers_settings_use_the_files_rate_and_report_the_end_of_the_grid(tmp_path):
    # So smooth that the error falls to the grid's end by far more than the solver's tolerance.
    smooth = np.convolve(eeg(seconds=10, rate=64)[0], np.hanning(9), "same")
    path = write_edf(tmp_path / "a.edf", {"Cz": 3 * smooth}, rate=64)
    result = decomposed(path, tmp_path, "--config", "paper")
    assert result.sampling_rate == 64
    assert "cv chose an end of the lambda grid" in result.warnings[-1]
    stored = open_edf(path, print).read([0], 0, 640)
    np.testing.assert_allclose(analysed_signal(result), stored, atol=1e-3)


def test_failures_give_one_line_and_lose_nothing(tmp_path, sample_result):
    output = shutil.copy(sample_result, tmp_path / "out.h5")
    (tmp_path / "page.edf").write_text("<html>")
    assert "no such file" in refusal("decompose", tmp_path / "none.edf", "-o", output)
    assert "page.edf: not an EDF" in refusal("decompose", tmp_path / "page.edf", "-o", output)
    assert "out of date" not in run("info", output).stderr  # that failure was another night's
    assert "'T7'" in refusal("decompose", SAMPLE, "--channels", "T7", "-o", output)
    assert "cannot be written" in refusal("decompose", SAMPLE, "-o", tmp_path / "page.edf" / "x.h5")
    assert output.read_bytes() == sample_result.read_bytes()
    assert sorted(path.name for path in tmp_path.iterdir()) == [
        ".out.h5.note",
        "out.h5",
        "page.edf",
    ]


def test_info_describes_recordings_and_results(sample_result):
    assert "4.0 min of stage N2, in 48 windows" in run("info", SAMPLE).stdout
    assert "explained variance" in run("info", sample_result).stdout


def test_the_sample_is_what_its_script_writes(tmp_path):
    write_sample(tmp_path)
    made, kept = (
        open_edf(p, print).read([0, 1, 2], 0, 46_080) for p in (tmp_path / "sleep.edf", SAMPLE)
    )
    np.testing.assert_allclose(made, kept, atol=0.02)


@needs_data
def test_the_dreams_excerpts_need_no_options(tmp_path):
    alone = shutil.copy(DATA / "dreams/excerpt3.edf", tmp_path)  # stages come from its signal
    run("decompose", alone)
    with load(tmp_path / "excerpt3.rescomp.h5") as result:
        assert sorted(result.channels) == ["C3-A1", "FP1-A1", "O1-A1"]
        assert result.windows["duality_gap"].shape == (224,)
        assert result.windows["duality_gap"].max() <= 1e-3
        assert 10 < analysed_signal(result).std() < 40
    assert len(decomposed(DATA / "dreams/excerpt2.edf", tmp_path).residual) == 200


@needs_data
@pytest.mark.parametrize("repeats", [1, 4])
def test_the_papers_spindle_lands_in_the_oscillatory_component(tmp_path, repeats):
    three = open_edf(DATA / "dreams/excerpt2_first30s.edf", print).read([0, 1, 2], 0, 6000)
    signals = {f"EEG {i}": three[i % 3] for i in range(3 * repeats)}
    result = decomposed(write_edf(tmp_path / "a.edf", signals, rate=200), tmp_path)
    band = butter(4, [11, 16], "bandpass", fs=100, output="sos")
    parts = result.oscillatory[:, 1].ravel(), result.transient[:, 0].ravel()
    oscillatory, transient = (np.sum(sosfiltfilt(band, part)[2609:2737] ** 2) for part in parts)
    assert oscillatory / (oscillatory + transient) >= 0.9
    found = result.spindles
    covers = (found["onset"] < 26.3) & (found["onset"] + found["duration"] > 26.9)
    assert "EEG 1" in found["channel"][covers]
