import socket
from contextlib import ExitStack
from dataclasses import replace

import numpy as np
import pytest
import requests

from hems_forecast.core.errors import OptionsError
from hems_forecast.service.publishing.payloads import hours_payload
from hems_forecast.service.web import server
from tests.mosquitto import wait_for
from tests.service.web.stand_ins import SILENT, START, simulated_views, with_panels


def get(web, path):
    return requests.get(web.url + path, timeout=60)


def test_health_fails_only_when_a_restart_could_help(service, web):
    assert get(web, "health").json() == {"status": "ok"}
    service.change(health=[replace(SILENT, state="error")])
    assert (get(web, "health").status_code, get(web, "health").json()) == (200, {"status": "degraded"})
    service.change(alive=False)
    assert (get(web, "health").status_code, get(web, "health").json()) == (503, {"status": "stopped"})


def test_idle_connections_do_not_shut_the_watchdog_out(service, web):
    with ExitStack() as idle:
        for number in range(200):
            connection = idle.enter_context(socket.create_connection(("127.0.0.1", service.options.web.port)))
            connection.sendall(b"GET /hea" * (number % 2))
        # Waitress would only drop them after two minutes.
        assert get(web, "health").status_code == 200


def test_status_says_what_to_do_about_a_silent_source(service, web):
    service.change(health=[SILENT], away=True)
    status = get(web, "api/status").json()
    assert (status["now"], status["timezone"], status["away"]) == (
        "2026-01-14T09:20:00+00:00",
        "Europe/Berlin",
        True,
    )
    assert status["sources"] == [
        {"name": SILENT.name, "state": "warning", "detail": SILENT.detail, "advice": SILENT.advice}
    ]


@pytest.mark.parametrize("hours", [24, 48])
def test_forecasts_are_those_of_the_topics(service, web, hours):
    assert get(web, "api/home").json()["solar"] is None
    service.change(horizon_hours=hours, whole_home=(whole := with_panels()))
    loads, home = get(web, "api/series").json()["series"], get(web, "api/home").json()
    outlooks = [*map(whole.outlook_of, simulated_views()), whole.solar, whole.grid]
    listed = [*(series["forecast"] for series in loads), home["solar"], home["grid"]]
    assert listed == [hours_payload(outlook, hours, away=False) for outlook in outlooks]
    use, day = loads[0]["total_24h"]["mean"], {name: one["mean"] for name, one in home["total_24h"].items()}
    assert use == pytest.approx(sum(loads[0]["forecast"]["mean"][:24]), abs=0.01)
    assert use == pytest.approx(day["solar"] + day["import"] - day["export"], abs=0.01)


def test_history_and_past_forecasts_line_up_and_a_missing_hour_is_null(service, web):
    home = simulated_views()[0]
    kwh = home.history.kwh.copy()
    kwh[-2] = np.nan
    service.change(series=[replace(home, history=replace(home.history, kwh=kwh))])
    series = get(web, "api/series/household").json()
    history, past = series["history"], series["past_forecasts"]
    assert (history["start"], past["start"]) == ("2026-01-07T09:00:00+00:00", "2025-12-17T09:00:00+00:00")
    assert history["kwh"][-2:] == [None, round(kwh[-1], 4)]
    assert past["actual"][-168:-2] == history["kwh"][:-2]
    assert past["mean"][-1] == pytest.approx(home.record.mean[home.record.hours == START - 1][0], abs=1e-4)
    assert past["replayed"][-25:] == [True] + [False] * 24


@pytest.mark.parametrize(
    ("method", "path", "code"),
    [
        ("GET", "api/series/sauna", 404),
        ("GET", "static/%2e%2e/routes.py", 403),
        ("GET", "static/nothing.js", 404),
        ("POST", "api/series", 405),
        ("POST", "answers/return", 400),
        ("DELETE", "api/series/household", 405),
    ],
)
def test_errors_are_json_and_the_api_is_read_only(web, method, path, code):
    answer = requests.request(
        method, web.url + path, headers={"X-Requested-With": "hems-forecast"}, timeout=60
    )
    assert (answer.status_code, list(answer.json())) == (code, ["error"])


@pytest.mark.parametrize("path", ["", "static/main.js", "api/status", "nothing"])
def test_every_answer_has_the_strict_policy(web, path):
    headers = get(web, path).headers
    assert headers["Content-Security-Policy"].startswith("default-src 'none'")
    assert "unsafe" not in headers["Content-Security-Policy"]
    assert headers["X-Content-Type-Options"] == "nosniff"


def test_it_listens_on_loopback_names_a_taken_port_and_frees_its_own(service):
    web, port = server.start(service), service.options.web.port
    assert web.url == f"http://127.0.0.1:{port}/"
    with pytest.raises(OptionsError, match=rf"port {port} .*in use.*web\.port"):
        server.start(service)
    web.stop()

    def is_free():
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) != 0

    assert wait_for(is_free, "the port to be freed")
