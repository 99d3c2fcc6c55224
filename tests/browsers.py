"""Fixtures that open our pages in real browsers, offline. Each browser starts once in a process.

A test fails if its page raises an error, logs one, or asks for anything from the network.
"""

import asyncio
import shutil
from contextlib import closing, contextmanager
from importlib.util import find_spec

import pytest

from tests import firefox


def _program(names, driver, extra):
    """The browser's path. Without it, or without its driver, the test is skipped."""
    if not (found := next(filter(None, map(shutil.which, names)), None)):
        pytest.skip(f"{names[0]} is not on the PATH")
    if not find_spec(driver):
        pytest.skip(f"{driver} is not installed: it comes with the extra '{extra}'")
    return found


@contextmanager
def _running(loop):
    """Playwright leaves its event loop marked as running, so that no other test could run one."""
    asyncio._set_running_loop(loop)
    try:
        yield
    finally:
        asyncio._set_running_loop(None)


@pytest.fixture(scope="session")
def chromium_tabs():
    program = _program(["chromium", "chromium-browser"], "playwright", "test")
    from playwright.sync_api import sync_playwright

    with _running(None):
        playwright = sync_playwright().start()
        loop = asyncio.get_running_loop()
        browser = playwright.chromium.launch(executable_path=program, args=["--disable-gpu"])

    @contextmanager
    def new_tab(faults):
        local = ("file:", "data:", "blob:")
        with _running(loop), closing(browser.new_context(offline=True)) as context:
            tab = context.new_page()
            tab.on("pageerror", lambda error: faults.append(str(error)))
            tab.on("console", lambda said: said.type == "error" and faults.append(said.text))
            tab.on("request", lambda asked: asked.url.startswith(local) or faults.append(asked.url))
            yield tab

    yield new_tab
    with _running(loop):
        browser.close()
        playwright.stop()


@pytest.fixture(scope="session")
def firefox_tabs(tmp_path_factory):
    program = _program(["firefox-esr", "firefox"], "marionette_driver", "firefox")
    with firefox.started(program, tmp_path_factory.mktemp("firefox")) as browser:
        yield lambda faults: closing(firefox.FirefoxTab(browser, faults))


def _faultless(new_tab):
    faults = []
    with new_tab(faults) as tab:
        yield tab
    assert not faults, faults


@pytest.fixture(params=["chromium", "firefox"])
def new_tab(request):
    """Opens a tab in each browser in turn, and adds its faults to the list that it is given."""
    return request.getfixturevalue(f"{request.param}_tabs")


@pytest.fixture
def tab(new_tab):
    """A tab of each browser in turn. Use only the calls that `FirefoxTab` has."""
    yield from _faultless(new_tab)


@pytest.fixture
def chromium_tab(chromium_tabs):
    """Playwright's own Page, for a test that prints or needs locators."""
    yield from _faultless(chromium_tabs)
