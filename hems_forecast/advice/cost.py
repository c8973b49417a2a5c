"""This module forecasts what a home's electricity will cost."""

from dataclasses import dataclass

import numpy as np

from hems_forecast.advice.prospect import Prospect
from hems_forecast.advice.tariff import Tariff
from hems_forecast.forecasting.scores import BAND_LEVELS


@dataclass(frozen=True)
class Cost:
    """This is what import costs less what export earns. `estimated_hours` have no price yet."""

    mean: float
    p10: float
    p50: float
    p90: float
    estimated_hours: int


def cost_of(prospect: Prospect, tariff: Tariff, hours: range) -> Cost | None:
    """Forecast the cost of `hours`, or give None if there is no price to go by."""
    scenarios = tariff.scenarios(hours.start, len(hours)).mean(axis=1)
    if np.isnan(scenarios).any():
        return None
    leads = prospect.leads(hours)
    grid = prospect.grid[leads]
    imported, exported = grid.imported, grid.exported
    prices = scenarios[:, np.arange(grid.courses.shape[1]) % scenarios.shape[1]]
    bills = (prices * imported.courses - tariff.feed_in * exported.courses).sum(axis=0)
    mean = scenarios.mean(axis=1) @ imported.mean - tariff.feed_in * exported.mean.sum()
    estimated = np.isnan(tariff.prices.in_quarters(hours.start, len(hours))).any(axis=1)
    p10, p50, p90 = prospect.quantiles(bills, BAND_LEVELS, leads)
    return Cost(float(mean), p10, p50, p90, int(estimated.sum()))
