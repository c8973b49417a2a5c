from dataclasses import replace

import numpy as np
import pytest

from hems_forecast.advice.unusual import HOURS_NEEDED, unusual_use
from hems_forecast.core.series import LoadSeries, Revisions, SeriesKind
from hems_forecast.core.site import Site
from hems_forecast.core.weather import Weather
from tests.loads import BERLIN, START, dryer, evening_home

DAYS = 50
FAULT = slice(40 * 24, 43 * 24)


def freezer(days=DAYS):
    return LoadSeries("freezer", START, np.random.default_rng(0).uniform(0.01, 0.05, days * 24))


def changed(series, times=1.0, plus=0.0, hours=FAULT):
    kwh = series.kwh.copy()
    kwh[hours] = kwh[hours] * times + plus
    return replace(series, kwh=kwh)


FAULTS = [
    (changed(freezer(), times=0), "stopped", "Freezer uses next to nothing, instead of its usual 0.7"),
    (changed(freezer(), times=2.5), "high_use", "Freezer uses 2."),
    (changed(freezer(), times=9), "high_use", "times its usual 0.7"),
    (changed(evening_home(DAYS), plus=0.4), "high_standby", "The home draws 5"),
    (changed(dryer(DAYS), plus=1), "high_standby", "Dryer draws 1,000 W even in its quietest hour"),
]


@pytest.mark.parametrize(("series", "kind", "words"), FAULTS)
def test_a_fault_is_found_once_within_two_days_and_dated(series, kind, words):
    (found,) = unusual_use(series, BERLIN)
    assert (found.kind, found.ongoing) == (kind, False)
    assert words in found.sentence
    assert (found.start - START, found.end - START) == pytest.approx((FAULT.start, FAULT.stop), abs=3)
    assert found.start < found.found <= START + FAULT.start + 48


@pytest.mark.parametrize("series", [fault[0] for fault in FAULTS])
def test_the_readings_up_to_found_show_it_and_earlier_ones_do_not(series):
    (found,) = unusual_use(series)
    (then,) = unusual_use(series.before(found.found))
    assert (then.start, then.found, then.sentence) == (found.start, found.found, found.sentence)
    assert then.ongoing
    assert not unusual_use(series.before(found.found - 1))


@pytest.mark.parametrize(
    "series",
    [
        freezer(),
        dryer(DAYS),
        changed(dryer(DAYS), times=0, hours=slice(30 * 24, None)),
        changed(evening_home(DAYS), times=0.2, hours=slice(15 * 24, 40 * 24)),
        changed(evening_home(DAYS), plus=3, hours=slice(1000, 1008)),
        changed(freezer(), times=np.nan),
        changed(freezer(), plus=500, hours=slice(1000, 1001)),
        replace(changed(freezer(), times=0), kind=SeriesKind.SOLAR),
        LoadSeries("plug", START, np.full(999, np.nan)),
        freezer(2),
    ],
    ids=["steady", "runs", "unused", "trip", "party", "gap", "leap", "solar", "empty", "new"],
)
def test_ordinary_life_raises_no_alert(series):
    assert unusual_use(series) == []


@pytest.mark.parametrize("name", ["household", "heat_pump"])
def test_cold_weather_is_no_fault(name):
    hours = np.arange(START, START + DAYS * 24)
    temperature = 9 + 2 * np.sin(hours / 50)
    temperature[FAULT] -= 16
    heated = LoadSeries(name, START, 0.08 * (16 - temperature))
    assert unusual_use(heated)
    assert not unusual_use(heated, Site(BERLIN.calendar, Weather.from_hours(hours, {"temp_c": temperature})))


def test_on_a_trip_the_heating_may_stop_but_the_freezer_may_not():
    away = np.zeros(DAYS * 24, bool)
    away[FAULT] = True
    heating = changed(changed(freezer(), times=20, hours=slice(None)), times=0)
    assert unusual_use(heating)
    assert not unusual_use(heating, away=away)
    assert unusual_use(changed(freezer(), times=0), away=away)


def test_readings_that_were_set_aside_in_time_are_the_meters_fault_and_not_the_homes():
    wrong, hours = changed(evening_home(DAYS), plus=1), START + np.arange(FAULT.start, FAULT.stop)

    def judged(found):
        return replace(changed(wrong, times=np.nan), revisions=Revisions(hours, wrong.kwh[FAULT], found))

    assert not unusual_use(judged(hours + 1))
    assert unusual_use(judged(np.full(len(hours), wrong.end)))


def test_a_lasting_change_is_told_for_two_weeks_and_the_recent_hours_suffice_to_tell_it():
    series = changed(freezer(150), times=3, hours=slice(120 * 24, None))
    for days, ongoing in ((2, [True]), (14, [True]), (17, [False]), (30, [False])):
        now = START + (120 + days) * 24
        assert [one.ongoing for one in unusual_use(series.between(now - HOURS_NEEDED, now))] == ongoing
