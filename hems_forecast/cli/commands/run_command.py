"""The `run` command starts the service."""

import logging
import signal
import threading
from pathlib import Path
from typing import Annotated

import typer

from hems_forecast.service.options_file import read_options
from hems_forecast.service.runtime import Service

ConfigFile = Annotated[Path, typer.Option("--config", help="The options, as YAML or JSON.", metavar="FILE")]


def command(config: ConfigFile) -> None:
    """Run the service: read the meters, and publish forecasts over MQTT and on a web page."""
    options = read_options(config)
    start_logging(options.log_level)
    Service(options, options_file=config).run(stop_signal())


def start_logging(level: str) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(_OneLine("%(asctime)s %(levelname)s %(message)s", "%Y-%m-%d %H:%M:%S"))
    logging.basicConfig(handlers=[handler])
    # Only our own level follows the option: at debug, libraries log addresses that hold keys.
    logging.getLogger("hems_forecast").setLevel(level.upper())


def stop_signal() -> threading.Event:
    """Set by Ctrl-C, or by the SIGTERM with which a container is stopped."""
    stop = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: threading.Thread(target=stop.set).start())
    return stop


class _OneLine(logging.Formatter):
    """A load's name comes from outside, and must not bring control characters to the terminal."""

    def formatMessage(self, record: logging.LogRecord) -> str:  # noqa: N802
        return "".join(letter if letter.isprintable() else " " for letter in super().formatMessage(record))
