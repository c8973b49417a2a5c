"""`demo`: the real service, with an embedded broker and a simulated home."""

import json
import queue
import sys
import threading
import time
from datetime import datetime, timedelta
from typing import Annotated, Any

import typer
from rich.console import Console
from rich.table import Table

from hems_forecast.cli.run_command import start_logging, stop_signal
from hems_forecast.core.errors import HemsError, require_extra
from hems_forecast.core.series import HOUSEHOLD
from hems_forecast.service.demo.home import CALENDAR, NAMES, Demo, running_demo
from hems_forecast.sources.mqtt.connection import Connection

_SECONDS_WITHOUT_A_TERMINAL = 60
_PATIENCE_SECONDS = 120
_BAR_WIDTH = 30

Received = dict[tuple[str, str], dict[str, Any]]  # by kind of topic and series


def command(
    port: Annotated[int | None, typer.Option(min=1, max=65535, help="For the page; 8099 if free.")] = None,
    seconds: Annotated[
        float | None,
        typer.Option(min=0, help="How long to go on serving: until Ctrl-C, or 60 without a terminal."),
    ] = None,
) -> None:
    """Run the whole service on an embedded broker and a simulated home. Nothing is kept."""
    require_extra("amqtt", "demo", "The demo")
    start_logging("warning")
    console, stop = Console(markup=False, highlight=False), stop_signal()
    if seconds is None and not (sys.stdin and sys.stdin.isatty()):
        seconds = _SECONDS_WITHOUT_A_TERMINAL
    with running_demo(port) as demo:
        if not (received := _receive(demo, stop)):
            return
        console.print(f"A simulated home, as received from the broker at {demo.broker}:\n")
        console.print(_hours_table(received["forecast", HOUSEHOLD]))
        console.print(_series_table(received))
        console.print(f"The page is at {demo.web_url}", soft_wrap=True)
        console.print("Press Ctrl-C to stop." if seconds is None else f"Stopping in {seconds:g} s.")
        stop.wait(seconds)


def _receive(demo: Demo, stop: threading.Event) -> Received | None:
    """Listen as any other subscriber would, until every series has been heard of."""
    inbox: queue.SimpleQueue[tuple[str, bytes]] = queue.SimpleQueue()
    subscriber = Connection(demo.broker, lambda topic, payload, _: inbox.put((topic, payload)))
    subscriber.subscribe(["hems_forecast/forecast/+", "hems_forecast/predictability/+"])
    subscriber.start()
    received: Received = {}
    deadline = time.monotonic() + _PATIENCE_SECONDS
    try:
        while len(received) < 2 * len(NAMES):
            if stop.wait(0.05):
                return None
            if time.monotonic() > deadline:
                raise HemsError("No forecast came from the demo's broker: see the messages above.")
            while not inbox.empty():
                topic, payload = inbox.get()
                _, kind, series = topic.split("/")
                received[kind, series] = json.loads(payload)
    finally:
        subscriber.stop()
    return received


def _hours_table(forecast: dict[str, Any]) -> Table:
    table = Table("Hour", "kWh", "80 % range", "", title="hems_forecast/forecast/household", box=None)
    start, peak = datetime.fromisoformat(forecast["start"]), max(forecast["mean"])
    for lead, (mean, low, high) in enumerate(
        zip(forecast["mean"], forecast["p10"], forecast["p90"], strict=True)
    ):
        hour = (start + timedelta(hours=lead)).astimezone(CALENDAR.zone)
        bar = "#" * round(_BAR_WIDTH * mean / peak)
        table.add_row(f"{hour:%a %H:%M}", f"{mean:.2f}", f"{low:.2f} to {high:.2f}", bar)
    return table


def _series_table(received: Received) -> Table:
    table = Table("Series", "Next 24 h", "80 % range", "How far to trust it")
    for name in NAMES:
        total = received["forecast", name]["total"]
        kwh, band = f"{total['mean']:.1f} kWh", f"{total['p10']:.1f} to {total['p90']:.1f}"
        table.add_row(name, kwh, band, received["predictability", name]["sentence"])
    return table
