import gc
import shutil
import signal

import pytest
from helpers import SAMPLE, run
from hypothesis import settings
from threadpoolctl import threadpool_limits

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")
threadpool_limits(1)
# A shell's background job ignores Ctrl-C, and so would the processes that the tests interrupt.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def sample_result(tmp_path_factory):
    """The path of the sample's result, which tests must not change."""
    path = tmp_path_factory.mktemp("sample") / "sleep.rescomp.h5"
    run("decompose", SAMPLE, "-o", path)
    return path


@pytest.fixture
def page():
    """A page in Chromium, which must log no error and ask for nothing but the file itself.

    Its size is what a browser leaves of a screen of 1366 by 768.
    """
    if not (program := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is not installed")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program)
        page, faults = browser.new_page(viewport={"width": 1366, "height": 660}), []
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on("request", lambda own: own.url.startswith("http") and faults.append(own.url))
        yield page
        browser.close()
    assert faults == []


def pytest_collection_finish():
    """As the command does: or else Python would look through every loaded library for garbage."""
    gc.freeze()
    gc.set_threshold(50_000)
