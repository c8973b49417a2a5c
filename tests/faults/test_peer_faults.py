"""Twenty faults that users have reported of similar tools, each with its right value.

Readings come at several steps; forecasts are always by the hour.
"""

import json
import re
import subprocess
import sys
from datetime import date, datetime
from math import nan
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from hems_forecast.core.calendar import Calendar
from hems_forecast.core.series import LoadSeries
from hems_forecast.core.site import Site
from hems_forecast.forecasting.away import SpecialHours, at_home, while_away
from hems_forecast.forecasting.baselines import FALLBACK
from hems_forecast.forecasting.default import default_forecaster
from hems_forecast.forecasting.engine import issue
from hems_forecast.metering.balance import base_load
from hems_forecast.metering.home_energy import home_energy
from hems_forecast.service.publishing.topics import Topics
from hems_forecast.sources.files.loads import read_loads
from hems_forecast.sources.files.settings import ReadSettings
from hems_forecast.sources.mqtt.presets import MqttLoad
from tests.readings import Home, every, hourly, metered, total
from tests.service.harness import HOUR, HOUSE, Clock, Running, flat

AMSTERDAM = Calendar("Europe/Amsterdam", "NL")
steps = pytest.mark.parametrize("step", [1, 5, 15, 30, 60])


def forecast(series, start=HOUR):
    return issue(default_forecaster(), [series], Site(AMSTERDAM), start, 24)[0]


def published(running):
    messages = Topics(running.service.options.mqtt).messages(running.service.snapshot())
    return {topic.removeprefix("hems_forecast/"): text for topic, text in messages.items()}


def read(tmp_path, frame, **settings):
    frame.to_csv(tmp_path / "meter.csv", index=False)
    return read_loads(tmp_path / "meter.csv", ReadSettings(**settings)).series[0]


def home_after(minutes, watts, roles=None, deferrable=()):
    """The series, and the warnings, of a home whose meters show these powers by the minute."""
    roles = roles or {}
    home = Home(*(MqttLoad(name, name, unit="W", role=roles.get(name, "load")) for name in watts))
    for minute in range(minutes + 1):
        for name, power in watts.items():
            home.send(minute, name, power(minute))
    energy = home_energy(home.metered(), Calendar())
    series, warnings = [one for one in energy.loads if one.measured_hours], energy.warnings
    if deferrable:
        base, warnings = base_load(series[0], [one for one in series if one.name in deferrable])
        series.append(base)
    return {one.name: one.kwh.tolist() for one in series}, " ".join([*warnings, home.health.advice or ""])


CLOCK_CHANGES = pytest.mark.parametrize(
    ("day", "hours"), [(date(2027, 3, 28), 23), (date(2027, 10, 31), 25)], ids=["1 spring", "2 autumn"]
)


@steps
@CLOCK_CHANGES
def test_01_02_a_file_in_local_time_keeps_every_hour_of_a_clock_change(tmp_path, day, hours, step):
    times = pd.date_range(day, periods=hours * 60 // step, freq=f"{step}min", tz=AMSTERDAM.timezone)
    frame = pd.DataFrame({"time": times.tz_localize(None), "power (kW)": 1.0})
    series = read(tmp_path, frame, timezone=AMSTERDAM.timezone)
    assert series.hours.tolist() == list(AMSTERDAM.hours_of(day))
    assert series.kwh == approx([1] * hours)


@CLOCK_CHANGES
def test_01_02_tomorrow_has_23_or_25_hours(tmp_path, day, hours):
    now = AMSTERDAM.first_hour(day) - 12
    with Running(tmp_path, clock=Clock(now * 3600), history=[flat("household", 1, end=now)]) as running:
        assert float(published(running)["sensor/household/tomorrow/state"]) == approx(hours, abs=0.5)


@pytest.mark.parametrize("day", ["2027-02-10", "2027-03-29", "2027-11-01"])
@pytest.mark.parametrize("run_at", ["00:00", "12:00", "17:00"])
def test_03_the_peak_stays_at_its_clock_time_whenever_the_forecast_is_made(day, run_at):
    now = datetime.fromisoformat(f"{day} {run_at}")
    start = AMSTERDAM.first_hour(now.date(), now.time())
    hours = np.arange(start - 30 * 24, start)
    series = LoadSeries("household", hours[0], np.where(AMSTERDAM.hour_of_day(hours) == 18, 3, 0.3))
    assert AMSTERDAM.hour_of_day(start + forecast(series, start).forecast.mean.argmax(keepdims=True)) == [18]


@steps
def test_04_the_horizon_does_not_depend_on_the_step_or_the_length_of_the_readings(step):
    kwh = hourly("W", every(step, [400] * (48 * 60 // step)))
    mean = forecast(LoadSeries("household", HOUR - 48, kwh)).forecast.mean
    assert mean == approx([0.4] * 24, rel=0.25)


@pytest.mark.parametrize("hours", [0, 1, 15, 30])
def test_05_too_little_history_gives_a_forecast_that_says_so(hours):
    issued = forecast(LoadSeries("household", HOUR - hours, [0.4] * hours))
    assert (issued.model == FALLBACK.name, issued.history_days) == (hours < 24, hours / 24)
    assert np.isfinite(issued.forecast.knots).all()


def test_06_hourly_statistics_and_recent_detail_make_one_history(tmp_path):
    old = pd.date_range("2026-01-01", periods=50 * 24, freq="h", tz="UTC")
    recent = pd.date_range("2026-02-20", periods=10 * 288, freq="5min", tz="UTC")
    frame = pd.DataFrame(
        {"entity_id": "sensor.house_power", "state": 400, "last_changed": old.append(recent)}
    )
    assert read(tmp_path, frame, unit="W").kwh.reshape(60, 24).sum(axis=1) == approx([9.6] * 60)


def test_07_an_absent_week_is_not_read_as_zero():
    series = LoadSeries("household", HOUR - 336, [nan] * 168 + [0.8] * 168)
    assert forecast(series).forecast.mean == approx([0.8] * 24, rel=0.05)


def test_08_an_unknown_state_is_passed_over():
    home = Home(MqttLoad("load", "meter", unit="W"))
    for minute, state in [(0, 1000), (20, "unknown"), (20.5, 1000), (60, 1000)]:
        home.send(minute, "meter", state)
    assert home.kwh(1) == approx([1])


@steps
def test_09_a_false_reset_is_told_from_a_true_one(step):
    assert total("kWh", every(step, [300.0, nan, 0, 300.2])) == approx(0.2)
    assert total("kWh", every(step, [9.8, 10.0, 0, 0.3])) == approx(0.5)


@steps
def test_10_a_dip_in_a_counter_adds_nothing(step):
    assert total("kWh", every(step, [5.0, 3.1, 5.2])) == approx(0.2)


@pytest.mark.parametrize(
    ("unit", "values"),
    [("kWh", [7, 7.5]), ("Wh", [7, 507]), ("Wmin", [7, 30_007]), ("kW", [0.5] * 2), ("W", [500] * 2)],
)
def test_11_every_unit_gives_500_watts(unit, values):
    assert metered(unit, every(60, values))[0][0].kwh == approx(0.5)


def test_12_power_is_integrated_before_it_is_subtracted():
    watts = {"household": lambda minute: 7500 * (minute < 30), "ev": lambda minute: 7000 * (minute < 30)}
    assert home_after(60, watts, deferrable={"ev"})[0]["base_load"] == approx([0.25])


def test_13_a_net_meter_is_balanced_with_solar_or_warned_about():
    grid, roles = {"grid": lambda _: -1500}, {"grid": "grid", "pv": "solar"}
    assert home_after(60, grid | {"pv": lambda _: 2000}, roles) == ({"household": approx([0.5])}, "")
    series, warning = home_after(60, grid, roles)
    assert series == {"household": [0]}
    assert "no solar production" in warning
    series, warning = home_after(60, {"household": lambda _: -1500})
    assert not series
    assert "below zero" in warning


def test_14_one_charge_does_not_come_back_in_the_base_load():
    ev = np.zeros(21 * 24)
    ev[-168:-164] = 7
    metered = [
        LoadSeries(name, HOUR - len(ev), kwh) for name, kwh in {"household": ev + 0.4, "ev": ev}.items()
    ]
    base, _ = base_load(metered[0], metered[1:])
    assert base.kwh == approx(0.4)
    assert forecast(base).forecast.mean == approx([0.4] * 24, rel=0.05)


def test_15_a_charger_outside_the_meter_is_not_subtracted():
    series, warning = home_after(60, {"household": lambda _: 550, "ev": lambda _: 7000}, deferrable={"ev"})
    assert series["base_load"] == approx([0.55])
    assert "ev uses more than the whole household" in warning


@pytest.mark.parametrize(("back", "kwh"), [(None, 4), (HOUR, 12)], ids=["while away", "on return"])
def test_16_a_holiday_is_followed_and_then_forgotten(back, kwh):
    series = LoadSeries("household", HOUR - 25 * 24, [12 / 24] * 21 * 24 + [4 / 24] * 4 * 24)
    history = (at_home if back else while_away)(series, SpecialHours(((HOUR - 4 * 24, back),)), HOUR)
    assert forecast(history).forecast.mean.sum() == approx(kwh, rel=0.1)


def test_17_rare_peaks_lift_the_mean_but_not_the_median_and_both_are_published(tmp_path):
    """A random fifth of the hours at 3.8 kW: the median is 0.3 kWh and the mean 1.0."""
    kwh = np.random.default_rng(0).permuted(np.tile([0.3] * 4 + [3.8], (24, 12)), axis=1).T.ravel()
    with Running(tmp_path, history=[LoadSeries("household", HOUR - len(kwh), kwh)]) as running:
        payload = json.loads(published(running)["forecast/household"])
    assert np.median(payload["p50"]) == approx(0.3, abs=0.1)
    assert np.mean(payload["mean"]) == approx(1.0, abs=0.2)


def test_18_the_add_on_pins_a_numpy_that_runs_without_sse4():
    pins = (Path(__file__).parents[2] / "addon/requirements.txt").read_text()
    [version] = re.findall(r"^numpy==(\d+)\.(\d+)", pins, re.MULTILINE)
    assert tuple(map(int, version)) < (2, 4)


READ_AND_MEASURE = """
import sys
from pathlib import Path
from hems_forecast.sources.files.loads import ReadSettings, read_loads
[series] = read_loads(Path(sys.argv[1]), ReadSettings()).series
peak = Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]
print(series.measured_hours, series.kwh.sum(), peak)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="reads the peak memory from /proc")
def test_19_four_weeks_at_one_reading_a_second_are_read_in_bounded_memory(tmp_path):
    times = pd.date_range("2026-01-01", periods=28 * 86_400, freq="s", tz="UTC")
    pd.DataFrame({"time": times, "watts": 400.0}).to_parquet(path := tmp_path / "meter.parquet")
    hours, kwh, peak_kb = map(
        float, subprocess.check_output([sys.executable, "-c", READ_AND_MEASURE, path]).split()
    )
    assert (hours, kwh) == approx((28 * 24, 28 * 9.6))
    assert peak_kb < 500_000


def test_20_no_sensor_outgrows_the_recorder(tmp_path):
    names = ["ev", "boiler", "Küche " * 16, "dryer"]
    loads = [HOUSE] + [{"name": name, "topic": name, "unit": "W", "deferrable": True} for name in names]
    history = [flat("household", 77.7777), *(flat(name.strip(), 11.1111) for name in names)]
    with Running(tmp_path, history=history, loads=loads, horizon_hours=48) as running:
        sizes = [
            len(text.encode()) for topic, text in published(running).items() if topic.endswith("attributes")
        ]
    assert len(sizes) > 15
    assert 4000 < max(sizes) < 16_384
