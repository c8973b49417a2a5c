"""The page in headless Chromium, under a path prefix. Any console message or outside request fails a test."""

from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import pytest

from hems_forecast.core.hours import hour_at
from hems_forecast.core.series import LoadSeries
from hems_forecast.metering.metered import Metered
from hems_forecast.service.web import server
from tests.service.web.stand_ins import HEALTHY, SILENT, START, gateway_to, simulated_views, view_of

expect = pytest.importorskip("playwright.sync_api").expect

PHONE, DESKTOP = 360, 1280
HOSTILE_NAMES = ["<script>", "Küche/Herd #1", '"><img src=x onerror=alert(1)>' + "x" * 60]
# Day and month could be either way round.
UNSETTLED = "time;kWh\n" + "".join(f"05/01/2025 {hour:02}:00;0,5\n" for hour in range(24))
COLOURED_PIXELS = """canvas => {
    const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
    const coloured = (red, at) => at % 4 === 0 && data[at + 3] > 200 && Math.abs(red - data[at + 1]) > 40;
    return data.filter(coloured).length;
}"""


@pytest.fixture
def complaints():
    found = []
    yield found
    assert not found


@pytest.fixture
def visit(browser, web, complaints):
    # The browser is in another zone than the home, whose clock the page must show.
    with gateway_to(web.url) as url, browser.new_context(timezone_id="America/Lima") as context:

        def open_page(width=DESKTOP, theme="light"):
            page = context.new_page()
            page.set_viewport_size({"width": width, "height": 800})
            page.emulate_media(color_scheme=theme)
            page.on("console", lambda message: complaints.append(message.text))
            page.on("pageerror", complaints.append)
            page.on("dialog", complaints.append)
            page.on("request", lambda sent: sent.url.startswith(url) or complaints.append(sent.url))
            page.goto(url)
            expect(page.locator("#overall")).to_be_visible()
            return page

        yield open_page


def fits(page):
    return page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def background(page):
    return page.evaluate("getComputedStyle(document.body).backgroundColor")


def come_back_to(page):
    page.evaluate("document.dispatchEvent(new Event('visibilitychange'))")


@pytest.mark.parametrize(("width", "theme"), [(PHONE, "dark"), (DESKTOP, "light")])
def test_every_card_shows_the_homes_figures(visit, width, theme):
    page, home = visit(width, theme), simulated_views()[0]
    mean = home.issued.forecast.mean[:24]
    expect(page.locator(".figures")).to_contain_text(f"Next 24 hours{mean.sum():.1f}kWh")
    expect(page.locator(".figures")).to_contain_text(f"Hour from 11:00{mean[1]:.2f}kWh")
    expect(page.locator("#trust")).to_contain_text(home.predictability["sentence"])
    expect(page.locator("#trust")).to_contain_text(
        f"likely range{home.predictability['inside_80'] * 100:.0f} %"
    )
    days = 3 if width == PHONE else 7
    expect(page.locator("#record")).to_contain_text(f"{home.history.kwh[-24 * days :].sum():.0f}")
    shares = [float(text.split()[0]) for text in page.locator(".shares strong").all_inner_texts()]
    assert (len(shares), sum(shares)) == (6, pytest.approx(mean.sum(), abs=0.2))
    for card in ("#forecast", "#record", "#appliances"):
        assert page.locator(f"{card} canvas").evaluate(COLOURED_PIXELS) > 100
    assert fits(page)

    assert page.locator("html").get_attribute("data-theme") == theme
    before = background(page)
    page.get_by_label("Dark theme").click()
    chosen = background(page)
    page.reload()
    assert before != chosen == background(page)


def test_it_works_by_keyboard(visit):
    page, fridge = visit(), simulated_views()[1]
    for key in ("Tab", "Tab", "Tab", "ArrowRight"):
        page.keyboard.press(key)
    expect(page.locator("#forecast h2")).to_have_text("Fridge")
    for key in ("Tab", "Tab", "ArrowRight"):
        page.keyboard.press(key)
    readout = page.locator("#forecast .readout")
    expect(readout).to_contain_text(f"Wed 10:00–11:00Expected {fridge.issued.forecast.mean[0]:.2f} kWh")
    page.keyboard.press("ArrowLeft")
    expect(readout).to_contain_text(f"Wed 09:00–10:00Used {fridge.history.kwh[-1]:.2f} kWh")
    for key in ("Tab", "Enter"):
        page.keyboard.press(key)
    expect(page.get_by_role("rowheader")).to_have_count(24)


def test_a_loads_name_stays_text(service, visit):
    home, fridge = simulated_views()[:2]
    views = [view_of(replace(fridge.history, name=name)) for name in HOSTILE_NAMES]
    service.change(
        series=[home, *views], health=[replace(SILENT, name=name, advice=name) for name in HOSTILE_NAMES]
    )
    page = visit(PHONE)
    for name in HOSTILE_NAMES:
        page.get_by_role("radio", name=name).check()
        expect(page.locator("#forecast h2")).to_have_text(name)
        page.locator("#appliances .chart").press("Home")
        for part in (".shares", "#sources", "#appliances .readout"):
            expect(page.locator(part)).to_contain_text(name)
        assert fits(page)
    assert page.locator("main script, main img").count() == 0


def test_from_no_data_to_a_first_guess(service, visit):
    service.change(series=[], health=[])
    page = visit(PHONE)
    expect(page.get_by_text("Waiting for the first readings")).to_be_visible()
    expect(page.locator("#dashboard")).to_be_hidden()
    assert fits(page)

    new = view_of(LoadSeries("household", START - 3, np.full(3, 0.4)))
    service.change(series=[replace(new, predictability=None)])
    expect(page.get_by_text("only a rough guess")).to_be_visible()
    expect(page.get_by_text("Nothing to compare yet")).to_be_visible()
    expect(page.locator("#forecast .gaps")).to_be_visible()
    assert not {"NaN", "undefined", "null"} & set(page.inner_text("body").split())


def test_a_silent_source_and_being_away_come_first(service, visit):
    service.change(health=[*HEALTHY, replace(SILENT, name="Personalising", state="waiting")])
    page = visit()
    expect(page.locator("#overall")).to_have_text("All is well")
    service.change(health=[*HEALTHY, SILENT], away=True)
    come_back_to(page)
    expect(page.locator("#overall")).to_have_text("1 problem")
    expect(page.locator("#banners p")).to_contain_text(["You are away", SILENT.advice])
    expect(page.locator("#sources li").first).to_contain_text(SILENT.advice)


def test_the_page_outlives_a_restart_of_the_service(service, web, visit, complaints):
    page = visit()
    web.stop()
    come_back_to(page)
    expect(page.get_by_role("alert")).to_contain_text("not answering")
    expect(page.locator(".figures")).to_be_visible()
    again = server.start(service)
    expect(page.get_by_role("alert")).to_be_hidden()
    page.close()
    again.stop()
    complaints[:] = [text for text in complaints if "status of 502" not in str(text)]


def test_a_meter_file_is_settled_previewed_and_imported(service, visit):
    page = visit(PHONE)
    page.set_input_files(
        "[type=file]", {"name": "<b>.csv", "mimeType": "text/csv", "buffer": UNSETTLED.encode()}
    )
    dialog = page.get_by_role("dialog", name="<b>.csv")
    expect(dialog.get_by_role("status")).to_contain_text("“Date order”")
    expect(dialog.get_by_label("Date order")).to_be_focused()
    expect(dialog.get_by_role("button", name="Import")).to_be_disabled()

    dialog.get_by_label("Date order").select_option("dmy")
    expect(dialog).to_contain_text("5 Jan 2025 to 5 Jan 2025: 24 hours")
    expect(dialog).to_contain_text("12.0 kWh a day")
    assert fits(page)
    assert not service.stored().loads
    dialog.get_by_role("button", name="Import").click()
    expect(page.locator("#upload")).to_contain_text("Whole home: 24 hours imported.")
    assert [(load.name, load.kwh.sum()) for load in service.stored().loads] == [("household", 12)]


def test_an_import_keeps_its_target_warns_of_replacing_and_can_be_undone(service, visit):
    first = hour_at(datetime(2025, 1, 20, tzinfo=UTC))
    service.import_metered([Metered.whole("household", "load", first - 2, np.linspace(1, 2, 30))])
    before = service.stored().loads[0].kwh.tolist()
    page = visit()
    plug = "time,kWh\n" + "".join(f"2025-01-20 {hour:02}:00,0.{hour * 7 % 5 + 1}\n" for hour in range(24))
    page.set_input_files("[type=file]", {"name": "plug.csv", "mimeType": "text/csv", "buffer": plug.encode()})
    dialog = page.get_by_role("dialog")
    expect(dialog).to_contain_text("24 stored hours of Whole home will be replaced")
    dialog.get_by_label("Import as").select_option("dishwasher")
    dialog.get_by_text("How to read the file").click()
    dialog.get_by_label("Time zone").fill("Europe/London")
    dialog.get_by_label("Time zone").press("Tab")
    expect(dialog.get_by_role("status")).to_contain_text("Europe/London")
    expect(dialog).to_contain_text("24 hours will be added. No stored hour will be replaced.")
    expect(dialog.get_by_label("Import as")).to_have_value("dishwasher")

    dialog.get_by_label("Import as").select_option("household")
    held = []
    page.route("**/import", lambda route: held.append(route))
    dialog.get_by_role("button", name="Import").click()
    expect(dialog.get_by_role("button", name="Cancel")).to_be_disabled()
    for _ in range(2):
        page.keyboard.press("Escape")
    expect(dialog).to_be_visible()
    held[0].continue_()
    expect(page.locator("#upload")).to_contain_text("Whole home: 24 hours imported.")
    assert service.stored().loads[0].kwh.tolist() != before

    page.reload()
    page.get_by_text("Undo the last import").click()
    page.get_by_role("button", name="Undo it").click()
    expect(page.locator("#upload")).to_contain_text("Undone.")
    expect(page.get_by_text("Undo the last import")).to_be_hidden()
    assert service.stored().loads[0].kwh.tolist() == before
