from math import inf, nan

import pytest
from pytest import approx

from hems_forecast.core.errors import InputError
from hems_forecast.metering.units import unit_named
from tests.readings import every, hourly, metered


def test_a_reading_holds_until_the_next_and_is_split_at_the_hour():
    assert hourly("W", [(0, 1000), (45, 2000), (75, 0)], until=120) == approx([1.25, 0.5])


def test_the_last_reading_of_a_regular_file_lasts_one_step():
    hours, _ = metered("W", every(15, [400, 400, 400, 800]))
    assert [(hour.kwh, hour.share) for hour in hours] == [(approx(0.5), 1)]


def test_an_hour_is_scaled_up_if_mostly_measured_and_else_missing():
    hours, _ = metered("W", [(0, 1000), (45, nan), (100, 1000)], until=120)
    assert [hour.share for hour in hours] == approx([0.75, 1 / 3])
    assert [hour.whole_kwh for hour in hours] == approx([1, nan], nan_ok=True)


@pytest.mark.parametrize("standby", [0, 0.8])
def test_a_plug_that_reports_on_change_is_off_through_a_silent_day(standby):
    running = every(1, range(2000, 2060))
    kwh = hourly("W", [*running, (60, standby), (25 * 60, 2000)])
    assert kwh[1:25] == approx([standby / 1000] * 24)


def test_a_heater_that_reports_on_change_holds_its_power_for_hours():
    assert hourly("W", [(0, 0), (60, 2000), (240, 0)], until=300) == approx([0, 2, 2, 2, 0])


@pytest.mark.parametrize("watts", [0, 3000])
@pytest.mark.parametrize("step", [1 / 6, 1, 5, 15])
def test_silence_from_a_device_that_reports_by_the_clock_is_missing(watts, step):
    before = every(step, [watts] * round(180 / step))
    kwh = hourly("W", before + [(minute + 360, value) for minute, value in before])
    assert kwh == approx([watts / 1000] * 3 + [nan] * 3 + [watts / 1000] * 3, nan_ok=True)


def test_a_device_that_slows_down_is_followed():
    fast = every(1 / 6, [500] * 360)
    slow = [(60 + minute, value) for minute, value in every(30, [500] * 12)]
    assert hourly("W", fast + slow)[2:] == approx([0.5] * 5)


def test_a_plug_silent_for_months_is_gone():
    hours, _ = metered("W", [(0, 0)], until=90 * 24 * 60)
    assert len(hours) == 14 * 24


@pytest.mark.parametrize("bad", [nan, inf, -inf, -800, 1e6, -1e6])
def test_impossible_power_never_reaches_the_model(bad):
    assert hourly("W", every(1, [500] * 30 + [bad] + [500] * 29)) == approx([0.5])


def test_a_small_negative_offset_is_zero():
    assert hourly("W", every(10, [-2] * 6)) == [0]


def test_units_are_read_in_any_case_but_milli_is_not_mega():
    assert unit_named(" KWH ").symbol == "kWh"
    for symbol in ("mWh", "VA", ""):
        with pytest.raises(InputError, match="use one of"):
            unit_named(symbol)
