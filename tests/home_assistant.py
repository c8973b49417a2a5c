"""A stand-in for the Supervisor and Core, on loopback. `scripts/real_core` runs the real one."""

import json
import threading
import time
from contextlib import suppress
from datetime import datetime
from http import HTTPStatus

import numpy as np
from websockets.exceptions import ConnectionClosed
from websockets.sync.server import serve

from hems_forecast.core.hours import hour_at, start_of
from tests.mosquitto import free_port

TOKEN = "stand-in-token"
_PER_KWH = {"kWh": 1, "Wh": 1000, "W": 1000, "kW": 1}
_UNIT_CLASSES = {"kWh": "energy", "Wh": "energy", "W": "power", "kW": "power", "°C": "temperature"}


def this_hour():
    return int(time.time() // 3600)


def grid(imported, exported=None):
    """As Core has written a grid since 2026.3."""
    return {"type": "grid", "stat_energy_from": imported, "stat_energy_to": exported, "stat_cost": None}


class CommandFailedError(Exception):
    pass


class StandIn:
    def __init__(self):
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        self.token, self.tls = TOKEN, None
        self.broker = None  # what the Supervisor says of its MQTT service
        self.core_is_up = True
        self.preferences = None
        self.config = {
            "state": "RUNNING",
            "version": "2026.12.2",
            "time_zone": "Europe/Berlin",
            "country": "DE",
            "latitude": 52.5,
            "longitude": 13.4,
            "components": ["energy", "mqtt", "recorder"],
        }
        self.states, self.forecasts, self.statistics, self.short_term = {}, {}, {}, {}
        self.commands, self.logins = [], []
        self.solar_forecast = {}
        self._connections, self._server = set(), None

    @property
    def environment(self):
        """What the Supervisor gives an add-on."""
        return {"SUPERVISOR_URL": self.url, "SUPERVISOR_TOKEN": TOKEN}

    def set_dashboard(self, sources=(), devices=()):
        listed = [{"stat_consumption": one} if isinstance(one, str) else one for one in devices]
        self.preferences = {"energy_sources": list(sources), "device_consumption": listed}

    def record(self, statistic, start, kwh, *, unit="kWh", title=None, count_before=5000.0):
        """Hourly kWh from `start`. The meter counts on through a masked hour, which gets no row."""
        kwh = np.ma.asarray(kwh)
        values = kwh.data if unit.endswith("W") else count_before + np.cumsum(kwh.data)
        rows = {start + int(step): float(values[step]) for step in np.flatnonzero(~np.ma.getmaskarray(kwh))}
        self.statistics[statistic] = unit, rows
        if title:
            self.set_state(statistic, "1", friendly_name=title)

    def record_short_term(self, statistic, start, kwh):
        """Give a recorded counter the kWh of each five minutes from the hour `start`."""
        self.short_term[statistic] = "kWh", dict(enumerate(np.cumsum(kwh).tolist(), 12 * start))

    def record_temperature(self, sensor, start, degrees):
        """Give a sensor the mean °C of each hour from `start`, and the last as its state."""
        self.statistics[sensor] = "°C", dict(enumerate(np.asarray(degrees, float).tolist(), start))
        told = {"device_class": "temperature", "state_class": "measurement", "unit_of_measurement": "°C"}
        self.set_state(sensor, str(degrees[-1]), **told)

    def set_state(self, entity, state, **attributes):
        self.states[entity] = {"entity_id": entity, "state": state, "attributes": attributes}

    def set_weather(self, entity, forecast=(), state="cloudy", **attributes):
        usual = {"supported_features": 3, "temperature_unit": "°C", "wind_speed_unit": "km/h"}
        self.set_state(entity, state, **usual | attributes)
        self.forecasts[entity] = [{"datetime": start_of(hour).isoformat(), **item} for hour, item in forecast]

    def asked(self, command):
        return [one for one in list(self.commands) if one["type"] == command]

    def start(self):
        self._server = serve(
            self._talk, "127.0.0.1", self.port, process_request=self._answer_http, ssl=self.tls
        )
        threading.Thread(target=self._server.serve_forever, daemon=True).start()

    def stop(self):
        self._server.shutdown()
        self.hang_up()

    def hang_up(self):
        for connection in list(self._connections):
            connection.close_socket()

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()

    def _answer_http(self, connection, request):
        if request.path in ("/api/websocket", "/core/websocket"):
            return None if self.core_is_up else connection.respond(HTTPStatus.BAD_GATEWAY, "")
        if request.path != "/services/mqtt":
            return connection.respond(HTTPStatus.NOT_FOUND, "")
        if request.headers.get("Authorization") != f"Bearer {self.token}":
            return connection.respond(HTTPStatus.UNAUTHORIZED, "")
        if not self.broker:
            refusal = {"result": "error", "message": "Service not enabled"}
            return connection.respond(HTTPStatus.BAD_REQUEST, json.dumps(refusal))
        service = {"ssl": False, "protocol": "3.1.1", "addon": "core_mosquitto", **self.broker}
        return connection.respond(HTTPStatus.OK, json.dumps({"result": "ok", "data": service}))

    def _talk(self, connection):
        self._connections.add(connection)
        with suppress(ConnectionClosed):
            connection.send(json.dumps({"type": "auth_required"}))
            self.logins.append(token := json.loads(connection.recv())["access_token"])
            is_known = token == self.token
            connection.send(json.dumps({"type": "auth_ok" if is_known else "auth_invalid"}))
            for message in connection if is_known else ():
                connection.send(json.dumps(self._reply(json.loads(message))))
        self._connections.discard(connection)

    def _reply(self, command):
        self.commands.append(command)
        reply = {"id": command["id"], "type": "result"}
        try:
            result = getattr(self, f"_{command['type'].rpartition('/')[2]}")(command)
        except CommandFailedError as error:
            return reply | {"success": False, "error": {"code": str(error), "message": ""}}
        return reply | {"success": True, "result": result}

    def _list(self, _):
        """The entity registry is empty."""
        return []

    def _get_config(self, _):
        return self.config

    def _get_states(self, _):
        return list(self.states.values())

    def _get_prefs(self, _):
        if self.preferences is None:
            raise CommandFailedError("not_found")
        return self.preferences

    def _solar_forecast(self, _):
        return self.solar_forecast

    def _get_statistics_metadata(self, command):
        return [
            {
                "statistic_id": statistic,
                "name": None,
                "has_sum": unit.endswith("Wh"),
                "mean_type": int(not unit.endswith("Wh")),
                "unit_class": _UNIT_CLASSES.get(unit),
                "statistics_unit_of_measurement": unit,
            }
            for statistic, (unit, _) in list(self.statistics.items())
            if statistic in command["statistic_ids"]
        ]

    def _statistics_during_period(self, command):
        start, end = (hour_at(datetime.fromisoformat(command[key])) for key in ("start_time", "end_time"))
        found = {}
        recorded, per_hour = (self.statistics, 1) if command["period"] == "hour" else (self.short_term, 12)
        length = 3_600_000 // per_hour
        for statistic in set(command["statistic_ids"]) & recorded.keys():
            unit, rows = recorded[statistic]
            values = np.array(list(rows.values()))
            field, quantity = "change" if unit.endswith("Wh") else "mean", _UNIT_CLASSES.get(unit)
            # As in Core, a change is from the row before, however old, or else from zero.
            values = np.diff(values, prepend=0) if field == "change" else values
            values *= _PER_KWH.get(command.get("units", {}).get(quantity, unit), 1)
            found[statistic] = [
                {"start": step * length, "end": (step + 1) * length, field: value}
                for step, value in zip(rows, values.tolist(), strict=True)
                if start <= step // per_hour < end and field in command["types"]
            ]
        return {statistic: rows for statistic, rows in found.items() if rows}

    def _call_service(self, command):
        entity = command["target"]["entity_id"]
        if self.states[entity]["state"] == "unavailable":
            raise CommandFailedError("home_assistant_error")
        return {"context": {}, "response": {entity: {"forecast": self.forecasts[entity]}}}
