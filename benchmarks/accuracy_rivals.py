"""These are the rival forecasts that accuracy is judged against.

Each is rewritten from the method that its project publishes. None uses the product's own code, so
a fault in the product cannot also flatter its judge.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

DAY, WEEK = 24, 168
LEVELS = np.array([0.1, 0.5, 0.9])
_P90_SCORE = 1.2816


@dataclass(frozen=True)
class Question:
    """This asks for some hours of one series. `origins` and `targets` are row numbers of `hourly`.

    `hourly` has a row for every hour of the local clock, with `kwh` and then the weather.
    """

    hourly: pd.DataFrame
    origins: np.ndarray
    targets: np.ndarray

    @cached_property
    def kwh(self) -> np.ndarray:
        return self.hourly["kwh"].to_numpy()

    @cached_property
    def lag_rows(self) -> np.ndarray:
        """Give the rows of each target's clock hour on the last 30 days before its origin, newest first."""
        newest = self.origins - DAY + (self.targets - self.origins) % DAY
        return newest[:, None] - DAY * np.arange(30)

    def lags(self, days: int, column: str = "kwh") -> np.ndarray:
        rows = self.lag_rows[:, :days]
        return np.where(rows < 0, np.nan, self.hourly[column].to_numpy().take(rows, mode="clip"))

    def possible(self, kwh: np.ndarray) -> np.ndarray:
        """Raise negative values to zero, unless the series itself goes below zero."""
        return kwh if (self.kwh < 0).any() else np.maximum(kwh, 0)


@dataclass(frozen=True)
class Answer:
    """A rival gives a mean for each target, NaN if it has none, and perhaps p10, p50 and p90."""

    mean: np.ndarray
    band: np.ndarray | None = None


def yesterday(question: Question) -> Answer:
    lags = question.lags(30)
    return Answer(lags[np.arange(len(lags)), np.isfinite(lags).argmax(axis=1)])


def week_mean(question: Question) -> Answer:
    """BuildingsBench fits a normal distribution to the clock hour's last seven values."""
    lags = question.lags(7)
    mean, reach = np.nanmean(lags, axis=1), _P90_SCORE * np.nanstd(lags, axis=1)
    return Answer(mean, question.possible(np.column_stack([mean - reach, mean, mean + reach])))


def weighted_week(question: Question) -> Answer:
    """Predbat counts recent days, and days of the target's kind, for more."""
    lags, weekday = question.lags(7), question.hourly.index.day_of_week.to_numpy()
    ahead, behind = weekday[question.targets, None], weekday.take(question.lag_rows[:, :7], mode="clip")
    by_kind = np.select([ahead == behind, (ahead >= 5) == (behind >= 5)], [1, 0.7], 0.5)
    weights = np.where(np.isnan(lags), 0, by_kind * np.linspace(0.9, 0.72, 7))
    return Answer(np.vecdot(weights, np.nan_to_num(lags)) / weights.sum(axis=1))


def month_profile(question: Question) -> Answer:
    """evcc averages the clock hour over 30 days. Its band here is the quantiles of those days."""
    lags = np.sort(question.lags(30), axis=1)
    place = (np.isfinite(lags).sum(axis=1, keepdims=True) - 1).clip(0) * LEVELS
    low, high = (np.take_along_axis(lags, step(place).astype(int), axis=1) for step in (np.floor, np.ceil))
    return Answer(np.nanmean(lags, axis=1), low + (high - low) * (place % 1))


def scaled_irradiance(question: Question) -> Answer:
    """Multiply the sunlight ahead by what the panels made of it at that clock hour over 15 days."""
    made, light = question.lags(15), question.lags(15, "ghi_wm2")
    made, light = (np.where(np.isfinite(made + light), values, 0).sum(axis=1) for values in (made, light))
    return Answer(question.hourly["ghi_wm2"].to_numpy()[question.targets] * made / (light + 1e-6))


def recursive_knn(question: Question) -> Answer:
    """EMHASS finds the last week's five hours most like the next one, then repeats from its own guess."""
    clock = question.hourly.index
    dates = np.stack(
        [clock.year, clock.month, clock.day_of_week, clock.day_of_year, clock.day, clock.hour], axis=1
    )
    leads, mean = question.targets - question.origins, np.full(len(question.targets), np.nan)
    for origin, rows in pd.Series(leads).groupby(question.origins).indices.items():
        watts = 1000 * question.kwh[max(origin - WEEK - DAY, 0) : origin]
        if len(watts) < WEEK + DAY or not len(known := np.flatnonzero(np.isfinite(watts))):
            continue
        watts = np.interp(np.arange(len(watts)), known, watts[known])
        days_before = np.lib.stride_tricks.sliding_window_view(watts[:-1], DAY)
        examples = np.hstack([days_before, dates[origin - WEEK : origin]])
        for hour in origin + np.arange(leads[rows].max() + 1):
            distances = np.square(examples - np.concatenate([watts[-DAY:], dates[hour]])).sum(axis=1)
            watts = np.append(watts, watts[DAY + distances.argsort()[:5]].mean())
        mean[rows] = watts[WEEK + DAY + leads[rows]] / 1000
    return Answer(mean)


def boosted_trees(question: Question) -> Answer:
    """Fit LightGBM to the series every 90 days, once for the mean and once for each quantile."""
    import lightgbm

    horizon = np.max(question.targets - question.origins) + 1
    aims = [{"objective": "l2"}, *({"objective": "quantile", "alpha": level} for level in LEVELS)]
    settings = {"learning_rate": 0.05, "num_leaves": 15, "num_threads": 1, "verbose": -1}
    asked, answers = _tree_inputs(question), np.full((len(question.targets), len(aims)), np.nan)
    quarter = (question.origins - question.origins.min()) // (90 * DAY)
    for rows in pd.Series(quarter).groupby(quarter).indices.values():
        hours = np.arange(horizon + 1, question.origins[rows].min())
        hours = hours[np.isfinite(question.kwh[hours])]
        if len(hours) < 2 * DAY:
            continue
        leads = np.random.default_rng(0).integers(horizon, size=len(hours))
        lessons = _tree_inputs(Question(question.hourly, hours - leads, hours))
        data = lightgbm.Dataset(lessons, question.kwh[hours], free_raw_data=False)
        fitted = [lightgbm.train(settings | aim, data, num_boost_round=100) for aim in aims]
        answers[rows] = question.possible(np.column_stack([trees.predict(asked[rows]) for trees in fitted]))
    return Answer(answers[:, 0], np.sort(answers[:, 1:], axis=1))


def _tree_inputs(question: Question) -> np.ndarray:
    lags, hourly, ahead = question.lags(30), question.hourly, question.hourly.iloc[question.targets]
    columns = [lags[:, [0, 1, 2, 6, 13]], np.nanmean(lags[:, :7], axis=1), np.nanmean(lags, axis=1)]
    for hours in (1, DAY, WEEK):
        columns.append(hourly["kwh"].rolling(hours, min_periods=1).mean().to_numpy()[question.origins - 1])
    columns += [ahead.index.hour, ahead.index.day_of_week, question.targets - question.origins]
    return np.column_stack([*columns, ahead.drop(columns="kwh")])


QUICK_RIVALS = (yesterday, week_mean, weighted_week, month_profile)
FITTED_RIVALS = (recursive_knn, boosted_trees)
