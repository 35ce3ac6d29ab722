import mne
import numpy as np
import pytest
from helpers import DATA, analysed_signal, decomposed, eeg, needs_data, refusal, write_edf
from make_sample import spindle

from rescomp.errors import RescompError
from rescomp.recordings.channels import choose_channels
from rescomp.recordings.edf import open_edf
from rescomp.recordings.labels import microvolts_per
from rescomp.recordings.recording import Recording, Signal
from rescomp.recordings.resampling import resample

pytestmark = pytest.mark.usefixtures("without_fit")


def chosen(labels, names=()):
    signals = tuple(Signal(label, "Ohm" if "imp" in label else "uV", 200) for label in labels)
    recording = Recording(name="x.edf", signals=signals, segments=(), read=None)
    return [channel.label for channel in choose_channels(recording, names, "header", print)]


@pytest.mark.parametrize(
    ("eeg_labels", "others"),
    [
        (["EEG C3-Ref", "eeg fz-ref"], ["EEG A1-Ref", "POL E", "EEG EKG1-REF", "EEG LOC-REF"]),
        (["C3:M2", "F4:M1"], ["C3", "M2", "E1:M2", "C3 imp", "EOG Fp1-M2", "EEG C3-A2"]),
        (["T1", "T2", "T3", "T4", "T5", "T6", "Cz"], ["DC1", "DC2", "DC3", "A1", "A2"]),
        (["C1", "C2", "C3", "C4", "Fz"], ["LH1", "LH2", "LH3", "O1", "O2", "O3", "O4"]),
        (["C3..", "Fc5.", "Iz.."], ["SpO2", "CO2", "Chin1", "C4 Alpha"]),
        (["EEG Fpz-Cz", "EEG Pz-Oz"], ["EOG horizontal", "EMG submental", "Event marker"]),
        (["EEG", "EEG(sec)", "EEG 2", "EEG3"], ["EOG(L)", "ECG", "H.R.", "POSITION"]),
        (["C3A2", "O1_M2", "C4 M1", "F3-A1+A2", "Fp1-F3", "Fp1-F7"], ["ROC-LOC", "M1M2", "C3-ECG"]),
    ],
)
def test_the_default_channels_are_the_scalp_derivations_once_each(eeg_labels, others):
    assert chosen(eeg_labels + others) == eeg_labels


@pytest.mark.parametrize(
    ("labels", "name", "expected"),
    [
        (["EEG C3-Ref", "EEG C4-Ref"], "c3", "EEG C3-Ref"),
        (["C3", "M2", "C3:M2"], "C3-M2", "C3:M2"),
        (["C3", "M2", "C3:M2"], "C3", "C3"),
        (["EEG C3-A2", "EEG C4-A1"], "C3-M2", "EEG C3-A2"),
        (["EEG C3-Ref", "EEG A2-Ref"], "C3-M2", "C3-A2"),
        (["EEG C3-Ref", "EEG A2-Ref", "POL $A2"], "C3-A2", "C3-A2"),
        (["EEG", "EEG(sec)"], "eeg", "EEG"),
        (["EEG", "EEG(sec)"], "eeg (SEC)", "EEG(sec)"),
        (["Cz", "Cz"], "#2", "Cz"),
    ],
)
def test_names_match_loosely(labels, name, expected):
    assert chosen(labels, [name]) == [expected]


def test_what_is_no_eeg_is_left_out_although_everything_is_typed_so():
    others = [
        "Pg1",
        "EEG PG2-Ref",
        "Sp1",
        "Event",
        "Patient Event",
        "OSAT",
        "PR",
        "Photic",
        "Mark1",
        "POL $A1",
        "M1-Cz",
    ]
    signals = tuple(Signal(label, "uV", 200, kind="eeg") for label in ["C3", *others, "T1", "Cb1"])
    recording = Recording(name="x.edf", signals=signals, segments=(), read=None)
    channels = choose_channels(recording, [], "header", pytest.fail)
    assert [channel.label for channel in channels] == ["C3", "T1", "Cb1"]


def test_eeg_that_is_sampled_too_slowly_is_named_with_its_rate(tmp_path):
    slow, rates = eeg(rate=25)[0], {"C3": 25, "C4": 100}
    path = write_edf(tmp_path / "a.edf", {"C3": slow}, rate=rates)
    assert "(C3 at 25 Hz), and the analysis needs 32 Hz" in refusal("decompose", path)
    assert "sampled at 25 Hz" in refusal("decompose", path, "--channels", "C3")
    path = write_edf(tmp_path / "b.edf", {"C3": slow, "C4": eeg()[0]}, rate=rates)
    result = decomposed(path, tmp_path)
    assert result.channels == ["C4"]
    assert "leaving out C3 at 25 Hz" in result.warnings[0]


def test_a_pattern_takes_a_cap_and_not_what_lies_beside_it():
    cap = [f"E{n}" for n in range(1, 13)]
    assert chosen([*cap, "ECG", "EMG1"], ["E*"]) == cap


def test_ambiguous_and_missing_names_are_refused():
    with pytest.raises(RescompError, match="more than one signal"):
        chosen(["C3-M1", "C3-M2"], ["C3"])
    with pytest.raises(RescompError, match="no channel 'C3-M2'"):
        chosen(["C3-M1", "M2"], ["C3-M2"])
    with pytest.raises(RescompError, match="no scalp EEG"):
        chosen(["ECG"])


@pytest.mark.parametrize(
    ("unit", "factor"),
    [
        ("UV", 1),
        ("µV", 1),
        ("μv", 1),
        ("microvolts", 1),
        ("MV", 1e3),
        ("V", 1e6),
        ("?V", None),
        ("", None),
    ],
)
def test_units(unit, factor):
    assert microvolts_per(unit) == factor


def test_a_derivation_is_the_difference_of_signals_at_any_rates(tmp_path):
    def tone(frequency, rate):
        return 30 * np.sin(2 * np.pi * frequency * np.arange(60 * rate) / rate)

    signals = {"C3": tone(3, 256) + tone(5, 256), "M2": tone(5, 125), "O1": tone(7, 64)}
    path = write_edf(tmp_path / "a.rec", signals, rate={"C3": 256, "M2": 125, "O1": 64}, bdf=True)
    result = decomposed(path, tmp_path, "--channels", "C3-M2,O1")
    expected = np.array([tone(3, 100), tone(7, 100)])
    np.testing.assert_allclose(
        analysed_signal(result)[:, 500:-500], expected[:, 500:-500], atol=0.1
    )


@pytest.mark.parametrize("rate", [50, 100, 255.744, 199.9871, 1000])
def test_resampling_keeps_time_from_any_start(rate):
    def wave(times):
        return np.sin(2 * np.pi * 2 * times)

    samples = wave(np.arange(round(420 * rate)) / rate)[None]
    new = resample(samples, rate, 100, 10.0037, 40_000, highpass=0.2, lowpass=40)[0]
    exact = rate == round(rate)
    np.testing.assert_allclose(
        new, wave(10.0037 + np.arange(40_000) / 100), atol=1e-3 if exact else 0.04
    )


def test_nothing_crosses_a_gap_and_times_include_it(tmp_path):
    times = np.arange(6300) / 100
    signal = 0.5 * eeg(seconds=63)[0] + 60 * spindle(times, 45, 1, 13)
    stamps = [*range(33), *(100.5 + i for i in range(30))]
    first = decomposed(write_edf(tmp_path / "a.edf", {"Cz": signal}, stamps=stamps), tmp_path)
    signal[:3300] = 900 - signal[:3300]
    second = decomposed(write_edf(tmp_path / "b.edf", {"Cz": signal}, stamps=stamps), tmp_path)
    assert list(first.windows["onset"]) == [*range(0, 30, 5), *np.arange(100.5, 130, 5)]
    assert first.spindles["onset"] == pytest.approx([112.5], abs=0.2)
    np.testing.assert_allclose(
        analysed_signal(first)[:, 3000:], analysed_signal(second)[:, 3000:], atol=1e-3
    )


def test_a_wrong_unit_warns_and_the_option_settles_it(tmp_path):
    path = write_edf(tmp_path / "a.edf", {"Cz": eeg()[0]}, unit="mV")
    assert "the unit may be wrong" in " ".join(decomposed(path, tmp_path).warnings)
    result = decomposed(path, tmp_path, "--unit", "uV")
    assert "unit" not in " ".join(result.warnings)
    assert analysed_signal(result).std() == pytest.approx(eeg().std(), rel=0.05)


@pytest.mark.parametrize(
    ("offset", "field", "expected"),
    [
        (252, "9999", "limits of 1 to 2048"),
        (244, "99999999", "the limit is 31"),
        (244, "0.000001", "outside the limits of 32 to 50000 Hz"),
        (472, "99999999", "no whole data record"),
    ],
)
def test_absurd_headers_are_refused_before_anything_is_allocated(tmp_path, offset, field, expected):
    path = write_edf(tmp_path / "a.edf", {"Cz": eeg()[0]})
    raw = path.read_bytes()
    path.write_bytes(raw[:offset] + field.encode() + raw[offset + len(field) :])
    assert expected in refusal("decompose", path)


def test_a_file_with_gaps_and_disordered_stamps_is_refused(tmp_path):
    path = write_edf(tmp_path / "a.edf", {"Cz": eeg(seconds=4)[0]}, stamps=[0, 50, 2, 3])
    assert "run backwards" in refusal("decompose", path)


@needs_data
@pytest.mark.parametrize(
    ("name", "count", "factor", "labels"),
    [
        ("nox_a1.edf", 6, 1e6, ["C3-M2", "C4-M1", "F3-M2", "F4-M1", "O1-M2", "O2-M1"]),
        ("nihon_kohden.EDF", 19, 1, ["EEG Fp2-Ref", "EEG Fp1-Ref"]),
    ],
)
def test_device_files_give_their_eeg_in_microvolts(name, count, factor, labels):
    recording = open_edf(DATA / "devices" / name, pytest.fail)
    channels = choose_channels(recording, [], "header", pytest.fail)
    assert len(channels) == count
    assert [channel.label for channel in channels[: len(labels)]] == labels
    [(index, scale)] = channels[0].terms.items()
    raw = mne.io.read_raw_edf(DATA / "devices" / name, include=labels[:1], verbose="error")
    assert scale == factor
    np.testing.assert_allclose(
        scale * recording.read([index], 123, 4567), 1e6 * raw.get_data()[:, 123:4567]
    )
    assert len(recording.segments) == 1
