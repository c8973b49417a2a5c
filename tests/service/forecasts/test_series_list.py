import numpy as np
import pytest

from hems_forecast.core.calendar import Calendar
from hems_forecast.core.series import LoadSeries
from hems_forecast.forecasting.stale import brought_forward
from hems_forecast.service.forecasts.series_list import loads_of, series_list
from hems_forecast.service.importing import metered_of
from hems_forecast.service.options import LoadOptions
from hems_forecast.service.source_api import Load
from hems_forecast.service.store.stored_home import StoredHome, live_channels
from tests.service.harness import HOUR, flat

KWH = {"household": 5, "garage": 2, "car": 1.5, "barn": 1, "grid": 0.25, "grid/export": 1.5, "pv": 2}


def mustered(loads, configured=(), kwh=KWH):
    def read(source, key):
        return metered_of(flat(key, kwh[key])) if source == "mqtt" and key in kwh else []

    energy = StoredHome(read).energy(
        [load.key for load in loads], live_channels(configured, []), Calendar(), HOUR
    )
    return {member.load.key: member.history.kwh[-1] for member in series_list(loads, energy).members}


@pytest.mark.parametrize(
    ("loads", "base"),
    [
        ([Load("car", deferrable=True)], 3.5),
        ([Load("Garage", deferrable=True), Load("car", deferrable=True, parent="Garage")], 3),
        ([Load("Garage"), Load("car", deferrable=True, parent="Garage")], 3.5),
        ([Load("car", deferrable=True), Load("barn", deferrable=True, in_household=False)], 3.5),
        ([Load("car", deferrable=True, parent="car")], 3.5),
        ([Load("car")], None),
    ],
)
def test_base_load_loses_each_deferrable_kwh_inside_the_household_once(loads, base):
    assert mustered([Load("household"), *loads]).get("base_load") == base


def test_the_household_is_worked_out_from_grid_and_solar_which_are_not_forecast():
    flows = [
        LoadOptions(name=name, topic=name, unit="W", role=role)
        for name, role in [("grid", "grid"), ("pv", "solar")]
    ]
    assert mustered(loads_of(flows, []), flows, KWH | {"household": np.nan}) == {"household": 0.75}


def test_the_options_win_over_home_assistant_and_the_household_comes_first():
    configured = [LoadOptions(name="car", topic="car", unit="W", deferrable=True)]
    assert loads_of(configured, [Load("Car"), Load("household")]) == [Load("household"), Load("car", True)]


def test_old_readings_keep_their_local_weekday_and_hour_across_a_clock_change():
    calendar, hours = Calendar("Europe/Berlin"), np.arange(HOUR - 5000, HOUR - 4600)  # in summer
    old = LoadSeries("a", hours[0], 24 * calendar.weekday(hours) + calendar.hour_of_day(hours))
    moved = brought_forward(old, HOUR, calendar).trimmed()
    assert HOUR - 168 < moved.end <= HOUR
    assert (moved.kwh == 24 * calendar.weekday(moved.hours) + calendar.hour_of_day(moved.hours)).all()
    assert brought_forward(flat("a", 1), HOUR + 48, calendar) is None
