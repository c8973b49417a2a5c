import pytest
from pytest import approx

from tests.readings import binned, every


@pytest.mark.parametrize("unit", ["kW", "kWh"])
@pytest.mark.parametrize(("apart", "step"), [(1, 15), (15, 15), (30, 30), (60, 60), (120, 60)])
def test_the_step_is_no_finer_than_the_readings(unit, apart, step):
    values = [1 if unit == "kW" else minute / 60 for minute in range(0, 241, apart)]
    bins, _ = binned(unit, every(apart, values), until=240)
    assert [(one.minutes, one.kwh, one.share) for one in bins] == [(step, approx(step / 60), 1)] * (
        240 // step
    )


def test_an_hourly_counter_that_stands_still_is_still_hourly():
    assert {one.minutes for one in binned("kWh", every(60, [5, 5, 6, 6, 6, 7]))[0]} == {60}


@pytest.mark.parametrize("unit", ["kW", "kWh"])
def test_a_plug_that_is_silent_while_off_keeps_its_quarters(unit):
    minutes = [*range(31), *range(345, 361)]
    counts = [min(minute, 30) / 60 + max(minute - 345, 0) / 60 for minute in minutes]
    values = counts if unit == "kWh" else [float(minute not in (30, 360)) for minute in minutes]
    bins, _ = binned(unit, zip(minutes, values, strict=True), until=360)
    assert [one.kwh for one in bins] == approx([0.25] * 2 + [0] * 21 + [0.25])
