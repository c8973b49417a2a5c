import ssl
from contextlib import ExitStack

import pytest

from hems_forecast.service.home_assistant.link import Pace, start
from hems_forecast.service.options import Options
from tests.home_assistant import TOKEN
from tests.mosquitto import wait_for

CORE = "Home Assistant"
BRISK = Pace(look=0.1, retry=0.05, longest_refusal=0.1, tick=0.02)


@pytest.fixture
def link(hub):
    with ExitStack() as stack:
        yield lambda pace=BRISK: stack.callback(start(hub, pace).stop)


@pytest.fixture
def supervised(core, hub, monkeypatch):
    hub.options = Options()
    for name, value in core.environment.items():
        monkeypatch.setenv(name, value)


def until(hub, name, state):
    return wait_for(lambda: (found := hub.health.get(name)) and found.state == state and found, state)


def test_there_is_no_link_without_a_supervisor_or_a_url(hub):
    hub.options = Options()
    assert start(hub) is None


def test_core_down_at_the_start_and_again_later(core, hub, link):
    core.stop()
    link()
    for _ in range(2):
        wait_for(lambda: f"cannot be reached at {core.url}" in hub.health[CORE].detail, "the status")
        core.start()
        assert until(hub, CORE, "ok").detail == "Connected to version 2026.12.2."
        core.stop()
    core.start()


@pytest.mark.usefixtures("supervised")
def test_core_down_behind_the_supervisor_does_not_hold_up_the_broker(core, hub, link):
    core.core_is_up, core.broker = False, {"host": "127.0.0.1", "port": 1}
    link()
    assert until(hub, CORE, "error").advice == "Wait until it has started."
    wait_for(lambda: hub.broker, "the broker")
    core.core_is_up = True
    until(hub, CORE, "ok")


def test_a_refused_token_is_tried_again(core, hub, link):
    core.token = "another"
    link()
    health = until(hub, CORE, "error")
    assert health.detail == "Home Assistant refused the token."
    assert "home_assistant.token" in health.advice
    core.token = TOKEN
    until(hub, CORE, "ok")


def test_a_new_token_is_tried_at_once_though_the_old_one_is_not(core, hub, link):
    core.token = "renewed"
    link(Pace(retry=3600, longest_refusal=3600, tick=0.02))
    until(hub, CORE, "error")
    hub.configure({"token": "renewed\n"})
    until(hub, CORE, "ok")
    assert core.logins == [TOKEN, "renewed"]


def test_a_url_pasted_from_the_browser_will_do(core, hub, link, monkeypatch):
    monkeypatch.setenv("http_proxy", f"{core.url}0")  # no such port: it must not be used
    hub.configure({"url": f"{core.url.upper()}/lovelace/0?edit=1"})
    link()
    until(hub, CORE, "ok")


def test_https_needs_a_trusted_certificate(core, hub, link, certificate, monkeypatch):
    core.stop()
    core.tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    core.tls.load_cert_chain(certificate, certificate.with_suffix(".key"))
    core.start()
    hub.configure({"url": core.url.replace("http", "https")})
    link()
    assert "not trusted" in until(hub, CORE, "error").detail
    assert not core.logins
    monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
    until(hub, CORE, "ok")


def test_a_reply_of_a_new_shape_is_a_status_and_one_traceback(core, hub, link, caplog):
    core.preferences = {"device_consumption": [{"statistic": "sensor.dryer"}]}
    link()
    assert "not understood" in until(hub, CORE, "error").detail
    wait_for(lambda: len(core.logins) > 2, "more tries")
    core.set_dashboard()
    until(hub, CORE, "ok")
    assert len([record for record in caplog.records if record.name.startswith("hems")]) == 1


@pytest.mark.usefixtures("supervised")
def test_the_broker_is_followed_from_absent_to_reinstalled(core, hub, link):
    link()
    assert "Mosquitto broker add-on" in until(hub, "Supervisor", "error").advice
    for password in ("first", "second"):
        core.broker = {"host": "127.0.0.1", "port": 1884, "username": "addons", "password": password}
        wait_for(
            lambda: hub.broker and hub.broker.password.get_secret_value() == core.broker["password"], "it"
        )
    assert (hub.broker.port, hub.broker.username, hub.state("Supervisor")) == (1884, "addons", None)


@pytest.mark.usefixtures("supervised")
def test_a_broker_in_the_options_is_not_asked_for(hub, link):
    hub.options = Options.model_validate({"mqtt": {"host": "127.0.0.1"}})
    link()
    until(hub, CORE, "ok")
    assert hub.state("Supervisor") is None
