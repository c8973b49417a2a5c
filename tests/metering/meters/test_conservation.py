"""Energy is conserved however the readings are split, batched, reordered or interrupted."""

import json
from itertools import accumulate

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from hems_forecast.metering.meters.live import meter_for
from hems_forecast.metering.meters.power import PowerMeter
from hems_forecast.metering.units import unit_named
from hems_forecast.sources.mqtt.presets import MqttLoad
from tests.readings import START, Home, binned, metered, total

# Stretches of (minutes, watts), each to be reported at its start and at some moments within it.
profiles = st.lists(
    st.tuples(st.floats(0.1, 10), st.floats(0, 20_000), st.lists(st.floats(0, 0.99), max_size=3)),
    min_size=1,
    max_size=60,
)


def sampled(profile):
    """(minute, watts, kWh so far) for each reading; the last one closes the profile."""
    rows, minute, kwh = [], 0.0, 0.0
    for minutes, watts, cuts in profile:
        rows += [
            (minute + cut * minutes, watts, kwh + cut * minutes * watts / 60e3) for cut in sorted([0, *cuts])
        ]
        minute, kwh = minute + minutes, kwh + minutes * watts / 60e3
    return [*rows, (minute, 0, kwh)]


@given(profiles)
def test_power_and_counter_give_each_hour_its_true_energy(profile):
    minutes, watts, kwh = zip(*sampled(profile), strict=True)
    true = np.diff(np.interp(np.arange(0, minutes[-1] + 60, 60), minutes, kwh))
    for unit, values in (("W", watts), ("kWh", kwh)):
        hours, _ = metered(unit, zip(minutes, values, strict=True), until=minutes[-1])
        assert [hour.kwh for hour in hours][: len(true) - 1] == approx(true[:-1].tolist(), abs=1e-5)
        assert sum(hour.kwh for hour in hours) == approx(kwh[-1], abs=1e-5)
        assert sum(hour.share for hour in hours) == approx(minutes[-1] / 60, abs=1e-6)


@given(profiles, st.integers(1, 9))
def test_taking_hours_between_chunks_changes_nothing(profile, chunks):
    rows = np.array(sampled(profile))
    meter, hours = PowerMeter(scale=1e-3), []
    for chunk in np.array_split(rows, chunks):
        meter.add_many(START + 60 * chunk[:, 0], chunk[:, 1])
        hours += meter.take_settled()
    assert hours + meter.close() == binned("W", rows[:, :2].tolist())[0]


@given(profiles, st.sampled_from(["W", "kWh"]), st.randoms(use_true_random=False))
def test_shuffled_repeated_and_interrupted_messages_lose_and_double_nothing(profile, unit, random):
    rows = list({round(minute, 5): (watts, kwh) for minute, watts, kwh in sampled(profile)}.items())
    home = Home(MqttLoad("load", "meter", field=unit, time_field="time", unit=unit))
    home.restart(at=10_000)
    arrival = sorted(range(len(rows)), key=lambda row: row + random.uniform(0, 8))
    for row in arrival:
        minute, (watts, kwh) = rows[row]
        for _ in range(random.choice([1, 1, 2])):
            home.send(10_000, "meter", json.dumps({"time": START + 60 * minute, "W": watts, "kWh": kwh}))
        if random.random() < 0.1:
            home.series()
            home.restart()
    home.series()
    assert sum(hour.kwh for hour in home.stored["load"].values()) == approx(rows[-1][1][1], abs=1e-3)


@given(st.lists(st.floats(0.01, 0.5), min_size=3, max_size=80), st.data())
def test_dips_of_a_counter_cost_no_energy(steps, data):
    counts = list(accumulate(steps, initial=5000))
    for at in data.draw(st.sets(st.integers(1, len(counts) - 2), max_size=5)):
        counts[at] = data.draw(st.sampled_from([0, 1234.5, 1e7, float("nan")]))
    assert total("kWh", [(5 * step, count) for step, count in enumerate(counts)]) == approx(sum(steps))


@given(st.sampled_from(["W", "kWh"]), st.lists(st.tuples(st.floats(-1e4, 1e4), st.floats()), max_size=40))
def test_any_readings_give_hours_that_a_home_could_have(unit, readings):
    for hour in metered(unit, readings)[0]:
        assert 0 <= hour.share <= 1
        assert 0 <= hour.kwh <= 200


@pytest.mark.parametrize("unit", ["W", "kWh"])
@pytest.mark.parametrize("seed", range(5))
def test_readings_taken_in_bulk_give_the_same_hours_as_one_by_one(unit, seed):
    random = np.random.default_rng(seed)
    gaps = random.choice([1.0, 2.5, 10, 90, 20_000], 6000, p=[0.6, 0.2, 0.199, 0.0007, 0.0003])
    times, watts = 1.7e9 + gaps.cumsum(), random.gamma(2, 300, len(gaps))
    values = watts if unit == "W" else 900 + (watts * gaps).cumsum() / 3.6e6
    values[random.integers(0, len(values), 6)] = [np.nan, np.inf, -50, 0, 0, 1e7]
    bulk, single = meter_for(unit_named(unit)), meter_for(unit_named(unit))
    for part in np.array_split(np.arange(len(times)), 2):
        bulk.add_many(times[part], values[part])
    for time, value in zip(times, values, strict=True):
        single.add(time, value)
    np.testing.assert_allclose(bulk.close(), single.close(), rtol=1e-6)
    assert bulk.oddities == single.oddities
