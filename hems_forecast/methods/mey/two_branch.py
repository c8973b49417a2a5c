"""Mey et al.'s forecaster: a lognormal for the day's total, and 24 more for its shape."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from hems_forecast.core.forecast import Forecast
from hems_forecast.core.hours import DAY, Floats, Ints
from hems_forecast.forecasting.past import Past
from hems_forecast.methods.catalog import Choice
from hems_forecast.methods.clock_days import clock_steps, filled
from hems_forecast.methods.day_scaling import Lognormal, scale_to_total
from hems_forecast.methods.mey.two_branch_inputs import EPSILON, INPUT_DAYS, Encoder
from hems_forecast.methods.trained import FitLog, ShortHistoryError, between_refits, in_groups
from hems_forecast.training.papers.branches import MAX_SIGMA, train_shape, train_total

MIN_DAYS = 10

_SEEN_DAYS = 3  # An example needs this much of its two weeks. The mean day fills in the rest.
_MIN_EXAMPLES = MIN_DAYS - _SEEN_DAYS
_MAX_DAYS, _MAX_EXAMPLES = 730, 90_000
_MEASURED_HOURS_A_DAY = 20
_TRAINING_SHARE = 0.8
_MAX_LOG_LOAD = 12.0  # This keeps a network finite once it has left its training range.


@dataclass(frozen=True)
class Branches:
    """This holds both trained networks."""

    encoder: Encoder
    total: Callable[[list[Floats]], Floats]
    shape: Callable[[list[Floats]], Floats]
    name: str

    def next_day(self, days: Floats, origins: Ints) -> tuple[Lognormal, Lognormal]:
        """The kWh of the whole day (cases, 1), and of its hours (cases, 24)."""
        for_total, for_shape = self.encoder.inputs(days, origins)
        level, shape = _lognormal(self.total(for_total)), _lognormal(self.shape(for_shape))
        total = Lognormal(level.mu + np.log(DAY * self.encoder.kwh), level.sigma)
        return total, scale_to_total(shape, total)

    def forecast(self, past: Past, hours: int) -> Forecast:
        """A second day is forecast as if the first had gone as expected."""
        steps, days, ahead = clock_steps(past, hours), filled(past.days(INPUT_DAYS)), []
        for day in range(int(steps.max()) // DAY + 1):
            ahead.append(self.next_day(days, past.origins + day * DAY)[1])
            days = np.concatenate([days[:, 1:], ahead[-1].mean[:, None]], axis=1)
        mu, sigma = (np.take_along_axis(np.hstack(part), steps, axis=1) for part in zip(*ahead, strict=True))
        shifted, shift = Forecast.from_lognormal(mu, sigma), EPSILON * self.encoder.kwh
        return Forecast.from_knots(shifted.knots - shift, shifted.mean - shift)


@dataclass(frozen=True)
class TwoBranch:
    """One model for all the series it is given, as the paper has one for all customers."""

    name: str = "two-branch"
    fits: FitLog = field(default_factory=FitLog)

    def forecast(self, past: Past, hours: int) -> Forecast:
        series = list(past.by_series())
        groups = between_refits(past, series[0]) if len(series) == 1 else [np.arange(len(past))]
        return in_groups(past, groups, lambda cases: self.fit(cases).forecast(cases, hours))

    def fit(self, past: Past) -> Branches:
        """Learn from every series up to the earliest origin of any: homes share their days."""
        days, origins = _examples(past)
        if len(days) < _MIN_EXAMPLES:
            raise ShortHistoryError(self.name, MIN_DAYS, past)
        # The paper holds out homes, which cannot show that a network has only memorised the days they share.
        train, held_out = np.split(np.argsort(origins, kind="stable"), [int(len(days) * _TRAINING_SHARE)])
        encoder = Encoder.fitted(past.site, days[train, -1], origins[train])
        for_total, for_shape = encoder.inputs(filled(days[:, :-1]), origins)
        level = encoder.scaled(filled(days)[:, -1]).mean(axis=1, keepdims=True)
        shape = encoder.scaled(days[:, -1]) / level

        def split(inputs: list[Floats], targets: Floats) -> list[tuple[list[Floats], Floats]]:
            return [([part[rows] for part in inputs], targets[rows]) for rows in (train, held_out)]

        with self.fits.timing():
            return Branches(
                encoder,
                train_total(*split(for_total, level)),
                train_shape(*split(for_shape, shape)),
                self.name,
            )


def build(choice: Choice) -> TwoBranch:
    return TwoBranch(choice.name)


def _examples(past: Past) -> tuple[Floats, Ints]:
    """Two weeks and the day after them, (examples, 15, 24), and when that day starts."""
    firsts = past[np.array([cases[0] for cases in past.by_series()])]
    firsts = firsts.earlier(firsts.origins - past.origins.min())
    count = min(_MAX_DAYS, max(_MAX_EXAMPLES // len(firsts), MIN_DAYS))
    runs = np.lib.stride_tricks.sliding_window_view(firsts.days(count + INPUT_DAYS), INPUT_DAYS + 1, axis=1)
    runs = runs.swapaxes(-1, -2)
    measured = (~np.isnan(runs)).sum(axis=-1)
    usable = (measured[..., -1] >= _MEASURED_HOURS_A_DAY) & (
        measured[..., :-1].sum(axis=-1) >= _SEEN_DAYS * _MEASURED_HOURS_A_DAY
    )
    origins = firsts.origins[:, None] + DAY * np.arange(-count, 0)
    return runs[usable], origins[usable]


def _lognormal(parameters: Floats) -> Lognormal:
    # Hours at zero can give the shape any spread at all, and the mean grows with its square.
    return Lognormal(
        parameters[..., 0].clip(-_MAX_LOG_LOAD, _MAX_LOG_LOAD), parameters[..., 1].clip(max=MAX_SIGMA)
    )
