"""Each kind of fault that people report from real meters, and the look-alikes that are no faults."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hems_forecast.core.site import Site
from hems_forecast.forecasting.past import Past
from hems_forecast.metering.balance import base_load
from hems_forecast.metering.trust.screen import might_be_doubted
from tests.metering.trust.homes import (
    CLOCK,
    DAY_NUMBER,
    END,
    HOURS,
    ROLES,
    SUN,
    USE,
    changed,
    faults,
    hours_right,
    is_never_wrong,
    judged,
    kwh_of,
    with_panels,
)

LAST_3_DAYS = slice(-72, None)
CAR = np.where((CLOCK >= 1) & (CLOCK < 4), 7.0, 0)
WASHER = np.where((CLOCK == 10) | (CLOCK == 11), 1.0, 0)
FRIDGE = 0.04 + 0.02 * (HOURS % 3 == 0)


def caught_up(kwh, first, end):
    return changed(changed(kwh, slice(first, end), 0), end, kwh[first:][: end - first + 1].sum())


@pytest.mark.parametrize("meter", ["household", "buy"])
@pytest.mark.parametrize("hours", [1, 5, 72, 400])
def test_a_main_meter_that_stands_still_is_missing_with_or_without_catching_up(meter, hours):
    still = changed(USE, slice(-hours, None), 0)
    for kwh in (still, caught_up(USE, -hours - 1, -1), changed(USE, slice(-hours - 30, -30), 0)):
        energy = judged(**{meter: kwh})
        assert is_never_wrong(energy)
        assert np.isnan(kwh_of(energy)).sum() <= hours + 1
        assert faults(energy) == {(meter, "stalled")}


@pytest.mark.parametrize("every", [3, 6, 24])
def test_a_meter_that_reports_in_lumps_as_a_habit_gives_no_hours_and_is_called_late(every):
    lumps = np.zeros(len(USE))
    lumps[every - 1 :: every] = USE.reshape(-1, every).sum(axis=1)
    energy = judged(buy=lumps)
    assert np.isnan(kwh_of(energy)).all()
    assert "late" in energy.verdicts[-1].sentence


@pytest.mark.parametrize("stuck", ["buy sell", "pv", "sell"])
def test_in_a_home_with_panels_the_meter_that_stands_still_is_named(stuck):
    meters = with_panels()
    energy = judged(**meters | {name: changed(meters[name], LAST_3_DAYS, 0) for name in stuck.split()})
    assert is_never_wrong(energy)
    assert faults(energy) == {(stuck.split()[0], "stalled")}


BATTERY = np.select([(CLOCK >= 1) & (CLOCK < 4), (CLOCK >= 16) & (CLOCK < 23)], [2.5, -USE], 0)
WITH_BATTERY = {"buy": USE + BATTERY, "charge": np.maximum(BATTERY, 0), "discharge": np.maximum(-BATTERY, 0)}


@pytest.mark.parametrize("stuck", ["charge discharge", "discharge", "charge", "buy"])
def test_in_a_home_with_a_battery_the_meter_that_stands_still_is_named(stuck):
    still = {name: changed(WITH_BATTERY[name], slice(-96, None), 0) for name in stuck.split()}
    energy = judged(**WITH_BATTERY | still)
    assert is_never_wrong(energy)
    assert faults(energy) == {(name, "stalled") for name in stuck.split()}


def test_a_battery_that_rests_for_weeks_is_believed():
    resting = changed(BATTERY, slice(-400, None), 0)
    assert not judged(
        buy=USE + resting, charge=np.maximum(resting, 0), discharge=np.maximum(-resting, 0)
    ).verdicts


@pytest.mark.parametrize("every", [3, 24])
def test_panels_that_report_in_lumps_spoil_no_forecast(every):
    lumps = np.zeros(len(SUN))
    lumps[every - 1 :: every] = SUN.reshape(-1, every).sum(axis=1)
    energy = judged(**with_panels() | {"pv": lumps})
    assert np.nansum(np.abs(kwh_of(energy) - USE)) < 0.1 * USE.sum()
    assert any("late" in one.sentence for one in energy.verdicts if one.channel == "pv")


def test_devices_stall_with_the_home_only_if_none_of_them_went_on():
    home, fridge = (caught_up(kwh, -20, -10) for kwh in (USE, FRIDGE))
    assert np.isnan(kwh_of(judged(buy=home, fridge=fridge, lamp=0 * USE), "lamp")[-20:-10]).all()
    assert not np.isnan(kwh_of(judged(buy=home, fridge=FRIDGE, lamp=0 * USE), "lamp")).any()


def test_a_fridge_that_catches_up_had_stalled_but_one_that_stays_at_nothing_is_believed():
    assert is_never_wrong(judged(fridge=caught_up(FRIDGE, -60, -5)), FRIDGE, "fridge")
    assert not judged(buy=USE, fridge=changed(FRIDGE, LAST_3_DAYS, 0)).verdicts


@pytest.mark.parametrize(("meter", "hours"), [("household", 8), ("buy", 72), ("pv", 30)])
def test_a_sensor_frozen_at_one_value_is_missing(meter, hours):
    meters = with_panels() if meter == "pv" else {meter: USE}
    energy = judged(**meters | {meter: changed(meters[meter], slice(-hours, None), 3.1)})
    assert is_never_wrong(energy)
    assert faults(energy) == {(meter, "frozen")}


def test_a_plug_that_repeats_more_than_the_home_uses_is_frozen():
    energy = judged(buy=USE + WASHER, washer=changed(WASHER, LAST_3_DAYS, 1.15))
    assert np.isnan(kwh_of(energy, "washer")[LAST_3_DAYS]).all()
    assert faults(energy) == {("washer", "frozen")}


@pytest.mark.parametrize("at", [[-1], [-40], list(range(-1, -600, -24))])
@pytest.mark.parametrize("extra", [15, 55, 95])
def test_a_leap_of_the_main_meter_is_missing_once_or_daily(at, extra):
    energy = judged(buy=changed(USE, at, extra))
    assert is_never_wrong(energy)
    assert np.isnan(kwh_of(energy)).sum() == len(at)


def test_a_daily_counter_that_books_the_day_again_leaps_by_less_than_a_charger():
    at = np.flatnonzero(CLOCK == 16)[-1]
    assert is_never_wrong(judged(buy=changed(USE, at, USE[at - 16 : at + 1].sum())))


@pytest.mark.parametrize("season", [1, 0.2])
def test_a_yield_that_is_booked_twice_at_dusk_is_missing(season):
    sun = SUN * season
    twice = np.where((CLOCK == 19) & (DAY_NUMBER % 7 < 5), np.bincount(DAY_NUMBER, sun)[DAY_NUMBER], sun)
    energy = judged(**with_panels(sun=sun) | {"pv": twice})
    assert (is_never_wrong(energy), hours_right(energy) >= 160) == (True, True)
    assert not np.any(energy.solar.at(HOURS) - sun > 0.01)


@pytest.mark.parametrize(("device", "extra"), [(FRIDGE, 2), (WASHER, 6), (0 * USE + 0.01, 40)])
def test_what_a_device_uses_must_show_in_the_home(device, extra):
    energy = judged(buy=USE + device, device=changed(device, -3, extra))
    assert is_never_wrong(energy, device, "device")
    assert faults(energy) == {("device", "leap")}


@pytest.mark.parametrize(("late", "hours"), [("buy sell", 1), ("buy sell", 2), ("pv", 1)])
@pytest.mark.parametrize("since", [0, -300])
def test_a_meter_that_is_late_by_a_fixed_time_is_moved_back(late, hours, since):
    meters = with_panels()
    for name in late.split():
        meters[name] = changed(meters[name], slice(since, None), np.roll(meters[name], hours)[since:])
    energy = judged(**meters)
    assert hours_right(energy) >= 160
    assert faults(energy) == {(name, "late") for name in late.split()}
    assert not energy.warnings


@pytest.mark.parametrize("booked", [np.where(CLOCK == 7, 21.0, 0), np.roll(CAR, 1), np.roll(CAR, 3)])
def test_a_charger_that_books_late_is_moved_to_where_the_grid_shows_it(booked):
    energy = judged(buy=USE + CAR, car=booked)
    base, warnings = base_load(energy.loads[0], energy.loads[1:])
    assert base.at(HOURS)[-168:].sum() == pytest.approx(USE[-168:].sum(), rel=0.05)
    assert (faults(energy), warnings) == ({("car", "late")}, [])


def test_an_occasional_load_is_late_only_if_the_home_shows_its_runs():
    runs = 2.0 * ((DAY_NUMBER % 3 == 2) & ((CLOCK == 9) | (CLOCK == 10)))
    assert not judged(buy=USE, dryer=runs).verdicts
    late = judged(buy=USE + runs, dryer=np.roll(runs, 4))
    assert hours_right(late, runs, "dryer") >= 166


def test_a_net_counter_falls_while_the_home_exports():
    for name in ("net", "buy"):
        assert hours_right(judged(**{name: USE - SUN}, pv=SUN)) == 168
    assert hours_right(judged(**with_panels() | {"buy": USE - SUN})) == 168


@pytest.mark.parametrize("role", ["charge", "discharge"])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_battery_with_one_signed_sensor_is_counted_whatever_its_sign(role, sign):
    assert hours_right(judged(buy=USE + BATTERY, **{role: sign * BATTERY})) == 168


def test_clamps_that_are_on_the_wrong_way_round_are_turned():
    assert hours_right(judged(net=USE - SUN, pv=-SUN)) == 168
    energy = judged(net=SUN - USE, pv=SUN)
    assert (hours_right(energy), ("net", "reversed") in faults(energy)) == (168, True)


def test_only_a_meter_without_a_role_is_told_to_take_the_role_grid():
    assert "role grid" in judged(household=USE - SUN).verdicts[0].sentence
    for name in ROLES:
        energy = judged(**with_panels() | {name: USE - SUN})
        assert "role grid" not in " ".join([*energy.warnings, *(one.sentence for one in energy.verdicts)])


FIRST_CHARGE = changed(0 * USE, slice(-8, -5), 11)
SUNNY_SPELL = np.where(DAY_NUMBER >= 40, 2.0, 0.3) * SUN
HEATER = changed(0 * USE + 0.2, slice(-120, None), 0)
PUMP = changed(0.3 * (CLOCK < 12), slice(-120, None), 0.3)


@pytest.mark.parametrize(
    "meters",
    [
        {"buy": USE + FIRST_CHARGE, "car": FIRST_CHARGE},
        {"buy": changed(USE, -1, 11.4)},
        {"buy": USE + 2 * FIRST_CHARGE},
        with_panels(USE + FIRST_CHARGE, SUNNY_SPELL),
        {"buy": USE + HEATER, "heater": HEATER},
        {"buy": USE + PUMP, "pump": PUMP},
        {"buy": np.diff(np.floor(np.cumsum(USE)), prepend=0)},
        with_panels(sun=changed(SUN, slice(-200, None), 0)),
        {"buy": USE, "barn": CAR + 0.1},
        {"buy": changed(USE, slice(-300, None), np.r_[2 * FRIDGE[:24], np.tile([0.17, 0, 0], 92)])},
    ],
    ids=[
        "charge",
        "charge begins",
        "fast charge",
        "sunny spell",
        "heater",
        "pump",
        "coarse",
        "snow",
        "barn",
        "fridge alone",
    ],
)
def test_real_changes_are_no_faults(meters):
    energy = judged(**meters)
    assert ([one for one in energy.verdicts if one.start > HOURS[24]], energy.warnings) == ([], [])
    assert not np.isnan([series.at(HOURS[24:]) for series in energy.loads]).any()


def test_a_home_in_a_file_may_be_switched_off_but_not_if_its_meter_catches_up():
    emptied = changed(changed(USE, slice(-400, None), FRIDGE[-400:]), slice(-300, None), 0)
    assert not judged(has_power=False, buy=emptied).verdicts
    sudden = judged(has_power=False, buy=changed(USE, slice(-300, None), 0))
    assert np.isnan(kwh_of(sudden)[-300:]).tolist() == [True] * 120 + [False] * 180
    assert is_never_wrong(judged(has_power=False, buy=caught_up(USE, -300, -2)))


def test_a_file_of_one_appliance_is_no_stalled_home_but_one_of_regular_lumps_is():
    for appliance in (WASHER, CAR, FIRST_CHARGE, 2.0 * (CLOCK == 3)):
        assert not judged(has_power=False, household=appliance).verdicts
    lumps = np.where(np.arange(len(USE)) % 6 == 5, np.convolve(USE, np.ones(6))[: len(USE)], 0)
    assert np.isnan(kwh_of(judged(has_power=False, household=lumps))[24:]).all()


@given(st.integers(0, 1000), st.integers(1, 30), st.floats(0, 60) | st.just(0))
def test_the_screen_passes_no_home_that_gets_a_verdict(first, hours, value):
    kwh = changed(USE, slice(first, first + hours), value)
    assert might_be_doubted(np.stack([kwh, USE])).tolist() in (
        [[True, False]] if judged(household=kwh).verdicts else [[True, False], [False, False]]
    )


def test_panels_without_a_meter_are_no_fault():
    assert not judged(buy=np.maximum(USE - 9 * SUN, 0), sell=np.maximum(9 * SUN - USE, 0)).verdicts
    assert hours_right(judged(net=-USE)) == 168
    assert not judged(buy=np.maximum(USE - SUN, 0), sell=np.maximum(SUN - USE, 0), washer=WASHER / 4).verdicts
    assert not np.isnan(kwh_of(judged(buy=np.maximum(USE - SUN, 0)))[72:]).any()


def test_a_forecast_from_the_past_sees_no_verdict_that_came_later():
    energy = judged(buy=changed(USE, slice(-30, None), 0.77))
    ((verdict,), (household,)) = energy.verdicts, energy.loads
    seen = Past.of_series(household, Site(), [verdict.found - 1, verdict.found]).loads(3)
    assert verdict.found == END - 24
    assert (seen[0] == pytest.approx([0.77] * 3), np.isnan(seen[1]).all()) == (True, True)


@given(
    st.lists(
        st.lists(st.floats(-30, 120) | st.sampled_from([0, np.nan, 1]), max_size=80), min_size=8, max_size=8
    )
)
def test_any_readings_give_series_and_verdicts_that_were_reached_after_they_began(columns):
    energy = judged(
        **{name: np.array(kwh, float) for name, kwh in zip([*ROLES, "household", "a"], columns, strict=True)}
    )
    assert all(one.start < min(one.end, one.found) for one in energy.verdicts)
    assert not any(np.any(series.kwh < 0) for series in energy.loads)
