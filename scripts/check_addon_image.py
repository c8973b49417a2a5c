"""Carry out the Dockerfile's steps without Docker, and use the result on this CPU and on a kvm64.

Needs an x86-64 Linux with uv, the Dockerfile's Python, Mosquitto and qemu-user, and 2 GB of disk.
"""

from __future__ import annotations

import json
import os
import re
import shlex
import shutil
import subprocess
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory, mkdtemp
from typing import Any

import pandas as pd
import requests
import yaml

from hems_forecast.core.hours import DAY, start_of
from hems_forecast.core.simulation import SimulatedHomes, simulate_homes
from hems_forecast.core.site import Site
from scripts.checking import ROOT, check, make_venv, run, started
from tests.home_assistant import StandIn, grid, this_hour
from tests.mosquitto import Mosquitto, free_port, wait_for
from tests.service.harness import Subscriber

PATIENCE = 900
_DAYS = 60
_HAS_SSE42 = """import subprocess, sys
ask = "import numpy; print(numpy._core._multiarray_umath.__cpu_features__['SSE42'])"
subprocess.run([sys.executable, "-c", ask])"""
_PERSONALISE = f"""import pathlib, threading
from hems_forecast.core.simulation import simulate_homes
from hems_forecast.core.site import Site
from hems_forecast.training.launch import personalise
series = simulate_homes(1, 0, {_DAYS * DAY}, Site()).series(0)[:1]
outcome = personalise(series, Site(), series[0].end, pathlib.Path("personal"), threading.Event())
print(f"{{outcome.state}}: {{outcome.detail}}")"""


@dataclass
class Image:
    """A virtual environment for the base image, and a folder for the WORKDIR."""

    folder: Path
    variables: dict[str, str] = field(default_factory=dict)
    command: list[str] = field(default_factory=list)

    @property
    def python(self) -> Path:
        return self.folder / "base" / "bin" / "python"

    def settings(self, **variables: str) -> dict[str, Any]:
        outside = {
            name: value for name, value in os.environ.items() if not name.startswith(("PYTHON", "SUPERV"))
        }
        path = {"PATH": f"{self.python.parent}:/usr/bin:/bin"}
        return {"cwd": self.folder / "workdir", "env": outside | path | self.variables | variables}

    def says(self, code: str) -> str:
        return subprocess.check_output([self.python, "-c", code], text=True, **self.settings()).strip()

    def scratch(self) -> Path:
        return Path(mkdtemp(dir=self.folder))


def main() -> None:
    with TemporaryDirectory() as folder:
        image = build(Path(folder))
        size = sum(path.lstat().st_size for path in image.folder.rglob("*"))
        print(f"The steps add {size / 1e9:.1f} GB to the base image.\nOn this CPU:")
        use(image)
        outcome = image.says(_PERSONALISE)
        check(outcome.startswith(("adopted", "kept")), f"personalising ends with {outcome}")
        print("On a kvm64:")
        emulate_kvm64(image)
        check(image.says(_HAS_SSE42) == "False", "even a child process finds no SSE4.2")
        use(image)
        outcome = image.says(_PERSONALISE)
        check("AVX" in outcome or not outcome.startswith("failed"), f"personalising ends with {outcome}")


def build(folder: Path) -> Image:
    image, workdir = Image(folder), folder / "workdir"
    workdir.mkdir()
    text = (ROOT / "Dockerfile").read_text().replace("\\\n", " ")
    for step, rest in re.findall(r"^([A-Z]+) (.*)", text, re.MULTILINE):
        if step == "FROM":
            make_venv(image.python.parents[1], rest.removeprefix("python:").partition("-")[0])
        elif step == "ENV":
            image.variables |= dict(pair.split("=", 1) for pair in shlex.split(rest))
        elif step == "COPY":
            *patterns, target = rest.split()
            copy([path for pattern in patterns for path in ROOT.glob(pattern)], workdir / target)
        elif step == "RUN":
            done = subprocess.run(["sh", "-c", rest], capture_output=True, text=True, **image.settings())
            check(not done.returncode, f"RUN {rest[:40]}... {done.stderr if done.returncode else ''}")
        elif step == "CMD":
            image.command = json.loads(rest)
        elif step not in ("WORKDIR", "ARG", "LABEL"):
            raise SystemExit(f"Teach {__file__} what {step} does.")
    return image


def copy(sources: list[Path], target: Path) -> None:
    target.mkdir(exist_ok=True)
    for source in sources:
        if source.is_dir():
            shutil.copytree(source, target, ignore=shutil.ignore_patterns("__pycache__"), dirs_exist_ok=True)
        else:
            shutil.copy(source, target)


def emulate_kvm64(image: Image) -> None:
    """qemu does not follow a new program, so the Python that children are started with is qemu too."""
    real = image.python.resolve()
    image.python.unlink()
    image.python.write_text(f'#!/bin/sh\nulimit -c 0\nexec qemu-x86_64 -cpu kvm64 -0 "$0" {real} "$@"\n')
    image.python.chmod(0o755)


def use(image: Image) -> None:
    home = simulate_homes(1, this_hour() - _DAYS * DAY, _DAYS * DAY, Site())
    readings = image.folder / "readings.csv"
    times = [start_of(home.start + step).isoformat() for step in range(_DAYS * DAY)]
    pd.DataFrame({"time": times, "kwh": home.kwh["household"][0]}).to_csv(readings, index=False)
    with Mosquitto(image.scratch()) as broker:
        start_as_add_on(image, broker, home)
        upload(image, broker, readings)
    forecast = image.scratch() / "forecast.csv"
    run("hems-forecast", "forecast", readings, "--out", forecast, capture_output=True, **image.settings())
    check((pd.read_csv(forecast)["mean"] > 0).sum() == DAY, "`forecast` reads a CSV file")


def start_as_add_on(image: Image, broker: Mosquitto, home: SimulatedHomes) -> None:
    options, port = write_options(image)
    with StandIn() as core, Subscriber(broker.port) as heard:
        core.broker = {"host": broker.host, "port": broker.port}
        core.record("sensor.grid", home.start, home.kwh["household"][0])
        core.record("sensor.dishwasher", home.start, home.kwh["dishwasher"][0], title="dishwasher")
        core.set_dashboard([grid("sensor.grid")], ["sensor.dishwasher"])
        with started(
            [*image.command, options], options.with_name("log"), **image.settings(**core.environment)
        ):
            for name in ("household", "dishwasher"):
                wait_for(lambda name=name: heard[f"hems_forecast/predictability/{name}"], name, PATIENCE)
                forecast = heard[f"hems_forecast/forecast/{name}"]
                check(forecast["model"] == "default", f"the add-on forecasts and grades the {name}")
            check(
                requests.get(f"http://127.0.0.1:{port}/health", timeout=PATIENCE).ok,
                "the watchdog is answered",
            )


def upload(image: Image, broker: Mosquitto, readings: Path) -> None:
    """Without the Supervisor, under which the page answers only the ingress gateway."""
    options, port = write_options(image, mqtt={"host": broker.host, "port": broker.port, "base_topic": "up"})

    def post(path: str, **body: Any) -> Any:
        url, own_page = f"http://127.0.0.1:{port}/{path}", {"X-Requested-With": "hems-forecast"}
        return requests.post(url, headers=own_page, timeout=PATIENCE, **body).json()

    with (
        Subscriber(broker.port) as heard,
        started([*image.command, options], options.with_name("log"), **image.settings()),
    ):
        wait_for(lambda: heard.texts.get("up/status") == "online", "the service", PATIENCE)
        ticket = post("upload", data=readings.read_bytes())["ticket"]
        preview = post(f"upload/{ticket}/preview", json={})
        check("series" in preview, f"the page reads an upload {preview.get('refusal', '')}")
        post(f"upload/{ticket}/import", json={preview["series"][0]["name"]: "household"})
        wait_for(lambda: heard["up/forecast/household"], "a forecast from the upload", PATIENCE)


def write_options(image: Image, **given: Any) -> tuple[Path, int]:
    """The manifest's defaults, as the Supervisor writes them, but with the page on loopback."""
    path, port = image.scratch() / "options.json", free_port()
    defaults = yaml.safe_load((ROOT / "config.yaml").read_text())["options"]
    path.write_text(json.dumps(defaults | {"web": {"host": "127.0.0.1", "port": port}} | given))
    return path, port


if __name__ == "__main__":
    main()
