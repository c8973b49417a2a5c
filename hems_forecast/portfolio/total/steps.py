"""This module splits a total's hours into shorter steps, with a shape and a spread learnt from its meters."""

from __future__ import annotations

import numpy as np

from hems_forecast.core.hours import Floats
from hems_forecast.forecasting import nanstats
from hems_forecast.portfolio.day_tables import fading, neighbouring_hours
from hems_forecast.portfolio.homes.group_sums import Sums
from hems_forecast.portfolio.result import Band
from hems_forecast.portfolio.target import Target
from hems_forecast.portfolio.total.bands import Spread

_HALF_LIFE_DAYS = 10
_UNLIKE_DAY = 0.3  # A day off counts this much towards a working day, and the other way round.
_PRIOR_DAYS = 1.5
_NEIGHBOURS = neighbouring_hours(0.4)
# A home's step strays from its hour by this share of the hour's variance. The figure for half-hours
# is that of London homes, and the one for quarter-hours is assumed to be twice that.
_WITHIN_THE_HOUR = {30: 0.3, 15: 0.6}


def in_steps(hourly: Band, sums: Sums, own_variance: Floats, target: Target, step: int) -> Band:
    """Split each hour of a band, keeping its mean. `own_variance` is the sum of the homes' own, by the hour.

    What is not metered at this step follows a straight line between the neighbouring hours.
    """
    count, mean = 60 // step, hourly.mean[:-1]
    gross = np.abs(mean + 2 * sums.get("export_mean", 0))
    departure, variance, learnt = _ramp(mean, count), np.zeros(len(mean)), np.zeros(len(mean))
    if "steps" in sums and sums["steps"].any():
        shape, scatter, trust, metered = (own[target.clock] for own in _past_shape(sums, target))
        learnt = trust * metered
        departure += learnt[:, None] * (gross[:, None] * shape - departure)
        variance = trust * scatter * (metered * gross) ** 2
    variance += (1 - learnt) * _WITHIN_THE_HOUR[step] * own_variance[:-1] / count**2

    offsets = np.array([hourly.p10, hourly.p50, hourly.p90]) - hourly.mean
    steps = Spread(
        np.append(mean[:, None] / count + departure, hourly.mean[-1]),
        np.column_stack([np.repeat(offsets[:, :-1] / count, count, axis=1), offsets[:, -1]]),
    )
    return steps.widened(np.append(np.repeat(variance, count), 0)).band(hourly.signed)


def last_known_steps(hourly: Floats, sums: Sums, target: Target, step: int) -> Floats:
    """Split the last known hours, followed by their total, as the meters last reported them."""
    split = np.repeat(hourly[:-1, None] * step / 60, 60 // step, axis=1)
    if "steps" in sums:
        departure, gross = _departures(sums)
        seen = np.where(gross[..., None] > 0, departure, np.nan).transpose(1, 2, 0)
        split += nanstats.fill(nanstats.latest(seen), 0)[target.clock]
    return np.append(split, hourly[-1])


def _ramp(mean: Floats, count: int) -> Floats:
    """Give each step's departure from an even split, never steep enough to cross zero."""
    slope = np.clip(np.gradient(mean), -2 * np.abs(mean), 2 * np.abs(mean))
    return slope[:, None] * ((np.arange(count) + 0.5) / count - 0.5) / count


def _departures(sums: Sums) -> tuple[Floats, Floats]:
    """Give the finely metered kWh less an even split, (days, 24, steps), and each hour's gross kWh."""
    imported, exported = sums["steps"], sums.get("export_steps", 0)
    net = imported - exported
    return net - net.mean(axis=-1, keepdims=True), (imported + exported).sum(axis=-1)


def _past_shape(sums: Sums, target: Target) -> tuple[Floats, Floats, Floats, Floats]:
    """Give by clock hour the usual departures and their variance, as shares of the hour's load.

    Also give how far the days seen can be trusted, and the share of the load that is metered finely.
    """
    departure, gross = _departures(sums)
    days_off = target.calendar.is_day_off(target.grid(len(gross) - 1)[:, 12])
    weights = (fading(len(gross), _HALF_LIFE_DAYS) * np.where(days_off == days_off[-1], 1, _UNLIKE_DAY))[
        :, None
    ]
    weights = weights * (gross > 0)
    total = (weights * gross).sum(axis=0) + 1e-12
    shape = (weights[..., None] * departure).sum(axis=0) / total[:, None]

    days = weights.sum(axis=0) ** 2 / ((weights**2).sum(axis=0) + 1e-12)
    left = ((departure - gross[..., None] * shape) ** 2).mean(axis=-1)
    scatter = (weights * left).sum(axis=0) / ((weights * gross**2).sum(axis=0) + 1e-12)
    # The shape was fitted on these same days, and has an error of its own.
    scatter = _NEIGHBOURS @ (scatter * (days + 1)) / (_NEIGHBOURS @ np.maximum(days - 1, 0.1))
    seen = (sums["seen"] + sums.get("export_seen", 0))[-len(gross) :]
    metered = np.minimum(total / ((weights * seen).sum(axis=0) + 1e-12), 1)
    return shape, scatter, days**2 / (days**2 + _PRIOR_DAYS**2), metered
