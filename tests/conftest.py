import gc
import shutil
import signal

import pytest
from helpers import SAMPLE, run
from hypothesis import settings
from threadpoolctl import threadpool_limits
from undrawn import pictures_undrawn
from warm import warm_context, workers_from

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")
threadpool_limits(1)
# A shell's background job ignores Ctrl-C, and so would the processes that the tests interrupt.
signal.signal(signal.SIGINT, signal.default_int_handler)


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
        chromium = playwright.chromium.launch(executable_path=program)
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
