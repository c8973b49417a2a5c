from math import nan

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from hems_forecast.core.calendar import Calendar
from hems_forecast.metering.balance import base_load
from hems_forecast.metering.home_energy import home_energy
from hems_forecast.metering.metered import Metered
from hems_forecast.metering.running_hour import so_far


def arranged(roles=None, deferrable=(), **metered):
    roles = {"grid__export": "grid_export"} | (roles or {})
    runs = [
        Metered.whole(name, roles.get(name, "load"), 0, np.array(kwh, float)) for name, kwh in metered.items()
    ]
    energy = home_energy(runs, Calendar())
    series, warnings = energy.loads, energy.warnings
    if deferrable:
        base, warnings = base_load(series[0], [one for one in series if one.name in deferrable])
        series = [*series, base]
    return {one.name: one.kwh.tolist() for one in series}, warnings


def test_the_household_is_the_balance_and_its_flows_are_not_forecast():
    roles = {"grid": "grid", "pv": "solar", "in": "battery_charge", "out": "battery_discharge"}
    flows = {
        "grid": [0, 1, 1],
        "grid__export": [1, 0, 0],
        "pv": [3, 0, 0],
        "in": [1.5, 0, 0],
        "out": [0, 2, nan],
    }
    series, warnings = arranged(roles, fridge=[0.1] * 3, **flows)
    assert list(series) == ["household", "fridge"]
    assert series["household"] == approx([0.5, 3, nan], nan_ok=True)
    assert not warnings


def test_a_balance_well_below_zero_is_missing_and_one_just_below_is_zero():
    roles = {"buy": "grid_import", "sell": "grid_export", "pv": "solar"}
    series, warnings = arranged(roles, buy=[0, 0], sell=[2.02, 4], pv=[2, 2])
    assert series["household"] == approx([0, nan], nan_ok=True)
    assert "more energy left the home" in warnings[0]


def test_an_inverter_that_sleeps_at_night_gives_zero_but_an_outage_by_day_is_missing():
    day = [nan] * 8 + [2] * 8 + [nan] * 8
    series, _ = arranged({"grid": "grid_import", "pv": "solar"}, grid=[1] * 60, pv=day * 2)
    assert series["household"] == approx(([1] * 8 + [3] * 8 + [1] * 8) * 2 + [1] * 8 + [nan] * 4, nan_ok=True)


def test_imported_history_is_continued_by_the_balance():
    series, _ = arranged({"grid": "grid_import"}, household=[1, 2], grid=[nan, 9, 3])
    assert series["household"] == [1, 2, 3]


def test_base_load_is_missing_where_a_deferrable_load_is():
    series, warnings = arranged(deferrable={"ev", "new"}, household=[1, 8, 8], ev=[0, 7, nan], new=[])
    assert series["base_load"] == approx([1, 1, nan], nan_ok=True)
    assert not warnings


def test_appliances_alone_make_no_household():
    assert arranged(ev=[7]) == ({"ev": [7]}, [])


def test_quarter_hours_are_balanced_and_an_hourly_meter_makes_them_unknown():
    grid = Metered.whole("mains", "grid", 0, np.array([0.1, -0.3, 0.5, 0.1] * 2), 15)
    fine, coarse = (
        Metered.whole("pv", "solar", 0, np.full(4, 0.4), 15),
        Metered.whole("pv", "solar", 1, np.ones(1)),
    )
    (household,) = home_energy([grid, fine, coarse], Calendar()).loads
    assert household.kwh == approx([2.0, 1.4])
    assert household.in_steps(household.hours, 15).ravel() == approx(
        [0.5, 0.1, 0.9, 0.5, *[nan] * 4], nan_ok=True
    )
    assert household.in_steps(household.hours, 30)[0] == approx([0.6, 1.4])


@given(st.lists(st.floats(0.01, 0.5), min_size=4, max_size=40), st.sampled_from([15, 30, 60]))
def test_resampling_keeps_the_energy_of_every_whole_hour(kwh, step):
    kwh = np.array(kwh[: len(kwh) // 4 * 4])
    (load,) = home_energy([Metered.whole("a", "load", 7, kwh, step)], Calendar()).loads
    assert load.kwh == approx(kwh.reshape(-1, 60 // step).sum(axis=1))
    assert load.in_steps(load.hours, step).ravel() == approx(kwh)


def test_the_running_hour_is_balanced_over_the_time_that_all_its_meters_have_measured():
    def running(name, role, kwh, share):
        return Metered(name, role, 9, 15, np.array(kwh), np.array(share))

    meters = [
        running("mains", "grid", [1.5, 0.6], [1, 0.4]),
        running("pv", "solar", [0.5, 0.1], [1, 0.2]),
        running("car", "load", [1.75, 0.7], [1, 0.4]),
    ]
    found = {
        run.channel: (run.kwh[:2].tolist(), run.share[:2].tolist()) for run in so_far(meters, 9, ["car"])
    }
    assert found["household"] == (approx([2, 0.4]), [1, 0.2])
    assert found["base_load"] == (approx([0.25, 0.05]), [1, 0.2])
    assert found["solar"] == (approx([0.5, 0.1]), [1, 0.2])
