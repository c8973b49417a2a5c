"""This module finds a solar, battery or export meter that stands still.

Each of them may well count nothing for days, so only the other meters can give it away.
"""

import numpy as np

from hems_forecast.core.hours import DAY, WEEK
from hems_forecast.metering.balance import Balance
from hems_forecast.metering.trust.review import Review, spans
from hems_forecast.metering.trust.stalls import set_stall_aside

_EXPORT_MISSED_HOURS = 4
_UNEXPLAINED_KWH = 1.0


def find_battery_stalls(review: Review) -> None:
    """Run this before the main meter is judged, which would otherwise get the blame."""
    for rule in (_stalled_discharge, _stalled_charge):
        if review.having("battery_discharge") and (balance := review.balance):
            rule(review, balance)


def find_solar_stalls(review: Review) -> None:
    for rule in (_stalled_solar, _stalled_export):
        if review.having("solar") and (balance := review.balance):
            rule(review, balance)


def _stalled_solar(review: Review, balance: Balance) -> None:
    """Energy left the home while no meter showed where it came from."""
    unexplained = np.where(balance.kwh("solar") == 0, np.nan_to_num(balance.shortfall), 0)
    for panels in balance.having("solar") if unexplained.any() else ():
        for first, end in spans(panels.series.kwh == 0):
            own = unexplained[first:end]
            if len(proof := np.flatnonzero((np.cumsum(own) > _UNEXPLAINED_KWH) | (np.cumsum(own > 0) >= 3))):
                set_stall_aside(review, panels, first, end, first + proof[0], "while the home exported")


def _stalled_discharge(review: Review, balance: Balance) -> None:
    """Since its battery stopped, the home seems to use nothing at times, but still buys at others."""
    if len(batteries := balance.having("battery_discharge")) != 1 or not balance.nothing_flows.any():
        return
    kwh, is_empty, bought = batteries[0].series.kwh, balance.nothing_flows, balance.kwh("grid_import") > 0
    for first, end in spans(kwh == 0):
        empty = first + np.flatnonzero(is_empty[first:end])
        if not (len(empty) and first and kwh[first - 1] > 0 and empty[0] - first < DAY):
            continue
        bought_again = empty[0] + np.flatnonzero(bought[empty[0] : end])
        if len(bought_again) and len(proof := empty[empty > bought_again[0]]):
            # The same hang usually stops the count of its charge.
            still = [
                one
                for one in balance.having("battery_charge")
                if not np.any(one.series.kwh[empty[0] : end] > 0)
            ]
            for meter in (*batteries, *still):
                set_stall_aside(review, meter, first, end, proof[0], "while the home ran on it")


def _stalled_charge(review: Review, balance: Balance) -> None:
    """A battery cannot go on giving out energy that it never took in."""
    if len(chargers := balance.having("battery_charge")) != 1:
        return
    given = np.nan_to_num(balance.kwh("battery_discharge"))
    for first, end in spans(chargers[0].series.kwh == 0):
        if end - first > DAY and first >= WEEK:
            best_day = np.convolve(given[:first], np.ones(DAY), "valid").max()
            if best_day and len(proof := np.flatnonzero(np.cumsum(given[first:end]) > 2 * best_day)):
                set_stall_aside(review, chargers[0], first, end, first + proof[0], "while it discharged")


def _stalled_export(review: Review, balance: Balance) -> None:
    """A home that buys nothing while the sun shines has always sold something, unless it has a battery."""
    if len(exports := balance.having("grid_export")) != 1 or balance.having("battery_charge"):
        return
    sold = exports[0].series.kwh
    should_sell = (balance.kwh("grid_import") == 0) & (balance.kwh("solar") > 1)
    if np.count_nonzero(should_sell & (sold == 0)) < _EXPORT_MISSED_HOURS:
        return
    for first, end in spans(sold == 0):
        proof = first + np.flatnonzero(should_sell[first:end])
        earlier = sold[:first][should_sell[:first]]
        if len(proof) >= _EXPORT_MISSED_HOURS and len(earlier) >= DAY and np.mean(earlier > 0) > 0.8:
            set_stall_aside(
                review, exports[0], first, end, proof[_EXPORT_MISSED_HOURS - 1], "in full sunshine"
            )
