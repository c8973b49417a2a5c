"""This module turns one day's sums into the forecast of the total and of each group."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from hems_forecast.core.hours import Floats
from hems_forecast.core.site import Site
from hems_forecast.forecasting import nanstats
from hems_forecast.portfolio.homes.actuals import actual_of
from hems_forecast.portfolio.homes.batch import BatchJob
from hems_forecast.portfolio.homes.group_sums import GroupSums, Sums
from hems_forecast.portfolio.reading.customers import Customers
from hems_forecast.portfolio.result import BAND_LEVELS, TOTAL, Band, DayForecast, with_total
from hems_forecast.portfolio.target import Target
from hems_forecast.portfolio.total.bands import assumed_spread, learnt_spread
from hems_forecast.portfolio.total.recent_totals import RecentTotals, SampleRecord
from hems_forecast.portfolio.total.reconcile import reconcile
from hems_forecast.portfolio.total.steps import in_steps, last_known_steps

_ENOUGH_REPLAYED = 200  # This many homes can stand for a larger group.


def day_forecasts(
    job: BatchJob, target: Target, group_sums: GroupSums, record: SampleRecord, customers: Customers
) -> list[DayForecast]:
    """Give the total first, and then each group that has members that day."""
    step, signed = job.settings.step_minutes, job.settings.net

    def forecast(group: int | None) -> DayForecast:
        sums = group_sums.of(group)
        recent = RecentTotals.of(target, sums) if sums.get("established") else None
        part = _adder(sums, len(target.hours))
        if "draws" in sums:
            mean = with_total(
                part("mean") + part("other_mean") - part("export_mean") - part("export_other_mean")
            )
            p10, p50, p90 = np.quantile(sums["draws"], BAND_LEVELS, axis=1)
            band = Band(mean, p10, p50, p90, signed)
        else:
            others = [with_total(part(name)) for name in ("other_mean", "export_other_mean")]
            spread = assumed_spread(others[0], others[1], _variance(sums, target, "other_"))
            if recent:
                site = job.weather.mean_site(job.regions, sums["by_region"], target, job.history_days)
                variance = _variance(sums, target, "")
                replayed = _replayed(recent, target, sums, record.of(target, group))
                reconciled = reconcile(replayed, variance, site)
                spread = learnt_spread(reconciled, variance, target, _blind(site, target)).plus(spread)
            band = spread.band(signed)
        yesterday = None
        if recent and job.scored:
            last = nanstats.latest(recent.actual.T)[target.clock]
            yesterday = with_total(last + part("other_mean") - part("export_other_mean"))
        if step < 60:
            band = in_steps(
                band, sums, _variance(sums, target, "") + _variance(sums, target, "other_"), target, step
            )
            yesterday = None if yesterday is None else last_known_steps(yesterday, sums, target, step)
        label = TOTAL if group is None else customers.groups[group]
        return DayForecast(
            label, target.origin, int(target.hours[0]), band, actual_of(sums, step), yesterday, step
        )

    if "homes" not in group_sums.sums:
        return []
    total = forecast(None)
    groups = [forecast(int(group)) for group in np.flatnonzero(group_sums.sums["homes"]) if customers.grouped]
    return [total, *_adding_up(groups, total)]


def _adder(sums: Sums, size: int) -> Callable[[str], Floats]:
    return lambda name: sums.get(name, np.zeros(size))


def _variance(sums: Sums, target: Target, homes: str) -> Floats:
    part = _adder(sums, len(target.hours) + 1)
    return part(f"{homes}variance") + part(f"export_{homes}variance")


def _replayed(recent: RecentTotals, target: Target, sums: Sums, means: Floats) -> RecentTotals:
    enough = min(int(sums["established"]), _ENOUGH_REPLAYED)
    return recent.with_replay(target, sums, means) if len(means) >= enough else recent


def _blind(site: Site, target: Target) -> Floats:
    return np.isnan(site.weather.at(target.hours)) * 1.0


def _adding_up(groups: list[DayForecast], total: DayForecast) -> list[DayForecast]:
    """Move the groups, step by step, so that their means add up to the total's.

    Each takes a share by its size. A signed mean says nothing of size, so there the band's width does.
    """
    sizes = [
        (own.p90 - own.p10 if own.signed else own.mean) + 1e-12 for own in (group.steps for group in groups)
    ]
    gap = total.steps.mean - sum(group.steps.mean for group in groups)
    whole = sum(sizes)
    return [
        replace(group, band=group.band.shifted(with_total(gap * size / whole)))
        for group, size in zip(groups, sizes, strict=True)
    ]
