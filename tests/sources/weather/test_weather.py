import json
import logging
import threading
import time
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from math import nan
from urllib.parse import parse_qsl, urlsplit

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from hems_forecast.sources.weather import request
from hems_forecast.sources.weather.feed import MAX_FETCHES_A_DAY, WeatherFeed
from hems_forecast.sources.weather.open_meteo import OpenMeteo
from hems_forecast.sources.weather.openweathermap import OpenWeatherMap
from hems_forecast.sources.weather.provider import hourly
from tests.mosquitto import free_port
from tests.readings import FIRST_HOUR, START

KEY = "0123secret"
AHEAD = np.arange(FIRST_HOUR, FIRST_HOUR + 48)


def flat(hour):
    return {"dt": START + 3600 * hour, "temp": hour / 2, "humidity": 80, "wind_speed": 3, "clouds": 75}


def nested(hour):
    main = {"temp": hour / 2, "humidity": 80}
    return {"dt": START + 3600 * hour, "main": main, "wind": {"speed": 3}, "clouds": {"all": 75}}


def columns(hours):
    return {
        "hourly": {
            "time": [START + 3600 * hour for hour in hours],
            "temperature_2m": [4.5] * len(hours),
            "cloud_cover": [30] * len(hours),
            "shortwave_radiation": [500 * (hour == 13) for hour in hours],
        }
    }


def page(query):
    first = (int(query["start"]) - START) // 3600
    return {"data": [flat(hour) for hour in range(first, min(first + 20, 48))], "next": f"x?appid={KEY}"}


REPLIES = {
    "/2.5/forecast": lambda _: {"cod": "200", "list": [nested(hour) for hour in range(3, 123, 3)]},
    "/2.5/weather": lambda _: nested(0),
    "/3.0/onecall": lambda _: {"hourly": [flat(hour) for hour in range(48)]},
    "/4.0/onecall/timeline/1h": page,
    "/forecast": lambda _: columns(range(-168, 96)),
    "/archive": lambda _: columns(range(-720, -120)),
}


DRIPS = {"slow headers": b"HTTP/1.0 200 OK\r\nServer:", "slow body": b"HTTP/1.0 200 OK\r\n\r\n"}


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        url = urlsplit(self.path)
        query = dict(parse_qsl(url.query))
        self.server.queries.append(query)
        if self.server.fault == "hang":
            self.rfile.read()
            return
        if self.server.fault in DRIPS:
            with suppress(OSError):
                self.wfile.write(DRIPS[self.server.fault])
                for _ in range(100):
                    self.wfile.write(b" ")
                    time.sleep(0.02)
                self.wfile.write(b"\r\n\r\n" + json.dumps(nested(0)).encode())
            return
        status, body = self.server.fault or (200, json.dumps(REPLIES[url.path](query)).encode())
        self.send_response(status)
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.queries, server.fault, server.url = [], None, f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture
def start(server, tmp_path):
    """Each call is a new start of the service."""
    return lambda plan="free", url=server.url: WeatherFeed(
        OpenWeatherMap(KEY, 52.123456, 5, plan, url), tmp_path / "calls.json"
    )


@pytest.mark.parametrize(("plan", "calls"), [("free", 2), ("one_call_3", 1), ("one_call_4", 3)])
def test_each_plan_gives_48_hours_in_metric_units(start, server, plan, calls):
    weather = start(plan).refresh(START + 600)
    assert weather.at(AHEAD) == approx(np.arange(48) / 2)
    assert weather.at(AHEAD, "humidity_pct") + weather.at(AHEAD, "wind_ms") == approx([83] * 48)
    assert weather.at(AHEAD, "cloud_pct") == approx([75] * 48)
    assert [(query["units"], query["appid"], query["lat"]) for query in server.queries] == [
        ("metric", KEY, "52.12")
    ] * calls


@pytest.mark.parametrize(
    ("fault", "advice"),
    [
        ((401, f'{{"cod": 401, "message": "{KEY}"}}'.encode()), "refused the key"),
        ((429, b"{}"), "quota is used up"),
        ((503, b"<html>"), "status 503"),
        ((302, b""), "status 302"),
        ((200, b"<html>"), "holds no weather"),
        ((200, b'{"list": [5, {"dt": "x"}]}'), "holds no weather"),
        ((200, b"[" * 100_000), "holds no weather"),
        ((200, b" " * (request.MAX_REPLY_BYTES + 1) + json.dumps(nested(0)).encode()), "holds no weather"),
        ("hang", "did not answer in time"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_failure_is_one_log_line_without_the_key_and_passes(
    start, server, caplog, monkeypatch, fault, advice
):
    caplog.set_level(logging.DEBUG)
    feed, server.fault = start(), fault
    with monkeypatch.context() as patch:
        patch.setattr(request, "TIMEOUT_SECONDS", 0.05 if fault == "hang" else 60)
        assert [feed.refresh(START + 3600 * hour) for hour in range(3)] == [None] * 3
    [line] = [record.getMessage() for record in caplog.records if record.levelno > logging.DEBUG]
    assert advice in line
    server.fault = None
    assert feed.refresh(START + 3 * 3600)
    assert feed.problem is None
    assert KEY not in caplog.text + repr(feed.provider)


def test_an_unreachable_service_does_not_show_the_key(start, caplog):
    assert start(url=f"http://127.0.0.1:{free_port()}").refresh(START) is None
    assert "Cannot reach OpenWeatherMap" in caplog.text
    assert KEY not in caplog.text


def test_weather_is_fetched_hourly_however_often_the_service_restarts(start):
    assert [minute for minute in range(0, 150, 10) if start().refresh(START + 60 * minute)] == [0, 60, 120]


def test_a_crash_loop_with_a_failing_provider_stays_within_the_quota(start, server):
    server.fault = (500, b"")
    for second in range(2 * MAX_FETCHES_A_DAY):
        start().refresh(START + second)
    assert len(server.queries) == MAX_FETCHES_A_DAY
    server.fault = None
    assert start().refresh(START + 24 * 3600)


def test_a_429_is_heeded_across_a_restart(start, server):
    server.fault = (429, b"")
    for minute in (0, 30, 59):
        start().refresh(START + 60 * minute)
    assert len(server.queries) == 1


def test_a_damaged_count_is_replaced_and_a_newer_one_left_alone(start, tmp_path):
    path = tmp_path / "calls.json"
    path.write_bytes(b"\0\xff")
    assert start().refresh(START)
    path.write_text('{"version": 2}')
    feed = start()
    assert feed.refresh(START) is None
    assert "newer release" in feed.problem
    assert path.read_text() == '{"version": 2}'


def test_open_meteo_backfills_once_and_again_for_older_loads(server, tmp_path):
    def refresh(days):
        provider = OpenMeteo(52, 5, f"{server.url}/forecast", f"{server.url}/archive")
        return WeatherFeed(provider, tmp_path / "calls.json").refresh(START, FIRST_HOUR - 24 * days)

    assert refresh(30).at(AHEAD) == approx([4.5] * 48)
    assert refresh(30).start == FIRST_HOUR - 720
    assert refresh(30) is None
    refresh(40)
    assert [(query["start_date"], query["end_date"]) for query in server.queries[1:]] == [
        ("2026-12-17", "2027-01-10"),
        ("2026-12-07", "2026-12-17"),
    ]
    assert server.queries[0]["wind_speed_unit"] == "ms"


def test_a_long_hole_is_not_interpolated_and_kelvin_is_not_believed():
    weather = hourly(
        (START + 3600 * hour, {"temp_c": temp}) for hour, temp in [(0, 2), (1, 275), (2, 4), (12, 9)]
    )
    assert weather.at(AHEAD[:13]) == approx([2, 3, 4, *[nan] * 9, 9], nan_ok=True)


junk = st.none() | st.text() | st.floats() | st.integers() | st.booleans()


@given(st.lists(st.tuples(junk | st.integers(START, START + 10**5), st.fixed_dictionaries({"temp_c": junk}))))
def test_any_rows_give_plausible_weather_or_none(points):
    weather = hourly(points, since=START)
    assert not (np.abs(weather.at(weather.hours)) > 90).any()


@pytest.mark.parametrize("fault", DRIPS)
def test_a_reply_that_drips_is_given_up_at_the_time_limit(start, server, monkeypatch, fault):
    monkeypatch.setattr(request, "TIMEOUT_SECONDS", 0.3)
    server.fault, feed = fault, start()
    assert feed.refresh(START) is None
    assert "did not answer in time" in feed.problem


def test_open_meteos_sunlight_is_moved_to_the_hour_that_it_fell_in(server):
    weather = OpenMeteo(52, 5, f"{server.url}/forecast").fetch(START)
    assert weather.at(AHEAD[11:14], "ghi_wm2").tolist() == [0, 500, 0]
    assert weather.at(AHEAD, "cloud_pct") == approx([30] * 48)
