from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pytest

from hems_forecast.core.calendar import Calendar
from hems_forecast.core.series import HOUSEHOLD, LoadSeries
from hems_forecast.core.site import Site
from hems_forecast.core.weather import Weather
from tests.portfolio.crowd import crowd, forecast

BRITAIN = Calendar("Europe/London", "GB")


def energy_on(day, by_weekday):
    hours = np.arange(BRITAIN.first_hour(day - timedelta(days=63)), BRITAIN.first_hour(day))
    noise = np.random.default_rng(0).lognormal(0, 0.03, (30, len(hours)))
    kwh = np.array(by_weekday)[BRITAIN.weekday(hours)] * noise
    homes = [LoadSeries(HOUSEHOLD, hours[0], own, f"h{row}") for row, own in enumerate(kwh)]
    return forecast(homes, Site(BRITAIN, Weather()))[0][0].daily.mean / (30 * 24)


def test_a_weekday_of_its_own_is_learnt_though_the_homes_forecasts_miss_it():
    by_weekday = [1.2, 1, 1, 1, 1, 1, 1]
    assert 1.12 < energy_on(date(2025, 3, 17), by_weekday) < 1.22  # The week's mean is 1.03.
    assert energy_on(date(2025, 3, 19), by_weekday) == pytest.approx(1, abs=0.02)


def test_a_holiday_in_most_of_the_country_counts_mostly_as_a_sunday():
    easter_monday = date(2025, 4, 21)
    assert not BRITAIN.is_holiday(np.array(BRITAIN.hours_of(easter_monday))).any()
    assert 1.15 < energy_on(easter_monday, [1, 1, 1, 1, 1, 1.3, 1.3]) < 1.3


def test_weather_that_stops_early_widens_the_band():
    homes, site, _ = crowd(20, 28)
    heating = np.maximum(16 - site.weather.at(homes[0].hours), 0) * 0.2
    homes = [replace(home, kwh=home.kwh + heating) for home in homes]
    stopped = Weather(site.weather.start, {"temp_c": site.weather.at(homes[0].hours)})
    [known], [blind] = (forecast(homes, replace(site, weather=own))[0] for own in (site.weather, stopped))
    assert blind.daily.p90 - blind.daily.p10 > 1.5 * (known.daily.p90 - known.daily.p10)
