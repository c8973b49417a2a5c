import numpy as np

from hems_forecast.core.calendar import Calendar
from hems_forecast.core.simulation import simulate_homes, simulate_weather
from hems_forecast.core.site import Site

START, HOURS = 499_200, 28 * 24
SITE = Site(Calendar("Europe/Berlin", "DE"), simulate_weather(START, HOURS))


def test_the_household_holds_its_appliances_and_a_seed_repeats():
    homes = simulate_homes(50, START, HOURS, SITE, seed=3)
    appliances = sum(kwh for name, kwh in homes.kwh.items() if name != "household")
    assert (homes.kwh["household"] > appliances).all()
    assert np.array_equal(homes.kwh["household"], simulate_homes(50, START, HOURS, SITE, 3).kwh["household"])


def test_properties_explain_the_loads():
    homes = simulate_homes(200, START, HOURS, SITE)
    for name in ("ev", "heat_pump"):
        assert np.array_equal(homes.kwh[name].sum(axis=1) > 0, homes.properties[name] > 0)


def test_an_hours_weather_does_not_depend_on_the_span():
    hours = np.arange(START + 5, START + 15)
    assert np.allclose(simulate_weather(START + 5, 10).at(hours), SITE.weather.at(hours))
