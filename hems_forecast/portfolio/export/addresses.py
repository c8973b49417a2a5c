"""This module reads the URLs of brokers and endpoints, and takes their secrets from the environment."""

import os
from ipaddress import ip_address
from pathlib import Path
from urllib.parse import SplitResult, unquote, urlsplit

from hems_forecast.core.errors import InputError
from hems_forecast.sources.mqtt.connection import Broker

PASSWORD_VARIABLE = "HEMS_FORECAST_PASSWORD"
TOKEN_VARIABLE = "HEMS_FORECAST_TOKEN"
MQTT_PORTS = {"mqtt": 1883, "mqtts": 8883}


def parse_url(url: str, schemes: tuple[str, ...], example: str) -> SplitResult:
    """Check and split a URL. No error repeats it, since it may hold a secret after all."""
    try:
        parts = urlsplit(url.strip())
        usable = parts.scheme in schemes and parts.hostname and parts.port != 0
    except ValueError:
        usable = False
    if not usable:
        raise InputError(f"The address cannot be used: write it like {example}.")
    if parts.password or (parts.username and parts.scheme not in MQTT_PORTS):
        variable = PASSWORD_VARIABLE if parts.scheme in MQTT_PORTS else TOKEN_VARIABLE
        raise InputError(f"The address holds a secret: take it out, and set {variable} instead.")
    return parts


def broker_at(url: SplitResult, ca_file: Path | None) -> Broker:
    username = unquote(url.username) if url.username else None
    password = secret_for(url, PASSWORD_VARIABLE) if username else None
    port = url.port or MQTT_PORTS[url.scheme]
    return Broker(url.hostname or "", port, username, password, url.scheme == "mqtts", ca_file)


def secret_for(url: SplitResult, variable: str) -> str | None:
    """Give the secret in an environment variable, if it can go to `url` without being overheard."""
    secret = os.environ.get(variable) or None
    if secret and not url.scheme.endswith("s") and not _is_loopback(url.hostname or ""):
        raise InputError(f"{variable} would cross the network unencrypted: use {url.scheme}s://.")
    return secret


def _is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"
