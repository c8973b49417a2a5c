"""These are the models that an analyst would fit on a portfolio's total, without looking at its homes.

Both see the readings that the product sees, and the same temperature and sunlight. They are fitted
again every week on all earlier days, and forecast once they have four weeks to fit on.
"""

from collections.abc import Callable, Sequence
from datetime import date, timedelta

import numpy as np
import pandas as pd
from dateutil.easter import easter
from lightgbm import LGBMRegressor
from sklearn.linear_model import Ridge

from hems_forecast.core.hours import DAY, Floats
from hems_forecast.core.series import LoadSeries
from hems_forecast.core.site import Site
from hems_forecast.portfolio.day_tables import DayGrid
from hems_forecast.portfolio.target import Target

_FIRST_FORECAST, _REFIT_DAYS = 35, 7
_Model = Callable[[Floats, Floats, Floats], Floats]


def rival_forecasts(
    loads: Sequence[LoadSeries], exports: Sequence[LoadSeries], site: Site, last: Target
) -> tuple[DayGrid, dict[str, Floats]]:
    """Forecast every day up to `last` from as far ahead as it, as (days, 24) tables by the clock."""
    first = site.calendar.date_of(min(load.start for load in loads))
    grid = DayGrid.of(last, (last.day - first).days)
    total = _total(loads, grid) - (_total(exports, grid) if exports else 0)
    base = _week_mean(total, grid)
    size = np.abs(base).mean(axis=1, keepdims=True)
    inputs = np.dstack(
        [*_lags(total, base, grid) / size, *_weekdays(site, first, grid), *_weather(site, grid)]
    )
    wanted = (total - base) / size
    ridge, trees = (
        base + size * _weekly(model, np.nan_to_num(inputs), wanted, grid) for model in (_ridge, _trees)
    )
    return grid, {"7-day mean": base, "ridge": ridge, "LightGBM": trees, "both averaged": (ridge + trees) / 2}


def _total(series: Sequence[LoadSeries], grid: DayGrid) -> Floats:
    """A home that misses an hour counts as the mean of the others."""
    frame = pd.DataFrame([own.at(grid.hours).ravel() for own in series])
    return frame.mean().to_numpy().reshape(grid.hours.shape) * len(series)


def _week_mean(table: Floats, grid: DayGrid) -> Floats:
    return pd.DataFrame(grid.last_known(table, np.nan)).rolling(7, min_periods=4).mean().to_numpy()


def _all_day(table: Floats) -> Floats:
    return np.repeat(pd.DataFrame(table).mean(axis=1).to_numpy()[:, None], DAY, axis=1)


def _lags(total: Floats, base: Floats, grid: DayGrid) -> Floats:
    """Give the last known day, its mean and its newest hours, and the same weekday in the last weeks."""
    last = grid.last_known(total, np.nan) - base
    newest = np.argsort(grid.last_known(grid.hours)[-1])[-3:]
    weeks = [pd.DataFrame(total).shift(7 * back) for back in range(1, 5)]
    month = pd.concat(weeks).groupby(level=0).mean().to_numpy()
    return np.array(
        [last, _all_day(last), _all_day(last[:, newest]), weeks[0].to_numpy() - base, month - base]
    )


def _weekdays(site: Site, first: date, grid: DayGrid) -> list[Floats]:
    """Holidays count as Sundays, and so do Good Friday and Easter Monday everywhere."""
    days = [first + timedelta(days=number) for number in range(len(grid.hours))]
    at_easter = np.array([(day - easter(day.year)).days in (-2, 1) for day in days])
    noon = grid.hours[:, DAY // 2]
    weekday = np.where(at_easter | site.calendar.is_holiday(noon), 6, site.calendar.weekday(noon))
    return [np.outer(weekday == number, np.ones(DAY)) for number in range(7)]


def _weather(site: Site, grid: DayGrid) -> list[Floats]:
    temp, inputs = site.weather.at(grid.hours), []
    for hourly in (temp, np.maximum(15 - temp, 0), site.weather.at(grid.hours, "ghi_wm2")):
        for table in (hourly, _all_day(hourly)):
            usual = _week_mean(table, grid)
            inputs += [table - usual, grid.last_known(table, np.nan) - usual]
    return inputs


def _weekly(model: _Model, inputs: Floats, wanted: Floats, grid: DayGrid) -> Floats:
    made = np.full(wanted.shape, np.nan)
    for day in range(_FIRST_FORECAST, len(wanted), _REFIT_DAYS):
        known = np.flatnonzero(~np.isnan(wanted[: day + 1 - grid.age.max()]).any(axis=1))
        week = slice(day, day + _REFIT_DAYS)
        made[week] = model(inputs[known], wanted[known], inputs[week])
    return made


def _ridge(inputs: Floats, wanted: Floats, ahead: Floats) -> Floats:
    """Fit each clock hour by itself, with its neighbours counting a third as much."""
    scale, made = inputs.std(axis=(0, 1)) + 1e-9, []
    for hour in range(DAY):
        near = np.clip([hour - 1, hour, hour + 1], 0, DAY - 1)
        rows, weights = np.vstack(inputs[:, near] / scale), np.tile([1, 3, 1], len(inputs))
        model = Ridge(alpha=30, fit_intercept=False).fit(rows, wanted[:, near].ravel(), weights)
        made.append(model.predict(ahead[:, hour] / scale))
    return np.column_stack(made)


def _trees(inputs: Floats, wanted: Floats, ahead: Floats) -> Floats:
    def rows(table: Floats) -> Floats:
        return np.column_stack([np.vstack(table), np.tile(np.arange(DAY), len(table))])

    model = LGBMRegressor(
        n_estimators=200, learning_rate=0.06, num_leaves=15, max_bin=63, n_jobs=1, verbose=-1
    )
    return model.fit(rows(inputs), wanted.ravel()).booster_.predict(rows(ahead)).reshape(-1, DAY)
