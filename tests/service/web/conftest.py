import shutil
from contextlib import closing

import pytest

from hems_forecast.service.web import server
from tests.service.web.stand_ins import StillService, gateway_to

_QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]


@pytest.fixture
def service(tmp_path, monkeypatch):
    monkeypatch.delenv("SUPERVISOR_TOKEN", raising=False)
    with closing(StillService(tmp_path)) as still:
        yield still


@pytest.fixture
def web(service):
    running = server.start(service)
    yield running
    running.stop()


@pytest.fixture(scope="module")
def browser():
    """For a module only: Playwright keeps an event loop running in the thread that started it."""
    playwright = pytest.importorskip("playwright.sync_api")
    if not (program := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("needs Chromium on PATH (apt-get install chromium)")
    with playwright.sync_playwright() as driver:
        playwright.expect.set_options(timeout=60_000)
        yield driver.chromium.launch(executable_path=program, args=_QUIET)


@pytest.fixture
def complaints():
    found = []
    yield found
    assert not found


@pytest.fixture
def visit(browser, web, complaints):
    """Open the page under a path prefix. Any console message or outside request fails the test."""
    # The browser is in another zone than the home, whose clock the page must show.
    with gateway_to(web.url) as url, browser.new_context(timezone_id="America/Lima") as context:

        def open_page(width=1280, theme="light"):
            page = context.new_page()
            page.set_viewport_size({"width": width, "height": 800})
            page.emulate_media(color_scheme=theme)
            page.on("console", lambda message: complaints.append(message.text))
            page.on("pageerror", complaints.append)
            page.on("dialog", complaints.append)
            page.on("request", lambda sent: sent.url.startswith(url) or complaints.append(sent.url))
            page.goto(url)
            page.locator("#overall").wait_for(timeout=60_000)
            return page

        yield open_page
