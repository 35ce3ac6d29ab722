import gc
import os
import shutil
import signal

import pytest
from helpers import SAMPLE, run
from hypothesis import HealthCheck, settings
from threadpoolctl import threadpool_limits
from undrawn import pictures_undrawn
from unfitted import fit_skipped, search_skipped
from warm import warm_context, warm_programs, workers_from

from rescomp.log import LOGGER

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=40,
    suppress_health_check=[HealthCheck.function_scoped_fixture],  # the examples may share a patch
)
settings.load_profile("seeded")
# The tests themselves fill the cores, so a command takes only one unless it is given --jobs.
os.environ["SLURM_CPUS_PER_TASK"] = "1"
threadpool_limits(1)
# A shell's background job ignores Ctrl-C, and so would the processes that the tests interrupt.
signal.signal(signal.SIGINT, signal.default_int_handler)

# Chromium would load its own address bar and a spare process for each test, and emulate a GPU.
LIGHT_BROWSER = [
    "--disable-gpu",
    "--disable-software-rasterizer",
    "--disable-features=WebUIOmniboxPopup,WebUIOmniboxAimPopup,SpareRendererForSitePerProcess",
]


@pytest.fixture(scope="session", autouse=True)
def warm_workers():
    """Commands that run in this process get warm workers. ``run_process`` gets new ones."""
    with workers_from(warm_context):
        yield


@pytest.fixture(scope="session")
def sample_result(tmp_path_factory):
    """The path of the sample's result, which tests must not change."""
    path = tmp_path_factory.mktemp("sample") / "sleep.rescomp.h5"
    run("decompose", SAMPLE, "-o", path)
    return path


@pytest.fixture(scope="session")
def programs():
    """A folder whose ``rescomp`` and ``python`` start at once."""
    with warm_programs() as folder:
        yield folder


@pytest.fixture
def caplog(caplog, monkeypatch):
    """Undo what an earlier test's command did to the logger."""
    monkeypatch.setattr(LOGGER, "handlers", [])
    monkeypatch.setattr(LOGGER, "propagate", True)
    return caplog


@pytest.fixture
def without_fit():
    with fit_skipped():
        yield


@pytest.fixture
def without_events(without_fit):
    with search_skipped():
        yield


@pytest.fixture
def without_pictures():
    with pictures_undrawn():
        yield


@pytest.fixture(scope="session")
def browser():
    if not (program := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is not installed")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=program, args=LIGHT_BROWSER)
        yield chromium
        chromium.close()


@pytest.fixture
def page(browser):
    """A page in Chromium, which must log no error and ask for nothing but the file itself.

    It shares no storage with other tests' pages. Its size is what a browser leaves of a screen
    of 1366 by 768.
    """
    faults = []

    def note_error(message):
        if message.type == "error":
            faults.append(message.text)

    def note_download(request):
        if request.url.startswith("http"):
            faults.append(request.url)

    with browser.new_context(viewport={"width": 1366, "height": 660}) as context:
        page = context.new_page()
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("console", note_error)
        page.on("request", note_download)
        yield page
    assert faults == []


def pytest_collection_finish():
    """As the command does: or else Python would look through every loaded library for garbage."""
    gc.freeze()
    gc.set_threshold(50_000)
