import json
from datetime import datetime

import numpy as np
import pytest

from hems_forecast.core.calendar import Calendar
from hems_forecast.core.series import LoadSeries
from hems_forecast.service.publishing.topics import Topics
from tests.service.harness import HOUR, HOUSE, Clock, Running, flat

CAR = {"name": "car", "topic": "car/power", "unit": "W", "deferrable": True}
EXACT = {"model": "week-mean"}


def published(folder, history, clock=None, **options):
    with Running(folder, clock=clock, history=history, **options) as running:
        return Topics(running.service.options.mqtt).messages(running.service.snapshot())


def entities(messages):
    """As Home Assistant would put them together: id to (config, state, attributes)."""
    configs = [json.loads(text) for topic, text in messages.items() if topic.endswith("/config")]
    return {
        one["default_entity_id"]: (
            one,
            messages[one["state_topic"]],
            json.loads(messages.get(one.get("json_attributes_topic"), "{}")),
        )
        for config in configs
        for one in config["components"].values()
    }


@pytest.fixture(scope="module")
def messages(tmp_path_factory):
    hours = np.arange(HOUR - 24 * 30, HOUR)
    evening = LoadSeries(
        "household", hours[0], 1 + 2.0 * (Calendar("Europe/Berlin").hour_of_day(hours) == 18)
    )
    options = {"loads": [HOUSE | EXACT, CAR | EXACT], "horizon_hours": 48}
    return published(tmp_path_factory.mktemp("home"), [evening, flat("car", 0.25)], **options)


def test_a_forecast_has_the_promised_fields(messages):
    forecast = json.loads(messages["hems_forecast/forecast/household"])
    head = {
        name: forecast[name] for name in ("schema", "series", "start", "step_minutes", "unit", "history_days")
    }
    assert list(head.values()) == [1, "household", "2027-02-10T11:00:00+00:00", 60, "kWh", 30]
    assert {len(forecast[name]) for name in ("mean", "p10", "p50", "p90", "mu", "sigma")} == {48}
    assert forecast["total"] == pytest.approx({"mean": 52, "p10": 52, "p50": 52, "p90": 52})
    assert "p_on" not in forecast
    assert json.loads(messages["hems_forecast/forecast/car"])["p_on"] == [1] * 48
    assert json.loads(messages["hems_forecast/predictability/car"])["sentence"]


def test_the_homes_sensors(messages):
    states = {
        name.removeprefix("sensor.hems_forecast_"): state
        for name, (_, state, _) in entities(messages).items()
    }
    sums = [
        float(states[f"household_{name}"]) for name in ("next_hour", "next_24h", "rest_of_today", "tomorrow")
    ]
    assert sums == [1, 26, 14, 26]
    assert states["household_peak_hour"] == "2027-02-10T17:00:00+00:00"
    assert (float(states["base_load_next_24h"]), float(states["car_next_24h"])) == (20, 6)
    assert "car_tomorrow" not in states
    assert states["switch.hems_forecast_away"] == "OFF"


def test_sensors_make_no_statistics_and_fit_the_recorder(messages):
    found = entities(messages).values()
    assert len({config["unique_id"] for config, _, _ in found}) == len(found) == 18
    for config, state, attributes in found:
        assert "state_class" not in config
        assert len(state) < 255
        assert len(json.dumps(attributes)) < 15_000


def test_emhass_gets_watts_without_deferrable_loads(messages):
    watts = entities(messages)["sensor.hems_forecast_optimiser"][2]["emhass"]
    assert (len(watts), watts["2027-02-10T11:00:00+00:00"], watts["2027-02-10T17:00:00+00:00"]) == (
        48,
        750,
        2750,
    )


def test_predbat_gets_cumulative_kwh_from_local_midnight(messages):
    attributes = entities(messages)["sensor.hems_forecast_optimiser"][2]
    kwh = attributes["predbat"]
    assert [kwh[f"2027-02-{day}:00:00+01:00"] for day in ("10T00", "10T12", "10T18", "10T19", "11T00")] == [
        0,
        12,
        18,
        21,
        26,
    ]
    assert max(kwh) == "2027-02-12T12:00:00+01:00"
    assert attributes["predbat_base_load"]["2027-02-11T00:00:00+01:00"] == 20


@pytest.mark.parametrize(
    ("midnight", "today", "tomorrow"),
    [
        ("2027-03-27T00:00+01:00", 24, 23),
        ("2027-10-30T00:00+02:00", 24, 25),
        ("2027-10-31T00:00+02:00", 25, 24),
    ],
)
def test_days_have_23_24_or_25_hours(tmp_path, midnight, today, tomorrow):
    now = datetime.fromisoformat(midnight).timestamp()
    history = [flat("household", 1, end=int(now // 3600))]
    found = entities(published(tmp_path, history, Clock(now), loads=[HOUSE | EXACT]))
    assert float(found["sensor.hems_forecast_household_rest_of_today"][1]) == today
    assert float(found["sensor.hems_forecast_household_tomorrow"][1]) == tomorrow


def test_odd_names_get_valid_distinct_topics_and_stay_text(tmp_path):
    names = ["<script>", "script", "Küche/Herd #1", "Küche/Herd +1", "status"]
    messages = published(tmp_path, [], loads=[{"name": name, "topic": "a", "unit": "W"} for name in names])
    forecasts = {topic: json.loads(text) for topic, text in messages.items() if "/forecast/" in topic}
    assert [forecast["series"] for forecast in forecasts.values()] == names
    assert all(topic.count("/") == 2 for topic in forecasts)
    assert not set("".join(messages)) & set("#+<> ü")
    assert len(entities(messages)) == 3 * len(names) + 3
