"""Spikes, and spindles outside the criteria, are never passed over in silence."""

import nuisances
import numpy as np
import pytest
from helpers import DATA, ROOT, decomposed, eeg, needs_data, refusal, write_edf
from known_spindles import with_spindles

import rescomp

pytestmark = pytest.mark.usefixtures("without_fit")


def sleep(frequency=(12.5, 14)):
    return with_spindles(eeg(seconds=600)[0], 100, np.random.default_rng(0), 4, frequency)[0]


def flags_of(result):
    return dict(zip(result.flags["code"].tolist(), result.flags["detail"].tolist(), strict=True))


@pytest.mark.parametrize("add", [nuisances.transients, nuisances.theta, nuisances.alpha])
def test_spikes_are_flagged_with_their_rate_and_rhythms_are_not(add):
    signal = add(sleep(), 100, np.random.default_rng(0))
    flags = flags_of(rescomp.decompose(signal, sampling_rate=100, hypnogram=["N2"] * 20))
    if add is nuisances.transients:
        assert list(flags) == ["sharp_transients"]
        assert int(flags["sharp_transients"].split()[3]) == pytest.approx(60 / 7, abs=1.5)
    else:
        assert flags == {}


def test_spindles_below_the_band_are_flagged_and_the_remedy_counts_them(tmp_path):
    path = write_edf(tmp_path / "child.edf", {"C3-M2": sleep((9.8, 10.6))})
    assert "--spindle-band 9,16" in flags_of(decomposed(path, tmp_path))["outside_criteria"]
    wider = decomposed(path, tmp_path, "--spindle-band", "9,16")
    assert "outside_criteria" not in flags_of(wider)
    assert wider.summary()["spindle_density"][0] == pytest.approx(4, rel=0.15)
    assert "rising numbers" in refusal("decompose", path, "--spindle-band", "16,9", status=2)


def test_a_band_that_was_narrowed_on_purpose_raises_no_flag():
    result = rescomp.decompose(sleep((11.5, 12.5)), sampling_rate=100, spindle_band=(13, 16))
    assert "outside_criteria" not in flags_of(result)


def test_long_spindles_are_flagged_and_the_remedy_ends_that(tmp_path):
    path = ROOT / "tests/cases/infant_long_spindles.edf"
    assert "spindles.duration" in flags_of(decomposed(path, tmp_path))["outside_criteria"]
    longer = decomposed(path, tmp_path, "--config", path.with_name("long_spindles.toml"))
    assert "outside_criteria" not in flags_of(longer)


@needs_data
def test_no_clean_real_night_has_these_flags():
    for path in (*DATA.glob("dreams/*.edf"), *DATA.glob("other_labs/*.[es][de][ft]")):
        raised = flags_of(rescomp.decompose(path, events_only=True, stages="all"))
        assert not raised.keys() & {"steady_tone", "sharp_transients", "outside_criteria"}, path
