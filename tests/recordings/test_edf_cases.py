"""The 55 quirks of real files that edf_cases.py writes."""

import numpy as np
import pytest
from edf_cases import write_cases
from helpers import analysed_signal, decomposed, eeg, refusal

from rescomp.recordings.edf import open_edf

pytestmark = pytest.mark.usefixtures("without_events")

CAUSES = {
    "record_duration_0": "record duration",
    "duplicate_eeg_label": "more than one signal",
    "unit_blank": "--unit",
    "physical_flat": "physical range",
    "physical_blank": "physical range",
    "digital_flat": "digital range",
    "header_size_wrong": "header size",
    "no_records": "no whole data record",
    "header_cut": "ends inside its header",
    "empty_file": "empty",
    "not_edf": "not an EDF",
}
WARNINGS = {
    "records_too_few": "reading all",
    "records_missing": "cut short",
    "truncated_record": "cut short",
    "beyond_digital_range": "exceed the range",
}


@pytest.fixture(scope="module")
def cases(tmp_path_factory):
    written = write_cases(
        eeg(2, 120, 128), 128, ["C3-M2", "O1-M2"], tmp_path_factory.mktemp("cases")
    )
    assert len(written) == 55
    return written


@pytest.fixture(scope="module")
def clean(cases, tmp_path_factory):
    return decomposed(cases[0].path, tmp_path_factory.mktemp("clean"), "--stages", "all")


@pytest.mark.parametrize("number", range(55))
def test_each_case_behaves_as_marked(cases, clean, tmp_path, number):
    case = cases[number]
    if case.expectation == "refuse":
        message = refusal("decompose", case.path, "-o", tmp_path / "out.h5")
        assert CAUSES[case.name] in message.partition(case.path.name)[2]
        assert not list(tmp_path.iterdir())
        return
    recording = open_edf(case.path, print)
    assert recording.start.moment == case.start
    assert recording.signals[0].rate == pytest.approx(case.sfreq)
    assert recording.stored_duration * case.sfreq == pytest.approx(case.n_samples)

    result = decomposed(case.path, tmp_path, "--stages", "all")
    assert WARNINGS.get(case.name, "") in " ".join(result.warnings)
    signal, expected = analysed_signal(result), analysed_signal(clean)
    onsets = result.windows["onset"]
    if case.name == "rate_non_integer":  # the same samples, played a thousandth slower
        assert signal.std() == pytest.approx(expected.std(), rel=0.01)
    elif case.expectation == "same":
        np.testing.assert_allclose(signal, expected, atol=1e-3)
    else:
        np.testing.assert_allclose(signal[:, :4500], expected[:, :4500], atol=0.05)
    if case.expectation == "gaps":
        assert list(onsets) == list(case.record_onsets[::5])
        np.testing.assert_allclose(signal[:, 7500:], expected[:, 7500:], atol=0.05)
    if case.name != "plain_edf":
        assert list(result.windows["stage"]) == list(clean.windows["stage"][: len(onsets)])
