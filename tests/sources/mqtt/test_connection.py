import json
import socket
import threading
import time
from contextlib import contextmanager

import pandas as pd
import pytest

from hems_forecast.core.errors import OptionsError
from hems_forecast.sources.mqtt.connection import MAX_PACKET_BYTES, Broker, Connection
from hems_forecast.sources.mqtt.presets import MqttLoad
from tests.mosquitto import Mosquitto, free_port, wait_for
from tests.publisher import Publisher
from tests.readings import Home


@contextmanager
def running(port, topics=(), broker=None, **options):
    connection = Connection(Broker(port=port, **broker or {}), **options)
    connection.subscribe(topics)
    connection.start()
    try:
        yield connection
    finally:
        connection.stop()


def ready(connection):
    """The broker answers in order, so once this is acknowledged the subscriptions stand."""
    wait_for(
        lambda: connection.publish("ready", "", retain=False) and connection.delivered(5), "a connection"
    )


def test_it_waits_for_the_broker_and_subscribes_again_after_a_restart(mosquitto):
    heard, events = [], []
    mosquitto.stop()
    callbacks = {
        "on_message": lambda *message: heard.append(message),
        "on_connect": lambda: events.append("up"),
        "on_disconnect": lambda: events.append("down"),
    }
    with running(mosquitto.port, ["meter"], **callbacks) as connection:
        assert "Cannot reach" in wait_for(lambda: connection.problem, "a complaint")
        assert not connection.publish("meter", "0")
        for count in (1, 2):
            mosquitto.start()
            ready(connection)
            connection.publish("meter", str(count))
            wait_for(lambda count=count: len(heard) == count, "the message")
            assert connection.problem is None
            mosquitto.stop()
            wait_for(lambda: connection.problem, "the loss to be noticed")
    assert heard == [("meter", b"1", False), ("meter", b"2", False)]
    assert events == ["up", "down"] * 2


def test_a_clean_stop_leaves_the_will_retained(mosquitto):
    with running(mosquitto.port, will=("status", "offline")) as connection:
        ready(connection)
        connection.publish("status", "online")
    heard = []
    with running(mosquitto.port, ["status"], on_message=lambda *message: heard.append(message)):
        assert wait_for(lambda: heard, "the status") == [("status", b"offline", True)]


def test_neither_a_huge_packet_nor_a_failing_callback_stops_the_readings(mosquitto):
    sizes = []

    def fail(topic, payload, retained):
        sizes.append(len(payload))
        raise RuntimeError

    with running(mosquitto.port, ["meter"], on_message=fail) as connection:
        ready(connection)
        for size in (1, MAX_PACKET_BYTES + 1, 2):
            connection.publish("meter", b"0" * size, retain=False)
        wait_for(lambda: 2 in sizes, "the last message")
    assert sizes == [1, 2]


def test_a_refused_login_says_so_without_the_password(mosquitto, tmp_path, caplog):
    login = {"username": "me", "password": "hunter2"}
    with (
        Mosquitto(tmp_path, "allow_anonymous false") as strict,
        running(strict.port, broker=login) as connection,
    ):
        assert "check the username and password" in wait_for(lambda: connection.problem, "the refusal")
    assert "hunter2" not in caplog.text + repr(connection.broker)


@pytest.mark.parametrize(
    "refusal", [b"\x20\x02\x00\x01", b"", None], ids=["refuses", "hangs up", "is silent"]
)
def test_a_broker_without_mqtt_5_is_spoken_to_in_3_1_1(refusal):
    def serve(listener):
        for answer in (refusal, b"\x20\x02\x00\x00"):
            with listener.accept()[0] as client:
                levels.append(client.recv(1024)[8])
                client.sendall(answer or b"")
                if answer != b"":
                    client.recv(1024)

    levels = []
    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=serve, args=(listener,), daemon=True).start()
        with running(listener.getsockname()[1]) as connection:
            wait_for(lambda: connection.connected, "the older protocol")
    assert levels == [5, 4]


@pytest.mark.parametrize("allowed", [3, 10])
def test_no_more_messages_are_in_flight_than_the_broker_allows(allowed):
    def serve(listener):
        while True:
            with listener.accept()[0] as client:
                client.recv(1024)
                client.sendall(b"\x20\x06\x00\x00\x03\x21\x00" + bytes([allowed]))  # Receive Maximum
                while data := client.recv(4096):
                    received.extend(data)
                    if data.endswith(b"last"):
                        return

    received = bytearray()
    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=serve, args=(listener,), daemon=True).start()
        with running(listener.getsockname()[1]) as connection:
            wait_for(lambda: connection.connected, "the connection")
            for _ in range(25):
                connection.publish("topic", "unacknowledged")
            connection.publish("topic", "last", qos=0)
            wait_for(lambda: received.endswith(b"last"), "the message that needs no acknowledgement")
    assert received.count(b"unacknowledged") == allowed


def test_a_missing_ca_file_names_the_option(tmp_path):
    with pytest.raises(OptionsError, match="ca_file"):
        Connection(Broker(port=free_port(), tls=True, ca_file=tmp_path / "absent.pem"))


def test_a_real_week_replayed_through_the_broker_gives_the_right_hours(mosquitto, shared):
    raw, expected = (
        pd.read_parquet(shared / "data/plegma" / name) for name in ("raw.parquet", "load.parquet")
    )
    names = raw.series.unique().tolist()
    home = Home(*(MqttLoad(name, name, field="watts", time_field="time", unit="W") for name in names))

    def receive(topic, payload, retained):
        home.intake.receive(topic, payload, retained, time.time())

    with running(mosquitto.port, names, on_message=receive) as listener, Publisher(mosquitto.port) as sender:
        ready(listener)
        raw = raw.assign(time=raw.time.dt.as_unit("s").astype(int)).sort_values("time")
        sender.send(
            (row.series, json.dumps({"time": row.time, "watts": row.watts})) for row in raw.itertuples()
        )
        wait_for(
            lambda: sum(load.counts["readings"] for load in home.intake.health(0)) == len(raw),
            "every message",
            240,
        )
    for series in home.series():
        assert series.kwh == pytest.approx(
            expected[expected.series == series.name].kwh.to_numpy(), rel=0.01, abs=1e-6
        )
    assert len(home.stored) == 4
