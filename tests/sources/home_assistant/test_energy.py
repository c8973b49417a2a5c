import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy import nan
from numpy.testing import assert_allclose

from hems_forecast.core.calendar import Calendar
from hems_forecast.metering.home_energy import home_energy
from hems_forecast.metering.metered import Metered
from hems_forecast.sources.home_assistant.dashboard import DashboardMeters
from hems_forecast.sources.home_assistant.energy import own_energy
from hems_forecast.sources.home_assistant.statistics import Statistic

HOURS = np.arange(6 * 24)
SUN = np.where((HOURS % 24 >= 7) & (HOURS % 24 < 17), np.sin((HOURS % 24 - 6.9) / 9.2 * np.pi) * 3, 0)
USE = 0.4 + 0.3 * (HOURS % 24 > 17)
SOLAR_HOME = DashboardMeters(imports=("in",), exports=("out",), solar=("pv",))


def rows(*kwh):
    return np.array(kwh, dtype=float)


def judged(roles, meters, kind="energy"):
    """Give the first series and the warnings that come of these statistics' rows."""
    runs = [
        Metered.whole(name, role, 0, own_energy(meters[name], Statistic(name, kind), role))
        for name, role in roles.items()
    ]
    energy = home_energy(runs, Calendar())
    return energy.loads[0].at(np.arange(len(runs[0].kwh))), energy.warnings


def household_kwh(home, meters):
    own = {"household": meters[home.meter]} if home.meter else {}
    return judged(dict.fromkeys(own, "load") | home.roles, meters | own)


def counted(kwh, offline=False, count_before=0.0):
    """The rows that Core gives for a meter that counts on while it is offline."""
    online = ~np.broadcast_to(offline, len(kwh))
    changes = np.full(len(kwh), nan)
    changes[online] = np.diff((count_before + np.cumsum(kwh))[online], prepend=0)
    return changes


def solar_meters(sun=SUN, offline=False):
    net = USE - sun
    return {
        "in": counted(np.maximum(net, 0)),
        "out": counted(np.maximum(-net, 0)),
        "pv": counted(sun, offline),
    }


@given(st.lists(st.tuples(st.floats(0, 20), st.booleans()), min_size=1), st.floats(0, 1e5))
def test_every_hour_kept_is_true_and_only_those_after_a_gap_are_lost(hours, count_before):
    kwh, offline = map(np.array, zip(*hours, strict=True))
    expected = np.where(offline | np.append(True, offline[:-1]), nan, kwh)
    assert_allclose(
        own_energy(counted(kwh, offline, count_before), Statistic("a", "energy"), "load"), expected, atol=1e-9
    )


def test_a_power_sensor_loses_no_hour_to_a_gap():
    assert_allclose(own_energy(rows(1, nan, 2), Statistic("a", "power"), "load"), [1, nan, 2])


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ((0, 1, -12000, 12002, 1), (nan, 1, nan, nan, 1)),  # the sensor said 0 for a moment
        ((0, 1, -8, 10, 1), (nan, 1, nan, nan, 1)),
        ((0, 1, -8, 1, 1), (nan, 1, nan, 1, 1)),  # a reset that Core did not recognise
        ((0, 1, -0.01, 1, 1), (nan, 1, 0, 1, 1)),
        ((0, 1, 5000, 1, np.inf), (nan, 1, nan, 1, nan)),
    ],
)
def test_falls_and_leaps_are_missing(changes, expected):
    assert_allclose(judged({"a": "load"}, {"a": rows(*changes)})[0], expected)


def test_the_home_is_what_came_in_less_what_went_out():
    home = DashboardMeters(imports=("a", "b"), exports=("c",), solar=("d",), discharge=("e",), charge=("f",))
    flows = {name: rows(0, kwh) for name, kwh in zip("abcdef", (1, 2, 4, 8, 16, 0.5), strict=True)}
    assert_allclose(household_kwh(home, flows)[0], [nan, 1 + 2 - 4 + 8 + 16 - 0.5])


def test_an_inverter_that_sleeps_costs_no_hour_not_even_tonight():
    kwh, warnings = household_kwh(SOLAR_HOME, solar_meters(offline=SUN == 0))
    assert_allclose(kwh[1:], USE[1:])
    assert not warnings


@pytest.mark.parametrize("last", [84, 132])
def test_an_inverter_offline_by_day_makes_the_home_missing_and_never_wrong(last):
    meters = solar_meters(offline=(last - 2 <= HOURS) & (last >= HOURS))
    kwh, _ = household_kwh(SOLAR_HOME, {name: one[:133] for name, one in meters.items()})
    known = ~np.isnan(kwh)
    assert not known[last - 2 : last + 2].any()
    assert known.sum() >= 128
    assert_allclose(kwh[known], USE[:133][known])


def test_panels_fitted_later_and_a_replaced_meter_keep_the_history():
    meters = solar_meters(np.where(HOURS >= 96, SUN, 0), offline=HOURS < 96)
    assert_allclose(household_kwh(SOLAR_HOME, meters)[0][1:], USE[1:])
    swapped = {"old": counted(USE, HOURS >= 24), "new": counted(USE * (HOURS >= 24), HOURS < 24)}
    assert_allclose(household_kwh(DashboardMeters(imports=("old", "new")), swapped)[0][96:], USE[96:])


def test_no_reading_of_the_grid_is_no_reading_of_the_home():
    meters = solar_meters() | {"in": counted(np.maximum(USE - SUN, 0), offline=(HOURS == 25) | (HOURS > 40))}
    kwh, _ = household_kwh(SOLAR_HOME, meters)
    assert np.isnan(kwh[25:27]).all()
    assert np.isnan(kwh[41:]).all()


def test_a_grid_meter_that_runs_backwards_is_the_export():
    kwh, _ = household_kwh(
        DashboardMeters(imports=("in",), solar=("pv",)), solar_meters() | {"in": counted(USE - SUN)}
    )
    assert_allclose(kwh[1:], USE[1:])


def test_export_without_a_solar_meter_is_pointed_out():
    kwh, warnings = household_kwh(DashboardMeters(imports=("in",), exports=("out",)), solar_meters())
    assert_allclose(kwh[1:], np.maximum(USE - SUN, 0)[1:])
    assert "solar" in warnings[0]


def test_a_whole_house_meter_stands_before_the_balance_which_fills_its_gaps():
    meters = {"house": rows(nan, nan, nan, 7, 2, nan, 4, 2), "in": rows(*[1] * 8)}
    kwh, _ = household_kwh(DashboardMeters(meter="house", imports=("in",)), meters)
    assert_allclose(kwh, [nan, 1, 1, 1, 2, 1, 1, 2])
