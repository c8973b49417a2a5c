"""This module says what a source of weather offers, and lays its points out by the hour."""

from collections.abc import Iterable, Mapping
from typing import Any, Protocol, runtime_checkable

import numpy as np

from hems_forecast.core.errors import HemsError
from hems_forecast.core.hours import SECONDS_PER_HOUR, Floats, Hour
from hems_forecast.core.weather import PLAUSIBLE, QUANTITIES, Quantity, Weather

_LONGEST_STEP = 6 * SECONDS_PER_HOUR
_REACH: dict[Quantity, float] = {"ghi_wm2": SECONDS_PER_HOUR}  # Sunlight changes too fast to bridge a gap.
_NEAREST = 3 * SECONDS_PER_HOUR
_LATEST = 2**32

Point = tuple[Any, Mapping[Quantity, Any]]


class WeatherError(HemsError):
    """The message is free of keys and URLs. `wait` is the least pause in seconds."""

    def __init__(self, message: str, wait: float = 0) -> None:
        super().__init__(message)
        self.wait = wait


class WeatherProvider(Protocol):
    @property
    def name(self) -> str: ...

    def fetch(self, now: float) -> Weather:
        """Fetch the hours from about `now` (Unix seconds) on. This fails only with `WeatherError`."""


@runtime_checkable
class WeatherArchive(Protocol):
    def history(self, start: Hour, end: Hour) -> Weather:
        """Fetch past hours. This fails only with `WeatherError`."""


def hourly(points: Iterable[Point], since: float | None = None) -> Weather:
    """Interpolate (Unix time, values) to whole hours, passing over whatever is no plausible number.

    The first point also stands for the few hours back to `since`.
    """
    known: dict[Quantity, dict[float, float]] = {quantity: {} for quantity in QUANTITIES}
    for time, values in points:
        for quantity, value in values.items():
            if _within(time, 0, _LATEST) and _within(value, *PLAUSIBLE[quantity]):
                known[quantity][time] = value
    if not known["temp_c"]:
        return Weather()
    first, last = min(known["temp_c"]), max(known["temp_c"])
    if since is not None and 0 < first - since <= _NEAREST:
        first = since
    hours = np.arange(int(first // SECONDS_PER_HOUR), int(last // SECONDS_PER_HOUR) + 1)
    columns = {
        quantity: _interpolated(column, hours * float(SECONDS_PER_HOUR), _REACH.get(quantity, _LONGEST_STEP))
        for quantity, column in known.items()
        if column
    }
    return Weather.from_hours(hours, columns)


def _within(value: Any, low: float, high: float) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and low <= value <= high


def _interpolated(column: dict[float, float], wanted: Floats, reach: float) -> Floats:
    times, values = np.array(sorted(column.items())).T
    after = times[np.searchsorted(times, wanted).clip(max=len(times) - 1)]
    before = times[(np.searchsorted(times, wanted, side="right") - 1).clip(min=0)]
    near = (after - before <= reach) & (np.maximum(after - wanted, wanted - before) <= reach)
    return np.where(near, np.interp(wanted, times, values), np.nan)
