"""Homes and the collector over TLS, on a Mosquitto that runs the rules in docs/sharing.md."""

import re
import signal
import subprocess
import sys
import time
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import pytest

from hems_forecast.core.errors import OptionsError
from hems_forecast.portfolio.export.addresses import PASSWORD_VARIABLE
from hems_forecast.portfolio.sharing.collection import is_collection, read_collection
from hems_forecast.portfolio.sharing.message import TOPIC_PREFIX, Message
from hems_forecast.portfolio.sharing.sender import Sharer
from hems_forecast.sources.mqtt.connection import Broker, Connection
from tests.mosquitto import Mosquitto, wait_for
from tests.portfolio.samples import household

DOCS = Path(__file__).parents[3] / "docs" / "sharing.md"
PASSWORD = "correct-horse"
NOW = int(time.time() // 3600)


def documented(language):
    return re.search(rf"```{language}\n(.*?)```", DOCS.read_text(), re.DOTALL)[1]


@pytest.fixture
def broker(mosquitto, certificate, tmp_path):
    """It asks for `mosquitto` to be skipped where there is none."""
    (tmp_path / "acl").write_text(documented("acl"))
    (tmp_path / "passwords").write_text("".join(f"{user}:{PASSWORD}\n" for user in ("h1", "h2", "collector")))
    subprocess.run(["mosquitto_passwd", "-U", tmp_path / "passwords"], check=True)
    settings = documented("conf").replace("listener 8883", "")
    settings = settings.replace("/etc/mosquitto/broker", str(certificate.with_suffix("")))
    with Mosquitto(tmp_path, re.sub("/(etc|var/lib)/mosquitto", str(tmp_path), settings)) as running:
        yield running


@pytest.fixture
def closing():
    with ExitStack() as stack:
        yield stack


@pytest.fixture
def home(broker, certificate, closing):
    def start(username, **changes):
        given = {"host": broker.host, "password": PASSWORD, "ca_file": certificate} | changes
        sharer = Sharer(port=broker.port, username=username, **given)
        closing.callback(sharer.stop)
        return sharer

    return start


@pytest.fixture
def client(broker, certificate, closing):
    """A connection that subscribes to everything, with what it hears and how its messages are answered."""

    def connect(username):
        heard, answers = [], []
        connection = Connection(
            Broker(broker.host, broker.port, username, PASSWORD, tls=True, ca_file=certificate),
            lambda topic, payload, _: heard.append((topic, payload)),
            on_acknowledged=answers.append,
        )
        connection.subscribe(["#"])
        connection.start()
        closing.callback(connection.stop)
        wait_for(lambda: connection.connected or connection.problem, "the broker's answer")
        return connection, heard, answers

    return connect


def reaches(sharer, state):
    return wait_for(lambda: (status := sharer.status()).state == state and status, f"the state {state}")


def test_what_homes_share_is_collected_and_survives_a_kill(broker, certificate, home, tmp_path, monkeypatch):
    monkeypatch.setenv(PASSWORD_VARIABLE, PASSWORD)
    path = tmp_path / "shared.sqlite"
    command = [sys.executable, "-m", "hems_forecast", "portfolio", "collect", "--out", path]
    command += ["--broker", f"mqtts://collector@{broker.host}:{broker.port}", "--ca-file", certificate]

    def collect_until(homes, ending):
        with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as collector:
            try:
                wait_for(
                    lambda: is_collection(path) and [one.home for one in read_collection(path)] == homes,
                    homes,
                )
            finally:
                collector.send_signal(ending)
            return collector.communicate()[1], collector.returncode

    home("h1").share(*household(NOW))
    collect_until(["h1"], signal.SIGKILL)
    late = home("h2")
    late.share(*household(NOW))
    reaches(late, "ok")
    printed, code = collect_until(["h1", "h2"], signal.SIGTERM)
    assert (code, PASSWORD in printed) == (0, False)
    assert "This run: 1 accepted, 1 duplicate. All runs: 2 accepted, 1 duplicate." in printed


def test_a_home_can_neither_write_as_another_nor_read(client):
    _, collected, _ = client("collector")
    (first, overheard, answers), (second, _, second_answers) = client("h1"), client("h2")
    second.publish(TOPIC_PREFIX + "h2", "own")
    wait_for(lambda: second_answers, "the second home's message")
    for topic in ("h2", "h1/../h2", "h1"):
        first.publish(TOPIC_PREFIX + topic, "from h1")
    wait_for(lambda: len(answers) == 3 and len(collected) >= 2, "the answers")
    assert answers == ["Not authorized", "Not authorized", None]
    assert collected == [(TOPIC_PREFIX + "h2", b"own"), (TOPIC_PREFIX + "h1", b"from h1")]
    assert not overheard


def test_the_collector_cannot_write_as_a_home_and_strangers_stay_out(client):
    collector, _, answers = client("collector")
    collector.publish(TOPIC_PREFIX + "h1", "forged")
    assert wait_for(lambda: answers, "the answer") == ["Not authorized"]
    assert "Not authorized" in client(None)[0].problem


def test_only_news_is_sent_and_never_a_guess_or_an_appliance(home, client):
    _, heard, _ = client("collector")
    sharer, (issued, history, calendar) = home("h1"), household(NOW)
    wait_for(lambda: "Connected" in sharer.status().detail, "the connection")
    sharer.share(*household(NOW, days=0.5))
    with pytest.raises(ValueError, match="only the household"):
        sharer.share(replace(issued, series="dryer"), history, calendar)
    for start in (NOW, NOW, NOW + 1):
        sharer.share(*household(start))
    wait_for(lambda: len(heard) >= 2, "both forecasts")
    assert [Message.model_validate_json(payload).shared().start for _, payload in heard] == [NOW, NOW + 1]


def test_a_forecast_made_while_the_broker_is_down_is_sent_later(broker, home, client):
    sharer = home("h1")
    broker.stop()
    reaches(sharer, "error")
    sharer.share(*household(NOW))
    broker.start()
    reaches(sharer, "ok")
    _, heard, _ = client("collector")
    assert wait_for(lambda: heard, "the retained message")[0][0] == TOPIC_PREFIX + "h1"


@pytest.mark.parametrize(
    ("wrong", "says"),
    [
        ({"password": "tr0ub4dor"}, "username and password"),
        ({"ca_file": None}, "not trusted"),
        ({"host": "localhost"}, "mismatch"),
    ],
)
def test_a_wrong_password_or_certificate_is_explained(home, wrong, says):
    detail = reaches(home("h1", **wrong), "error").detail
    assert says in detail
    assert "tr0ub4dor" not in detail


def test_a_forecast_that_the_broker_denies_is_explained(broker, home, tmp_path):
    broker.stop()
    (tmp_path / "acl").write_text("user collector\ntopic read #\n")
    broker.start()
    sharer = home("h1")
    sharer.share(*household(NOW))
    assert "refused the forecast" in reaches(sharer, "error").detail


def test_a_username_that_is_no_pseudonym_is_refused():
    with pytest.raises(OptionsError, match="pseudonym"):
        Sharer("127.0.0.1", 1, "jo@example.org", PASSWORD)


def test_a_timed_collection_that_never_connects_fails(cli, broker, certificate, tmp_path):
    address = f"mqtts://collector@{broker.host}:{broker.port}"
    options = ["--broker", address, "--ca-file", certificate, "--out", tmp_path / "shared.sqlite"]
    outcome = cli("portfolio", "collect", *options, "--seconds", 0.5)
    assert (outcome.code, f"{broker.host}:{broker.port}" in outcome.err.splitlines()[-1]) == (2, True)
