"""What a notebook holds goes in, and what comes back explains itself."""

import inspect
from datetime import time

import mne
import numpy as np
import pandas as pd
import pytest
from helpers import SAMPLE, TRUTH, eeg
from interface import FORMAT_1

import rescomp
from rescomp.cli import commands


def test_a_result_describes_itself_and_says_when_it_is_closed(sample_result):
    with rescomp.load(sample_result) as result:
        text, count = repr(result), len(result.spindles["onset"])
        assert result.plot()._repr_png_().startswith(b"\x89PNG")
    assert all(part in text for part in ("sleep.edf", "N2", "C3-M2", f"{count} spindles"))
    assert "closed" in repr(result)
    for use in (result.summary, result.events, result.to_raw, result.plot, lambda: result.residual):
        with pytest.raises(rescomp.RescompError, match="is closed"):
            use()
    result.close()


def test_a_raw_of_the_result_lies_on_the_recordings_clock(sample_result):
    original = mne.io.read_raw_edf(SAMPLE, verbose="error")
    with rescomp.load(sample_result) as result:
        raw, oscillatory = result.to_raw(), result.to_raw("oscillatory")
        np.testing.assert_allclose(
            1e6 * oscillatory.get_data(tmin=60, tmax=65), result.oscillatory[0], atol=1e-4
        )
    assert raw.info["meas_date"] == original.info["meas_date"]
    expected = original.pick(raw.ch_names).load_data().resample(100).get_data(tmin=60, tmax=200)
    assert np.std(raw.get_data(tmin=60, tmax=200) - expected) < 0.15 * np.std(expected)


def test_marks_may_be_a_frame_or_annotations(sample_result):
    frame = pd.read_csv(TRUTH, sep="\t")
    annotations = mne.Annotations(frame["onset"], frame["duration"], frame["trial_type"])
    with rescomp.load(sample_result) as result:
        scores = pd.DataFrame(rescomp.evaluate(result, TRUTH)).select_dtypes("number")
        fitted = rescomp.calibrate(sample_result, TRUTH).toml
        for marks in (frame, annotations):
            own = pd.DataFrame(rescomp.evaluate(result, marks))
            pd.testing.assert_frame_equal(own[scores.columns], scores)
            assert rescomp.calibrate(result, marks).toml == fitted
        with pytest.raises(rescomp.RescompError, match=r"marks.*onset"):
            rescomp.evaluate(result, frame.drop(columns="onset"))


def test_stages_may_be_a_hypnogram_of_yasa():
    import yasa

    given = yasa.Hypnogram(["WAKE", "N2", "N2", "REM"], n_stages=5, freq="20s")
    result = rescomp.decompose(eeg(1, 80), sampling_rate=100, hypnogram=given)
    assert list(result.windows["onset"]) == list(range(20, 60, 5))


def test_every_option_of_decompose_is_a_keyword():
    options = {
        max(option.opts, key=len).lstrip("-").replace("-", "_")
        for option in commands.commands["decompose"].params[1:]
    }
    keywords = {name.rstrip("_") for name in inspect.signature(rescomp.decompose).parameters}
    assert options - keywords == {
        "scheduler",
        "shard",
        "unattended",
        "settle",
        "patience",
    }


def test_keywords_override_a_dict_of_settings():
    config = {"model": {"transient": "per-channel"}, "spindles": {"threshold": 0.9}}
    result = rescomp.decompose(
        eeg(2, 10), sampling_rate=100, config=config, spindle_threshold=0.5, lambda_=20
    )
    assert result.transient.shape[1] == 2
    assert "threshold = 0.5\n" in result.attributes["config"]
    assert set(result.windows["lambda"]) == {20}


def test_errors_name_the_argument_and_not_the_option(sample_result):
    for call, argument in (
        (lambda: rescomp.decompose(SAMPLE, channels=["x"]), "`channels`"),
        (lambda: rescomp.load(sample_result).plot(0), "`at`"),
        (lambda: rescomp.summary(sample_result, span=(0, 1)), "`within`"),
    ):
        with pytest.raises(rescomp.RescompError, match=argument) as caught:
            call()
        assert "--" not in str(caught.value)


def test_a_path_a_time_of_day_and_an_old_result(sample_result):
    with rescomp.load(sample_result) as result:
        assert rescomp.evaluate(sample_result, TRUTH)["f1"] == pytest.approx(
            rescomp.evaluate(result, TRUTH)["f1"]
        )
        assert result.plot(time(23, 1, 2)).axes[0].get_xlim() == (62, 72)
    with rescomp.load(FORMAT_1) as old:
        assert "flags: n/a" in repr(old)


def test_a_cropped_raw_without_a_date_says_where_its_annotations_count_from():
    raw = mne.io.RawArray(1e-6 * eeg(), mne.create_info(["C3"], 100, "eeg"), verbose="error")
    assert "raw.first_time" in rescomp.decompose(raw.crop(20), events_only=True).warnings[0]
