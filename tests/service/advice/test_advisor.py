import json
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from hems_forecast.core.errors import InputError
from hems_forecast.core.hours import start_of
from hems_forecast.core.series import LoadSeries
from hems_forecast.sources.home_assistant.core import Address, connect
from tests.home_assistant import TOKEN, grid
from tests.price_integrations import WithPrices
from tests.service.harness import HOUR, HOUSE, Running, Subscriber, flat

# The clock stands at noon in Berlin.
TARIFF = {"tariff": "02:00 0.20, 05:00 0.30, 09:00 0.10, 11:00 0.30", "currency": "eur"}
START = "hems_forecast/sensor/dishwasher_run/best_start/state"


def at(hours_ahead):
    return start_of(HOUR + hours_ahead).isoformat()


def plug(name, **more):
    return {"name": name, "topic": f"plug/{name}", "unit": "W", "model": "week-mean", **more}


def daily(name, kwh, hours, days=20):
    day = np.zeros(24)
    day[hours] = kwh
    return LoadSeries(name, HOUR - 24 * days, np.tile(day, days))


def running(folder, port=None, *appliances, home=None, **given):
    loads = [HOUSE | {"model": "week-mean"}, *(plug(one.name) for one in appliances)]
    history = [home or daily("household", 1.5, [7, 8]), *appliances]
    history[0] = replace(
        history[0], kwh=history[0].kwh + np.random.default_rng(0).uniform(0.4, 0.6, len(history[0].kwh))
    )
    return Running(folder, port, history=history, **{"loads": loads} | given)


def document(home):
    return home.service.advisor.document


def test_advice_and_entities_are_published_and_done_by_is_obeyed_and_kept(tmp_path, mosquitto):
    dishwasher = daily("dishwasher", 0.6, [7, 8])
    with Subscriber(mosquitto.port) as seen:
        with running(tmp_path, mosquitto.port, dishwasher, prices=TARIFF, battery_kwh=10) as home:
            home.until(lambda: seen.texts.get(START) == at(21), "the start at 09:00")
            advice = seen["hems_forecast/advice"]
            assert (advice["schema"], advice["currency"], advice["starts"]["dishwasher"]["saving"]) == (
                1,
                "EUR",
                0.24,
            )
            assert advice["cost_tomorrow"]["mean"] == pytest.approx(0.5 * 6.5 + 3 * 0.3, rel=0.05)
            tomorrow = seen["homeassistant/device/hems_forecast_cost/config"]["components"]["tomorrow"]
            assert float(seen.texts[tomorrow["state_topic"]]) == advice["cost_tomorrow"]["mean"]
            assert float(seen.texts["hems_forecast/sensor/battery/need/state"]) == advice["battery"]["p80"]
            choice = seen["homeassistant/device/hems_forecast_dishwasher_run/config"]["components"]["done_by"]
            seen.publish(choice["command_topic"], "whenever")
            seen.publish(choice["command_topic"], "07:00")
            home.until(lambda: seen.texts.get(START) == at(14), "the start at 02:00")
        with running(tmp_path, mosquitto.port, dishwasher, prices=TARIFF) as home:
            assert document(home)["advice"]["starts"]["dishwasher"]["done_by"] == at(19)
            home.until(
                lambda: "homeassistant/device/hems_forecast_battery/config" not in seen.texts, "removal"
            )


def test_a_home_without_prices_is_told_once_and_gets_no_empty_entities(tmp_path, caplog):
    caplog.set_level("INFO")
    with running(tmp_path, None, daily("dishwasher", 0.6, [7, 8])) as home:
        home.settle(3600)
        assert (home.health("Prices").state, caplog.text.count("prices.tariff")) == ("ok", 1)
        assert "prices.tariff" in document(home)["how_to_add_prices"]
        assert [section.key for section in home.service.advisor.sections] == [""]


def test_prices_from_a_topic_are_questioned_and_outlive_a_bad_message_and_a_restart(tmp_path):
    def send(home, prices, first=0):
        listed = [{"time": at(first + ahead), "price": price} for ahead, price in enumerate(prices)]
        home.service.on_message("prices", json.dumps(listed).encode(), True)
        home.settle()

    options = {"topic": "prices", "surcharge": 0.1, "tax_percent": 20}
    with running(tmp_path, prices=options) as home:
        assert home.health("Prices").state == "waiting"
        send(home, [30] * 12)
        assert "look too high" in home.health("Prices").detail
        send(home, [-0.05] * 12)
        send(home, [0.15] * 24, first=12)
        assert home.health("Prices").detail.startswith("From MQTT topic prices, read as per kWh, plus 0.1")
        send(home, [])
        assert "holds no price" in home.health("Prices").detail
    with running(tmp_path, prices=options) as home:
        prices = document(home)["prices"]
        assert prices["per_kwh"][:144] == [0.06] * 48 + [0.3] * 96
        assert prices["estimated"] == [False] * 144 + [True] * 48
        home.settle(40 * 3600)
        assert "no price for this hour" in home.health("Prices").detail
        assert document(home)["advice"]["cost"]["estimated_hours"] == 24
        assert document(home)["prices"]["past"][-17:] == [0.3] + [None] * 16


def test_a_price_file_is_read_once_it_is_there_and_without_pandas(tmp_path):
    path = tmp_path / "prices.csv"
    with running(tmp_path, prices={"file": str(path)}) as home:
        home.until(lambda: "no price file" in home.health("Prices").detail, "the warning")
        path.write_text("Zeit;Preis (EUR/MWh)\n10.02.2027 12:00;250,5\n10.02.2027 13:00;-10\n")
        home.until(lambda: document(home)["prices"], "the prices")
        assert document(home)["prices"]["per_kwh"][:8] == [0.2505] * 4 + [-0.01] * 4
    code = "import sys, hems_forecast.service.advice.advisor; sys.exit('pandas' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_unusual_use_is_told_and_can_be_struck_out_and_taken_back(tmp_path):
    kwh = np.random.default_rng(0).uniform(0.01, 0.03, 20 * 24)
    kwh[-48:] *= 9
    with running(tmp_path, None, LoadSeries("freezer", HOUR - len(kwh), kwh)) as home:
        advisor, learnt = home.service.advisor, home.view("freezer").issued.forecast.mean.mean()
        (alert,) = advisor.sections[0].topics["alerts"]["alerts"]
        assert (alert["series"], alert["kind"]) == ("freezer", "high_use")
        assert advisor.sections[0].sensors[0].state == "ON"
        advisor.strike_out("2027-02-08 12:30", "2027-02-10T11:10")
        home.settle(5)
        assert (document(home)["alerts"], document(home)["struck_out"]) == (
            [],
            [{"start": at(-48), "end": at(0)}],
        )
        assert home.view("freezer").issued.forecast.mean.mean() == pytest.approx(0.02, rel=0.1)
        advisor.take_back(at(-48), at(0))
        home.settle(5)
        assert (document(home)["alerts"], home.view("freezer").issued.forecast.mean.mean()) == (
            [alert],
            learnt,
        )
        for start, end in ((at(0), at(-1)), ("party", at(0)), (at(-999), at(0)), (at(9000), at(9001))):
            with pytest.raises(InputError):
                advisor.strike_out(start, end)


def test_a_return_time_is_forecast_and_turns_the_switch_off(tmp_path):
    with running(tmp_path) as home:
        for text in (b"2020-01-01", b"soon", b"2027-02-11 12:00"):
            home.service.on_message("hems_forecast/away/until/set", text, False)
        home.settle(5)
        assert (home.service.snapshot().away, document(home)["away_until"]) == (True, at(24))
        assert home.view().issued.forecast.mean[[7, 31]] == pytest.approx([0.5, 2], abs=0.1)
        home.settle(24 * 3600)
        assert (home.service.snapshot().away, document(home)["away_until"]) == (False, None)


def test_home_assistant_gives_the_price_and_the_trips(tmp_path):
    with WithPrices() as core:
        core.set_dashboard([grid("sensor.in") | {"number_energy_price": 0.3}])
        events = [{"start": "2027-02-11", "end": "2027-02-14", "summary": "Skiing"}]
        core.actions["calendar.get_events"] = lambda **_: {"calendar.trips": {"events": events}}
        login = {"url": core.url, "token": TOKEN, "energy_dashboard": False}
        with running(tmp_path, home_assistant=login, away_calendar="calendar.trips") as home:
            home.until(lambda: home.view().issued.forecast.mean[31] < 1, "the departure")
            assert home.view().issued.forecast.mean[7] > 1.5
            assert document(home)["prices"]["sentence"].startswith(
                "From the Energy dashboard, read as EUR per kWh."
            )
            home.settle(12 * 3600)
            assert document(home)["away_until"] == at(84)
            home.service.advisor.come_back()
            home.settle(3600)
            home.settle(3600)
            assert not home.service.snapshot().away


def test_prices_that_home_assistant_no_longer_has_are_forgotten(tmp_path):
    with WithPrices() as core, running(tmp_path) as home, connect(Address(core.url, TOKEN)) as link:
        core.set_dashboard([grid("sensor.in") | {"number_energy_price": 0.3}])
        for days, has_prices in ((0, True), (1, True), (5, False)):
            home.clock.now += days * 24 * 3600
            home.service.advisor.ask(link, home.service.home.calendar)
            home.settle()
            assert bool(document(home)["prices"]) is has_prices
            core.set_dashboard()
        assert home.health("Prices").state == "ok"


def test_the_home_holds_its_appliances_and_its_base_load(tmp_path):
    car = daily("car", 3, [7], days=3)
    loads = [HOUSE | {"model": "month-profile"}, plug("car", deferrable=True)]
    home_kwh = flat("household", 0.01, 20).kwh + np.nan_to_num(car.at(np.arange(HOUR - 480, HOUR)))
    with running(
        tmp_path, None, car, home=LoadSeries("household", HOUR - 480, home_kwh), loads=loads
    ) as home:
        mean = {key: home.view(key).issued.forecast.mean for key in ("household", "base_load", "car")}
        assert mean["household"][7] >= mean["car"][7] == pytest.approx(3)
        assert np.all(mean["base_load"] <= mean["household"])
