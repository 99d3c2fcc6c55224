"""A tab of Firefox with the calls of playwright's Page that our tests use.

Playwright cannot drive a stock Firefox, so this goes through Mozilla's Marionette. Selectors are
plain CSS.
"""

import json
import os
import re
import time
import warnings
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import patch

import pytest

PATIENCE = 30  # seconds, as in playwright
#: Marionette's own profile already turns off updates, telemetry and the other background services.
PREFERENCES = {
    "network.dns.disabled": True,
    "network.proxy.type": 0,
    "toolkit.telemetry.enabled": False,
    "app.normandy.enabled": False,
    "app.shield.optoutstudies.enabled": False,
    "nimbus.rollouts.enabled": False,
    "browser.download.folderList": 2,
    "browser.download.alwaysOpenPanel": False,
    "browser.download.viewableInternally.enabledTypes": "",
}
#: Without this, a released Firefox ignores the preference that turns off its remote settings.
ENVIRONMENT = {"MOZ_DISABLE_NONLOCAL_CONNECTIONS": "1"}

# Offline, Firefox would still reach this machine, so each request is cancelled as well.
GO_OFFLINE = """
Services.io.offline = true;
const asked = (window.askedByPages = []);
Services.obs.addObserver((request) => {
  request.QueryInterface(Ci.nsIHttpChannel).cancel(Cr.NS_ERROR_OFFLINE);
  if (request.loadInfo.browsingContext?.isContent) asked.push(request.URI.spec);
}, "http-on-modify-request");
"""
# The debugger sees a page's top-level names, and is not bound by its Content-Security-Policy.
EVALUATE = """
const [expression, finish] = arguments;
const { addDebuggerToGlobal } = ChromeUtils.importESModule(
  "resource://gre/modules/jsdebugger.sys.mjs");
addDebuggerToGlobal(globalThis);
const page = new Debugger().makeGlobalObjectReference(window);
const found = page.executeInGlobal(expression);
if ("throw" in found) throw new Error(String(found.throw?.unsafeDereference?.() ?? found.throw));
return page.executeInGlobalWithBindings(finish, { found: found.return }).return.unsafeDereference();
"""
FINISH = """(async () => JSON.stringify(
  [await (typeof found == "function" ? found(ARGUMENT) : found)],
  (_, x) => ArrayBuffer.isView(x) ? [...x]
    : typeof x == "number" && !isFinite(x) ? { $float: String(x) } : x,
))()"""
ERRORS = """
const id = window.windowGlobalChild.innerWindowId;
const logged = Cc["@mozilla.org/consoleAPI-storage;1"].getService(Ci.nsIConsoleAPIStorage);
const raised = Services.console.getMessageArray().filter((x) =>
  x instanceof Ci.nsIScriptError && x.innerWindowID == id && x.logLevel == x.error);
return [
  ...raised.map((x) => x.errorMessage),
  ...logged.getEvents(id).filter((x) => x.level == "error").map((x) => x.arguments.join(" ")),
];
"""
DOWNLOADS = """
const { Downloads } = ChromeUtils.importESModule("resource://gre/modules/Downloads.sys.mjs");
return Downloads.getList(Downloads.ALL).then((list) => list.getAll())
  .then((all) => all.filter((x) => x.succeeded).map((x) => x.target.path));
"""


@contextmanager
def started(program, folder):
    """Firefox, offline and with no window. Its profile and its downloads lie in `folder`."""
    with warnings.catch_warnings(), patch.dict(os.environ, ENVIRONMENT):
        warnings.filterwarnings("ignore", "'telnetlib' is deprecated")
        warnings.simplefilter("ignore", ResourceWarning)  # each try to connect leaves a socket
        from marionette_driver.marionette import Marionette

        browser = Marionette(
            bin=program,
            app="fxdesktop",
            port=0,
            headless=True,
            workspace=str(folder),
            gecko_log=str(folder / "firefox.log"),
            prefs=PREFERENCES | {"browser.download.dir": str(folder)},
        )
    try:
        browser.start_session()
        browser.timeout.implicit = PATIENCE
        browser.set_window_rect(width=2000, height=1500)  # room for any viewport
        with browser.using_context("chrome"):
            browser.execute_script(GO_OFFLINE, sandbox="system")
        yield browser
    finally:
        browser.cleanup()
        for profile in (browser.instance.profile, browser.instance.runner.profile):
            profile.restore = False  # or it tidies up again as Python exits, and fails


def _as_float(record):
    return float(record["$float"]) if "$float" in record else record


def _key(name):
    """Marionette's code for a key that playwright calls "ArrowLeft", "Enter" or "a"."""
    from marionette_driver.keys import Keys

    words = re.findall("[A-Z][^A-Z]*", name.replace("Backspace", "BackSpace"))
    return name if len(name) == 1 else getattr(Keys, "_".join(words).upper())


def _wait_for(find, what):
    deadline = time.monotonic() + PATIENCE
    while not (found := find()):
        if time.monotonic() > deadline:
            pytest.fail(f"Firefox waited {PATIENCE} s for {what}.")
        time.sleep(0.02)
    return found


class FirefoxTab:
    """A new tab. Once it is closed, `faults` holds its pages' errors and requests."""

    def __init__(self, browser, faults):
        self._browser = browser
        self._faults = faults
        self._first_tab = browser.current_window_handle
        browser.switch_to_window(browser.open(type="tab", focus=True)["handle"])
        self.mouse = SimpleNamespace(move=self._move_mouse)
        self.set_viewport_size({"width": 1280, "height": 720})

    def close(self):
        try:
            self._note_errors()
            self._faults += self._in_firefox("return window.askedByPages.splice(0)")
        finally:
            self._browser.close()
            self._browser.switch_to_window(self._first_tab)

    def _in_firefox(self, script, *arguments):
        """Run a script in the browser's own window, and not in the page."""
        with self._browser.using_context("chrome"):
            return self._browser.execute_script(script, arguments, sandbox="system")

    def _note_errors(self):
        """Firefox forgets a page's errors on leaving it, so call this before anything that may."""
        found = self._browser.execute_script(ERRORS, sandbox="system")
        self._faults += [text for text in found if text not in self._faults]

    def _on(self, selector, function, argument=None):
        """Wait for an element, and call a JavaScript function of it and the argument."""
        self._browser.find_element("css selector", selector)
        script = f"([selector, x]) => ({function})(document.querySelector(selector), x)"
        return self.evaluate(script, [selector, argument])

    def _keys(self):
        return self._browser.actions.sequence("key", "keyboard")

    def _move_mouse(self, x, y):
        mouse = self._browser.actions.sequence("pointer", "mouse", {"pointerType": "mouse"})
        mouse.pointer_move(round(x), round(y)).perform()

    @property
    def url(self):
        return self.evaluate("location.href")

    def title(self):
        return self._browser.title

    def goto(self, url):
        self._note_errors()
        self._browser.navigate(url)

    def reload(self):
        self._note_errors()
        self._browser.refresh()

    def evaluate(self, expression, arg=None):
        # Python writes NaN and Infinity as JavaScript does.
        scripts = [f"{{ {expression}\n}}", FINISH.replace("ARGUMENT", json.dumps(arg))]
        text = self._browser.execute_script(EVALUATE, scripts, sandbox="system")
        return json.loads(text, object_hook=_as_float)[0]

    def add_script_tag(self, *, path=None, content=None):
        script = "(text) => { document.head.appendChild(document.createElement('script'))"
        self.evaluate(script + ".text = text; }", content or Path(path).read_text("utf-8"))

    def inner_text(self, selector):
        return self._on(selector, "(element) => element.innerText")

    def inner_html(self, selector):
        return self._on(selector, "(element) => element.innerHTML")

    def is_visible(self, selector):
        script = """(selector) => {
            const element = document.querySelector(selector);
            if (!element?.checkVisibility({ visibilityProperty: true })) return false;
            const box = element.getBoundingClientRect();
            return box.width > 0 && box.height > 0;
        }"""
        return self.evaluate(script, selector)

    def click(self, selector):
        _wait_for(lambda: self.is_visible(selector), selector)
        self._note_errors()
        self._browser.find_element("css selector", selector).click()

    def _choose(self, selector, value):
        """Set a list or a slider, which takes no typing."""
        script = """(element, value) => {
            element.value = value;
            for (const name of ["input", "change"])
                element.dispatchEvent(new Event(name, { bubbles: true }));
        }"""
        self._on(selector, script, value)

    def fill(self, selector, value):
        _wait_for(lambda: self.is_visible(selector), selector)
        if self._on(selector, "(element) => element.type") == "range":
            self._choose(selector, value)
        else:
            self._on(selector, "(element) => { element.focus(); element.select(); }")
            self._keys().send_keys(value or _key("Delete")).perform()

    def select_option(self, selector, value):
        script = "(list, x) => [...list.options].find((y) => y.value == x || y.label == x)?.value"
        _wait_for(lambda: self.is_visible(selector), selector)
        found = self._on(selector, script, value)
        assert found is not None, f"{selector} has no option {value}"
        self._choose(selector, found)

    def press(self, selector, key):
        self._on(selector, "(element) => element.focus()")
        codes = [_key(name) for name in re.split(r"\+(?=.)", key)]
        keys = self._keys()
        for code in codes:
            keys.key_down(code)
        for code in reversed(codes):
            keys.key_up(code)
        keys.perform()

    def set_viewport_size(self, size):
        """A window cannot be as narrow as a phone, so this resizes the page's frame within it."""
        script = """for (const [side, pixels] of Object.entries(arguments[0]))
            for (const bound of ["min-", "max-"])
                window.gBrowser.selectedBrowser.style.setProperty(bound + side, pixels + "px");"""
        self._in_firefox(script, size)
        inner = "({ width: innerWidth, height: innerHeight })"
        _wait_for(lambda: self.evaluate(inner) == size, f"a viewport of {size}")
        self.evaluate("new Promise(requestAnimationFrame)")  # by which `resize` has been sent

    @contextmanager
    def expect_download(self):
        before = set(self._in_firefox(DOWNLOADS))
        download = SimpleNamespace()
        yield download
        (path,) = _wait_for(lambda: set(self._in_firefox(DOWNLOADS)) - before, "a download")
        download.value = SimpleNamespace(path=lambda: Path(path))
