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


def data_of(path):
    return json.loads(re.search(r'id="data">(.*?)</script>', path.read_text())[1])


def sign_in(page, name="A. B."):
    page.fill("#name", name)
    page.keyboard.press("Enter")
    expect(page.locator("#scorer")).to_have_text(name)


def drag(page, first, last):
    """From one second of the page to another."""
    box = page.locator("canvas").bounding_box()
    for action, second in ((page.mouse.down, first), (page.mouse.up, last)):
        page.mouse.move(
            box["x"] + 9 + (second + 1) * (box["width"] - 18) / 32, box["y"] + 100, steps=3
        )
        action()


def press(page, keys):
    for key in keys.split():
        page.keyboard.press(key)


def saved(page, path):
    with page.expect_download() as download:
        page.click("#save")
    download.value.save_as(path)
    return pd.read_csv(path, sep="\t")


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


def test_from_marking_to_evaluate(sample_result, tmp_path, page):
    page.goto(written(sample_result, tmp_path).as_uri())
    sign_in(page)
    assert page.text_content("#place") == "Page 1 of 8 · N2 · 23:01:00"
    press(page, "a a a a Enter")  # three spindles and a K-complex
    press(page, "r u a")  # a change of mind
    drag(page, 27, 28)
    drag(page, 28, 29)  # by its edge
    press(page, "p + c b b Enter a")  # the third page is not done
    page.reload()
    sign_in(page)
    assert page.text_content("#progress") == "2 done, 7 marks"
    table = saved(page, tmp_path / "marks.tsv")
    assert "1 pages have marks but are not done" in page.text_content("#message")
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
    press(page, "a a Enter")
    with page.expect_download() as download:
        page.click("#save")
    assert download.value.suggested_filename == "sleep_one_marks.tsv"

    page.click("#another")
    sign_in(page, "two")
    assert page.text_content("#progress") == "0 done, 0 marks"
    page.set_input_files("#file", download.value.path())
    page.get_by_text("Those are the marks of one").wait_for()
    press(page, "Enter")

    page.reload()
    page.get_by_text("Go on as one").click()
    expect(page.locator("#progress")).to_have_text("1 done, 2 marks")
    page.click("#afresh")
    assert page.text_content("#progress") == "0 done, 0 marks"
    press(page, "u")
    assert page.text_content("#progress") == "1 done, 2 marks"


def test_marks_load_after_a_spreadsheet_saved_them(sample_result, tmp_path, page):
    page.goto(written(sample_result, tmp_path).as_uri())
    sign_in(page, "Zoë")
    press(page, "a a a a Enter")
    table, path = saved(page, tmp_path / "marks.tsv"), tmp_path / "excel.csv"
    for options in (
        {"sep": "\t", "encoding": "utf-16"},
        {"sep": ";", "decimal": ",", "encoding": "cp1252"},
        {"sep": ",", "encoding": "utf-8-sig", "quoting": 1},
    ):
        table[table.columns[::-1]].to_csv(path, index=False, lineterminator="\r\n", **options)
        page.click("#afresh")
        page.set_input_files("#file", path)
        page.get_by_text("Loaded.").wait_for()
        pd.testing.assert_frame_equal(saved(page, tmp_path / "again.tsv"), table)
