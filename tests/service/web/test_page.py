"""These tests read the page's forecasts in headless Chromium."""

import re
from dataclasses import replace

import numpy as np
import pytest

from hems_forecast.core.series import LoadSeries
from hems_forecast.core.site import Site
from hems_forecast.forecasting.baselines import FALLBACK
from hems_forecast.forecasting.engine import issue
from hems_forecast.service.web import server
from tests.service.web.browsing import COLOURED_PIXELS, DESKTOP, PHONE, come_back_to, expect, fits
from tests.service.web.stand_ins import (
    HEALTHY,
    SILENT,
    START,
    simulated_views,
    view_of,
    with_panels,
)

HOSTILE_NAMES = ["<script>", "Küche/Herd #1", '"><img src=x onerror=alert(1)>' + "x" * 60]


def background(page):
    return page.evaluate("getComputedStyle(document.body).backgroundColor")


@pytest.mark.parametrize(("width", "theme"), [(PHONE, "dark"), (DESKTOP, "light")])
def test_every_card_shows_the_homes_figures(visit, width, theme):
    page, home = visit(width, theme), simulated_views()[0]
    mean = home.issued.forecast.mean[:24]
    expect(page.locator(".figures")).to_contain_text(f"Next 24 hours{mean.sum():.1f}kWh")
    expect(page.locator(".figures")).to_contain_text(
        re.compile(rf"Hour from 11:00({mean[1]:.2f}|{mean[1]:.1f})kWh")
    )
    expect(page.locator("#trust")).to_contain_text(home.predictability["sentence"])
    expect(page.locator("#trust")).to_contain_text(
        f"likely range{home.predictability['inside_80'] * 100:.0f} %"
    )
    days = 3 if width == PHONE else 7
    expect(page.locator("#record")).to_contain_text(f"{home.history.kwh[-24 * days :].sum():.0f}")
    shares = [float(text.split()[0]) for text in page.locator(".shares strong").all_inner_texts()]
    assert (len(shares), sum(shares)) == (6, pytest.approx(mean.sum(), abs=0.2))
    for card in ("#forecast", "#record", "#appliances"):
        assert page.locator(f"{card} canvas").first.evaluate(COLOURED_PIXELS) > 100
    assert fits(page)
    assert not re.search("solar|grid:|battery|wPE", page.inner_text("#dashboard"), re.IGNORECASE)

    assert page.locator("html").get_attribute("data-theme") == theme
    before = background(page)
    page.get_by_label("Dark theme").click()
    chosen = background(page)
    page.reload()
    assert before != chosen == background(page)


def test_it_works_by_keyboard(visit):
    page, fridge = visit(), simulated_views()[1]
    for key in ("Tab", "Tab", "Tab", "Tab", "ArrowRight"):
        page.keyboard.press(key)
    expect(page.locator("#forecast h2")).to_have_text("Fridge")
    for key in ("Tab", "Tab", "ArrowRight"):
        page.keyboard.press(key)
    readout = page.locator("#forecast .readout").first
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


def test_a_load_that_never_reported_has_no_figures(service, visit):
    home, mistyped = simulated_views()[0], LoadSeries("sauna", 0, np.empty(0))
    issued = issue(FALLBACK, [mistyped], Site(), START, 48)[0]
    never = replace(home, key="sauna", name="sauna", history=mistyped, issued=issued, predictability=None)
    service.change(series=[home, never])
    page = visit()
    page.get_by_role("radio", name="Sauna").check()
    expect(page.locator("#forecast")).to_contain_text("No full hour of readings")
    assert not re.search(r"\d", page.inner_text("#forecast"))
    expect(page.locator("#trust")).to_be_hidden()


def test_two_days_with_panels_and_an_appliances_chances(service, visit):
    whole, (home, _, dishwasher, *others) = with_panels(), simulated_views()
    base = replace(home, key="base_load", name="base_load", inside_household=False)
    service.change(
        whole_home=whole, horizon_hours=48, series=[home, base, replace(dishwasher, deferrable=True), *others]
    )
    page = visit(PHONE)
    use, grid = home.issued.forecast.mean, whole.grid.hours[:24]
    expected = {
        "Use, next 24 hours": use[:24],
        "Solar": whole.solar.hours.mean[:24],
        "From the grid": grid.imported.mean,
        "Into the grid": grid.exported.mean,
        "Use, next 48 hours": use,
    }
    expect(page.locator(".figures dt")).to_have_text(list(expected))
    shown = [float(text.removesuffix("kWh")) for text in page.locator(".figures .value").all_inner_texts()]
    assert shown == pytest.approx([kwh.sum() for kwh in expected.values()], abs=0.06)
    page.get_by_text("Hour by hour").click()
    expect(page.locator("#hours")).to_contain_text("highest quarter-hour")
    ranges = re.findall(r"\d\.(\d+)–\d+\.(\d+)", page.inner_text("#forecast").replace("\t", " "))
    assert len(ranges) > 48
    assert all(len(low) == len(high) for low, high in ranges)
    assert fits(page)

    page.get_by_role("radio", name="Base load home without Dishwasher").check()
    expect(page.locator(".caveat")).to_contain_text("whole home without Dishwasher")
    page.get_by_role("radio", name="Dishwasher", exact=True).check()
    chances = [f"{round(100 * chance)} %" for chance in dishwasher.issued.forecast.p_on.round(4)]
    expect(page.locator("#hours tbody td:nth-child(4)")).to_have_text(chances)
    assert "Solar" not in page.inner_text("#forecast")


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
