"""From one day's sums to the forecast of the total and of each group."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from hems_forecast.core.hours import Floats
from hems_forecast.core.site import Site
from hems_forecast.forecasting import nanstats
from hems_forecast.portfolio.homes.customers import Customers
from hems_forecast.portfolio.homes.group_sums import GroupSums
from hems_forecast.portfolio.result import BAND_LEVELS, TOTAL, Band, DayForecast, with_total
from hems_forecast.portfolio.target import Target
from hems_forecast.portfolio.total.bands import assumed_spread, learnt_spread
from hems_forecast.portfolio.total.recent_totals import RecentTotals, SampleRecord
from hems_forecast.portfolio.total.reconcile import reconcile

_MOST_UNMEASURED = 0.1  # beyond this share of an hour's load, what happened is left blank
_ENOUGH_REPLAYED = 200  # homes that can stand for a larger group


def day_forecasts(
    target: Target, tally: GroupSums, replays: SampleRecord, customers: Customers, site: Site
) -> list[DayForecast]:
    """The total first. A group without members that day is left out."""

    def forecast(group: int | None) -> DayForecast:
        sums = tally.of(group)
        recent = RecentTotals.of(target, sums) if sums.get("established") else None
        if "draws" in sums:
            band = _sampled(sums)
        else:
            band = _reconciled(
                target, sums, recent and _replayed(recent, sums, replays.of(target, group)), site
            )
        label = TOTAL if group is None else customers.groups[group]
        start = int(target.hours[0])
        return DayForecast(label, target.origin, start, band, _actual(sums), _yesterday(target, sums, recent))

    if "homes" not in tally.sums:
        return []
    total = forecast(None)
    groups = [forecast(int(group)) for group in np.flatnonzero(tally.sums["homes"]) if customers.grouped]
    return [total, *_adding_up(groups, total)]


def _replayed(recent: RecentTotals, sums: dict[str, Floats], means: Floats) -> RecentTotals:
    enough = min(int(sums["established"]), _ENOUGH_REPLAYED)
    return recent.with_replay(means) if len(means) >= enough else recent


def _reconciled(target: Target, sums: dict[str, Floats], recent: RecentTotals | None, site: Site) -> Band:
    nothing = np.zeros(len(target.hours) + 1)
    others = assumed_spread(
        with_total(sums.get("other_mean", nothing[1:])), sums.get("other_variance", nothing)
    )
    if recent is None:
        return others.band()
    reconciled = reconcile(recent, sums["variance"], site)
    established = learnt_spread(reconciled, sums["variance"], target.clock, target.hour_of_clock)
    return established.plus(others).band()


def _sampled(sums: dict[str, Floats]) -> Band:
    mean = np.asarray(sums.get("mean", 0) + sums.get("other_mean", 0))
    return Band(with_total(mean), *np.quantile(sums["draws"], BAND_LEVELS, axis=1))


def _adding_up(groups: list[DayForecast], total: DayForecast) -> list[DayForecast]:
    """Scale the groups, hour by hour, so that their means add up to the total's."""
    factor = (total.hourly.mean + 1e-12) / (sum(group.hourly.mean for group in groups) + 1e-12)
    scaled = []
    for group in groups:
        mean = with_total(group.hourly.mean * factor)
        scaled.append(replace(group, band=group.band.scaled((mean + 1e-12) / (group.band.mean + 1e-12))))
    return scaled


def _actual(sums: dict[str, Floats]) -> Floats | None:
    """The members' readings, with a missing one taken as that home's usual load."""
    if "measured" not in sums:
        return None
    whole = sums["measured"] + sums["unmeasured"]
    blank = sums["unmeasured"] > _MOST_UNMEASURED * whole
    return with_total(np.where(blank, np.nan, whole))


def _yesterday(target: Target, sums: dict[str, Floats], recent: RecentTotals | None) -> Floats | None:
    if recent is None:
        return None
    return with_total(nanstats.latest(recent.actual.T)[target.clock] + sums.get("other_mean", 0))
