import numpy as np
import pytest

from hems_forecast.core.hours import start_of
from hems_forecast.sources.home_assistant.core import Address, connect
from hems_forecast.sources.prices.home_assistant import HomeAssistantPrices
from hems_forecast.sources.prices.quote import PriceError
from tests.home_assistant import TOKEN, grid
from tests.loads import BERLIN, START
from tests.price_integrations import WithPrices

ZONE = BERLIN.calendar.zone
NOW = (START + 14) * 3600 + 100
PRICES = np.round(0.2 * np.sin(np.arange(48)) + 0.1, 4)


@pytest.fixture
def core():
    with WithPrices() as stand_in:
        yield stand_in


def fetch(core, source=None):
    with connect(Address(core.url, TOKEN)) as link:
        return (source or HomeAssistantPrices()).fetch(link, ZONE, NOW)


def hourly(quote):
    return quote.prices.in_quarters(START, 48).mean(axis=1)


def items(start, end, price, times=1, hours=range(48), **more):
    def at(hour):
        return start_of(START + hour).astimezone(ZONE).isoformat()

    return [
        {start: at(hour), price: PRICES[hour] * times, **more} | ({end: at(hour + 1)} if end else {})
        for hour in hours
    ]


def nord_pool(core):
    def for_date(config_entry, date):
        hours = {"2026-01-05": range(24), "2026-01-06": range(24, 48)}.get(date)
        own = hours and items("start", "end", "price", 1000, hours)
        return own and {"SE3": [one | {"price": 1} for one in own], "GER": own}

    core.actions["nordpool.get_prices_for_date"] = for_date
    core.add("nordpool", "sensor.nord_pool_ger_last_updated", unit=None)
    core.add("nordpool", "sensor.nord_pool_ger_current_price")
    return "sensor.nord_pool_ger_current_price"


def nord_pool_hacs(core):
    days = [items("start", "end", "value", 100, hours) for hours in (range(24), range(24, 48))]
    lists = {"raw_today": days[0], "raw_tomorrow": days[1], "today": [1] * 24}
    core.add("nordpool", "sensor.nordpool", unit="c/kWh", price_in_cents=True, currency="EUR", **lists)
    return "sensor.nordpool"


def tibber(core):
    def get_prices(start=None, end=None):
        return {"prices": {"Home": items("start_time", None, "price", hours=range(48 if end else 24))}}

    core.actions["tibber.get_prices"] = get_prices
    core.add("tibber", "sensor.home_electricity_price")
    return "sensor.home_electricity_price"


def entsoe(core):
    listed = [one | {"time": one["time"].replace("T", " ")} for one in items("time", None, "price", 1000)]
    core.add("entsoe", "sensor.current_electricity_market_price", "250", "€/MWh")
    core.add(
        "entsoe", "sensor.average_electricity_price", "90", "€/MWh", prices=listed, prices_today=listed[:24]
    )
    return "sensor.current_electricity_market_price"


def epex(core):
    core.add(
        "epex_spot", "sensor.epex_market_price", data=items("start_time", "end_time", "price_per_kwh", 0.4)
    )
    core.add("epex_spot", "sensor.epex_total_price", data=items("start_time", "end_time", "price_per_kwh"))
    return "sensor.epex_total_price"


def octopus(core):
    for meter, times in (("gas_1_2", 9), ("electricity_1_3_export", 7), ("electricity_1_4", 1)):
        for day, hours in (("current", range(24)), ("next", range(24, 48))):
            rates = items("start", "end", "value_inc_vat", times, hours)
            core.add(
                "octopus_energy", f"event.octopus_energy_{meter}_{day}_day_rates", unit=None, rates=rates
            )
    core.add("octopus_energy", "sensor.octopus_energy_electricity_1_4_current_rate")
    return "sensor.octopus_energy_electricity_1_4_current_rate"


def amber(core):
    for channel, times in (("feed_in", -1), ("general", 1)):
        listed = items("start_time", "end_time", "per_kwh", times, spot_per_kwh=9)
        late = [one | {"start_time": one["start_time"].replace(":00+", ":01+")} for one in listed]
        core.add("amberelectric", f"sensor.home_{channel}_forecast", unit="$/kWh", forecasts=late)
    core.add("amberelectric", "sensor.home_general_price", unit="$/kWh")
    return "sensor.home_general_price"


def energyzero(core):
    def get_energy_prices(config_entry, incl_vat, start, end):
        hours = range(24) if start == "2026-01-05" else range(24, 48)
        return {"prices": items("timestamp", None, "price", hours=hours)}

    core.actions["energyzero.get_energy_prices"] = get_energy_prices
    core.add("energyzero", "sensor.energyzero_today_energy_current_hour_price")
    return "sensor.energyzero_today_energy_current_hour_price"


@pytest.mark.parametrize(
    "install", [nord_pool, nord_pool_hacs, tibber, entsoe, epex, octopus, amber, energyzero]
)
def test_each_integration_is_found_by_itself_and_from_the_dashboard(core, install):
    entity = install(core)
    found = fetch(core)
    core.set_dashboard([grid("sensor.in") | {"entity_energy_price": entity}])
    for quote in (found, fetch(core)):
        assert hourly(quote) == pytest.approx(PRICES)
        assert quote.prices.currency == "EUR"


def test_nord_pool_is_asked_again_only_for_days_that_were_not_out(core):
    nord_pool(core)
    source = HomeAssistantPrices()
    assert "prices.surcharge" in fetch(core, source).note
    core.commands.clear()
    fetch(core, source)
    assert [one["service_data"]["date"] for one in core.asked("call_service")] == ["2026-01-04"]


@pytest.mark.parametrize(
    "source",
    [
        grid("in", "out") | {"number_energy_price": 0.3, "number_energy_price_export": 0.08},
        {
            "type": "grid",
            "flow_from": [{"entity_energy_price": "input_number.buy"}],
            "flow_to": [{"number_energy_price": 0.08}],
        },
    ],
)
def test_the_dashboards_fixed_prices_come_before_any_market(core, source):
    nord_pool(core)
    core.set_state("input_number.buy", "30", unit_of_measurement="ct/kWh")
    core.set_dashboard([source])
    quote = fetch(core)
    assert (hourly(quote), quote.feed_in) == (pytest.approx(0.3), 0.08)


def test_a_template_that_adds_fees_lifts_the_markets_prices_or_else_gives_only_the_present(core):
    core.set_state("sensor.all_in", str(PRICES[14] + 0.17), unit_of_measurement="EUR/kWh")
    alone = fetch(core, HomeAssistantPrices("sensor.all_in"))
    assert len(alone.prices.known_quarters) == 1
    assert "no coming prices" in alone.note
    nord_pool(core)
    assert hourly(fetch(core, HomeAssistantPrices("sensor.all_in"))) == pytest.approx(PRICES + 0.17)
    assert hourly(fetch(core, HomeAssistantPrices("sensor.all_in", has_own_fees=True))) == pytest.approx(
        PRICES
    )


def test_no_price_is_no_error_but_a_wrong_entity_is(core):
    core.set_state("sensor.broken", "unavailable")
    assert fetch(core) is None
    for entity, words in (("sensor.typo", "no entity"), ("sensor.broken", "no price")):
        with pytest.raises(PriceError, match=words):
            fetch(core, HomeAssistantPrices(entity))
