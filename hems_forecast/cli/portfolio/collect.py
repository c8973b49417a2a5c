"""`portfolio collect` keeps the forecasts that households share on the retailer's broker."""

import signal
import threading
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import closing, contextmanager
from math import inf
from pathlib import Path
from typing import Annotated

import typer

from hems_forecast.cli.inputs import say
from hems_forecast.core.errors import InputError
from hems_forecast.portfolio.export.addresses import MQTT_PORTS, PASSWORD_VARIABLE, broker_at, parse_url
from hems_forecast.portfolio.sharing.collection import Collection
from hems_forecast.portfolio.sharing.collector import Collector, Receipt
from hems_forecast.portfolio.sharing.message import TOPIC_PREFIX
from hems_forecast.sources.mqtt.connection import Connection

_SAVE_SECONDS = 0.5
_REPORT_SECONDS = 600


def command(
    broker: Annotated[
        str, typer.Option(metavar="URL", help=f"mqtts://user@host, with the password in {PASSWORD_VARIABLE}.")
    ],
    out: Annotated[Path, typer.Option(help="The SQLite file to keep them in; it is made or added to.")],
    ca_file: Annotated[
        Path | None, typer.Option(exists=True, dir_okay=False, help="Trust this authority for the broker.")
    ] = None,
    seconds: Annotated[float | None, typer.Option(min=0, help="Stop after this long, not at Ctrl-C.")] = None,
) -> None:
    """Collect the forecasts that households share, for portfolio forecast to add up."""
    address = broker_at(parse_url(broker, tuple(MQTT_PORTS), "mqtts://user@host"), ca_file)
    with closing(Collection(out)) as collection, _asked_to_stop() as stop:
        collector, reached = Collector(collection), threading.Event()
        connection = Connection(address, on_message=collector.receive, on_connect=reached.set)
        connection.subscribe([f"{TOPIC_PREFIX}+"])
        say(f"Collecting from {address} into {out}.")
        connection.start()
        try:
            counts = _keep_saving(collector, stop, inf if seconds is None else seconds)
        finally:
            connection.stop()
        counts += collector.save()
        if not reached.is_set() and not stop.is_set():
            raise InputError(connection.problem or f"{address} did not answer in time: raise --seconds.")
        say(f"This run: {_in_words(counts)}. All runs: {_in_words(collection.counts())}.")
        say(f"Homes in {out}: {collection.homes():,}.")


def _keep_saving(collector: Collector, stop: threading.Event, seconds: float) -> Counter[str]:
    counts: Counter[str] = Counter()
    began = reported = time.monotonic()
    while time.monotonic() - began < seconds and not stop.wait(_SAVE_SECONDS):
        counts += collector.save()
        if time.monotonic() - reported >= _REPORT_SECONDS:
            reported = time.monotonic()
            say(f"So far: {_in_words(counts)}.")
    return counts


def _in_words(counts: Counter[str]) -> str:
    return (
        ", ".join(f"{counts[outcome]:,} {outcome}" for outcome in Receipt if counts[outcome]) or "no message"
    )


@contextmanager
def _asked_to_stop() -> Iterator[threading.Event]:
    stop = threading.Event()
    before = {
        number: signal.signal(number, lambda *_: stop.set()) for number in (signal.SIGINT, signal.SIGTERM)
    }
    try:
        yield stop
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
