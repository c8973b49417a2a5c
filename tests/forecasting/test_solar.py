from dataclasses import replace

import numpy as np
import pytest

from hems_forecast.core.calendar import Calendar
from hems_forecast.core.hours import DAY
from hems_forecast.core.series import LoadSeries
from hems_forecast.core.simulation import simulate_panels, simulate_weather, with_simulated_sky
from hems_forecast.core.site import Site
from hems_forecast.core.weather import Weather
from hems_forecast.forecasting.past import Past
from hems_forecast.forecasting.scores import score
from hems_forecast.forecasting.solar.forecaster import SolarForecaster

START = 20_150 * DAY  # Early March, so that the clocks change within the history.
PANELS = simulate_panels(START, 80 * DAY)
WEATHER = with_simulated_sky(simulate_weather(START, 82 * DAY))
CALENDAR = Calendar("Europe/Berlin")
BLIND, SIGHTED = Site(CALENDAR), Site(CALENDAR, WEATHER)
NOW = START + 60 * DAY
MIDNIGHTS = NOW + DAY * np.arange(19)


def forecast(panels=PANELS, site=SIGHTED, origins=MIDNIGHTS, third_party=None, hours=DAY):
    return SolarForecaster(third_party).forecast(Past.of_series(panels, site, origins), hours)


def error(panels=PANELS, origins=MIDNIGHTS, **given):
    actual = panels.at(origins[:, None] + np.arange(DAY))
    return score(forecast(panels, origins=origins, **given), actual).pinball


def only(quantity, since=START):
    values = np.where(WEATHER.hours >= since, WEATHER.values[quantity], np.nan)
    return Site(CALENDAR, Weather(START, {quantity: values}))


def changed(factor, since, until=PANELS.end):
    hours = PANELS.hours
    return replace(PANELS, kwh=PANELS.kwh * np.where((hours >= since) & (hours < until), factor, 1))


def share_foreseen(panels, origins, site=SIGHTED):
    return forecast(panels, site, origins).mean.sum() / panels.at(origins[:, None] + np.arange(DAY)).sum()


@pytest.mark.parametrize("quantity", ["ghi_wm2", "cloud_pct"])
def test_sunlight_or_cloud_alone_makes_it_better(quantity):
    assert error(site=only(quantity)) < 0.7 * error(site=BLIND)


def test_cloud_helps_from_its_first_day():
    fresh = [error(site=only("cloud_pct", day), origins=np.array([day])) for day in MIDNIGHTS]
    assert np.mean(fresh) < 0.95 * error(site=BLIND)


def test_a_biased_third_party_is_corrected():
    too_hopeful = replace(PANELS, kwh=1.3 * PANELS.kwh)
    assert error(site=BLIND, third_party=too_hopeful) < 0.4 * error(site=BLIND)
    made = forecast(site=BLIND, third_party=too_hopeful).mean.sum()
    assert made == pytest.approx(PANELS.between(NOW, NOW + 19 * DAY).kwh.sum(), rel=0.05)


def test_the_band_widens_where_the_weather_ends():
    ends = Site(CALENDAR, Weather(START, {name: kwh[: 61 * DAY] for name, kwh in WEATHER.values.items()}))
    short, whole = (forecast(site=site, origins=[NOW], hours=48)[0] for site in (ends, SIGHTED))
    width = [(one.quantile(0.9) - one.quantile(0.1))[DAY:].sum() for one in (short, whole)]
    assert width[0] > 1.3 * width[1]
    assert short.mean[:DAY] == pytest.approx(whole.mean[:DAY], abs=0.01)


@pytest.mark.parametrize("hours_known", [0, 3, 12, 23, 24, 30, 49, 200])
@pytest.mark.parametrize("site", [BLIND, SIGHTED])
@pytest.mark.parametrize("night", [0, np.nan])
def test_any_history_gives_dark_nights_and_bright_noons(hours_known, site, night):
    panels = replace(PANELS, kwh=np.where(PANELS.kwh > 0, PANELS.kwh, night)).between(NOW - hours_known, NOW)
    made = forecast(panels, site, [NOW], hours=48)[0]
    assert np.isfinite(made.knots).all() and np.isfinite(made.mean).all()
    assert not made.knots[[0, 22, 23, 24, 47]].any()
    assert (made.mean[[11, 35]] > 0.3).all() and (made.mean < 9).all()


def test_panels_that_never_made_anything_are_forecast_at_zero():
    assert not forecast(changed(0, START), origins=[NOW]).knots.any()


@pytest.mark.parametrize("site", [BLIND, SIGHTED])
def test_an_enlarged_array_is_followed_within_days(site):
    assert share_foreseen(changed(2, NOW), MIDNIGHTS[4:12], site) == pytest.approx(1, abs=0.15)


def test_snow_is_noticed_after_a_day_and_forgotten_a_day_after_it_has_gone():
    snowed = changed(0.01, NOW - 15 * DAY, NOW)
    under_snow = np.array([NOW - 14 * DAY])
    assert forecast(snowed, origins=under_snow).mean.sum() < 0.35 * forecast(origins=under_snow).mean.sum()
    assert share_foreseen(snowed, MIDNIGHTS[2:6]) > 0.7


@pytest.mark.parametrize(("hours_ago", "kwh"), [(37, 40), (47, 3)])
def test_a_lump_at_noon_or_at_night_is_not_learnt(hours_ago, kwh):
    lumpy = replace(PANELS, kwh=np.where(PANELS.hours == NOW - hours_ago, kwh, PANELS.kwh))
    assert forecast(lumpy, origins=[NOW]).mean == pytest.approx(forecast(origins=[NOW]).mean, abs=0.1)


def test_an_inverters_limit_is_kept():
    assert forecast(replace(PANELS, kwh=PANELS.kwh.clip(0, 3))).quantile(0.9).max() <= 3.1


def test_later_readings_are_not_seen():
    assert np.array_equal(forecast(origins=[NOW]).knots, forecast(changed(5, NOW), origins=[NOW]).knots)


def test_a_days_total_allows_for_the_errors_that_its_hours_share():
    day = forecast(site=BLIND, origins=[NOW])[0]
    own, as_a_load = day.total(), replace(day, shared_errors=None).total()
    assert own.p90 - own.p10 > 1.2 * (as_a_load.p90 - as_a_load.p10)


def test_issue_names_the_fallback():
    new = LoadSeries("solar", NOW - 2, np.zeros(2))
    assert [SolarForecaster().issue(one, BLIND, NOW, 5).model for one in (new, PANELS)] == [
        "fallback",
        "solar",
    ]


def test_a_temperature_that_rises_in_the_sun_stands_in_for_cloud():
    degrees = 10 + WEATHER.values["ghi_wm2"] / 100
    assert error(site=Site(CALENDAR, Weather(START, {"temp_c": degrees}))) < 0.8 * error(site=BLIND)
