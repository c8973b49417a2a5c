"""The running service meets faulty statistics from a stand-in for Home Assistant."""

import numpy as np
import pytest

from tests.home_assistant import TOKEN, grid
from tests.metering.trust.homes import CLOCK, DAY_NUMBER, END, HOURS, SUN, USE, changed, with_panels
from tests.service.harness import Clock, Running, flat

SOLAR = {"type": "solar", "stat_energy_from": "sensor.pv"}
CAR = np.where((CLOCK >= 1) & (CLOCK < 4), 7.0, 0)


def following(tmp_path, core, meters, loads=(), grid_meter="sensor.buy"):
    for name, kwh in meters.items():
        core.record(f"sensor.{name}", int(HOURS[0]), kwh)
    core.set_dashboard([grid(grid_meter, "sensor.sell"), SOLAR] if "pv" in meters else [grid(grid_meter)])
    login = {"url": core.url, "token": TOKEN}
    return Running(
        tmp_path, clock=Clock(END * 3600 + 30), home_assistant=login, loads=list(loads), timezone="UTC"
    )


def settled(running):
    running.until(lambda: running.health("Load household"), "the backfill")
    running.settle(3)
    return running


def next_day(running, key="household"):
    return running.view(key).issued.forecast.mean[:24].sum()


def test_a_stall_of_three_days_is_told_and_leaves_no_zero_even_after_it_has_caught_up(tmp_path, core):
    still = changed(USE, slice(-72, None), 0)
    for kwh in (still, changed(still, -1, 36)):
        with following(tmp_path, core, {"buy": kwh}) as running:
            assert next_day(settled(running)) == pytest.approx(12, rel=0.2)
            assert not np.any(running.view().history.kwh == 0)
            assert "stood still" in running.health("Meter sensor.buy").detail
    with following(tmp_path, core, {"buy": still}) as running:
        running.service.import_series([flat("household", 0.5, days=4, end=END)])
        history = settled(running).view().history
        assert history.at(HOURS[-73:]) == pytest.approx([USE[-73], *[0.5] * 72])


TWICE = np.where((CLOCK == 19) & (DAY_NUMBER % 7 < 5), np.bincount(DAY_NUMBER, SUN)[DAY_NUMBER], SUN)
LATE = {name: np.roll(kwh, name != "pv") for name, kwh in with_panels().items()}


@pytest.mark.parametrize(
    ("meters", "meter", "words"),
    [
        ({"buy": changed(USE, -1, 55.4)}, "sensor.buy", "leapt"),
        (with_panels() | {"pv": TWICE}, "sensor.pv", "leapt"),
        (LATE, "sensor.buy", "late"),
    ],
)
def test_the_forecast_stays_right_and_the_status_names_the_meter(tmp_path, core, meters, meter, words):
    with following(tmp_path, core, meters) as running:
        assert next_day(settled(running)) == pytest.approx(12, rel=0.2)
        assert words in running.health(f"Meter {meter}").detail
        assert running.health("Balance") is None


def test_a_charger_that_books_late_leaves_the_base_load_right(tmp_path, core):
    car = {"name": "car", "entity": "sensor.car", "deferrable": True}
    with following(tmp_path, core, {"buy": USE + CAR, "car": 21.0 * (CLOCK == 7)}, [car]) as running:
        assert next_day(settled(running), "base_load") == pytest.approx(12, rel=0.2)
        assert "late" in running.health("Meter car").detail


def test_the_household_keeps_its_past_when_the_dashboard_gets_another_meter(tmp_path, core):
    with following(tmp_path, core, {"buy": USE}) as running:
        settled(running)
    new = np.ma.masked_where(HOURS < END - 10, USE)
    with following(tmp_path, core, {"new": new}, grid_meter="sensor.new") as running:
        assert settled(running).view().history.at(HOURS[1:]) == pytest.approx(USE[1:])
