"""A reference counts the same whether a label or a header states it."""

import numpy as np
import pytest
from helpers import analysed_signal, decomposed, eeg, run, write_edf

from rescomp.errors import RescompError, ignore
from rescomp.recordings.channels import choose_channels
from rescomp.recordings.recording import Recording, Segment, Signal
from rescomp.recordings.references import with_recorded_reference

SITES = ["C3", "C4", "FZ", "CZ", "M1", "M2"]
VOLTAGE = dict(zip(SITES, eeg(len(SITES), 10), strict=True))


def voltage_of(derivation):
    site, reference = derivation.upper().replace("A", "M").split("-")
    return VOLTAGE[site] - np.mean([VOLTAGE[name] for name in reference.split("+")], axis=0)


def recorded(derivations, in_header):
    signals = [
        Signal(name.split("-")[0], "uV", 100, reference=name.split("-")[1])
        if in_header
        else Signal(name, "uV", 100)
        for name in derivations.split()
    ]
    return recording_of(signals, np.array([voltage_of(name) for name in derivations.split()]))


def recording_of(signals, samples):
    recording = Recording(
        name="x",
        signals=tuple(signals),
        segments=(Segment(0, 10, 0),),
        read=lambda indices, first, stop: samples[list(indices), first:stop],
    )
    return with_recorded_reference(recording)


def assert_channels(recording, names, reference, expected):
    """Each channel must be the difference of the true voltages that its label says."""
    channels = choose_channels(recording, names.split(), "header", ignore, reference)
    assert [channel.label.upper() for channel in channels] == expected.split()
    for channel in channels:
        samples = list(channel.terms.values()) @ recording.read(channel.terms, 0, 1000)
        np.testing.assert_allclose(samples, voltage_of(channel.label), atol=1e-9)


@pytest.mark.parametrize("in_header", [False, True], ids=["label", "header"])
@pytest.mark.parametrize(
    ("stored", "names", "reference", "expected"),
    [
        ("C3-Cz C4-Cz M1-Cz M2-Cz", "", "contralateral", "C3-M2 C4-M1"),
        ("C3-Cz C4-Cz M1-Cz M2-Cz", "", "mastoids", "C3-M1+M2 C4-M1+M2"),
        ("C3-Cz C4-Cz M1-Cz M2-Cz", "", "M1", "C3-M1 C4-M1"),
        ("C3-Cz C4-Cz M1-Cz M2-Cz", "C3-M2 Cz-M1", "none", "C3-M2 CZ-M1"),
        ("C3-Cz Cz-Cz M1-Cz M2-Cz", "", "mastoids", "C3-M1+M2 CZ-M1+M2"),
        ("C3-M2 C4-M2 Fz-M2 M1-M2", "", "contralateral", "C3-M2 C4-M1 FZ-M1+M2"),
        ("C3-A1 C4-A1 A2-A1", "", "contralateral", "C3-A2 C4-A1"),
        ("C3-A2 C4-A2 M1-A2", "", "mastoids", "C3-M1+A2 C4-M1+A2"),
        ("C3-M2 C4-M2 M1-M2 M2-M2", "", "contralateral", "C3-M2 C4-M1"),
        ("C3-M2 C4-M2 M1-M2", "", "M1+M2", "C3-M1+M2 C4-M1+M2"),
        ("C3-M2 C4-M2 M1-M2", "C3-M2 C4-M1", "none", "C3-M2 C4-M1"),
        ("C3-M2 C4-M2", "", "M2", "C3-M2 C4-M2"),
        ("C3-M2 C4-M1 M1-M2", "", "mastoids", "C3-M1+M2 C4-M1+M2"),
        ("C3-M2 C4-M1 M1-M2", "C4-M2", "none", "C4-M2"),
        ("C3-M1+M2", "", "mastoids", "C3-M1+M2"),
        ("C3-M1+M2", "", "M1+M2", "C3-M1+M2"),
        ("Cz-A1", "", "contralateral", "CZ-A1"),
        ("M2-C3 M1-C4", "", "none", "C3-M2 C4-M1"),
        ("M2-C3 M1-Cz", "", "none", "C3-M2 CZ-M1"),
        ("M2-C3 M1-C4", "C3", "none", "C3-M2"),
        ("M2-C3 M1-C4", "C3-A2", "none", "C3-M2"),
        ("M2-C3 M1-C4", "C*", "none", "C3-M2 C4-M1"),
        ("M2-C3 M1-C4", "", "contralateral", "C3-M2 C4-M1"),
        ("M2-C3 M1-M2", "", "mastoids", "C3-M1+M2"),
        ("M2-C3 Fz-M2", "Fz-C3", "none", "FZ-C3"),
    ],
)
def test_a_channel_is_what_its_label_says(stored, names, reference, expected, in_header):
    assert_channels(recorded(stored, in_header), names, reference, expected)


@pytest.mark.parametrize("in_header", [False, True], ids=["label", "header"])
@pytest.mark.parametrize(
    ("stored", "names", "reference", "expected"),
    [
        ("C3-M2 C4-M2", "", "contralateral", "needs M1 and M2"),
        ("C3-M1 C4-M1", "", "M1+M2", "no channel 'M2'"),
        ("C3-Cz M2-Fz", "C3", "M2", "not recorded against the same"),
        ("C3-Cz M2-Fz", "C3-M2", "none", "no channel 'C3-M2'"),
        ("C3-M2 C4-M1", "", "average", "not recorded against the same"),
    ],
)
def test_what_the_signals_cannot_give_is_refused(stored, names, reference, expected, in_header):
    with pytest.raises(RescompError, match=expected):
        choose_channels(recorded(stored, in_header), names.split(), "header", ignore, reference)


@pytest.mark.parametrize("stated", ["M2", "Cz", "CMS/DRL", "n/a"])
def test_a_header_that_the_samples_contradict_or_that_names_no_electrode_is_not_used(stated):
    signals = [Signal(site, "uV", 100, reference=stated) for site in SITES]
    recording = recording_of(signals, np.array(list(VOLTAGE.values())))
    assert_channels(recording, "C3 C4", "contralateral", "C3-M2 C4-M1")
    assert choose_channels(recording, ["C3"], "header", ignore)[0].reference == ""


@pytest.mark.parametrize(
    ("stored", "expected"),
    [
        ("C3-Cz M1-Cz M2-Cz", "C3-CZ"),
        ("C3-M2 M1-Cz", "C3-M2"),
        ("C4-C3 Fz-C3 M1-C3", "C4-C3 FZ-C3"),
        ("M2-C3 C3-M2", "C3-M2"),
    ],
)
def test_an_ear_against_the_common_reference_is_no_channel(stored, expected):
    assert_channels(recorded(stored, in_header=False), "", "none", expected)


def test_an_ear_first_signal_is_turned_over_exactly_once(tmp_path):
    upright = decomposed(write_edf(tmp_path / "a.edf", {"C3-M2": VOLTAGE["C3"]}), tmp_path)
    path = write_edf(tmp_path / "b.edf", {"M2:C3": -VOLTAGE["C3"]})
    assert "turned over as C3-M2" in run("info", path).stdout
    for options, label, sign in (
        ([], "C3-M2", 1),
        (["--polarity", "inverted"], "M2:C3", 1),
        (["--channels", "M2:C3"], "M2:C3", -1),
    ):
        result = decomposed(path, tmp_path, *options)
        assert result.channels == [label]
        assert ("--channels C3-M2" in " ".join(result.warnings)) == (sign < 0)
        expected = sign * analysed_signal(upright)
        np.testing.assert_allclose(analysed_signal(result), expected, atol=0.01)
