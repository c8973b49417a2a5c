"""This module shows tables and progress bars. Names from a user's file are shown as plain text."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import time
from typing import TypeVar

from rich import box
from rich.console import Console
from rich.progress import track
from rich.table import Table
from rich.text import Text

from hems_forecast.core.errors import InputError
from hems_forecast.core.series import DEFAULT_HOME, LoadSeries

_Item = TypeVar("_Item")


def title_of(series: LoadSeries) -> str:
    return series.name if series.home == DEFAULT_HOME else f"{series.home}: {series.name}"


def show(line: str = "") -> None:
    Console().print(_plain(line), soft_wrap=True)


def show_table(headings: Sequence[str], rows: Iterable[Sequence[str]], text_columns: int = 1) -> None:
    """The first `text_columns` are aligned left, and the figures after them right."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for number, heading in enumerate(headings):
        table.add_column(heading, justify="left" if number < text_columns else "right", overflow="fold")
    for row in rows:
        table.add_row(*map(_plain, row))
    Console().print(table)


def with_progress(items: Iterable[_Item], description: str, total: int | None = None) -> Iterator[_Item]:
    console = Console(stderr=True)
    yield from track(
        items, description, total, console=console, transient=True, disable=not console.is_terminal
    )


def clock_time(text: str) -> time:
    """Read the value of `--at`."""
    try:
        hour, _, minute = text.partition(":")
        return time(int(hour), int(minute or 0))
    except (ValueError, OverflowError) as error:
        raise InputError(f"--at {text} is not a time of day: write it as 09:00.") from error


def _plain(text: str) -> Text:
    return Text("".join(letter if letter.isprintable() else " " for letter in text))
