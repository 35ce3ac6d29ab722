from helpers import SAMPLE, run


def test_a_column_of_onsets_that_starts_at_zero_holds_no_ticks(tmp_path):
    (table := tmp_path / "a.csv").write_text("First,Last,Scored\n0,23040,N2\n23040,46080,N3\n")
    described = "--hypnogram-table", "onset=First,end=Last,stage=3,unit=samples"
    printed = run("info", SAMPLE, "--hypnogram", table, *described).stdout
    assert "N2 3.0, N3 3.0" in printed
    assert "annotation  count" not in printed
