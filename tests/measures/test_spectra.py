import numpy as np
import pytest
from helpers import DATA, decomposed, eeg, needs_data, printed_table, write_edf
from make_sample import spindle
from nuisances import rhythm
from scipy.signal import welch

import rescomp
from rescomp.measures.spectra import BANDS
from rescomp.recordings.edf import open_edf

pytestmark = pytest.mark.usefixtures("without_fit")

POWERS = [f"{name}_power" for name in BANDS]


def summary_of(signal, rate=100, **settings):
    config = rescomp.load_config("sleep", {"model": {"lambda": 1000}} | settings)
    return rescomp.decompose(signal, sampling_rate=rate, config=config).summary()


def by_welch(signal, rate):
    frequency, density = welch(signal, rate, nperseg=4 * rate)
    bands = ((frequency >= low) & (frequency <= high) for low, high in BANDS.values())
    return [np.trapezoid(density[own], frequency[own]) for own in bands]


@pytest.mark.parametrize(("rate", "highpass"), [(100, 0.2), (256, 0.45), (64, 0.2)])
def test_band_powers_are_those_of_the_unfiltered_signal(rate, highpass):
    signal = eeg(seconds=600, rate=rate)[0]
    ours = summary_of(signal, rate, windows={"highpass": highpass})
    assert [ours[name][0] for name in POWERS] == pytest.approx(by_welch(signal, rate), rel=0.05)


def test_the_table_is_welchs_estimate_of_the_usable_time_alone(tmp_path):
    signal = eeg(seconds=600)[0]
    loud = np.where(np.arange(60_000) // 3000 == 7, 6, 1) * signal
    decomposed(
        write_edf(tmp_path / "a.edf", {"Cz": loud}, annotations=[(210, 30, "BAD")]), tmp_path
    )
    table = printed_table("spectra", tmp_path / "result0.h5")
    assert list(table.columns) == [
        "night",
        "channel",
        "stage",
        "frequency",
        "density",
        "derivation",
    ]
    frequency, density = welch(np.delete(signal, np.s_[21_000:24_000]), 100, nperseg=400)
    assert list(table["frequency"]) == list(frequency[1:161])
    assert np.median(np.abs(table["density"] / density[1:161] - 1)) < 0.05


def test_what_the_rate_or_the_filter_cannot_hold_is_unknown():
    slow = summary_of(eeg(seconds=120, rate=50)[0], 50)
    cut = summary_of(eeg(seconds=120)[0], windows={"highpass": 2})
    assert [name for name in POWERS if np.isnan(slow[name][0])] == ["beta_power"]
    assert [name for name in POWERS if np.isnan(cut[name][0])] == ["delta_power"]


@pytest.mark.parametrize("frequency", [11.3, 13.1, 14.9, None])
def test_the_sigma_peak_is_the_spindles_and_neither_alpha_nor_chance(frequency):
    times = np.arange(60_000) / 100
    signal = rhythm(eeg(seconds=600)[0], 100, np.random.default_rng(0), (8, 9.5), 4)
    if frequency:
        signal += 35 * sum(spindle(times, t, 1.2, frequency) for t in np.arange(4, 595, 13.3))
    assert summary_of(signal)["sigma_peak"][0] == pytest.approx(
        frequency or np.nan, abs=0.15, nan_ok=True
    )
    assert np.isnan(summary_of(signal[:6000])["sigma_peak"][0])  # too short


def test_a_higher_alpha_peak_just_below_the_band_is_no_sigma_peak():
    times = np.arange(60_000) / 100
    signal = rhythm(eeg(seconds=600)[0], 100, np.random.default_rng(0), (10.3, 10.7), 8)
    signal += 35 * sum(spindle(times, t, 1.2, 13.5) for t in np.arange(4, 595, 13.3))
    assert summary_of(signal)["sigma_peak"][0] == pytest.approx(13.5, abs=0.15)


@needs_data
@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", ["other_labs/three_stages.edf", "dreams/excerpt2.edf"])
def test_real_band_powers_are_scipys_and_yasas(tmp_path, name):
    import yasa

    result, recording = (
        decomposed(DATA / name, tmp_path, "--lambda", 1000),
        open_edf(DATA / name, print),
    )
    rate, windows = round(recording.signals[0].rate), result.windows
    starts = np.rint(windows["onset"][windows["artifact"][:, 0] == ""] * rate).astype(int)
    signal = np.hstack([recording.read([0], start, start + 5 * rate)[0] for start in starts])
    theirs = yasa.bandpower(
        signal, rate, relative=False, bands=[(*band, own) for own, band in BANDS.items()],
        kwargs_welch={"average": "mean", "window": "hann"},
    )  # fmt: skip
    ours = [result.summary()[column][0] for column in POWERS]
    assert ours == pytest.approx(by_welch(signal, rate), rel=0.05)
    assert ours == pytest.approx(list(theirs[list(BANDS)].iloc[0]), rel=0.05)
