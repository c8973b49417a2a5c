"""A day's hours cut into the steps that a market uses."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from hems_forecast.core.errors import InputError
from hems_forecast.core.hours import SECONDS_PER_HOUR, Floats
from hems_forecast.portfolio.result import TOTAL, DayForecast

_GROUPS_NAMED = 8


def slot_kwh(hourly: Floats, minutes: int) -> Floats:
    """Each hour's energy in equal parts: the forecast knows nothing finer."""
    return np.repeat(hourly * minutes / 60, 60 // minutes)


def slot_watts(hourly: Floats, minutes: int) -> Floats:
    return slot_kwh(hourly, minutes) * 1000 * 60 / minutes


def slot_table(days: Sequence[DayForecast], minutes: int) -> pd.DataFrame:
    """A row for each slot and none for the day, so that a group's means add up to its energy."""
    table = pd.concat([_rows(day, minutes) for day in days], ignore_index=True)
    return table.drop(columns="group") if all(day.group == TOTAL for day in days) else table


def of_group(days: Sequence[DayForecast], group: str) -> list[DayForecast]:
    if chosen := [day for day in days if day.group == group]:
        return chosen
    groups = list(dict.fromkeys(day.group for day in days))
    listed = ", ".join(map(repr, groups[:_GROUPS_NAMED])) + (", ..." if len(groups) > _GROUPS_NAMED else "")
    raise InputError(f"The forecast has no group {group!r}: give --group one of {listed}.")


def _rows(day: DayForecast, minutes: int) -> pd.DataFrame:
    kwh = {name: slot_kwh(getattr(day.hourly, name), minutes) for name in ("mean", "p10", "p50", "p90")}
    seconds = day.start * SECONDS_PER_HOUR + 60 * minutes * np.arange(len(kwh["mean"]))
    origin, time = (
        pd.to_datetime(moments, unit="s", utc=True).as_unit("us")
        for moments in (np.full_like(seconds, day.origin * SECONDS_PER_HOUR), seconds)
    )
    return pd.DataFrame(
        {"group": day.group, "origin": origin, "time": time, "minutes": minutes, **kwh, "unit": "kWh"}
    )
