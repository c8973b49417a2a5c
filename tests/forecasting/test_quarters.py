from dataclasses import replace

import numpy as np
import pytest

from hems_forecast.core.calendar import Calendar
from hems_forecast.core.forecast import Forecast
from hems_forecast.core.hours import DAY
from hems_forecast.core.quarters import NO_QUARTERS, Quarters
from hems_forecast.core.series import LoadSeries
from hems_forecast.core.simulation import simulate_panels
from hems_forecast.core.site import Site
from hems_forecast.forecasting.baselines import MONTH_PROFILE
from hems_forecast.forecasting.past import Past
from hems_forecast.forecasting.quarters.revision import REVISED_HOURS, SoFar, revised
from hems_forecast.forecasting.quarters.split import in_quarters
from hems_forecast.forecasting.solar.forecaster import SolarForecaster

START, DAYS, UTC = 20_150 * DAY, 60, Calendar()
NOW = START + 40 * DAY
SIX_MINUTES_OF_7_KW = SoFar(np.array([0.7, 0, 0, 0]), np.array([0.4, 0, 0, 0]))


def home(extra=(), step=15):
    """`extra` holds (days, quarters of the day, kWh)."""
    kwh = np.random.default_rng(0).lognormal(-2.5, 0.5, (DAYS, 96))
    for days, quarters, added in extra:
        kwh[days, quarters] += added
    if step == 30:
        kwh = kwh.reshape(-1, 2).mean(axis=1).repeat(2)
    kwh = kwh.reshape(-1, 4)
    return LoadSeries("household", START, kwh.sum(axis=1), quarters=Quarters.of(START, kwh, step))


def split(series, origin=NOW):
    hours = MONTH_PROFILE.forecast(Past.of_series(series, Site(), [origin]), DAY)[0]
    return hours, in_quarters(hours, series, UTC, origin)


@pytest.mark.parametrize("step", [15, 30, 60])
def test_quarters_add_up_to_their_hours(step):
    hours, quarters = split(home(step=step))
    assert quarters.in_steps(60).mean == pytest.approx(hours.mean)
    for level in (0.1, 0.9):
        assert quarters.in_steps(60).quantile(level) == pytest.approx(hours.quantile(level), rel=0.01)


@pytest.mark.parametrize(("step", "least"), [(15, 0.75), (30, 0.65), (60, 0.6)])
def test_the_band_holds_most_quarters_where_an_even_split_holds_half(step, least):
    origins = NOW + DAY * np.arange(10)
    actual = home().in_steps(origins[:, None] + np.arange(DAY), 15).reshape(10, -1)
    made = [split(home(step=step), origin)[1] for origin in origins]
    low, high = (np.array([one.quantile(level) for one in made]) for level in (0.1, 0.9))
    assert least < np.mean((actual > low) & (actual < high)) < 0.85


@pytest.mark.parametrize(("step", "expected"), [(15, [0, 0, 0, 1]), (30, [0, 0, 0.5, 0.5])])
def test_a_timer_is_copied_as_finely_as_it_was_metered(step, expected):
    _, quarters = split(home([(slice(None), 11, 1)], step))
    assert quarters.mean[8:12] == pytest.approx(np.array(expected) + 0.09, abs=0.1)
    assert quarters.peak().step in np.flatnonzero(expected) + 8


def test_one_kettle_is_not_copied():
    _, quarters = split(home([(39, 11, 0.5)]))
    assert quarters.mean[11] < 1.25 * quarters.mean[8:11].mean()


def test_later_quarters_are_not_seen():
    assert np.array_equal(split(home())[1].courses, split(home([(slice(40, None), 11, 1)]))[1].courses)


def test_solar_with_hourly_history_rises_through_the_morning_and_is_dark_at_night():
    panels = replace(simulate_panels(START, 40 * DAY), quarters=NO_QUARTERS)
    quarters = in_quarters(SolarForecaster().issue(panels, Site(), NOW, DAY).forecast, panels, UTC, NOW)
    assert (np.diff(quarters.mean[20:24]) > 0).all() and not quarters.courses[:12].any()


def revise(series, so_far, gone):
    hours, quarters = split(series)
    return hours, revised(hours, quarters, series, NOW, so_far, gone)


def test_six_minutes_of_7_kw_raise_the_running_hour_and_the_next_but_no_later_one():
    before, after = revise(home(), SIX_MINUTES_OF_7_KW, 0.1)
    assert after.hours.mean[0] > 3 and after.hours.quantile(0.1)[0] > 0.7
    assert after.hours.mean[1] > before.mean[1] + 1
    assert np.array_equal(after.hours.knots[REVISED_HOURS:], before.knots[REVISED_HOURS:])
    assert after.hours.mean[0] - after.remaining.mean[0] == pytest.approx(0.7)
    assert after.quarters.in_steps(60).mean == pytest.approx(after.hours.mean)


def test_how_long_a_surprise_lasts_is_learnt():
    days = slice(0, 40, 3)
    shower, car = (home([(days, slice(60, 60 + length), 1.7)]) for length in (1, 16))
    next_hours = [revise(one, SIX_MINUTES_OF_7_KW, 0.1)[1].hours.mean[1] for one in (shower, car)]
    assert next_hours[0] < 1.5 and next_hours[1] > 3


def test_near_its_end_the_hour_is_what_was_metered():
    _, after = revise(home(), SoFar(np.array([0.5, 0.1, 0.1, 0.08]), np.array([1, 1, 1, 0.8])), 0.95)
    assert [after.hours.quantile(level)[0] for level in (0.1, 0.9)] == pytest.approx([0.8, 0.8], abs=0.02)


def test_without_readings_only_what_remains_changes():
    before, after = revise(home(), None, 0.75)
    assert after.hours is before
    assert after.remaining.mean[0] == pytest.approx(before.mean[0] / 4, rel=0.15)


def test_a_dark_half_hour_lowers_solar_but_lights_no_night():
    panels, start = simulate_panels(START, 41 * DAY), NOW + 15
    hours: Forecast = SolarForecaster().issue(panels, Site(), start, DAY).forecast
    so_far = SoFar(np.array([0.01, 0.01, 0, 0]), np.array([1.0, 1, 0, 0]))
    after = revised(hours, in_quarters(hours, panels, UTC, start), panels, start, so_far, 0.5).hours
    assert after.mean[1] < 0.6 * hours.mean[1]
    assert not after.mean[hours.mean == 0].any() and after.shared_errors == hours.shared_errors
