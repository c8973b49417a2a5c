from datetime import date, timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hems_forecast.core.calendar import Calendar
from hems_forecast.core.errors import InputError
from hems_forecast.core.hours import start_of

zones = st.sampled_from(["Europe/Berlin", "Australia/Adelaide", "Asia/Kathmandu", "America/St_Johns", "UTC"])


@pytest.mark.parametrize(
    ("zone", "day", "hours"),
    [
        ("Europe/Amsterdam", date(2027, 3, 28), 23),
        ("Europe/Amsterdam", date(2027, 10, 31), 25),
        ("Australia/Adelaide", date(2026, 4, 5), 25),
        ("America/Santiago", date(2026, 9, 6), 23),  # midnight itself is skipped
        ("Asia/Kolkata", date(2026, 4, 5), 24),
    ],
)
def test_days_have_23_24_or_25_hours(zone, day, hours):
    assert len(Calendar(zone).hours_of(day)) == hours


@given(zones, st.integers(490_000, 500_000))
def test_the_clock_agrees_with_the_standard_library(zone, hour):
    calendar = Calendar(zone)
    local = start_of(hour).astimezone(calendar.zone)
    assert calendar.hour_of_day(np.array([hour])) == local.hour
    assert calendar.weekday(np.array([hour])) == local.weekday()
    assert hour in calendar.hours_of(local.date())
    assert date(1970, 1, 1) + timedelta(int(calendar.day_number(np.array(hour)))) == local.date()


@pytest.mark.parametrize(
    ("country", "day", "off"),
    [
        ("DE", date(2026, 12, 25), True),
        ("DE", date(2026, 1, 6), False),
        ("de-by", date(2026, 1, 6), True),
        (None, date(2026, 12, 25), False),
        (None, date(2026, 12, 20), True),
        ("IL", date(2026, 11, 6), True),  # a Friday
    ],
)
def test_days_off_follow_the_country(country, day, off):
    calendar = Calendar("Europe/Berlin", country)
    assert calendar.is_day_off(np.array(calendar.hours_of(day))).tolist() == [off] * 24


@pytest.mark.parametrize(("zone", "country"), [("Berlin", None), ("../etc", None), ("", None), ("UTC", "XX")])
def test_an_unknown_place_is_refused_with_an_example(zone, country):
    with pytest.raises(InputError, match="such as"):
        Calendar(zone, country)
