"""These tests run whole services against the test's own Mosquitto."""

from pytest import approx

from tests.mosquitto import wait_for
from tests.service.harness import HOUSE, Running, Subscriber, flat

STATUS, FORECAST = "hems_forecast/status", "hems_forecast/forecast/household"


def state(running, name="MQTT broker"):
    return running.health(name).state


def test_two_services_on_one_base_topic_warn_and_the_one_left_takes_over(tmp_path, mosquitto):
    def mean():
        return seen[FORECAST].get("mean", [0])[0]

    with (
        Subscriber(mosquitto.port) as seen,
        Running(tmp_path / "a", mosquitto.port, history=[flat("household", 0.5)]) as first,
    ):
        first.until(lambda: seen.texts.get(STATUS) == "online", "the first service")
        seen.publish("homeassistant/status", "online")
        first.until(lambda: seen.counts[STATUS] == 2, "its own second `online`")
        assert state(first) == "ok"
        with Running(tmp_path / "b", mosquitto.port, history=[flat("household", 3)]) as second:
            second.until(lambda: first.settle() or state(first) == state(second) == "warning", "both to warn")
            assert "mqtt.base_topic" in first.health("MQTT broker").advice
            # Either service may publish a revision meanwhile, so the other's forecast is put there again.
            other = '{"mean": [3]}'
            wait_for(
                lambda: mean() == 3 or seen.publish(FORECAST, other, retain=True), "the other's forecast"
            )
        first.until(
            lambda: state(first) == "ok" and seen.texts[STATUS] == "online" and mean() < 1, "recovery"
        )
        assert mean() == approx(0.5, rel=0.2)


def test_a_broker_that_is_down_is_blamed_and_a_mistyped_topic_only_once_it_is_up(tmp_path, mosquitto):
    mosquitto.stop()
    with Running(tmp_path, mosquitto.port) as running:
        running.settle(3600)
        running.until(lambda: state(running) == "error", "the broker to be missed")
        assert state(running, "Load household") == "waiting"
        assert "broker" in running.health("Load household").detail
        mosquitto.start()
        running.until(lambda: running.health("Load household").detail == "Listening.", "the broker")
        running.settle(9 * 60)
        assert state(running, "Load household") == "warning"


def test_a_removed_load_loses_its_discovery_message_before_its_values(tmp_path, mosquitto):
    oven = {"name": "oven", "topic": "oven", "unit": "W"}
    config = "homeassistant/device/hems_forecast_oven/config"
    with Subscriber(mosquitto.port) as seen:
        with Running(tmp_path, mosquitto.port, history=[flat("oven", 1)], loads=[HOUSE, oven]) as running:
            running.until(lambda: seen.texts.get(STATUS) == "online" and config in seen.texts, "the oven")
        wait_for(lambda: seen.texts[STATUS] == "offline", "the end")
        seen.counts.clear()
        with Running(tmp_path, mosquitto.port) as running:
            running.until(lambda: seen.texts[STATUS] == "online", "the next run")
    cleared = [topic for topic in seen.counts if "oven" in topic and topic not in seen.texts]
    assert (cleared[0], len(cleared) > 1) == (config, True)
