"""This module finds the start at which a run adds least to the expected bill.

Times here are quarter-hours since 1970, as in `Prices`.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hems_forecast.advice.prospect import Prospect
from hems_forecast.advice.runs import Run
from hems_forecast.advice.tariff import Tariff
from hems_forecast.core.hours import DAY, Bools, Floats, Ints
from hems_forecast.core.quarters import QUARTERS

# Amounts that are too small to matter are given as kWh at the mean price, so as to suit any currency.
_A_CENT_KWH = 0.03
_A_TIE_KWH = 0.005


@dataclass(frozen=True, eq=False)
class Job:
    """A `run` is to be placed. It must end by the quarter `done_by`, or else within 24 hours.

    The home's forecast already holds `expected_kwh` of this appliance in each hour. `advised` is the
    start that was given last time.
    """

    run: Run
    expected_kwh: Floats | None = None
    done_by: int | None = None
    advised: int | None = None


@dataclass(frozen=True)
class BestStart:
    """`saving` is against starting now. `matters` is false if every start costs about the same."""

    quarter: int
    cost: float
    saving: float
    matters: bool


def best_start(job: Job, prospect: Prospect, tariff: Tariff, now: int) -> BestStart | None:
    """Choose among the starts whose prices are out. If there is none, give None."""
    first, length = prospect.start * QUARTERS, len(job.run.kwh)
    prices = tariff.expected(prospect.start, prospect.hours).ravel()
    starts = first + np.arange(len(prices) - length + 1)
    priced = ~np.isnan(sliding_window_view(tariff.prices.at(first + np.arange(len(prices))), length)).any(
        axis=1
    )
    last = max((job.done_by or now + DAY * QUARTERS) - length, now)
    allowed = priced & (starts >= now) & (starts <= last) & _worth_trying(starts, prices, now, last)
    if not allowed.any():
        return None
    all_costs = _costs(job.run, prices, tariff.feed_in, prospect.spare_solar(job.expected_kwh))
    starts, costs = starts[allowed], all_costs[allowed]
    a_kwh = float(np.abs(prices).mean())
    near_best = costs <= costs.min() + _A_CENT_KWH * a_kwh
    if not (kept := near_best & (starts == job.advised)).any():
        kept = near_best if near_best[0] else costs <= costs.min() + _A_TIE_KWH * a_kwh
    chosen = int(np.argmax(kept))
    saving = float(all_costs[now - first] - costs[chosen])
    return BestStart(int(starts[chosen]), float(costs[chosen]), saving, matters=not near_best.all())


def _worth_trying(starts: Ints, prices: Floats, now: int, last: int) -> Bools:
    """Mark the starts on the hour or at a change of price, and the first and the last one."""
    changes = np.diff(prices, prepend=np.nan)[: len(starts)] != 0
    return changes | (starts % QUARTERS == 0) | (starts == now) | (starts == last)


def _costs(run: Run, prices: Floats, feed_in: float, spare_solar: Floats) -> Floats:
    """Give the expected cost of every start. Solar that would have been fed in counts at that price."""
    amounts, which = np.unique(run.kwh, return_inverse=True)
    own = np.array([np.minimum(spare_solar / QUARTERS, kwh).mean(axis=1) for kwh in amounts])
    costs = amounts[:, None] * prices - np.repeat(own, QUARTERS, axis=1) * (prices - feed_in)
    steps = np.arange(len(run.kwh))
    return costs[which, np.arange(len(prices) - len(steps) + 1)[:, None] + steps].sum(axis=1)
