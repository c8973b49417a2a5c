"""The `demo` command runs the real service with an embedded broker and a simulated home."""

import json
import queue
import sys
import threading
import time
from datetime import datetime, timedelta
from typing import Annotated, Any

import typer

from hems_forecast.cli.commands.run_command import start_logging, stop_signal
from hems_forecast.cli.terminal import show, show_table
from hems_forecast.core.errors import HemsError, require_extra
from hems_forecast.core.series import GRID, HOUSEHOLD, SOLAR
from hems_forecast.service.demo.home import NAMES, Demo, running_demo
from hems_forecast.service.demo.simulated import CALENDAR
from hems_forecast.sources.mqtt.connection import Connection

_SECONDS_WITHOUT_A_TERMINAL = 60
_PATIENCE_SECONDS = 120
_BAR_WIDTH = 30

_TOPICS = (
    *(f"forecast/{name}" for name in (*NAMES, SOLAR, GRID)),
    *(f"predictability/{name}" for name in NAMES),
    "advice",
    "alerts",
)

Received = dict[str, dict[str, Any]]  # This holds the last message of each topic.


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
    stop = stop_signal()
    if seconds is None and not (sys.stdin and sys.stdin.isatty()):
        seconds = _SECONDS_WITHOUT_A_TERMINAL
    with running_demo(port) as demo:
        if not (received := _receive(demo, stop)):
            return
        show(f"A simulated home, as received on hems_forecast/# from the broker at {demo.broker}.")
        show()
        _show_hours(received[f"forecast/{HOUSEHOLD}"])
        show()
        _show_series(received)
        show()
        _show_answers(received)
        show()
        show(f"The page is at {demo.web_url}")
        show("Press Ctrl-C to stop." if seconds is None else f"Stopping in {seconds:g} s.")
        stop.wait(seconds)


def _receive(demo: Demo, stop: threading.Event) -> Received | None:
    """Listen as any other subscriber would, until every series and the advice on prices have come."""
    inbox: queue.SimpleQueue[tuple[str, bytes]] = queue.SimpleQueue()
    subscriber = Connection(demo.broker, lambda topic, payload, _: inbox.put((topic, payload)))
    subscriber.subscribe([f"hems_forecast/{topic}" for topic in _TOPICS])
    subscriber.start()
    received: Received = {}
    deadline = time.monotonic() + _PATIENCE_SECONDS
    try:
        while not (received.keys() >= set(_TOPICS) and received["advice"]["cost"]):
            if stop.wait(0.05):
                return None
            if time.monotonic() > deadline:
                raise HemsError("No forecast came from the demo's broker: see the messages above.")
            while not inbox.empty():
                topic, payload = inbox.get()
                received[topic.partition("/")[2]] = json.loads(payload)
    finally:
        subscriber.stop()
    return received


def _show_hours(forecast: dict[str, Any]) -> None:
    start, peak = datetime.fromisoformat(forecast["start"]), max(forecast["mean"])
    block = "▇" if sys.stdout.encoding.lower().startswith("utf") else "#"
    rows = []
    for lead, mean in enumerate(forecast["mean"]):
        hour = (start + timedelta(hours=lead)).astimezone(CALENDAR.zone)
        band = f"{forecast['p10'][lead]:.2f} to {forecast['p90'][lead]:.2f}"
        rows.append((f"{hour:%a %H:%M}", f"{mean:.2f}", band, block * round(_BAR_WIDTH * mean / peak)))
    show_table(("Household", "kWh", "80 % range", ""), rows, text_columns=4)


def _show_series(received: Received) -> None:
    rows = []
    for name in (*NAMES, SOLAR, GRID):
        total = received[f"forecast/{name}"]["total"]
        kwh, band = f"{total['mean']:4.1f} kWh", f"{total['p10']:4.1f} to {total['p90']:4.1f}"
        rows.append((name, kwh, band, received.get(f"predictability/{name}", {}).get("sentence", "")))
    show_table(("Series", "Next 24 h", "80 % range", "How far to trust it"), rows, text_columns=4)


def _show_answers(received: Received) -> None:
    advice = received["advice"]
    show(advice["cost_tomorrow"]["sentence"])
    for name, start in advice["starts"].items():
        show(f"{name}: {start['sentence']}")
    show(f"Battery: {advice['battery']['sentence']}")
    for alert in received["alerts"]["alerts"]:
        show(f"Unusual: {alert['sentence']}")
