"""This module has Core run the documented scripts for EMHASS and EOS, and records their calls."""

import json
import re
import threading
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any

from hems_forecast.sources.home_assistant.errors import CommandError
from scripts.checking import check
from scripts.real_core.documented import documented_configuration
from scripts.real_core.instance import Instance

_QUARTERS = "sensor.hems_forecast_optimiser_quarters"


class Optimisers(ThreadingHTTPServer):
    def __init__(self) -> None:
        super().__init__(("127.0.0.1", 0), _Recording)
        self.calls: dict[str, Any] = {}
        threading.Thread(target=self.serve_forever, daemon=True).start()

    def configuration(self) -> dict[str, Any]:
        """Give the documented configuration, with this server in place of the optimisers."""
        text = json.dumps(documented_configuration())
        return json.loads(re.sub(r"localhost:\d+", f"127.0.0.1:{self.server_port}", text))

    def check(self, core: Instance) -> None:
        sent = self._run(core, "emhass_plan")["dayahead-optim"]
        check(
            [len(sent[f"{name}_power_forecast"]) for name in ("load", "pv")] == [192] * 2, "EMHASS is called"
        )
        sent = self._run(core, "eos_import")
        lists = sent["LoadImport"]["loadforecast_power_w"], sent["PVForecastImport"]["pvforecast_ac_power"]
        check([len(watts) for watts in lists] == [192] * 2, "EOS is sent the load and solar")
        for fault, attributes in (("missing", {}), ("old", {"emhass": {"2020-01-01T00:00:00+00:00": 500}})):
            core.post(f"api/states/{_QUARTERS}", json={"state": "500", "attributes": attributes})
            check(not self._run(core, "emhass_plan"), f"EMHASS is not called while the feed is {fault}")

    def _run(self, core: Instance, script: str) -> dict[str, Any]:
        self.calls = {}
        with suppress(CommandError):  # This is how a script's stop may be answered.
            core.call("call_service", domain="script", service=script)
        return self.calls


class _Recording(BaseHTTPRequestHandler):
    server: Optimisers

    def do_POST(self) -> None:
        body = self.rfile.read(int(self.headers["Content-Length"]))
        self.server.calls[self.path.rpartition("/")[2]] = json.loads(body)
        self.send_response(200)
        self.end_headers()

    def do_PUT(self) -> None:
        self.do_POST()

    def log_message(self, *_: object) -> None:
        pass
