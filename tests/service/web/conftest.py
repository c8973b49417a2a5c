import shutil

import pytest

from hems_forecast.service.web import server
from tests.service.web.stand_ins import StillService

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
    return StillService(tmp_path)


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
