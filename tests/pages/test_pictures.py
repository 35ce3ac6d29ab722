from html.parser import HTMLParser

import h5py
import numpy as np
import pytest
from helpers import SAMPLE, TRUTH, eeg, printed_table, refusal, run
from interface import FORMAT_1
from make_sample import spindle

import rescomp

MARKUP = "<script>$x^$</b>"


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.feed(path.read_text())

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        links = [value for name, value in attributes if name in ("src", "href")]
        self.links += [link for link in links if not link.startswith("#")]

    def handle_data(self, data):
        self.text += data


def report_of(result, folder):
    run("report", result, "-o", folder / "report.html")
    return Page(folder / "report.html")


@pytest.fixture(scope="module")
def sample_report(sample_result, tmp_path_factory):
    """The path of the sample's report, which is written once."""
    path = tmp_path_factory.mktemp("report") / "report.html"
    run("report", sample_result, "-o", path)
    return path


@pytest.mark.parametrize(
    ("suffix", "magic"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")]
)
def test_plots_come_in_three_formats(sample_result, tmp_path, suffix, magic):
    run("plot", sample_result, "--at", 60, "-o", tmp_path / f"a.{suffix}")
    assert (tmp_path / f"a.{suffix}").read_bytes().startswith(magic)


def test_a_plot_shades_the_events_and_marks_in_view(sample_result, tmp_path):
    def count(colour, *options):
        run("plot", sample_result, "--channels", "c3", "-o", tmp_path / "a.svg", *options)
        return (tmp_path / "a.svg").read_text().count(f"fill: {colour}")

    # One patch in the legend, and one each on the signal and on the component.
    assert count("#d55e00", "--at", 62, "--duration", 5) == 3
    assert count("#d55e00", "--at", 66.5, "--duration", 5) == 1
    assert count("#009e73", "--at", 62, "--duration", 5, "--marks", TRUTH) == 3


def test_plotting_time_that_was_not_analysed_says_where_to_look(sample_result, tmp_path):
    assert "try --at 60" in refusal("plot", sample_result, "--at", 5, "-o", tmp_path / "a.png")
    assert ".svg" in refusal("plot", sample_result, "--at", 60, "-o", tmp_path / "a.gif", status=2)


def test_the_report_is_complete_and_self_contained(sample_report):
    page = Page(sample_report)
    assert len(page.links) == 11
    assert all(link.startswith("data:image/png") for link in page.links)
    assert "C3-M2" in page.text
    assert 'lambda = "noise"' in page.text


def test_a_label_holding_markup_stays_text_among_19_channels(tmp_path):
    signals = eeg(19, 20) + 60 * spindle(np.arange(2000) / 100, 8, 1, 13)
    labels = [MARKUP, *(f"E{k}" for k in range(18))]
    rescomp.decompose(signals, sampling_rate=100, labels=labels, output=tmp_path / "a.h5").close()
    page = report_of(tmp_path / "a.h5", tmp_path)
    assert MARKUP in page.text
    assert not page.tags & {"script", "b"}
    run("plot", tmp_path / "a.h5", "--at", 5, "--channels", MARKUP, "-o", tmp_path / "a.png")


@pytest.mark.parametrize("stage", ["W", "N2"], ids=["no windows", "all rejected"])
def test_a_night_without_events_gets_a_report(tmp_path, stage):
    rescomp.decompose(
        np.zeros(3000), sampling_rate=100, hypnogram=[stage], output=tmp_path / "a.h5"
    ).close()
    page = report_of(tmp_path / "a.h5", tmp_path)
    assert "No events." in page.text
    assert len(page.links) == 1


def panels_of(figure):
    return [(panel.get_title("left"), panel.get_ylabel().split()[0]) for panel in figure.axes]


def test_a_common_component_is_drawn_once_and_the_parts_add_up(sample_result):
    with rescomp.load(sample_result) as result:
        figure = result.plot(62, channels=["F3", "O1"])
    (title, part), *rest = panels_of(figure)
    assert (title[:24], part) == ("Common to all 3 channels", "transient")
    assert [part for _, part in rest] == ["signal", "oscillatory", "residual"] * 2
    common, *_, signal, oscillatory, residual = (
        panel.lines[0].get_ydata() for panel in figure.axes
    )
    np.testing.assert_allclose(common + oscillatory + residual, signal, atol=1e-3)
    separate = rescomp.decompose(eeg(2, 10), sampling_rate=100, transient="per-channel").plot()
    assert [part for _, part in panels_of(separate)].count("transient") == 2


def test_a_plot_takes_a_clock_time_and_turns_over(sample_result, tmp_path):
    with rescomp.load(sample_result) as result:
        panel = result.plot("23:01:30", negative_up=True).axes[-1]
        assert not result.plot(90).axes[-1].yaxis_inverted()
    assert panel.get_xlim() == (90, 100)
    assert panel.yaxis_inverted()
    assert "23:01:34" in [label.get_text() for label in panel.get_xticklabels()]
    run("plot", sample_result, "--at", "23:01", "--negative-up", "-o", tmp_path / "a.svg")
    assert "Clock time; negative is up" in (tmp_path / "a.svg").read_text()
    assert "25:00" in refusal("plot", sample_result, "--at", "25:00", "-o", "a.png", status=2)


def test_a_reports_first_screen_shows_the_night_and_the_fit_comes_last(sample_report, page):
    text = Page(sample_report).text
    assert text.rindex("Gallery") < text.index("duality gap")
    page.goto(sample_report.as_uri())
    for part in ("#flags", "#glance > img", "#densities"):
        box = page.locator(part).bounding_box()
        assert box["y"] + box["height"] <= page.viewport_size["height"]


def test_a_link_leads_to_each_section_of_a_report(sample_report, page):
    page.goto(sample_report.as_uri())
    targets = page.locator("nav a").evaluate_all("links => links.map(link => link.hash)")
    sections = page.locator("h2").evaluate_all("headings => headings.map(h => '#' + h.id)")
    assert targets == ["", *sections]  # the top, and no cohort to go back to
    for name, heading in (("Gallery", "#gallery"), ("Typical spindles", "#typical")):
        page.locator("nav a", has_text=name).click()
        bar = page.locator("nav").bounding_box()
        assert 0 == bar["y"] < bar["height"] <= page.locator(heading).bounding_box()["y"] < 60
    assert page.get_by_alt_text("Typical spindles").bounding_box()["y"] < 120


def test_slow_waves_stand_in_a_reports_summary(sample_result, sample_report, page):
    summary = printed_table("summary", sample_result).set_index("channel")
    page.goto(sample_report.as_uri())
    assert page.inner_text("#events thead th[colspan] >> nth=-1") == "Slow waves"
    rows = [row.split() for row in page.locator("#events tbody tr").all_inner_texts()]
    assert len(rows) == 3
    assert summary["slow_wave_count"].sum() > 0
    for channel, *cells in rows:
        count, density = summary.loc[channel, ["slow_wave_count", "slow_wave_density"]]
        assert cells[-4:-2] == [f"{count:.0f}", f"{density:.2f}"]


def test_decompose_counts_slow_waves_but_none_of_an_older_result(sample_result):
    counts = printed_table("summary", sample_result).filter(like="_count").sum()
    expected = (
        "{spindle_count:.0f} spindles, {k_complex_count:.0f} K-complexes "
        "and {slow_wave_count:.0f} slow waves"
    )
    assert expected.format(**counts) in run("decompose", SAMPLE, "-o", sample_result).stdout
    assert "2 spindles and 2 K-complexes, over" in run("info", FORMAT_1).stdout


def test_the_spectrogram_covers_time_that_was_not_analysed(tmp_path):
    time = np.arange(12_000) / 100
    signal = eeg(1, 120) + 40 * np.sin(2 * np.pi * np.where(time < 60, 9, 20) * time)
    stages = ["W", "W", "N2", "N2"]
    rescomp.decompose(signal, sampling_rate=100, hypnogram=stages, output=tmp_path / "a.h5").close()
    with h5py.File(tmp_path / "a.h5") as file:
        onsets, hertz, density = (
            file["spectrogram"][n][:] for n in ("onset", "frequency", "density")
        )
    assert list(onsets) == list(range(0, 120, 12))
    assert list(hertz[density.argmax(axis=1)]) == pytest.approx([9] * 5 + [20] * 5, abs=0.2)
