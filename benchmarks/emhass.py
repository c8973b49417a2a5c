"""Send the real EMHASS the call that docs/optimisers.md prints, with the feeds of a simulated home.

python -m benchmarks.emhass [--emhass-python PYTHON]

This needs uv and Python 3.12, and installs EMHASS into .venv-emhass. It is given a stand-in on loopback
as its Home Assistant, and every forecast that it would otherwise fetch.
"""

import argparse
import json
import os
import subprocess
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import jinja2
import numpy as np
import pandas as pd
import requests

from hems_forecast.core.hours import DAY
from hems_forecast.core.simulation import simulate_homes, simulate_panels
from hems_forecast.core.site import Site
from hems_forecast.service.clock import hour_of
from hems_forecast.service.publishing.optimisers import optimiser_sensors
from scripts.checking import ROOT, check, make_venv, run
from scripts.real_core.documented import documented_configuration
from tests.mosquitto import free_port, wait_for
from tests.service.harness import Clock, Running

EMHASS = "emhass==0.18.7"
PATIENCE = 600
Feeds = dict[str, dict[str, Any]]


def feeds_at(now: float, folder: Path) -> Feeds:
    """Give the attributes of the optimiser sensors, by entity, as the service publishes them at `now`."""
    start, hours = hour_of(now) - 30 * DAY, 30 * DAY
    history = [simulate_homes(1, start, hours, Site()).series(0)[0], simulate_panels(start, hours)]
    folder.mkdir()
    with Running(folder, clock=Clock(now), history=history) as running:
        sensors = optimiser_sensors(running.service.snapshot())
    return {f"sensor.hems_forecast_{sensor.id}": sensor.attributes for sensor in sensors}


def rendered(template: str, feeds: Feeds) -> str:
    """Render a template with the three functions of Home Assistant's that the documented ones use."""
    return jinja2.Template(template).render(
        state_attr=lambda entity, name: feeds.get(entity, {}).get(name),
        now=lambda: datetime.now(UTC),
        as_timestamp=lambda moment: pd.Timestamp(moment).timestamp(),
    )


class HomeAssistant(BaseHTTPRequestHandler):
    def do_GET(self) -> None:
        self.send_response(200)
        self.send_header("Content-Type", "application/json")
        self.end_headers()
        self.wfile.write(json.dumps({"currency": "EUR", "unit_system": {"temperature": "°C"}}).encode())

    def log_message(self, *_: object) -> None:
        pass


@contextmanager
def emhass(python: Path, folder: Path) -> Iterator[str]:
    port = free_port()
    with ThreadingHTTPServer(("127.0.0.1", 0), HomeAssistant) as core, (folder / "log").open("w") as log:
        threading.Thread(target=core.serve_forever, daemon=True).start()
        core_url = f"http://127.0.0.1:{core.server_port}/"
        (folder / "secrets.json").write_text(json.dumps({"server_ip": "127.0.0.1", "hass_url": core_url}))
        (folder / "config.json").write_text(
            json.dumps({"set_use_pv": True, "weather_forecast_method": "list"})
        )
        paths = {"DATA": "", "CONFIG": "config.json", "SECRETS": "secrets.json", "OPTIONS": "none"}
        settings = {f"{name}_PATH": str(folder / file) for name, file in paths.items()}
        settings |= {"PORT": str(port), "EMHASS_URL": core_url, "PATH": os.environ["PATH"]}
        command = [python, "-m", "emhass.web_server"]
        process = subprocess.Popen(command, env=settings, cwd=folder, stdout=log, stderr=log)

        def answers() -> bool:
            with suppress(requests.ConnectionError):
                return requests.get(f"http://127.0.0.1:{port}/api/v1/plan", timeout=PATIENCE).ok
            return False

        try:
            wait_for(answers, "EMHASS to start", PATIENCE)
            yield f"http://127.0.0.1:{port}"
        except BaseException:
            print((folder / "log").read_text()[-3000:])
            raise
        finally:
            process.terminate()
            process.wait()
            core.shutdown()


def plan_of(url: str, payload: str, step: int) -> pd.DataFrame | int:
    """Give the plan, or the HTTP status if there is none."""
    body = json.loads(payload) | {"optimization_time_step": step}
    reply = requests.post(f"{url}/action/dayahead-optim", json=body, timeout=PATIENCE)
    if not reply.ok:
        return reply.status_code
    plan = pd.DataFrame(requests.get(f"{url}/api/v1/plan", timeout=PATIENCE).json()["plan"])
    return plan.set_index(pd.to_datetime(plan["timestamp"], utc=True))


def check_calls(url: str, fresh: Feeds, old: Feeds) -> None:
    documented = documented_configuration()
    payload = documented["rest_command"]["emhass_day_ahead"]["payload"]
    guard = documented["script"]["emhass_plan"]["sequence"][0]["if"]
    sent = json.loads(rendered(payload, fresh))
    for step in (15, 30):
        plan = plan_of(url, rendered(payload, fresh), step)
        check(
            isinstance(plan, pd.DataFrame) and set(plan["optim_status"]) == {"Optimal"},
            f"{step} min: optimal",
        )
        for column, name in (("P_Load", "load_power_forecast"), ("P_PV", "pv_power_forecast")):
            watts = pd.Series(list(sent[name].values()), pd.to_datetime(list(sent[name])))
            miss = np.abs(plan[column] - watts.resample(f"{step}min").mean().reindex(plan.index)).max(
                skipna=False
            )
            check(miss < 1, f"{step} min: {column} is within {miss:.1f} W of the feed in {len(plan)} steps")
    solar = fresh["sensor.hems_forecast_optimiser_solar"]
    with_p10 = sent | {"pv_power_forecast": solar["emhass"], "pv_power_forecast_p10": solar["emhass_p10"]}
    check(isinstance(plan_of(url, json.dumps(with_p10), 30), pd.DataFrame), "solar's p10 is taken")
    status = plan_of(url, rendered(payload, {}), 30)
    check(isinstance(status, int), f"unchecked, a missing feed gives HTTP {status}")
    check(plan_of(url, rendered(payload, old), 30)["P_Load"].nunique() == 1, "unchecked, an old feed is flat")
    stops = [rendered(guard, feeds).strip() for feeds in (fresh, {}, old)]
    check(stops == ["False", "True", "True"], "the check stops those two, and lets a fresh feed through")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--emhass-python", type=Path, help="a Python that has EMHASS installed")
    python = parser.parse_args().emhass_python
    if python is None:
        python = ROOT / ".venv-emhass" / "bin" / "python"
        make_venv(python.parents[1], "3.12")
        run("uv", "pip", "install", "--quiet", "--python", python, EMHASS)
    with TemporaryDirectory() as name, emhass(python.absolute(), Path(name)) as url:
        old = feeds_at(time.time() - 3 * DAY * 3600, Path(name) / "old")
        check_calls(url, feeds_at(time.time(), Path(name) / "fresh"), old)


if __name__ == "__main__":
    main()
