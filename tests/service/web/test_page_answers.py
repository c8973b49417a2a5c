"""These tests read the page's answers, and make the choices that it offers."""

import json
from dataclasses import replace

from hems_forecast.core.hours import start_of
from hems_forecast.service.advice.prices import HOW_TO_ADD
from hems_forecast.service.snapshot import Health
from tests.service.web.browsing import COLOURED_PIXELS, PHONE, expect, fits
from tests.service.web.stand_ins import START, simulated_views


def test_it_opens_with_the_answers_and_marks_prices_that_are_not_out(service, visit):
    home, fridge, *others = simulated_views()
    kwh = fridge.history.kwh * (1 + 3 * (fridge.history.hours >= START - 48))
    service.change(series=[home, replace(fridge, history=replace(fridge.history, kwh=kwh)), *others])
    service.configure(battery_kwh=40, prices={"topic": "prices", "unit": "EUR/kWh"})
    # Prices are out until 06:00 tomorrow, and are negative from 02:00 on.
    prices = {
        start_of(START + lead).isoformat(): -0.05 if 16 <= lead < 20 else 0.3 for lead in range(-48, 20)
    }
    service.advisor.receive("prices", json.dumps(prices).encode(), retained=False)
    advice, page = service.advisor.document["advice"], visit(PHONE)

    expect(page.locator("#overall")).to_have_text("Unusual use")
    expect(page.locator(".alerts")).to_contain_text("Fridge uses 4.0 times its usual")
    expect(page.locator("#cost")).to_contain_text(f"Tomorrow€{advice['cost_tomorrow']['mean']:.2f}")
    expect(page.locator("#cost")).to_contain_text("not out yet for 18 hours")
    expect(page.locator("#battery")).to_contain_text(f"{advice['battery']['p80']:.1f}kWh")
    dishwasher = page.locator("#starts li", has_text="Dishwasher")
    expect(dishwasher).to_contain_text(
        f"02:00 tomorrowWaiting saves €{advice['starts']['dishwasher']['saving']:.2f}"
    )
    expect(page.locator("#prices")).to_contain_text("read as EUR/kWh")
    expect(page.locator("#prices .estimates")).to_be_visible()
    assert page.locator("#prices canvas").evaluate(COLOURED_PIXELS) > 100
    page.get_by_text("Hour by hour").click()
    cells = page.locator("#hours tbody td:last-child").all_inner_texts()
    assert cells[15:21] == ["€0.300", *["−€0.050"] * 4, "about €0.300"]
    assert fits(page)

    page.get_by_text("Need it done by a certain time?").click()
    page.get_by_label("Dishwasher done by").select_option("22:00")
    expect(dishwasher).to_contain_text("Any time")
    expect(dishwasher).to_contain_text("Done by 22:00")


def test_a_home_without_prices_is_told_once(service, visit):
    service.change(health=[Health("Prices", "ok", "No prices are known.", HOW_TO_ADD)])
    page = visit()
    assert page.inner_text("body").count(HOW_TO_ADD) == 1
    for part in (".tiles", "#prices"):
        expect(page.locator(part)).to_be_hidden()
    page.get_by_role("button", name="Got it").click()
    page.reload()
    expect(page.locator("#sources")).to_contain_text(HOW_TO_ADD)
    expect(page.locator("#answers")).to_be_hidden()


def test_trips_and_struck_out_periods_go_by_the_homes_clock(service, visit):
    page = visit(PHONE)

    def strike_out(start, end):
        page.get_by_label("From", exact=True).fill(start)
        page.get_by_label("To", exact=True).fill(end)
        page.get_by_role("button", name="Strike out").click()

    strike_out("2026-01-13T18:00", "2026-01-13T08:00")
    expect(page.locator("#days")).to_contain_text("must end after it starts")
    strike_out("2026-01-13T18:00", "2026-01-14T01:30")
    expect(page.locator(".struck")).to_contain_text("18:00 yesterday to 02:00 today")
    assert service.away.struck_out == [(START - 16, START - 8)]
    page.get_by_role("button", name="Take back").click()
    expect(page.locator(".struck li")).to_have_count(0)

    page.get_by_label("Back on").fill("2026-01-17T16:00")
    page.get_by_role("button", name="Away from now").click()
    expect(page.locator("#banners")).to_contain_text("until 16:00 on Sat 17 Jan 2026")
    assert service.away.until == START + 78
    assert fits(page)
    page.get_by_role("button", name="I am back").click()
    expect(page.locator("#banners")).to_be_hidden()
