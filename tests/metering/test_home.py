from math import nan

from pytest import approx

from hems_forecast.core.series import LoadSeries
from hems_forecast.metering.home import home_series


def arranged(roles=None, deferrable=(), **metered):
    series = [LoadSeries(name.replace("__", "/"), 0, kwh) for name, kwh in metered.items()]
    result, warnings = home_series(series, roles or {}, deferrable)
    return {one.name: one.kwh.tolist() for one in result}, warnings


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
    assert arranged(deferrable={"ev"}, ev=[7]) == ({"ev": [7]}, [])
