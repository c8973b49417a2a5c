"""This module starts a real Core on loopback, and does what its user would do."""

from __future__ import annotations

import json
import shutil
import subprocess
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import requests
import yaml

from hems_forecast.core.hours import Floats, Hour, start_of
from hems_forecast.core.series import LoadSeries
from hems_forecast.sources.home_assistant.core import Address, connect
from tests.mosquitto import free_port, wait_for

PATIENCE = 600

_WEATHER_ENTITY = {
    "name": "Home",
    "condition_template": "{{ 'cloudy' }}",
    "temperature_template": "{{ 50 }}",
    "temperature_unit": "°F",
    "humidity_template": "{{ 80 }}",
    "forecast_hourly_template": """{% set hours = namespace(all=[]) %}{% for lead in range(48) %}
        {% set time = utcnow().replace(minute=0, second=0, microsecond=0) + timedelta(hours=lead + 1) %}
        {% set hour = {'datetime': time.isoformat(), 'temperature': 50, 'cloud_coverage': 80} %}
        {% set hours.all = hours.all + [hour] %}
        {% endfor %}{{ hours.all }}""",
}
OUTDOOR_SENSOR = "sensor.outdoor_temperature"
_OUTDOORS = {
    "name": "Outdoor temperature",
    "state": "{{ 51 }}",
    "unit_of_measurement": "°F",
    "device_class": "temperature",
    "state_class": "measurement",
}


class Instance:
    def __init__(self, python: Path, folder: Path, timezone: str, country: str, more: dict[str, Any]) -> None:
        port = free_port()
        self.url, self.token, self.log = f"http://127.0.0.1:{port}", "", folder / "output"
        self._command = [python, Path(__file__).with_name("launcher.py"), "-c", folder, "--skip-pip"]
        place = {"time_zone": timezone, "country": country, "latitude": 49.2, "longitude": -123.0}
        settings: dict[str, Any] = {
            "homeassistant": {**place, "unit_system": "us_customary"},
            "http": {"server_host": "127.0.0.1", "server_port": port},
            "template": [{"weather": [_WEATHER_ENTITY]}, {"sensor": [_OUTDOORS]}],
            **{name: {} for name in ("api", "websocket_api", "recorder", "energy", "onboarding", "config")},
        }
        folder.mkdir()
        (folder / "configuration.yaml").write_text(yaml.dump(settings | more))
        self._roof = shutil.copytree(Path(__file__).with_name("roof"), folder / "custom_components" / "roof")
        self._solar_forecasts: list[str] = []

    def start(self) -> None:
        with self.log.open("a") as log:
            self._process = subprocess.Popen(self._command, stdout=log, stderr=log)
        wait_for(self._answers, "Core to start", PATIENCE)

    def stop(self) -> None:
        self._process.terminate()
        self._process.wait()

    def call(self, command: str, **arguments: Any) -> Any:
        with connect(Address(self.url, self.token)) as core:
            return core.call(command, **arguments)

    def states(self) -> dict[str, Any]:
        return {state["entity_id"]: state for state in self.call("get_states")}

    def onboard(self, broker_port: int) -> None:
        client = {"client_id": f"{self.url}/"}
        user = {"name": "Owner", "username": "owner", "password": "only-for-this-check", "language": "en"}
        code = self.post("api/onboarding/users", json=user | client)["auth_code"]
        grant = {"grant_type": "authorization_code", "code": code}
        self.token = self.post("auth/token", data=grant | client)["access_token"]
        self.token = self.new_token("owner")
        wait_for(lambda: self.call("get_config")["state"] == "RUNNING", "Core to run", PATIENCE)
        if self.version >= (2026, 12):
            self.call("http/config/promote")  # or Core leaves our port after five minutes
        flow = self.post("api/config/config_entries/flow", json={"handler": "mqtt"})
        answers: dict[str, Any] = {"broker": "127.0.0.1", "port": broker_port}
        if any(field["name"] == "other_settings" for field in flow["data_schema"]):
            answers["other_settings"] = {"set_client_cert": False, "set_ca_cert": "off"}
        done = self.post(f"api/config/config_entries/flow/{flow['flow_id']}", json=answers)
        if done["type"] != "create_entry":
            raise SystemExit(f"Core did not take the broker: {done}")

    def new_token(self, name: str) -> str:
        return self.call("auth/long_lived_access_token", client_name=name, lifespan=1)

    def revoke_token(self, name: str) -> None:
        token = next(one for one in self.call("auth/refresh_tokens") if one["client_name"] == name)
        self.call("auth/delete_refresh_token", refresh_token_id=token["id"])

    def import_statistics(self, statistic: str, series: LoadSeries) -> None:
        """Import it as a counter that stood at 1,000 kWh, and went on counting through the missing hours."""
        sums = 1000 + np.cumsum(np.nan_to_num(series.kwh, nan=1))
        rows = [
            {"start": start_of(hour).isoformat(), "state": total, "sum": total}
            for hour, kwh, total in zip(series.hours.tolist(), series.kwh, sums.tolist(), strict=True)
            if not np.isnan(kwh)
        ]
        kind = {"mean_type": 0, "unit_class": "energy"} if self.version >= (2025, 11) else {"has_mean": False}
        self._import(statistic, kind | {"has_sum": True, "unit_of_measurement": "kWh"}, rows)

    def import_temperatures(self, start: Hour, celsius: Floats) -> None:
        rows = [
            {"start": start_of(hour).isoformat(), "mean": degrees * 1.8 + 32}
            for hour, degrees in enumerate(celsius.tolist(), start)
        ]
        kind = (
            {"mean_type": 1, "unit_class": "temperature"}
            if self.version >= (2025, 11)
            else {"has_mean": True}
        )
        self._import(OUTDOOR_SENSOR, kind | {"has_sum": False, "unit_of_measurement": "°F"}, rows)

    def add_solar_forecast(self, coming: LoadSeries) -> None:
        wh = {
            start_of(hour).isoformat(): 1000 * kwh
            for hour, kwh in enumerate(coming.kwh.tolist(), coming.start)
        }
        (self._roof / "wh_hours.json").write_text(json.dumps(wh))
        entry = self.post("api/config/config_entries/flow", json={"handler": "roof"})
        self._solar_forecasts.append(entry["result"]["entry_id"])

    def _import(self, statistic: str, kind: dict[str, Any], rows: list[dict[str, Any]]) -> None:
        metadata = {"statistic_id": statistic, "source": "recorder", "name": None}
        self.call("recorder/import_statistics", metadata=metadata | kind, stats=rows)
        newest = {"statistic_ids": [statistic], "start_time": rows[-1]["start"], "period": "hour"}
        with connect(Address(self.url, self.token)) as core:
            wait_for(
                lambda: core.idle(1) or core.call("recorder/statistics_during_period", **newest),
                "it",
                PATIENCE,
            )

    def save_dashboard(self, devices: dict[str, str]) -> None:
        """Save a dashboard with a grid and panels. `devices` holds a name for each statistic."""
        prices = {"stat_cost": None, "entity_energy_price": None, "number_energy_price": None}
        bought, sold = (
            {"stat_energy_from": "sensor.bought_energy", **prices},
            {"stat_energy_to": "sensor.sold_energy"},
        )
        unpaid = {"stat_compensation": None, "entity_energy_price": None, "number_energy_price": None}
        shape = (
            bought | sold
            if self.version >= (2026, 3)
            else {"flow_from": [bought], "flow_to": [sold | unpaid]}
        )
        panels = {
            "stat_energy_from": "sensor.solar_energy",
            "config_entry_solar_forecast": self._solar_forecasts,
        }
        self.call(
            "energy/save_prefs",
            energy_sources=[{"type": "grid", "cost_adjustment_day": 0, **shape}, {"type": "solar", **panels}],
            device_consumption=[{"stat_consumption": one, "name": name} for one, name in devices.items()],
        )

    @property
    def version(self) -> tuple[int, ...]:
        return tuple(map(int, self.call("get_config")["version"].split(".")[:2]))

    def _answers(self) -> bool:
        if self._process.poll() is not None:
            raise SystemExit(f"Core ended:\n{self.log.read_text()[-3000:]}")
        with suppress(requests.ConnectionError):
            return requests.get(f"{self.url}/api/onboarding", timeout=PATIENCE).ok or bool(self.token)
        return False

    def post(self, path: str, **body: Any) -> Any:
        login = {"Authorization": f"Bearer {self.token}"} if self.token else {}
        reply = requests.post(f"{self.url}/{path}", headers=login, timeout=PATIENCE, **body)
        if not reply.ok:
            raise SystemExit(f"Core answered {path} with {reply.text}:\n{self.log.read_text()[-3000:]}")
        return reply.json()
