"""Alberg and Last's sliding-window ARIMA keeps several models, and refits them when the load drifts."""

from dataclasses import dataclass, field

import numpy as np

from hems_forecast.core.forecast import Forecast
from hems_forecast.core.hours import DAY, Floats, Ints
from hems_forecast.forecasting import nanstats
from hems_forecast.forecasting.past import Past
from hems_forecast.methods.alberg_last.arima_model import Arima, Order
from hems_forecast.methods.catalog import Choice
from hems_forecast.methods.clock_days import clock_steps, filled, mean_profile, shares
from hems_forecast.methods.error_range import ERROR_DAYS, with_range
from hems_forecast.methods.trained import FitLog, ShortHistoryError, in_groups

WINDOW_DAYS = 96
MIN_DAYS = 10
DRIFT_THRESHOLD = 1.25  # The paper gives no value.

_LEAD_IN_DAYS = 7  # These are forecast before the first origin, to give errors for a range.
_TRAINING_ERROR_DAYS = 28
_DAYS_AHEAD = 3  # 48 hours reach into a third day when the clocks go forward
_DAILY_ORDERS = (
    (0, 0, 0),
    (0, 0, 1),
    (1, 0, 0),
    (1, 0, 1),
    (0, 1, 0),
    (0, 1, 1),
    (1, 1, 1),
    (2, 2, 1),
    (2, 2, 2),
)
# An hourly fit takes far longer, so these are the best four of the nine in the paper's SWHSA.
_HOURLY_ORDERS = ((0, 0, 1), (1, 0, 0), (1, 0, 1), (1, 1, 1))


@dataclass(frozen=True)
class Variant:
    """A model of the hours themselves, or of daily totals that the mean profile then spreads."""

    hourly: bool
    season: int | None

    @property
    def orders(self) -> tuple[Order, ...]:
        return _HOURLY_ORDERS if self.hourly else _DAILY_ORDERS

    def values(self, days: Floats) -> Floats:
        return days.ravel() if self.hourly else days.sum(axis=1)


VARIANTS = {
    "swh2a": Variant(hourly=True, season=None),
    "swhsa": Variant(hourly=True, season=DAY),
    "swdp2a": Variant(hourly=False, season=None),
    "swdpsa": Variant(hourly=False, season=7),
}


class Repository:
    """One model of each order, from the same training window. A `step` is one case."""

    def __init__(self, variant: Variant, step: Past) -> None:
        window = _window(step)
        self._variant = variant
        self._shares_from_midnight = np.roll(shares(mean_profile(window)), _clock_hour(step))
        values = variant.values(filled(window))
        self._models = {order: Arima.fitted(values, order, variant.season) for order in variant.orders}
        # Day-ahead like the validation error: errors one hour ahead would signal drift every day.
        ages = np.arange(1, min(_TRAINING_ERROR_DAYS, len(window) // 4) + 1)
        self.training_error = {
            order: _error(window[-ages], ahead[:, :DAY]) for order, ahead in self._ahead(step, ages).items()
        }

    def forecast(self, step: Past) -> dict[Order, Floats]:
        """Each model's clock hours from the origin on."""
        return {order: ahead[0] for order, ahead in self._ahead(step, np.array([0])).items()}

    def _ahead(self, step: Past, days_ago: Ints) -> dict[Order, Floats]:
        values = self._variant.values(filled(_window(step)))
        per_day = DAY if self._variant.hourly else 1
        profile = np.roll(self._shares_from_midnight, -_clock_hour(step))
        forecasts = {}
        for order, model in self._models.items():
            ahead = model.forecast(values, len(values) - days_ago * per_day, _DAYS_AHEAD * per_day)
            hours = ahead if self._variant.hourly else np.kron(ahead, profile)
            forecasts[order] = np.nan_to_num(hours).clip(min=0)
        return forecasts


@dataclass(frozen=True)
class SlidingArima:
    """`refitted` records, for each day after a series' first, whether drift called for new models."""

    name: str
    threshold: float = DRIFT_THRESHOLD
    fits: FitLog = field(default_factory=FitLog)
    refitted: list[bool] = field(default_factory=list)

    def forecast(self, past: Past, hours: int) -> Forecast:
        return in_groups(past, list(past.by_series()), lambda cases: self._one_series(cases, hours))

    def _one_series(self, past: Past, hours: int) -> Forecast:
        if not _can_fit(past[:1]):
            raise ShortHistoryError(self.name, MIN_DAYS, past)
        before = (past[:1].earlier(DAY * days) for days in range(_LEAD_IN_DAYS, 0, -1))
        steps = [*filter(_can_fit, before), *(past[case : case + 1] for case in range(len(past)))]
        points = self._walk(steps, hours)
        targets = np.concatenate([step.targets(hours) for step in steps])
        errors = np.full((len(past), ERROR_DAYS, hours), np.nan)
        for case in range(len(past)):
            step = len(steps) - len(past) + case
            recent = slice(max(step - ERROR_DAYS, 0), step)
            known = past.history(case).at(targets[recent]) - points[recent]
            errors[case, : len(known)] = known
        return with_range(points[-len(past) :], errors)

    def _walk(self, steps: list[Past], hours: int) -> Floats:
        """For each day, validate yesterday's forecasts, refit on drift, and forecast with the best order."""
        repository = self._fit(steps[0])
        errors, points = repository.training_error, []
        for step, following in zip(steps, [*steps[1:], None], strict=True):
            best = min(errors, key=errors.__getitem__)
            forecasts = repository.forecast(step)
            points.append(forecasts[best][clock_steps(step, hours)[0]])
            if following is not None:
                actual, slots = following.history(0).at(step.targets(DAY)[0]), clock_steps(step, DAY)[0]
                if not np.isnan(actual).all():
                    errors = {order: _error(actual, ahead[slots]) for order, ahead in forecasts.items()}
                drifted = errors[best] > self.threshold * repository.training_error[best] + 1e-6
                self.refitted.append(drifted and _can_fit(following))
                if self.refitted[-1]:
                    repository = self._fit(following)
        return np.array(points)

    def _fit(self, step: Past) -> Repository:
        with self.fits.timing():
            return Repository(VARIANTS[self.name], step)


def build(choice: Choice) -> SlidingArima:
    return SlidingArima(choice.method.name)


def _window(step: Past) -> Floats:
    """The sliding window of one case, (days, 24), without the days before its first reading."""
    days = step.days(WINDOW_DAYS)[0].astype(np.float64)
    return days[min(np.argmax(~np.isnan(days).all(axis=1)), WINDOW_DAYS - MIN_DAYS) :]


def _clock_hour(step: Past) -> int:
    return int(step.site.calendar.hour_of_day(step.origins)[0])


def _can_fit(step: Past) -> bool:
    return int(np.count_nonzero(~np.isnan(_window(step)))) >= (MIN_DAYS - 1) * DAY


def _error(actual: Floats, forecast: Floats) -> float:
    """MAE, where the paper has MAPE: a home's load can be zero, and only ratios of errors matter here."""
    return float(np.nan_to_num(nanstats.mean(np.abs(actual - forecast).ravel(), 0)))
