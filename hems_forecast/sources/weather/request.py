"""This module makes one bounded HTTP call to a weather service. No error or log record shows the key."""

import json
import logging
import re
import threading
import time
from collections.abc import Mapping
from concurrent.futures import Future
from http import HTTPStatus
from typing import Any

import requests
import urllib3

from hems_forecast.sources.weather.provider import WeatherError

TIMEOUT_SECONDS = 20.0
MAX_REPLY_BYTES = 4 * 2**20
_WAIT_AFTER_429 = 3600


def _hide_key(record: logging.LogRecord) -> bool:
    record.msg, record.args = re.sub(r"appid=[^&\s]*", "appid=***", record.getMessage()), None
    return True


# urllib3 logs whole URLs, and OpenWeatherMap takes its key nowhere else.
for _logger in ("urllib3.connectionpool", "urllib3.connection"):
    logging.getLogger(_logger).addFilter(_hide_key)


def get_json(service: str, url: str, parameters: Mapping[str, Any]) -> dict[str, Any]:
    """Fetch a JSON object within `TIMEOUT_SECONDS` in all, however slowly its bytes come.

    Causes are not chained, because requests puts the URL in its exceptions.
    """
    outcome: Future[bytes] = Future()

    def download() -> None:
        try:
            outcome.set_result(_download(service, url, parameters))
        except Exception as error:
            outcome.set_exception(error)

    # A socket's timeout starts again with every byte, so the wait for the whole is timed from outside.
    threading.Thread(target=download, name="weather-request", daemon=True).start()
    try:
        document = json.loads(outcome.result(TIMEOUT_SECONDS))
    except (TimeoutError, requests.Timeout, urllib3.exceptions.TimeoutError):
        raise WeatherError(f"{service} did not answer in time: check the internet connection.") from None
    except (requests.RequestException, urllib3.exceptions.HTTPError):
        raise WeatherError(f"Cannot reach {service}: check the internet connection.") from None
    except (ValueError, RecursionError):
        raise broken_reply(service) from None
    if not isinstance(document, dict):
        raise broken_reply(service)
    return document


def _download(service: str, url: str, parameters: Mapping[str, Any]) -> bytes:
    deadline = time.monotonic() + TIMEOUT_SECONDS
    body = bytearray()
    with requests.get(url, parameters, timeout=TIMEOUT_SECONDS, stream=True, allow_redirects=False) as reply:
        _check_status(service, reply.status_code)
        while chunk := reply.raw.read1(2**16, decode_content=True):
            body += chunk
            if len(body) > MAX_REPLY_BYTES:
                raise broken_reply(service)
            if time.monotonic() > deadline:
                raise TimeoutError
    return bytes(body)


def broken_reply(service: str) -> WeatherError:
    return WeatherError(f"{service} sent a reply that holds no weather: it will be asked again later.")


def member(document: Any, *keys: str) -> Any:
    """Give a nested value of a reply that may have any shape, or None if it is not there."""
    for key in keys:
        document = document.get(key) if isinstance(document, dict) else None
    return document


def items(document: Any, *keys: str) -> list[Any]:
    found = member(document, *keys)
    return found if isinstance(found, list) else []


def _check_status(service: str, status: int) -> None:
    if status == HTTPStatus.UNAUTHORIZED:
        raise WeatherError(
            f"{service} refused the key: check weather.api_key, and that weather.plan is the one you "
            "subscribe to (a new key takes up to two hours to work)."
        )
    if status == HTTPStatus.TOO_MANY_REQUESTS:
        raise WeatherError(
            f"{service} says that the quota is used up: check what else uses it.",
            wait=_WAIT_AFTER_429,
        )
    if status != HTTPStatus.OK:
        raise WeatherError(f"{service} answered with HTTP status {status}: it will be asked again later.")
