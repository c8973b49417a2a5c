"""These help the tests that drive the page, and skip them without Playwright."""

import pytest

expect = pytest.importorskip("playwright.sync_api").expect

PHONE, DESKTOP = 360, 1280
COLOURED_PIXELS = """canvas => {
    const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
    const spread = (at) => Math.max(...data.slice(at, at + 3)) - Math.min(...data.slice(at, at + 3));
    const coloured = (_, at) => at % 4 === 0 && data[at + 3] > 200 && spread(at) > 40;
    return data.filter(coloured).length;
}"""


def fits(page):
    return page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def come_back_to(page):
    page.evaluate("document.dispatchEvent(new Event('visibilitychange'))")
