"""The work on one batch of homes, which may run in another process or on another machine."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hems_forecast.core.forecast import LEVELS, Forecast
from hems_forecast.core.hours import DAY, Bools, Floats, Ints
from hems_forecast.core.series import LoadSeries
from hems_forecast.core.site import Site
from hems_forecast.forecasting import nanstats
from hems_forecast.portfolio.data_problems import DataProblems
from hems_forecast.portfolio.day_tables import DayGrid, usual_day
from hems_forecast.portfolio.homes.group_sums import GroupSums, variance
from hems_forecast.portfolio.homes.households import forecast_days
from hems_forecast.portfolio.homes.membership import Membership
from hems_forecast.portfolio.settings import Aggregation, Settings
from hems_forecast.portfolio.target import Target

HISTORY_DAYS = 56
_REPLAY_AFTER_HOURS = 2 * DAY


@dataclass(frozen=True, eq=False)
class Batch:
    """`membership` covers `days`. The last of them, one for each of `priors`, are to be added up;
    the earlier ones are only replayed, for the `sampled` homes.

    A prior is the newcomer's forecast for each member that is not yet established.
    """

    homes: list[LoadSeries]
    group: Ints
    sampled: Bools
    days: list[Target]
    membership: Membership
    priors: list[Forecast | None]
    site: Site
    settings: Settings


@dataclass(frozen=True, eq=False)
class SampleMeans:
    """The sampled homes' mean forecasts, (homes, days, 24) by the clock and NaN where there is none."""

    homes: list[str]
    means: Floats
    established: Bools


@dataclass(frozen=True, eq=False)
class Added:
    homes: int
    tallies: list[GroupSums]
    replay: SampleMeans
    problems: DataProblems  # on the last day


def add_up(batch: Batch) -> Added:
    membership, problems = batch.membership, DataProblems()
    first = len(batch.days) - len(batch.priors)
    wanted = membership.member & (membership.own_weight > 0) & (np.arange(len(batch.days)) >= first)
    replayed = batch.sampled[:, None] & (membership.readings >= _REPLAY_AFTER_HOURS)
    wanted |= replayed
    own = forecast_days(batch.settings.model, batch.homes, batch.site, batch.days, wanted, problems)
    means = np.full((batch.sampled.sum(), len(batch.days), DAY), np.nan, dtype=np.float32)
    tallies = []
    for column, (target, forecast) in enumerate(zip(batch.days, own, strict=True)):
        if forecast is not None:
            by_clock = forecast.mean[replayed[wanted[:, column], column]][:, target.hour_of_clock]
            means[replayed[batch.sampled, column], column] = by_clock
        if column >= first:
            blended = _blended(batch, column, forecast, wanted[:, column], batch.priors[column - first])
            tallies.append(_tally(batch, column, blended))
    membership.report(batch.homes, -1, problems)
    names = [batch.homes[row].home for row in np.flatnonzero(batch.sampled)]
    return Added(
        len(batch.homes), tallies, SampleMeans(names, means, membership.established[batch.sampled]), problems
    )


def _blended(
    batch: Batch, column: int, own: Forecast | None, has_own: Bools, prior: Forecast | None
) -> Forecast:
    """The members' forecasts: a newcomer's moves from its prior to its own."""
    member, weight = batch.membership.member[:, column], batch.membership.own_weight[:, column]
    newcomer = member & ~batch.membership.established[:, column]
    shape = len(member), len(batch.days[column].hours)
    knots, mean = np.zeros((*shape, len(LEVELS))), np.zeros(shape)
    for rows, part, share in ((has_own, own, weight), (newcomer, prior, 1 - weight)):
        if part is not None:
            knots[rows] += share[rows, None, None] * part.knots
            mean[rows] += share[rows, None] * part.mean
    return Forecast(knots[member], mean[member], np.ones(shape)[member])


def _tally(batch: Batch, column: int, forecast: Forecast) -> GroupSums:
    target, member = batch.days[column], batch.membership.member[:, column]
    homes, group = [batch.homes[row] for row in np.flatnonzero(member)], batch.group[member]
    tally = GroupSums(np.unique(group))
    if not homes:
        return tally
    established, spread = batch.membership.established[member, column], variance(forecast)
    loads = DayGrid.of(target, HISTORY_DAYS).loads(homes)
    usual = nanstats.fill(usual_day(loads), forecast.mean[:, target.hour_of_clock]).astype(np.float32)
    tally.add_homes(
        group[established],
        established=np.ones(established.sum()),
        mean=forecast.mean[established],
        variance=spread[established],
        usual=usual[established],
        seen=np.fmax(loads[established], 0),
        usual_of_seen=~np.isnan(loads[established]) * usual[established, None],
    )
    tally.add_homes(
        group[~established], other_mean=forecast.mean[~established], other_variance=spread[~established]
    )
    actual = np.stack([home.at(target.hours) for home in homes])
    stand_in = np.isnan(actual) * usual[:, target.clock]
    tally.add_homes(group, homes=np.ones(len(homes)), measured=np.fmax(actual, 0), unmeasured=stand_in)
    if batch.settings.method is Aggregation.PAPER:
        tally.add_draws(
            group, [home.home for home in homes], forecast, batch.settings.seed, target.day.toordinal()
        )
    return tally
