"""The two browsers' tabs answer alike, and neither misses a page's fault."""

import asyncio
import math
import socket

import pytest

PAGE = """<!doctype html><title>Girder</title><body style="margin: 0">
<input id="depth" type="number" value="900"><input id="slider" type="range">
<select><option value="0">tie</option><option value="1">strut</option></select>
<a download="beam.csv" href="data:text/csv,a,b">Save</a>
<p hidden>Unseen</p><h1>A <b>deep</b> beam</h1>
<script>
const seen = [];
let width, pointer;
addEventListener("change", (event) => seen.push(event.target.value));
addEventListener("resize", () => (width = innerWidth));
addEventListener("mousemove", (event) => (pointer = [event.clientX, event.clientY]));
</script>"""
STRICT = """<meta http-equiv="Content-Security-Policy" content="default-src 'none'">"""


@pytest.fixture
def address(tmp_path):
    def saved(text):
        (tmp_path / "page.html").write_text(text, "utf-8")
        return (tmp_path / "page.html").as_uri()

    return saved


def test_a_tab_reads_and_works_a_page(tab, address):
    tab.goto(url := address(PAGE))
    assert (tab.title(), tab.url) == ("Girder", url)
    assert (tab.inner_text("h1"), tab.inner_html("h1")) == ("A deep beam", "A <b>deep</b> beam")
    assert [tab.is_visible(x) for x in ("h1", "p", "table")] == [True, False, False]
    tab.fill("#depth", "1450")
    tab.press("#depth", "Enter")
    tab.fill("#slider", "20")
    tab.press("#slider", "ArrowRight")
    tab.select_option("select", "1")
    assert tab.evaluate("seen") == ["1450", "20", "21", "1"]
    for _ in range(2):
        with tab.expect_download() as download:
            tab.click("a")
        assert download.value.path().read_text("utf-8") == "a,b"
    tab.set_viewport_size({"width": 320, "height": 600})
    tab.mouse.move(300, 500)
    tab.evaluate("new Promise(requestAnimationFrame)")
    assert tab.evaluate("[width, pointer]") == [320, [300, 500]]
    tab.reload()
    assert tab.evaluate("matchMedia('(width: 320px)').matches && width === undefined")


def test_values_cross_unchanged(tab, address):
    tab.add_script_tag(content="const twice = (x) => 2 * x;")
    found = tab.evaluate("async (x) => ({ y: x.map(twice) })", [1 / 3, -math.inf])
    assert found == {"y": [2 / 3, -math.inf]}
    assert math.isnan(tab.evaluate("twice", math.nan))
    assert tab.evaluate("undefined") is None
    for broken in ("missing", "Promise.reject(new Error('missing'))"):
        with pytest.raises(Exception, match="missing"):
            tab.evaluate(broken)
    tab.goto(address(STRICT))
    assert tab.evaluate("1 + 1") == 2


@pytest.mark.parametrize(
    "page",
    [
        "<script>amiss()</script>",
        "<script>Promise.reject(new Error('amiss'))</script>",
        "<script>console.error('amiss')</script>",
        STRICT + '<img src="data:image/png,amiss">',
    ],
)
def test_an_error_is_a_fault_even_after_the_page_is_left(new_tab, address, page):
    faults = []
    with new_tab(faults) as tab:
        tab.goto(address(page))
        tab.evaluate("new Promise((done) => setTimeout(() => done(null), 50))")  # a rejection waits
        tab.goto("about:blank")
    assert "amiss" in " ".join(faults)


def test_a_request_is_a_fault_and_is_never_sent(new_tab, address):
    faults = []
    with socket.create_server(("127.0.0.1", 0)) as server:
        url = f"http://127.0.0.1:{server.getsockname()[1]}/beam.png"
        with new_tab(faults) as tab:
            tab.goto(address(f'<img src="{url}">'))
        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.accept()
    assert url in faults


def test_an_open_chromium_leaves_other_tests_free_to_run_an_event_loop(chromium_tabs):
    for _ in range(2):
        assert asyncio.run(asyncio.sleep(0, "free")) == "free"
        with chromium_tabs([]) as tab:
            assert tab.evaluate("1 + 1") == 2
