"""Which files are named for a recording."""

import pytest

from rescomp.scoring.search import candidates


@pytest.mark.parametrize(
    ("entities", "expected"),
    [
        ("acq-PSG", ["acq-PSGScoring"]),
        ("acq-PSG_run-2", ["acq-PSGScoring_run-2"]),
        ("acq-ear", ["acq-earstaging"]),
        ("acq-P", []),
    ],
)
def test_an_acquisition_is_paired_with_its_own_scoring(tmp_path, entities, expected):
    for name in ("acq-PSGScoring", "acq-PSGScoring_run-2", "acq-earstaging", "acq-PSG2Scoring"):
        (tmp_path / f"sub-1_task-sleep_{name}_events.tsv").touch()
    found = candidates(tmp_path / f"sub-1_task-sleep_{entities}_eeg.edf", [tmp_path])
    assert [path.name for path in found] == [f"sub-1_task-sleep_{n}_events.tsv" for n in expected]
