import shutil
from unittest.mock import patch

import h5py
import numpy as np
import pytest
from helpers import SAMPLE, eeg, run, write_edf
from interface import FORMAT_1
from undrawn import pictures_undrawn

from rescomp.arrays import selected, table_from_rows
from rescomp.cohorts import measuring
from rescomp.cohorts.digest import FREQUENCIES, digest
from rescomp.errors import ignore
from rescomp.pages import cohort_figures, cohort_maps, cohort_page
from rescomp.pages.cohort_groups import groups_of, splits_of, whole_cohort
from rescomp.pages.cohort_origins import recorders_in_use
from rescomp.results.opening import open_result

ODD = "</script><img src=x onerror=alert(1)>&amp;.edf"
SITES = ("Fp1", "Fp2", "F3", "F4", "C3", "C4", "P3", "P4", "O1", "O2")


def rows_table(rows):
    """The cohort's table, from each row's night and whatever else matters."""
    usual = {"derivation": "C3-M2", "stage": "N2", "minutes_analysed": 10.0}
    return table_from_rows([usual | {"result": row["night"]} | row for row in rows])


def split_by(table, cells, heading="group"):
    return splits_of(table, [heading], [[cell] for cell in cells])[heading]


def copy_as(result, folder, name):
    file = h5py.File(shutil.copy(result, folder / f"{name}.rescomp.h5"), "r+")
    file.attrs.update(source_name=f"{name}.edf", source_path=f"{name}.edf", source_fingerprint=name)
    return file


@pytest.fixture(scope="module")
def cohort(tmp_path_factory):
    """Twelve nights, of which one has an odd name, and others a flag, huge spindles or noise."""
    folder, light = tmp_path_factory.mktemp("cohort"), tmp_path_factory.mktemp("light") / "a.h5"
    run("decompose", SAMPLE, "--events-only", "-o", light)
    for night in range(12):
        with h5py.File(shutil.copy(light, folder / f"{night}.rescomp.h5"), "r+") as file:
            name = ODD if night == 3 else f"night{night}.edf"
            file.attrs.update(source_name=name, source_path=name, source_fingerprint=name)
            file["summary"]["spindle_amplitude"] *= 3 if night == 7 else 1 + night / 100
            file["summary"]["detection_limit"] *= 2 if night == 9 else 1
            if night == 3:
                for column, text in {"code": "inverted", "channel": "C3-M2", "detail": ODD}.items():
                    del file["flags"][column]
                    file["flags"][column] = [text]
    shutil.copy(FORMAT_1, folder / "old.rescomp.h5")
    (folder / "cut.rescomp.h5").write_bytes(FORMAT_1.read_bytes()[:9000])
    outcome = run("report", folder, "-o", folder / "cohort.html", status=1)
    assert "cut.rescomp.h5: damaged" in outcome.stderr
    return folder / "cohort.html"


def test_the_page_leads_with_what_needs_a_look(cohort):
    top = cohort.read_text().partition("All nights")[0]
    assert "cut.rescomp.h5: damaged" in top
    assert "Spindle µV in C3-M2, N2" in top
    assert [n for n in range(12) if f"/{n}.rescomp.h5" in top] == [3, 7, 9]
    assert "Detection limit µV in C3-M2, N2" in top
    assert "different rescomp versions" in top
    assert "<img src=x" not in cohort.read_text()


def test_the_table_sorts_and_filters_in_a_browser_and_names_stay_text(cohort, page):
    def names():
        return page.locator("#all tbody td:first-child").all_text_contents()

    page.goto(cohort.as_uri())
    assert len(names()) == 12 * 3 + 2
    for _ in range(2):
        page.get_by_role("button", name="Spindle µV").click()
    assert names()[:3] == ["night7.edf"] * 3
    page.fill("#filter", "c3 inverted n2")
    assert names() == [ODD]
    assert page.locator("img").count() == page.locator(".views img").count() == 3


@pytest.fixture(scope="module")
def linked(cohort, tmp_path_factory):
    """The page of three nights, with their reports and their participants."""
    folder = tmp_path_factory.mktemp("linked")
    results = [cohort.with_name(f"{night}.rescomp.h5") for night in (1, 3, 9)]
    people = folder / "people.csv"
    people.write_text("participant_id,<b>group\nnight1,$a\nnight9,b\n")
    output = folder / "my #1.html"
    with pictures_undrawn():
        run("report", *results, "--night-reports", "--participants", people, "-o", output)
    return output


def test_a_click_opens_a_night_and_a_column_splits_the_distributions(linked, page):
    assert len(list(linked.with_name("my #1_nights").iterdir())) == 3
    page.goto(linked.as_uri())
    page.select_option("#split", "<b>group")
    shown = page.locator("#distributions img:visible")
    assert shown.get_attribute("alt") == "The main measures, split by <b>group"
    page.locator("#doubtful a").first.click()
    assert page.text_content("h1").startswith(ODD)
    page.get_by_role("link", name="Back to the cohort").click()
    assert page.text_content("h1") == "A cohort of 3 nights"


def test_the_filter_and_the_split_still_apply_after_back(linked, page):
    page.goto(linked.as_uri())
    page.select_option("#split", "<b>group")
    page.fill("#filter", "night1.edf")
    page.locator("#all a").first.click()
    assert page.text_content("h1").startswith("night1.edf")
    page.go_back()
    assert page.input_value("#filter") == "night1.edf"
    assert page.locator("#all tbody td:first-child").all_text_contents() == ["night1.edf"] * 3
    for kind in ("distributions", "spectra", "phases"):
        assert page.locator(f"#{kind} img:visible").get_attribute("alt").endswith("by <b>group")


def test_the_order_still_applies_after_back(linked, page):
    page.goto(linked.as_uri())
    for _ in range(2):
        page.get_by_role("button", name="Spindle µV").click()
    descending = page.locator("#all tbody tr").all_inner_texts()
    page.locator("#all a").first.click()
    assert page.text_content("h1").startswith("night9.edf")
    page.go_back()
    assert page.locator("#all tbody tr").all_inner_texts() == descending
    assert page.inner_text("#all th[aria-sort=descending]").startswith("Spindle µV")


def test_a_filter_that_fits_nothing_gets_a_hint(linked, page):
    def hint(words):
        page.fill("#filter", words)
        return page.inner_text("#hint") if page.is_visible("#hint") else None

    page.goto(linked.as_uri())
    assert hint("n2 sex=f").startswith("No column is called “sex”.")
    assert hint("sex=f").endswith("participant_id, <b>group.")
    assert hint("age>30").startswith("No row contains “age>30”.")
    assert hint("<b>group=c").endswith("which holds $a, b.")
    assert hint("<b>group=b") is None


def test_the_figures_say_that_they_include_flagged_nights(linked, page):
    page.goto(linked.as_uri())
    assert "include flagged nights and outliers: 1 of their 3 nights" in page.inner_text(
        "#included"
    )


def test_a_failed_redoing_is_on_the_page_once(tmp_path, page):
    recording = write_edf(tmp_path / "a.edf", {"C3": eeg(1, 20)[0]})
    run("decompose", recording, "--events-only")
    run("decompose", recording, "--events-only", "--channels", "Pz", status=1)
    result = tmp_path / "a.rescomp.h5"
    # Only a folder has the table of failed nights. For single files, the warning must stay.
    for sources, place in (([tmp_path], "#setbacks"), ([result, result], "ul.warnings")):
        assert "redoing it failed" in run("report", *sources, "-o", tmp_path / "a.html").stderr
        page.goto((tmp_path / "a.html").as_uri())
        assert page.inner_text("body").count("Pz") == page.inner_text(place).count("Pz") > 0


@pytest.mark.usefixtures("without_pictures")
def test_spellings_of_a_derivation_are_compared_and_other_references_are_not(
    tmp_path, sample_result
):
    labels = ["C3-M2", "EEG C3-A2", "C3:M2", "C3M2"] * 2 + ["C3-M1"]
    for night, label in enumerate(labels):
        with copy_as(sample_result, tmp_path, f"night{night}") as file:
            rows, channels = file["summary"][()], file["channels"].asstr()[()].tolist()
            rows = rows.astype(
                [(n, "S20" if n == "channel" else rows.dtype[n]) for n in rows.dtype.names]
            )
            is_c3 = rows["channel"] == b"C3-M2"
            rows["channel"][is_c3] = label
            rows["spindle_amplitude"][is_c3] *= 3 if night in (1, 8) else 1
            del file["summary"], file["channels"]
            file["summary"] = rows
            file["channels"] = [label if name == "C3-M2" else name for name in channels]
    run("report", tmp_path, "-o", tmp_path / "a.html")
    top = (tmp_path / "a.html").read_text().partition("All nights")[0]
    assert [n for n in range(9) if f"night{n}.edf" in top] == [1]
    assert "Spindle µV in C3-M2, N2" in top


def test_a_night_counts_once_by_its_longest_row():
    minutes = [(0, 5.0), (0, 9.0), (1, 3.0), (2, 1.0)]
    [group] = groups_of(rows_table([{"night": n, "minutes_analysed": m} for n, m in minutes]))
    assert group.counted.tolist() == [1, 2]
    assert group.rows.tolist() == [0, 1, 2]


def test_numbers_split_at_the_median_of_the_nights_but_sessions_stay_apart():
    table = rows_table([{"night": night} for night in (0, 0, 0, 0, 1, 2, 3, 4)])
    cells = ["1", "2", "3", "4", ""]
    classes = split_by(table, cells, "age")
    assert [(class_.label, class_.holds.sum()) for class_ in classes] == [
        ("up to 2.5", 5),
        ("over 2.5", 2),
        ("n/a", 1),
    ]
    assert [class_.label for class_ in split_by(table, cells, "session_id")] == [*"1234", "n/a"]


def test_recorders_are_counted_by_night_in_each_group():
    rows = [(0, 200, 0.3), (0, 200, 0.3), (1, 200, 0.3), (2, 200, np.nan), (3, 100, 1), (3, 200, 1)]
    table = rows_table(
        {"night": n, "recorded_rate": rate, "recorded_highpass": low, "recorded_lowpass": 35}
        for n, rate, low in rows
    )
    assert recorders_in_use(table, split_by(table, "aabb")) == [
        (("200", "0.3", "35"), 2, [2, 0]),
        (("200", "unknown", "35"), 1, [0, 1]),
        (("100, 200", "1", "35"), 1, [0, 1]),
    ]


def test_a_digest_has_the_spectra_of_the_table_whatever_their_grid(tmp_path, sample_result):
    with copy_as(sample_result, tmp_path, "coarse") as file:
        for name in ("frequency", "steps"):
            coarse = file["spectra"][name][..., 3::4]
            del file["spectra"][name]
            file["spectra"][name] = coarse
    with open_result(sample_result) as result:
        fine, table = digest(result), measuring.spectra(result, measuring.Grouping(), ignore)
    with open_result(tmp_path / "coarse.rescomp.h5") as result:
        coarse = digest(result)
    assert len(fine.spectra) == 3
    for row, logs in fine.spectra.items():
        spectrum = selected(table, table["channel"] == fine.summary["channel"][row])
        expected = spectrum["density"][np.isin(spectrum["frequency"], FREQUENCIES)]
        np.testing.assert_allclose(10**logs, expected, rtol=1e-5)
        np.testing.assert_allclose(coarse.spectra[row][2::4], logs[2::4], atol=1e-5)
        assert np.isnan(coarse.spectra[row][:2]).all()  # below its 1 Hz


def test_each_night_weighs_the_same_in_a_spectrum_which_is_dotted_where_one_ends():
    table = rows_table({"night": n, "minutes_analysed": m} for n, m in enumerate([5, 500, 5, 5]))
    ones = np.ones(len(FREQUENCIES))
    spectra = {0: 0 * ones, 1: np.where(FREQUENCIES < 20, 2, np.nan), 2: 3 * ones}
    figure = cohort_figures.mean_spectra(spectra, groups_of(table), split_by(table, "aabb"))
    dotted, first, _, second = figure.axes[0].lines
    np.testing.assert_allclose(first.get_ydata(), np.where(FREQUENCIES < 20, 10, np.nan))
    np.testing.assert_allclose(dotted.get_ydata(), np.where(FREQUENCIES < 20, 10, 1))
    np.testing.assert_allclose(second.get_ydata(), 1000)
    assert [first.get_label(), second.get_label()] == [" a (n = 2)", " b (n = 1)"]


def test_phases_are_averaged_on_the_circle():
    table = rows_table({"night": n, "locking_phase": p} for n, p in enumerate([130, -110, np.nan]))
    _, mean = cohort_figures.phases(table, groups_of(table), whole_cohort(table)).axes[0].lines
    assert mean.get_label() == " n = 2: −170°"
    assert mean.get_ydata()[1] == pytest.approx(0.5)


def test_maps_average_the_caps_of_one_reference_on_one_scale(monkeypatch):
    def draw_map(axes, labels, values, limits):
        drawn.append((dict(zip(labels, values, strict=True))["O2-M1"], limits))
        return real(axes, labels, values, limits)

    drawn, real = [], cohort_maps.draw_map
    monkeypatch.setattr(cohort_maps, "draw_map", draw_map)
    mastoids = [f"{site}-M{2 - place % 2}" for place, site in enumerate(SITES)]
    montages = [mastoids] * 3 + [[f"{site}-AVG" for site in SITES], mastoids[-2:]]
    table = rows_table(
        {"night": n, "derivation": label, "minutes_analysed": 10 + 100 * n}
        | {"slow_spindle_density": 1.0 + n, "fast_spindle_density": 10.0 + 2 * n}
        for n, montage in enumerate(montages)
        for label in montage
    )
    caps = cohort_maps.comparable_caps(table, groups_of(table))
    assert (caps.stage, caps.others) == ("N2", 1)
    figure = cohort_maps.mean_maps(table, caps, split_by(table, "aabbb"))
    assert drawn == [(1.5, (1.5, 3)), (3, (1.5, 3)), (11, (11, 14)), (14, (11, 14))]
    assert [panel.get_title() for panel in figure.axes[:2]] == [" a (n = 2)", " b (n = 1)"]


def test_participants_columns_fit_or_scroll_and_sort_and_filter(cohort, tmp_path, page):
    def show(**columns):
        lines = zip(["night1", "night2", "night4"], *columns.values(), strict=True)
        (tmp_path / "p.tsv").write_text(
            "\n".join(map("\t".join, [["participant_id", *columns], *lines]))
        )
        results = [cohort.with_name(f"{night}.rescomp.h5") for night in (0, 1, 2, 4)]
        output = tmp_path / f"{len(columns)}.html"
        run("report", *results, "--participants", tmp_path / "p.tsv", "-o", output)
        page.goto(output.as_uri())

    def names():
        return list(dict.fromkeys(page.locator("#all td:first-child").all_text_contents()))

    with patch.object(cohort_page, "_MOST_SPLITS", 0):  # each split takes seconds to draw
        show(score=["-2", "0.25", "-10"], sex=["male", "female", "male"])
    assert page.locator("#all").bounding_box()["width"] <= 1312
    page.get_by_role("button", name="score").click()
    assert names() == ["night4.edf", "night1.edf", "night2.edf", "night0.edf"]
    page.fill("#filter", "female")
    assert names() == ["night2.edf"]
    page.fill("#filter", "sex=male")
    assert names() == ["night4.edf", "night1.edf"]
    show(**{f"note{n}": [ODD] * 3 for n in range(20)})
    assert "scroll right" in page.text_content("#shown")
    page.get_by_role("button", name="note19").click()
    assert page.locator("#all td:last-child").first.text_content() == ODD
    assert 0 < page.locator("#all td").first.bounding_box()["x"] < 50
    assert page.evaluate("document.documentElement.scrollWidth") <= 1366


def test_nights_without_spectra_are_counted_and_no_nights_make_a_page(cohort, tmp_path):
    text = cohort.read_text()
    assert "1 night has no spectra" in text
    assert "1 night has no phase" in text
    (tmp_path / "empty").mkdir()
    run("report", tmp_path / "empty", "-o", tmp_path / "empty.html", status=1)
    assert "A cohort of 0 nights" in (tmp_path / "empty.html").read_text()
