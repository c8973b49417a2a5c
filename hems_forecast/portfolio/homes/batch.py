"""This module forecasts one batch of homes and adds it to the sums of each day.

Load and export are forecast as two positive series. The export's sums have the prefix `export_`.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from hems_forecast.core.forecast import LEVELS, Forecast
from hems_forecast.core.hours import DAY, Bools, Floats, Ints
from hems_forecast.core.series import LoadSeries
from hems_forecast.forecasting import nanstats
from hems_forecast.forecasting.baselines import MEMORY_DAYS
from hems_forecast.portfolio.data_problems import DataProblems
from hems_forecast.portfolio.day_tables import DayGrid, usual_day
from hems_forecast.portfolio.homes.actuals import add_actuals
from hems_forecast.portfolio.homes.group_sums import GroupSums, variance
from hems_forecast.portfolio.homes.households import forecast_days
from hems_forecast.portfolio.homes.membership import Membership
from hems_forecast.portfolio.reading.customers import Terms
from hems_forecast.portfolio.reading.supply_points import SupplyPoint
from hems_forecast.portfolio.settings import Aggregation, Settings
from hems_forecast.portfolio.target import Target
from hems_forecast.portfolio.weather import RegionalWeather

USUAL_DAYS = 56
STEP_DAYS = 28  # The shape within the hour is learnt from this many days.
_REPLAY_AFTER_HOURS = 2 * DAY

# This gives the load and the export that the established homes suggest for some new ones.
Prior = Callable[[Target, list[str]], tuple[Forecast, Forecast]]


@dataclass(frozen=True, eq=False)
class BatchJob:
    """Every batch adds up the `days`. For the sampled homes it also forecasts the `replayed` days before."""

    days: list[Target]
    replayed: list[Target]
    history_days: int
    weather: RegionalWeather
    regions: list[str]
    settings: Settings
    scored: bool  # This asks for what happened too.


@dataclass
class Added:
    """This is what some homes have added, with an entry in `sums` for each of the job's days."""

    sums: list[GroupSums]
    homes: int = 0
    problems: DataProblems = field(default_factory=DataProblems)  # These are the last day's.
    newcomers: list[SupplyPoint] = field(default_factory=list)  # These are still to be added on some day.
    # Each entry has sampled homes, their mean load and export (homes, 2, days, 24), and (homes, days) marks
    # for being established. The days are the replayed ones and then the added ones.
    sampled: list[tuple[list[str], Floats, Bools]] = field(default_factory=list)


@dataclass(frozen=True, eq=False)
class _Flow:
    """This is the load or the export of a batch. `active` marks the (homes, days) that have it."""

    prefix: str
    sign: int
    series: list[LoadSeries]
    active: Bools


@dataclass(frozen=True, eq=False)
class Batch:
    job: BatchJob
    points: Sequence[SupplyPoint]
    terms: Terms

    def add_established(self, sampled: Bools, added: Added) -> None:
        """Add the homes that have a week of readings, and pass the other members on as newcomers."""
        membership, first = self._membership, len(self.job.replayed)
        counted = membership.established & (np.arange(len(self._days)) >= first)
        replayed = sampled[:, None] & (membership.readings >= _REPLAY_AFTER_HOURS)
        means = np.full((len(sampled), 2, len(self._days), DAY) if sampled.any() else 0, np.nan, np.float32)
        for number, flow in enumerate(self._flows):
            wanted = (counted | replayed) & flow.active
            for column, forecast in enumerate(self._forecast(flow, wanted, added.problems)):
                rows = np.flatnonzero(wanted[:, column])
                if forecast is not None and sampled.any():
                    means[rows, number, column] = forecast.mean[:, self._days[column].hour_of_clock]
                if forecast is not None and (own := counted[rows, column]).any():
                    self._add_established(flow, column, rows[own], forecast[own], added.sums[column - first])
        if sampled.any():
            means[:, 1] = nanstats.fill(means[:, 1], 0 * means[:, 0])
            added.sampled.append((self._names(sampled), means[sampled], membership.established[sampled]))
        for column, sums in enumerate(added.sums, first):
            self._add_members(column, sums)
        membership.report([point.home for point in self.points], added.problems)
        is_new = (membership.member & ~membership.established)[:, first:].any(axis=1)
        added.newcomers += [self.points[row] for row in np.flatnonzero(is_new).tolist()]
        added.homes += len(self.points)

    def add_newcomers(self, prior: Prior, added: Added) -> None:
        """Add the other members. Each moves from its prior to its own forecast as its readings come."""
        membership, first = self._membership, len(self.job.replayed)
        new = membership.member & ~membership.established & (np.arange(len(self._days)) >= first)
        wanted = [new & (membership.own_weight > 0) & flow.active for flow in self._flows]
        own = [
            self._forecast(flow, marks, added.problems)
            for flow, marks in zip(self._flows, wanted, strict=True)
        ]
        for column in np.flatnonzero(new.any(axis=0)).tolist():
            rows, target, sums = (
                np.flatnonzero(new[:, column]),
                self._days[column],
                added.sums[column - first],
            )
            priors, weight = prior(target, self._names(rows)), membership.own_weight[rows, column]
            for number, flow in enumerate(self._flows):
                forecast = _blended(priors[number], own[number][column], wanted[number][rows, column], weight)
                self._add_forecast(flow, f"{flow.prefix}other_", rows, forecast, target, sums)
                if self.job.scored:
                    usual = usual_day(
                        DayGrid.of(target, USUAL_DAYS).loads([flow.series[row] for row in rows])
                    )
                    usual = nanstats.fill(usual, (flow.sign > 0) * forecast.mean[:, target.hour_of_clock])
                    self._add_actuals(flow, rows, usual, target, sums)

    def add_readings(self, added: Added) -> None:
        """Add only what the members used on each day."""
        for column, (target, sums) in enumerate(zip(self._days, added.sums, strict=True)):
            rows = np.flatnonzero(self._membership.member[:, column])
            grid = DayGrid(target.grid(USUAL_DAYS), int(target.hours[-1]) + 1)
            for flow in self._flows if len(rows) else ():
                usual = usual_day(grid.loads([flow.series[row] for row in rows]))
                self._add_actuals(flow, rows, nanstats.fill(usual, 0), target, sums)
                if flow.sign > 0:
                    unknown = np.isnan(usual[:, 0]) * 1.0
                    sums.add_homes(self.terms.group[rows], homes=np.ones(len(rows)), unknown=unknown)
        added.homes += len(self.points)

    @cached_property
    def _days(self) -> list[Target]:
        return [*self.job.replayed, *self.job.days]

    @cached_property
    def _membership(self) -> Membership:
        return Membership.of([point.load for point in self.points], self.terms, self._days)

    @cached_property
    def _flows(self) -> list[_Flow]:
        shape = len(self.points), len(self._days)
        flows = [_Flow("", 1, [point.load for point in self.points], np.ones(shape, dtype=bool))]
        if self.job.settings.net:
            exports = [point.export or _NO_EXPORT for point in self.points]
            active = np.array([list(_is_exporting(export, self._days)) for export in exports])
            flows.append(_Flow("export_", -1, exports, active))
        return flows

    def _names(self, rows: Bools | Ints) -> list[str]:
        return [self.points[row].home for row in np.arange(len(self.points))[rows].tolist()]

    def _forecast(self, flow: _Flow, wanted: Bools, problems: DataProblems) -> list[Forecast | None]:
        job, regions = self.job, [self.job.regions[number] for number in self.terms.region.tolist()]
        return forecast_days(
            job.settings.model, flow.series, regions, job.weather, self._days, wanted, problems
        )

    def _add_forecast(
        self, flow: _Flow, prefix: str, rows: Ints, forecast: Forecast, target: Target, sums: GroupSums
    ) -> None:
        group, settings = self.terms.group[rows], self.job.settings
        sums.add_homes(group, prefix, mean=forecast.mean, variance=variance(forecast))
        if settings.method is Aggregation.PAPER:
            sums.add_draws(
                group, self._names(rows), forecast, settings.seed, target.day.toordinal(), flow.sign
            )

    def _add_established(
        self, flow: _Flow, column: int, rows: Ints, forecast: Forecast, sums: GroupSums
    ) -> None:
        target, group, step = self._days[column], self.terms.group[rows], self.job.settings.step_minutes
        series, grid = [flow.series[row] for row in rows], DayGrid.of(target, self.job.history_days)
        self._add_forecast(flow, flow.prefix, rows, forecast, target, sums)
        loads = grid.loads(series)
        usual = nanstats.fill(usual_day(loads[:, -USUAL_DAYS - 1 :]), forecast.mean[:, target.hour_of_clock])
        weight = usual.astype(np.float32) + 1e-6  # Where nothing usually flows, the homes count alike.
        usual_of_seen = ~np.isnan(loads) * weight[:, None]
        sums.add_homes(group, flow.prefix, usual=weight, seen=np.fmax(loads, 0), usual_of_seen=usual_of_seen)
        if flow.sign > 0:
            in_region = np.eye(len(self.job.regions))[self.terms.region[rows]]
            sums.add_homes(
                group, established=np.ones(len(rows)), by_region=in_region * usual.sum(axis=1)[:, None]
            )
        if step < 60:
            hours = grid.hours[-STEP_DAYS - 1 :]
            fine = np.array([own.known_at(target.origin).in_steps(hours, step) for own in series], np.float32)
            sums.add_homes(group, flow.prefix, steps=np.fmax(fine, 0))
        if self.job.scored:
            self._add_actuals(flow, rows, usual, target, sums)

    def _add_members(self, column: int, sums: GroupSums) -> None:
        membership = self._membership
        rows = np.flatnonzero(membership.member[:, column])
        sums.add_homes(
            self.terms.group[rows], homes=np.ones(len(rows)), absent=membership.absent[rows, column] * 1.0
        )
        if self.job.scored and len(self._flows) > 1:  # A home may export on the day for the first time.
            export = self._flows[1]
            rows = np.flatnonzero(membership.established[:, column] & ~export.active[:, column])
            self._add_actuals(export, rows, np.zeros((len(rows), DAY)), self._days[column], sums)

    def _add_actuals(self, flow: _Flow, rows: Ints, usual: Floats, target: Target, sums: GroupSums) -> None:
        series, step = [flow.series[row] for row in rows], self.job.settings.step_minutes
        if series:
            add_actuals(sums, self.terms.group[rows], series, usual, target, step, flow.sign)


_NO_EXPORT = SupplyPoint.unread("").load


def _is_exporting(export: LoadSeries, days: Sequence[Target]) -> Iterator[bool]:
    """Tell for each day whether the last 12 weeks hold a day of readings and any export."""
    for target in days:
        kwh = export.known_at(target.origin).kwh if export.revisions else export.kwh
        end = target.origin - export.start
        recent = kwh[max(end - MEMORY_DAYS * DAY, 0) : max(end, 0)]
        yield len(recent) >= DAY and bool((recent > 0).any() and np.count_nonzero(recent >= 0) >= DAY)


def _blended(prior: Forecast, own: Forecast | None, has_own: Bools, weight: Floats) -> Forecast:
    """Move each prior towards the home's own forecast. Where it has none, that counts as zero."""
    knots, mean = np.zeros((*prior.mean.shape, len(LEVELS))), np.zeros(prior.mean.shape)
    if own is not None:
        knots[has_own], mean[has_own] = own.knots, own.mean
    knots = prior.knots + weight[:, None, None] * (knots - prior.knots)
    return Forecast(knots, prior.mean + weight[:, None] * (mean - prior.mean), prior.p_on)
