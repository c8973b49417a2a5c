"""This module defines all that a sharing home sends: its forecast and its recent daily totals."""

from __future__ import annotations

import re
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import AfterValidator, AwareDatetime, BaseModel, ConfigDict, Field, model_validator

from hems_forecast.core.calendar import Calendar
from hems_forecast.core.forecast import LEVELS, Forecast
from hems_forecast.core.hours import SECONDS_PER_HOUR, Hour, hour_at, start_of
from hems_forecast.core.series import LoadSeries
from hems_forecast.forecasting.engine import Issued

TOPIC_PREFIX = "hems_forecast/shared/"
PSEUDONYM = re.compile(r"[A-Za-z0-9_-]{1,64}")
HOURS = 48
DAYS = 14
MAX_MESSAGE_BYTES = 32 * 1024
MAX_KWH_PER_HOUR = 1000.0

_DECIMALS = 4


@dataclass(frozen=True)
class DailyTotal:
    start: Hour
    hours: int
    kwh: float


@dataclass(frozen=True)
class SharedForecast:
    home: str  # This is a pseudonym.
    start: Hour
    forecast: Forecast
    days: tuple[DailyTotal, ...]


def _this_century(moment: datetime) -> datetime:
    if not 2000 <= moment.year < 2100:
        raise ValueError("must lie in this century")
    return moment


def _on_the_hour(moment: datetime) -> datetime:
    if moment.timestamp() % SECONDS_PER_HOUR:
        raise ValueError("must be a whole UTC hour")
    return moment


_Moment = Annotated[AwareDatetime, AfterValidator(_this_century)]
_WholeHour = Annotated[_Moment, AfterValidator(_on_the_hour)]
_Kwh = Annotated[float, Field(ge=0, le=MAX_KWH_PER_HOUR)]


class _Strict(BaseModel):
    model_config = ConfigDict(strict=True, allow_inf_nan=False)


class _Day(_Strict):
    start: _WholeHour
    hours: Annotated[int, Field(ge=23, le=25)]
    kwh: Annotated[float, Field(ge=0, le=25 * MAX_KWH_PER_HOUR)]


class Message(_Strict):
    """Fields that a later release adds are ignored; a change of meaning raises `schema`."""

    version: Literal[1] = Field(alias="schema")
    id: Annotated[str, Field(pattern=f"^{PSEUDONYM.pattern}$")]
    issued: _Moment
    start: _WholeHour
    levels: Annotated[list[Annotated[float, Field(gt=0, lt=1)]], Field(min_length=3, max_length=32)]
    quantiles: Annotated[list[list[_Kwh]], Field(min_length=HOURS, max_length=HOURS)]
    mean: Annotated[list[_Kwh], Field(min_length=HOURS, max_length=HOURS)]
    days: Annotated[list[_Day], Field(max_length=DAYS)]

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.levels != sorted(set(self.levels)):
            raise ValueError("levels must rise")
        if any(len(hour) != len(self.levels) or hour != sorted(hour) for hour in self.quantiles):
            raise ValueError("each hour needs a quantile for each level, in order")
        starts = [*(day.start for day in self.days), self.start]
        if any(
            day.start + timedelta(hours=day.hours) > end
            for day, end in zip(self.days, starts[1:], strict=True)
        ):
            raise ValueError("days must follow each other, and end before the forecast starts")
        return self

    @classmethod
    def of(
        cls, pseudonym: str, issued: Issued, history: LoadSeries, calendar: Calendar, now: float
    ) -> Message:
        forecast = issued.forecast[:HOURS]
        knots, mean = (
            np.minimum(kwh.astype(float), MAX_KWH_PER_HOUR).round(_DECIMALS).tolist()
            for kwh in (forecast.knots, forecast.mean)
        )
        return cls(
            schema=1,
            id=pseudonym,
            issued=datetime.fromtimestamp(now, UTC),
            start=start_of(issued.start),
            levels=LEVELS.tolist(),
            quantiles=knots,
            mean=mean,
            days=_complete_days(history, calendar, issued.start),
        )

    def encode(self) -> bytes:
        return self.model_dump_json(by_alias=True).encode()

    def shared(self) -> SharedForecast:
        # The home may run a release with other levels than the retailer's.
        forecast = Forecast.from_quantiles(self.levels, np.array(self.quantiles), np.array(self.mean))
        days = tuple(DailyTotal(hour_at(day.start), day.hours, day.kwh) for day in self.days)
        return SharedForecast(self.id, hour_at(self.start), forecast, days)


def _complete_days(history: LoadSeries, calendar: Calendar, before: Hour) -> list[_Day]:
    today, days = calendar.date_of(before), []
    for back in range(DAYS, 0, -1):
        hours = calendar.hours_of(today - timedelta(days=back))
        kwh = round(float(history.at(np.array(hours)).sum()), 2)
        if kwh <= len(hours) * MAX_KWH_PER_HOUR:  # A missing hour makes the sum NaN, which fails this test.
            days.append(_Day(start=start_of(hours.start), hours=len(hours), kwh=kwh))
    return days
