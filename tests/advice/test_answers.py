import json
from datetime import date, time

import numpy as np
import pytest

from hems_forecast.advice.answers import Questions, next_deadline, quarter_time
from hems_forecast.advice.battery import battery_need
from hems_forecast.advice.cost import cost_of
from hems_forecast.advice.prospect import Prospect
from hems_forecast.advice.runs import Run
from hems_forecast.advice.starts import Job
from tests.advice.homes import NOW, by_hour, forecast, prospect, tariff
from tests.loads import BERLIN, START

TODAY = range(START, START + 24)
SUN = by_hour(0, h09_16=2)


def answers(home, prices, **more):
    given = Questions(home, prices, BERLIN.calendar, NOW, {"dryer": Job(Run.even(2, 2))}, **more).answers()
    return json.loads(json.dumps(given, allow_nan=False))


def test_the_cost_is_import_less_export_also_at_negative_prices():
    cost = cost_of(prospect(solar=SUN), tariff(by_hour(0.3, h00_02=-0.1), feed_in=0.08), TODAY)
    expected = 0.5 * (15 * 0.3 - 2 * 0.1) - 7 * 1.5 * 0.08
    assert (cost.mean, cost.p10, cost.p90) == pytest.approx([expected] * 3, abs=1e-3)


def test_prices_that_are_not_out_are_estimated_marked_and_widen_the_range():
    prices = tariff(np.repeat([0.2, 0.4, 0.3], [24, 24, 6]), days_before=2)
    cost = cost_of(prospect(), prices, TODAY)
    assert (cost.mean, cost.p10, cost.p90, cost.estimated_hours) == pytest.approx(
        (3.6, 2.7, 4.5, 18), abs=1e-3
    )
    assert "Prices for 18 of the hours are not out yet" in answers(prospect(), prices)["cost"]["sentence"]
    assert cost_of(prospect(), tariff(np.ones(24), days_before=30), TODAY) is None


def test_a_tomorrow_of_25_hours_is_costed_whole():
    start = BERLIN.calendar.first_hour(date(2026, 10, 24))
    home, prices = Prospect.of(start, forecast(np.ones(48))), tariff(np.ones(9000))
    cost = Questions(home, prices, BERLIN.calendar, start * 4).answers()["cost_tomorrow"]
    assert cost["mean"] == pytest.approx(25)


@pytest.mark.parametrize(
    ("solar", "prices", "expected"),
    [
        (SUN, by_hour(0.3), (0, 9, "sunny", 4.5)),
        (SUN, by_hour(0.3, h03_06=0.1), (0, 3, "cheap", 1.5)),
        (None, by_hour(0.3, h00_06=0.1), (6, 24, "cheap", 9)),
        (by_hour(0, h00_03=2, h04_06=2), by_hour(0.3), (6, 24, "sunny", 9)),
        (None, by_hour(0.3, h03_06=0.29), (0, 24, "none", 12)),
    ],
    ids=["sun", "cheap first", "cheap now", "a cloud", "flat"],
)
def test_the_battery_carries_the_home_to_the_next_cheap_or_sunny_hours(solar, prices, expected):
    need = battery_need(prospect(solar=solar), tariff(prices))
    assert (need.start - START, need.end - START, need.until, round(need.p50, 2)) == expected


def test_the_answers_read_as_sentences():
    told = answers(prospect(solar=SUN, sigma=0.3), tariff(by_hour(0.3), feed_in=0.08), battery_kwh=10)
    assert told["cost_tomorrow"]["sentence"].startswith("Tomorrow will cost about 1.7")
    assert told["starts"]["dryer"]["sentence"].startswith("Start at 09:00: a run costs 0.1")
    assert told["battery"]["p80"] > told["battery"]["p50"] + 0.3
    assert told["battery"]["sentence"].startswith("From now until 09:00, when the sun takes over, the home")
    assert told["battery"]["sentence"].endswith(
        f"That is {told['battery']['p80'] * 10:.0f} % of the battery."
    )


def test_a_flat_tariff_without_solar_makes_no_difference():
    best = answers(prospect(), tariff(by_hour(0.3)))["starts"]["dryer"]
    assert best["sentence"] == "It makes no difference when you start: a run costs 0.60 EUR."
    assert (best["start"], best["saving"], best["matters"]) == (quarter_time(NOW).isoformat(), 0, False)


def test_without_prices_only_the_battery_is_answered():
    told = answers(prospect(solar=SUN), None)
    assert (told["cost"], told["starts"], told["battery"]["until"]) == (None, {}, "sunny")


@pytest.mark.parametrize(
    ("price", "currency", "doubt"),
    [(30, "EUR", "too high"), (95, "", "too high"), (0.003, "GBP", "too low"), (250, "SEK", "too high")],
)
def test_a_price_that_is_a_hundred_times_off_is_questioned(price, currency, doubt):
    assert doubt in tariff(by_hour(price), currency=currency).doubts()[0]


@pytest.mark.parametrize(("price", "currency"), [(0.3, "EUR"), (-0.02, "EUR"), (4, "SEK"), (70, "HUF")])
def test_ordinary_prices_and_a_spike_are_not(price, currency):
    assert not tariff(by_hour(price, h18_19=40 * price), currency=currency).doubts()


@pytest.mark.parametrize(("now", "ends"), [(0, 7), (5, 7), (5.25, 31), (23, 31)])
def test_a_deadline_that_cannot_be_met_moves_to_the_next_day(now, ends):
    assert next_deadline(time(7), Run.even(2, 2), NOW + int(4 * now), BERLIN.calendar) == NOW + 4 * ends
