"""The review page in a real browser, from marking to evaluate."""

import json
import re

import numpy as np
import pandas as pd
import pytest
from helpers import decomposed, eeg, refusal, run, scores, write_edf
from playwright.sync_api import expect

import rescomp


def written(result, folder, *options):
    run("review", result, "-o", folder / "review.html", *options)
    return folder / "review.html"


@pytest.fixture(scope="module")
def review(sample_result, tmp_path_factory):
    """The address of the sample's review, whose first page runs from 60 to 90 s.

    That page has spindles at its seconds 3.4, 14.6 and 24.9, and a K-complex at 7.9.
    """
    return written(sample_result, tmp_path_factory.mktemp("review")).as_uri()


@pytest.fixture(scope="module")
def blind_review(sample_result, tmp_path_factory):
    return written(sample_result, tmp_path_factory.mktemp("blind"), "--blind").as_uri()


def data_of(path):
    return json.loads(re.search(r'id="data">(.*?)</script>', path.read_text())[1])


def sign_in(page, name="A. B."):
    page.fill("#name", name)
    page.keyboard.press("Enter")
    expect(page.locator("#scorer")).to_have_text(name)


def start(page, address, name="A. B."):
    page.goto(address)
    sign_in(page, name)


def point_at(page, second):
    box = page.locator("canvas").bounding_box()
    return box["x"] + 8 + (second + 1) * (box["width"] - 16) / 32, box["y"] + 100


def drag(page, first, last):
    """From one second of the page to another."""
    for action, second in ((page.mouse.down, first), (page.mouse.up, last)):
        page.mouse.move(*point_at(page, second))
        action()


def press(page, keys):
    for key in keys.split():
        page.keyboard.press(key)


def saved(page, path):
    with page.expect_download() as download:
        page.click("#save")
    download.value.save_as(path)
    return pd.read_csv(path, sep="\t")


def marks_in(rows):
    """Count the marks behind the rows that evaluate printed."""
    return rows.query("by == 'event'")[["hits", "misses"]].to_numpy().sum()


def test_the_sample_is_seeded_and_blind_pages_hold_no_candidates(sample_result, tmp_path):
    def onsets(*options):
        return [
            page["onset"] for page in data_of(written(sample_result, tmp_path, *options))["pages"]
        ]

    assert onsets("--pages", 3) == onsets("--pages", 3) != onsets("--pages", 3, "--seed", 1)
    assert onsets("--pages", "all") == [*range(60, 210, 30), 240, 270, 300]
    shown = data_of(written(sample_result, tmp_path, "--channels", "F3,C3"))["candidates"]
    with rescomp.load(sample_result) as result:
        assert len(shown) == sum(result.events()["channel"] != "O1-M2") > 60
    whole = data_of(written(sample_result, tmp_path))["pages"][0]["samples"]
    blind = data_of(written(sample_result, tmp_path, "--blind"))
    assert blind["candidates"] == []
    assert len(blind["pages"][0]["samples"]) == pytest.approx(len(whole) / 3, abs=4)


def test_a_dead_cz_is_neither_reviewed_nor_compared(tmp_path):
    write_edf(tmp_path / "a.edf", {"Cz": np.zeros(6000), "C4": eeg()[0]})
    run("decompose", tmp_path / "a.edf", "-o", tmp_path / "a.h5")
    assert data_of(written(tmp_path / "a.h5", tmp_path))["labels"] == ["C4"]
    (tmp_path / "marks.csv").write_text("onset,duration\n10,1\n")
    assert scores(tmp_path / "a.h5", "--marks", tmp_path / "marks.csv")["minutes"][0] == 1


def test_from_marking_to_evaluate(sample_result, review, tmp_path, page):
    start(page, review)
    assert page.text_content("#place") == "Page 1 of 8 · N2 · 23:01:00"
    press(page, "a a a a Enter")  # three spindles and a K-complex
    press(page, "r u a")  # a change of mind
    drag(page, 27, 28)
    drag(page, 28, 29)  # by its edge
    press(page, "p + c b b Enter y a")  # the third page is not done
    page.reload()
    sign_in(page)
    assert page.text_content("#progress") == "2 done, 6 marks, and 1 not counted"
    table = saved(page, tmp_path / "marks.tsv")
    assert "Not counted: 1 mark in grey time or on pages that are not done" in page.text_content(
        "#message"
    )
    drawn = table[table["onset"].between(116, 118)]
    assert drawn[["onset", "duration"]].to_numpy()[0] == pytest.approx([117, 2], abs=0.08)
    row = scores(sample_result, "--marks", tmp_path / "marks.tsv").iloc[0]
    assert row[["minutes", "hits", "false_alarms", "misses"]].tolist() == [1, 4, 2, 1]

    page.evaluate("localStorage.clear()")
    page.reload()
    sign_in(page)
    assert page.text_content("#progress") == "0 done, 0 marks"
    page.set_input_files("#file", tmp_path / "marks.tsv")
    page.get_by_text("Loaded.").wait_for()
    assert page.text_content("#place").startswith("Page 3 of 8")
    pd.testing.assert_frame_equal(saved(page, tmp_path / "again.tsv"), table)

    decomposed(write_edf(tmp_path / "sleep.edf", {"C3-M2": eeg()[0]}), tmp_path)
    assert "another file called sleep.edf" in refusal(
        "evaluate", tmp_path / "result0.h5", "--marks", tmp_path / "marks.tsv"
    )
    page.goto(written(tmp_path / "result0.h5", tmp_path).as_uri())
    sign_in(page)
    page.set_input_files("#file", tmp_path / "marks.tsv")
    page.get_by_text("for another recording").wait_for()
    pd.DataFrame({"onset": [1]}).to_excel(tmp_path / "marks.xlsx")
    page.set_input_files("#file", tmp_path / "marks.xlsx")
    page.get_by_text("Save it as CSV").wait_for()


def test_labels_stay_text_and_a_page_without_events_counts(tmp_path, page):
    label = '=</script><b>"x"'
    rescomp.decompose(
        eeg(2), sampling_rate=100, labels=[label, "b"], output=tmp_path / "a.h5"
    ).close()
    page.goto(written(tmp_path / "a.h5", tmp_path, "--blind").as_uri())
    sign_in(page, label)
    press(page, "Enter")
    table = saved(page, tmp_path / "marks.tsv")
    assert list(table["channel"]) == list(table["scorer"]) == [f"'{label}"]
    assert scores(tmp_path / "a.h5", "--marks", tmp_path / "marks.tsv")["minutes"][0] == 0.5


def test_scorers_are_kept_apart_and_three_channels_fit_a_laptop(sample_result, tmp_path, page):
    page.goto(written(sample_result, tmp_path, "--channels", "F3,C3,O1").as_uri())
    sign_in(page, "one")
    for part in ("#help", "#message", "canvas"):
        box = page.locator(part).bounding_box()
        assert box["y"] + box["height"] <= page.viewport_size["height"]
    press(page, "a a Enter y")
    with page.expect_download() as download:
        page.click("#save")
    assert download.value.suggested_filename == "sleep_one_marks.tsv"

    page.click("#another")
    sign_in(page, "two")
    assert page.text_content("#progress").startswith("0 done, 0 marks (")
    page.set_input_files("#file", download.value.path())
    page.get_by_text("Those are the marks of one").wait_for()
    press(page, "Enter y")

    page.reload()
    page.get_by_text("Go on as one").click()
    expect(page.locator("#progress")).to_contain_text("1 done, 2 marks (")
    by_channel = re.findall(r"(\w+-M2): (\d)", page.text_content("#progress"))
    assert len(by_channel) == 3
    for label, count in by_channel:
        rows = scores(sample_result, "--marks", download.value.path(), "--channel", label)
        assert marks_in(rows) == int(count)


def test_marks_load_after_a_spreadsheet_saved_them(review, tmp_path, page):
    start(page, review, "Zoë")
    press(page, "a a a a Enter")
    table, path = saved(page, tmp_path / "marks.tsv"), tmp_path / "excel.csv"
    for options in (
        {"sep": "\t", "encoding": "utf-16"},
        {"sep": ";", "decimal": ",", "encoding": "cp1252"},
        {"sep": ",", "encoding": "utf-8-sig", "quoting": 1},
    ):
        table[table.columns[::-1]].to_csv(path, index=False, lineterminator="\r\n", **options)
        page.click("#afresh")
        page.click("#yes")
        page.set_input_files("#file", path)
        page.get_by_text("Loaded.").wait_for()
        pd.testing.assert_frame_equal(saved(page, tmp_path / "again.tsv"), table)


def test_a_spindle_dragged_from_the_end_of_a_new_k_complex_is_a_spindle(
    blind_review, tmp_path, page
):
    start(page, blind_review)
    press(page, "k")
    drag(page, 10, 11)
    press(page, "s")
    drag(page, 11, 12.5)
    press(page, "Enter")
    marks = saved(page, tmp_path / "marks.tsv").query("trial_type != 'reviewed'")
    assert list(marks["trial_type"]) == ["k_complex", "spindle"]
    assert list(marks["onset"]) == pytest.approx([70, 71], abs=0.05)
    assert list(marks["duration"]) == pytest.approx([1, 1.5], abs=0.05)


def test_a_double_click_or_a_held_enter_finishes_one_page(blind_review, page):
    start(page, blind_review)
    page.dblclick("#finish")
    assert page.text_content("#progress") == "1 done, 0 marks"
    for done, focused in ((2, "#eeg"), (3, "#finish")):
        page.focus(focused)
        for _ in range(4):
            page.keyboard.down("Enter")
        page.keyboard.up("Enter")
        assert page.text_content("#progress") == f"{done} done, 0 marks"


def test_start_afresh_asks_first(review, page):
    start(page, review)
    press(page, "a a a a Enter")
    for refusing_key in ("Escape", "Enter"):
        page.click("#afresh")
        assert "1 finished page and 4 marks" in page.text_content("#question")
        press(page, refusing_key)
        expect(page.locator("#sure")).to_be_hidden()
        assert page.text_content("#progress") == "1 done, 4 marks"
    page.click("#afresh")
    page.click("#yes")
    assert page.text_content("#progress") == "0 done, 0 marks"
    press(page, "u")
    assert page.text_content("#progress") == "1 done, 4 marks"


def test_a_rejected_candidate_stays_in_view_and_can_be_accepted(review, tmp_path, page):
    start(page, review)
    press(page, "r r a a Enter")
    page.reload()  # so that Undo is no way back
    sign_in(page)
    press(page, "ArrowLeft")
    for second, key in ((4, "a"), (15, "r")):
        page.mouse.click(*point_at(page, second))
        press(page, key)
    kinds = list(saved(page, tmp_path / "marks.tsv")["trial_type"])
    assert kinds == ["reviewed", "spindle", "not_k_complex", "not_spindle", "spindle"]


def test_a_page_with_undecided_candidates_is_finished_only_after_a_question(review, tmp_path, page):
    start(page, review)
    for _ in range(3):  # a held key decides on one candidate
        page.keyboard.down("a")
    page.keyboard.up("a")
    press(page, "Enter")
    assert re.search("3 undecided candidates.*false alarm", page.text_content("#question"))
    press(page, "Escape")
    assert page.text_content("#progress") == "0 done, 0 marks, and 1 not counted"
    press(page, "a Enter y")
    kinds = list(saved(page, tmp_path / "marks.tsv")["trial_type"])
    assert kinds == ["reviewed", "spindle", "k_complex", "not_spindle", "not_spindle"]


def test_another_scorer_can_be_cancelled(review, page):
    page.goto(review)
    page.fill("#name", "typed, but not entered")
    press(page, "Escape")
    expect(page.locator("#name")).to_have_value("")  # the first name cannot be skipped
    sign_in(page, "one")
    press(page, "a a a a Enter")
    for cancel in (lambda: press(page, "Escape"), lambda: page.click("#stay")):
        page.click("#another")
        page.fill("#name", "two")
        page.evaluate("void (closing = new Promise((done) => (who.onclose = done)))")
        cancel()
        page.evaluate("closing")
        assert page.text_content("#scorer") == "one"
        assert page.text_content("#progress") == "1 done, 4 marks"


def test_a_blind_page_asks_before_it_loads_marks_that_were_not_blind(
    review, blind_review, tmp_path, page
):
    start(page, review)
    press(page, "a a a a Enter")
    table = saved(page, tmp_path / "seen.tsv")
    table.drop(columns="blind").to_csv(tmp_path / "older.tsv", sep="\t", index=False)
    start(page, blind_review)
    press(page, "Enter")
    assert list(saved(page, tmp_path / "blind.tsv")["blind"]) == ["yes"]
    page.set_input_files("#file", tmp_path / "blind.tsv")
    page.get_by_text("Loaded.").wait_for()

    page.set_input_files("#file", tmp_path / "older.tsv")
    page.get_by_text("does not say whether").wait_for()
    press(page, "Escape")
    assert page.text_content("#progress") == "1 done, 0 marks"
    page.set_input_files("#file", tmp_path / "seen.tsv")
    page.get_by_text("were made with rescomp's candidates in view").wait_for()
    press(page, "y Enter")
    assert list(saved(page, tmp_path / "mixed.tsv")["blind"]) == ["no"] * 5 + ["yes"]


def test_the_page_and_evaluate_count_the_same_marks(tmp_path, page):
    signal = eeg(seconds=90)
    signal[0, 2000:2500] = 0  # a window that is rejected
    result = tmp_path / "a.h5"
    rescomp.decompose(signal, sampling_rate=100, output=result).close()
    start(page, written(result, tmp_path, "--blind").as_uri())

    def assert_both_count(expected):
        table = saved(page, tmp_path / "marks.tsv")
        assert f"done, {expected} marks" in page.text_content("#progress")
        assert marks_in(scores(result, "--marks", tmp_path / "marks.tsv")) == expected
        return table

    drag(page, 3, 5)
    drag(page, 4, 6)
    assert "joined" in page.text_content("#message")
    drag(page, 22, 23)
    assert "grey time" in page.text_content("#message")
    drag(page, 29.7, 30.9)  # its middle is on the second page
    assert "grey time" in page.text_content("#message")
    press(page, "k")
    drag(page, 4, 5)  # it overlaps a mark of the other kind
    press(page, "Enter")
    assert_both_count(2)
    assert page.text_content("#progress").endswith("and 2 not counted")
    press(page, "Enter")
    table = assert_both_count(3)

    overlapping = table.query("trial_type == 'k_complex'").assign(onset=4.5)
    pd.concat([table, overlapping]).to_csv(tmp_path / "edited.tsv", sep="\t", index=False)
    assert marks_in(scores(result, "--marks", tmp_path / "edited.tsv")) == 3
    page.set_input_files("#file", tmp_path / "edited.tsv")
    page.get_by_text("Loaded.").wait_for()
    assert_both_count(3)


def test_k_complexes_that_were_all_rejected_are_false_alarms(sample_result, review, tmp_path, page):
    start(page, review)
    press(page, "a r a a Enter")
    path = tmp_path / "marks.tsv"
    table = saved(page, path)

    def counts(*options):
        rows = scores(sample_result, "--marks", path, *options).query("by == 'event'")
        return rows[["kind", "hits", "false_alarms", "misses"]].to_numpy().tolist()

    assert counts() == [["spindles", 3, 0, 0], ["k_complexes", 0, 1, 0]]
    assert list(rescomp.calibrate(sample_result, path).table["kind"]) == ["spindles", "k_complexes"]

    table.query("trial_type != 'spindle'").to_csv(path, sep="\t", index=False)
    assert counts("--kind", "k-complexes") == [["k_complexes", 0, 1, 0]]

    # Without a rejection, as from a blind page, nothing shows that the scorer looked for them.
    table.query("trial_type != 'not_k_complex'").to_csv(path, sep="\t", index=False)
    assert counts() == [["spindles", 3, 0, 0]]
    assert "with --kind k-complexes" in run("evaluate", sample_result, "--marks", path).stderr
    assert counts("--kind", "k-complexes") == [["k_complexes", 0, 1, 0]]
