"""This module cuts a day's forecast into the slots that a market uses."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from hems_forecast.core.errors import InputError
from hems_forecast.core.hours import SECONDS_PER_HOUR, Floats
from hems_forecast.portfolio.forecast_file import band_columns, moments
from hems_forecast.portfolio.result import TOTAL, Band, DayForecast

_GROUPS_NAMED = 8


def slot_kwh(day: DayForecast, minutes: int) -> Band:
    """Split the forecast's steps into equal parts, or add them up, to give slots of `minutes`."""

    def resampled(kwh: Floats) -> Floats:
        if minutes <= day.step_minutes:
            return np.repeat(kwh * minutes / day.step_minutes, day.step_minutes // minutes)
        return kwh.reshape(-1, minutes // day.step_minutes).sum(axis=1)

    return day.steps.each(resampled)


def slot_watts(day: DayForecast, minutes: int, level: float | None = None) -> Floats:
    """Give each slot's mean power, or its quantile at `level`."""
    kwh = slot_kwh(day, minutes)
    return (kwh.mean if level is None else kwh.quantile(level)) * 1000 * 60 / minutes


def slot_table(days: Sequence[DayForecast], minutes: int, levels: Sequence[float] = ()) -> pd.DataFrame:
    """Give a row for each slot and none for the day, so that a group's means add up to its energy."""
    table = pd.concat([_rows(day, minutes, levels) for day in days], ignore_index=True)
    return table.drop(columns="group") if all(day.group == TOTAL for day in days) else table


def of_group(days: Sequence[DayForecast], group: str) -> list[DayForecast]:
    if chosen := [day for day in days if day.group == group]:
        return chosen
    groups = list(dict.fromkeys(day.group for day in days))
    listed = ", ".join(map(repr, groups[:_GROUPS_NAMED])) + (", ..." if len(groups) > _GROUPS_NAMED else "")
    raise InputError(f"The forecast has no group {group!r}: give --group one of {listed}.")


def _rows(day: DayForecast, minutes: int, levels: Sequence[float]) -> pd.DataFrame:
    kwh = band_columns(slot_kwh(day, minutes), levels)
    seconds = day.start * SECONDS_PER_HOUR + 60 * minutes * np.arange(len(kwh["mean"]))
    origin, time = moments(np.full(len(seconds), day.origin)), moments(seconds, 1)
    return pd.DataFrame(
        {"group": day.group, "origin": origin, "time": time, "minutes": minutes, **kwh, "unit": "kWh"}
    )
