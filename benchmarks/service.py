"""Measure the service's start-up, refresh, memory and intake.

It has 20 simulated loads and panels, each with a year of quarter-hours. This needs Mosquitto and Linux.
From the checkout's root: python -m benchmarks.service
"""

import argparse
import json
import logging
import re
import time
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import psutil
from rich.console import Console
from rich.table import Table

from hems_forecast.core.calendar import Calendar
from hems_forecast.core.hours import DAY, Floats, Hour
from hems_forecast.core.quarters import QUARTERS, Quarters
from hems_forecast.core.series import LoadSeries
from hems_forecast.core.simulation import (
    simulate_homes,
    simulate_panels,
    simulate_weather,
    with_simulated_sky,
)
from hems_forecast.core.site import Site
from hems_forecast.service.clock import hour_of
from hems_forecast.service.importing import import_series, import_weather
from hems_forecast.service.options import Options
from tests.mosquitto import Mosquitto, wait_for
from tests.publisher import Publisher
from tests.service.harness import Clock, Running, Subscriber, service_process, settings, stored_series

SERIES, YEAR = 20, 365 * DAY
RATE, SECONDS = 5000, 20
BATCHES_A_SECOND = 50
READINGS_AN_HOUR = 1000
REPLAYED_HOURS = RATE * SECONDS // SERIES // READINGS_AN_HOUR

Rows = list[tuple[str, str, str]]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--rate", type=int, default=RATE, help="messages a second; lower it on a busy machine"
    )
    rate = parser.parse_args().rate
    logging.disable(logging.WARNING)  # the meters fall silent while the refreshes are timed
    with TemporaryDirectory() as name:
        folder, end = Path(name), hour_of(time.time()) - REPLAYED_HOURS - 1
        loads = store_a_year(folder, end)
        # Mosquitto's own default: it drops what a slow subscriber leaves waiting.
        with Mosquitto(folder, "allow_anonymous true\nmax_queued_messages 1000") as broker:
            rows = as_a_process(folder, broker.port, loads, end, rate) + refreshes(folder, broker.port, loads)
    table = Table("Measure", "Result", "Target")
    for row in rows:
        table.add_row(*row)
    Console().print(table)


def store_a_year(folder: Path, end: Hour) -> list[dict[str, Any]]:
    site = Site(
        Calendar("Europe/Berlin", "DE"), with_simulated_sky(simulate_weather(end - YEAR, YEAR + 7 * DAY))
    )
    homes = simulate_homes(4, end - YEAR, YEAR, site, fully_equipped=True)
    appliances = [
        replace(one, name=f"{one.name}_{home}") for home in range(4) for one in homes.series(home)[1:]
    ]
    series: list[LoadSeries] = [homes.series(0)[0], *appliances[: SERIES - 1]]
    options = Options.model_validate(settings(folder, None))
    quarters = Quarters.of(end - YEAR, np.random.default_rng(0).lognormal(0, 0.3, (YEAR, QUARTERS)))
    finely = [replace(one, quarters=quarters) for one in series]
    import_series(options, [*finely, simulate_panels(end - YEAR, YEAR)], end)
    import_weather(options, site.weather)
    return [
        {"name": one.name, "topic": f"meters/{one.name}", "field": "w", "time_field": "t", "unit": "W"}
        for one in series
    ]


def as_a_process(folder: Path, port: int, loads: list[dict[str, Any]], end: Hour, rate: int) -> Rows:
    watts = np.random.default_rng(0).uniform(0, 3000, (SERIES, REPLAYED_HOURS * READINGS_AN_HOUR)).round(1)
    with Subscriber(port, ["hems_forecast/#"]) as heard:
        started = time.perf_counter()
        with service_process(folder, port, loads=loads) as child:

            def all_have(kind: str) -> bool:
                return all(f"hems_forecast/{kind}/{load['name']}" in heard.texts for load in loads)

            wait_for(lambda: all_have("forecast"), "the forecasts")
            wait_for(lambda: "hems_forecast/quarters/grid" in heard.texts, "the grid's quarter-hours")
            process, first = psutil.Process(child.pid), time.perf_counter() - started
            first_cpu = sum(process.cpu_times()[:2])
            wait_for(lambda: all_have("predictability"), "the assessments")
            assessed, cpu = time.perf_counter() - started, sum(process.cpu_times()[:2])
            reached, lag = send_readings(port, heard, messages(loads, watts, end), rate)
            cpu = sum(process.cpu_times()[:2]) - cpu
            peak = re.findall(r"VmHWM:\s*(\d+)", Path(f"/proc/{child.pid}/status").read_text())[0]
            has_pandas = "/pandas/" in Path(f"/proc/{child.pid}/maps").read_text()
    return [
        ("All first forecasts received", f"{first:.2f} s ({first_cpu:.2f} s of CPU)", "5 s"),
        ("All predictability received", f"{assessed:.2f} s", ""),
        ("Peak resident memory", f"{int(peak) * 1024 / 1e6:.0f} MB", "200 MB"),
        ("pandas loaded", "yes" if has_pandas else "no", "no"),
        (
            f"Messages a second, for {watts.size / rate:.0f} s",
            f"{reached:,.0f}, using {cpu * reached / watts.size:.0%} of a core",
            f"{RATE:,}",
        ),
        ("Answer to a command sent after the last", f"{lag:.2f} s", ""),
        ("Hours that a lost message changed", f"{wrong_hours(folder, loads, watts, end)}", "0"),
    ]


def messages(loads: list[dict[str, Any]], watts: Floats, start: Hour) -> list[tuple[str, str]]:
    """Every reading differs from the last, so one that is lost changes its hour's energy."""
    return [
        (load["topic"], json.dumps({"t": (start + step / READINGS_AN_HOUR) * 3600, "w": value}))
        for step, values in enumerate(watts.T.tolist())
        for load, value in zip(loads, values, strict=True)
    ]


def send_readings(
    port: int, heard: Subscriber, readings: list[tuple[str, str]], rate: int
) -> tuple[float, float]:
    size = rate // BATCHES_A_SECOND
    with Publisher(port) as publisher:
        started = time.perf_counter()
        for first in range(0, len(readings), size):
            time.sleep(max(started + first / rate - time.perf_counter(), 0))
            publisher.send(readings[first : first + size])
        sent = time.perf_counter()

        def has_answered() -> bool:
            """Ask again and again, since the broker drops the command too if the service lags."""
            publisher.send([("hems_forecast/away/set", "ON")])
            return heard.texts["hems_forecast/away"] == "ON"

        wait_for(has_answered, "the service to catch up", 600)
        lag = time.perf_counter() - sent
        publisher.send([("hems_forecast/away/set", "OFF")])
        wait_for(lambda: heard.texts["hems_forecast/away"] == "OFF", "the switch")
    return len(readings) / (sent - started), lag


def wrong_hours(folder: Path, loads: list[dict[str, Any]], watts: Floats, start: Hour) -> int:
    expected = watts.reshape(SERIES, REPLAYED_HOURS, -1).mean(axis=-1) / 1000
    hours = start + np.arange(REPLAYED_HOURS)
    stored = [stored_series(folder / "data", load["name"]).as_metered().at(hours) for load in loads]
    return int((~np.isclose(stored, expected, rtol=1e-7, atol=0)).sum())


def refreshes(folder: Path, port: int, loads: list[dict[str, Any]]) -> Rows:
    """Time the step at the turn of an hour, which saves, forecasts and publishes, and a revision after it."""
    times: dict[str, list[tuple[float, float]]] = {"Full refresh": [], "Revision within the hour": []}
    with Running(folder, port, Clock(time.time()), loads=loads) as running:
        running.until(lambda: running.health("MQTT broker").state == "ok", "the broker")
        for _ in range(9):
            for own, seconds in zip(times.values(), (3600, 900), strict=True):
                running.clock.now += seconds - running.clock.now % seconds
                wall, cpu = time.perf_counter(), time.process_time()
                running.service.step()
                own.append((time.perf_counter() - wall, time.process_time() - cpu))
                running.settle()
    return [
        (f"{name}, median of 9", "{:.2f} s ({:.2f} s of CPU)".format(*np.median(own, axis=0)), "0.5 s")
        for name, own in times.items()
    ]


if __name__ == "__main__":
    main()
