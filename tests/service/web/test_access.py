"""Peers other than loopback appear only as text in a WSGI environment: nothing is sent to them."""

from wsgiref.util import setup_testing_defaults

import pytest
import requests

from hems_forecast.service.options import WebOptions
from hems_forecast.service.web import server
from hems_forecast.service.web.access import Gate
from hems_forecast.service.web.routes import build_app
from hems_forecast.service.web.uploads import Uploads

SUPERVISED, STANDALONE = Gate(supervised=True, port=8099), Gate(False, 8099, "pi.example.org")
OWN_PAGE = {"HTTP_X_REQUESTED_WITH": "hems-forecast"}


@pytest.fixture
def status_of(service, tmp_path):
    def ask(gate, path, **environ):
        environ = {"PATH_INFO": path, "REMOTE_ADDR": "127.0.0.1", "HTTP_HOST": "127.0.0.1:8099", **environ}
        setup_testing_defaults(environ)
        statuses = []
        body = build_app(service, gate, Uploads(tmp_path))(
            environ, lambda status, *_: statuses.append(status)
        )
        getattr(body, "close", list)()
        return int(statuses[0][:3])

    return ask


@pytest.mark.parametrize("path", ["/", "/static/main.js", "/api/status", "/api/series", "/upload"])
def test_under_the_supervisor_only_the_gateway_is_answered(status_of, path):
    assert status_of(SUPERVISED, path, REMOTE_ADDR="172.30.32.2", HTTP_HOST="home.example.org:8099") == 200
    assert status_of(SUPERVISED, path, REMOTE_ADDR="::ffff:172.30.32.2") == 200
    for peer in ("172.30.33.4", "172.30.32.20", "127.0.0.1"):
        assert status_of(SUPERVISED, path, REMOTE_ADDR=peer) == 403


def test_the_watchdog_reaches_health_from_anywhere(status_of):
    assert status_of(SUPERVISED, "/health", REMOTE_ADDR="172.30.32.1") == 200
    assert status_of(SUPERVISED, "/health/../api/status", REMOTE_ADDR="172.30.32.1") == 403


def test_a_header_cannot_claim_to_be_the_gateway(service, monkeypatch):
    monkeypatch.setenv("SUPERVISOR_TOKEN", "token")
    loopback = WebOptions(host="127.0.0.1", port=service.options.web.port)
    service.options = service.options.model_copy(update={"web": loopback})
    web = server.start(service)
    claims = {"X-Forwarded-For": "172.30.32.2", "Forwarded": "for=172.30.32.2", "Remote-Addr": "172.30.32.2"}
    codes = [requests.get(web.url + path, headers=claims, timeout=60).status_code for path in ("", "health")]
    web.stop()
    assert codes == [403, 200]


def test_it_leaves_loopback_only_when_told_or_supervised():
    assert server.host_for(None, supervised=False) == "127.0.0.1"
    assert server.host_for(None, supervised=True) == "0.0.0.0"
    assert server.host_for("::", supervised=False) == "::"


@pytest.mark.parametrize(
    ("host", "code"),
    [
        ("localhost:8099", 200),
        ("192.168.1.20:8099", 200),
        ("[::1]:8099", 200),
        ("homeassistant.local:8099", 200),
        ("PI.example.org:8099", 200),
        ("behind-a-proxy.example.org", 200),
        ("rebound.example.org:8099", 403),
        ("local.example.org.:8099", 403),
    ],
)
def test_a_public_name_pointed_at_the_machine_is_refused(status_of, host, code):
    assert status_of(STANDALONE, "/api/status", HTTP_HOST=host) == code


@pytest.mark.parametrize(
    ("headers", "code"),
    [
        ({}, 403),
        ({**OWN_PAGE, "HTTP_SEC_FETCH_SITE": "cross-site"}, 403),
        ({**OWN_PAGE, "HTTP_SEC_FETCH_SITE": "same-site"}, 403),
        ({"REQUEST_METHOD": "OPTIONS", "HTTP_ACCESS_CONTROL_REQUEST_HEADERS": "x-requested-with"}, 403),
        ({**OWN_PAGE, "HTTP_SEC_FETCH_SITE": "same-origin"}, 200),
    ],
)
def test_another_site_cannot_post(status_of, headers, code):
    assert status_of(STANDALONE, "/upload", **{"REQUEST_METHOD": "POST", **headers}) == code
