"""A reference counts the same whether a label or a header states it."""

import json

import numpy as np
import pytest
from helpers import analysed_signal, decomposed, eeg, run, write_edf

from rescomp.errors import RescompError, ignore
from rescomp.recordings.channels import choose_channels
from rescomp.recordings.labels import parse_reference
from rescomp.recordings.recording import Recording, Segment, Signal
from rescomp.recordings.references import with_recorded_reference

pytestmark = pytest.mark.usefixtures("without_events")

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


@pytest.mark.parametrize(
    ("texts", "expected"),
    [
        ("Cz|EEG Cz|placed on Cz|Cz (vertex)|Cz reference", "CZ"),
        ("Single electrode placed on FCz.|FCz (online)", "FCZ"),
        ("M2|right mastoid|Right earlobe", "M2"),
        ("M1+M2|(M1+M2)/2|linked mastoids|average of M1 and M2|mastoids", "M1M2"),
        ("average|common average", "AVERAGE"),
        ("|REF|common|CMS/DRL|between Cz and Pz|Cz, later M1|contralateral mastoids|mastoid", ""),
    ],
)
def test_only_a_plain_phrase_names_a_reference(texts, expected):
    assert {text: parse_reference(text) for text in texts.split("|")} == dict.fromkeys(
        texts.split("|"), expected
    )


def test_a_stated_reference_may_be_zeros_but_for_rounding():
    signals = [Signal(site, "uV", 100, reference="Cz") for site in ("C3", "Cz")]
    recording = recording_of(signals, np.array([voltage_of("C3-Cz"), 1e-6 * VOLTAGE["CZ"]]))
    [channel] = choose_channels(recording, [], "header", ignore)
    assert (channel.label, channel.reference) == ("C3", "CZ")


@pytest.mark.parametrize(
    ("stated", "sites", "flagged"),
    [
        ("Cz", "C3 Fz", True),
        ("Cz", "C3 Cz", False),
        ("Cz", "Cz", False),
        ("Cz", "Fpz-Cz EOG", False),
        ("Fpz", "C3 M1 M2", True),
        ("right mastoid", "C3 M1", False),
    ],
)
def test_the_reference_of_a_bids_sidecar_is_judged(tmp_path, stated, sites, flagged):
    signals = dict(zip(sites.split(), VOLTAGE.values(), strict=False))
    path = write_edf(tmp_path / "sub-1_eeg.edf", signals)
    (tmp_path / "sub-1_eeg.json").write_text(json.dumps({"EEGReference": stated}))
    assert ("unreferenced" in decomposed(path, tmp_path).flags["code"]) == flagged


def test_a_mastoid_that_only_the_sidecar_names_serves_as_a_reference(tmp_path):
    stored = {site: voltage_of(f"{site}-M2") for site in ("C3", "C4", "M1")}
    path = write_edf(tmp_path / "sub-1_eeg.edf", stored)
    (tmp_path / "sub-1_eeg.json").write_text('{"EEGReference": "M2"}')
    assert "scalp EEG, against M2" in run("info", path).stdout
    result = decomposed(path, tmp_path, "--reference", "contralateral")
    expected = {label: voltage_of(label) for label in ("C3-M2", "C4-M1")}
    plain = decomposed(write_edf(tmp_path / "plain.edf", expected), tmp_path)
    assert result.channels == plain.channels
    np.testing.assert_allclose(analysed_signal(result), analysed_signal(plain), atol=0.1)
