"""This module forecasts time away from time away, and time at home from ordinary time at home."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from hems_forecast.core.forecast import Forecast
from hems_forecast.core.hours import DAY, WEEK, Bools, Floats, Hour, Ints
from hems_forecast.core.series import LoadSeries, Revisions, SeriesKind
from hems_forecast.forecasting import nanstats
from hems_forecast.forecasting.baselines import MEMORY_DAYS
from hems_forecast.forecasting.engine import Issued
from hems_forecast.forecasting.forecaster import MAX_HOURS
from hems_forecast.forecasting.rhythm import never_stops, quiet_level

# A span has its first hour, and the hour after it if that is known.
Span: TypeAlias = tuple[Hour, Hour | None]

_IDLE_SPELL_HOURS = 4  # A day's quietest spell of this length stands for an empty house.
_GOES_ON_SHARE = 0.7  # A load that kept this share of its use on earlier trips will go on again.


def within(spans: Sequence[Span], hours: Ints) -> Bools:
    inside = np.zeros(hours.shape, dtype=bool)
    for first, end in spans:
        inside |= (hours >= first) & (end is None or hours < end)
    return inside


@dataclass(frozen=True)
class SpecialHours:
    """The home is empty during `trips`, which may lie ahead. Nothing is learnt from `struck_out` periods.

    >>> SpecialHours(trips=((2, None),), struck_out=((0, 1),)).cover(np.arange(4)).tolist()
    [True, False, True, True]
    """

    trips: tuple[Span, ...] = ()
    struck_out: tuple[Span, ...] = ()

    def cover(self, hours: Ints) -> Bools:
        return within(self.trips + self.struck_out, hours)

    def ordinary(self, series: LoadSeries) -> LoadSeries:
        """Give the series with these hours missing. The sun shines whoever is at home."""
        return series if series.kind is SeriesKind.SOLAR else without(series, self.trips + self.struck_out)


def issue_around(
    special: SpecialHours,
    series: Sequence[LoadSeries],
    parts: Mapping[str, Sequence[LoadSeries]],
    now: Hour,
    issue: Callable[[list[LoadSeries]], list[Issued]],
) -> list[Issued]:
    """Forecast each hour from the history that suits it, so that leaving and returning are foreseen.

    `parts` has the appliances that are metered inside a series, by its name.
    """
    away = within(special.trips, now + np.arange(MAX_HOURS))
    if not away.any():
        return issue([at_home(one, special, now) for one in series])
    empty = issue([while_away(one, special, now, parts.get(one.name, ())) for one in series])
    if away.all():
        return empty
    home = issue([at_home(one, special, now) for one in series])
    return [
        replace(one, forecast=_spliced(away, other.forecast, one.forecast))
        for one, other in zip(home, empty, strict=True)
    ]


def at_home(series: LoadSeries, special: SpecialHours, now: Hour) -> LoadSeries:
    """Give the history from which to forecast time at home."""
    ordinary = special.ordinary(series)
    return series if ordinary is series else _bridged(ordinary, now)


def while_away(
    series: LoadSeries, special: SpecialHours, now: Hour, parts: Sequence[LoadSeries] = ()
) -> LoadSeries:
    """Give the history from which to forecast time away.

    A load that goes on keeps its own. For any other, the days before the trip are replaced by the
    trip's mean day, or by an idle level until that is measured, on top of the `parts` that go on.
    """
    if series.kind is SeriesKind.SOLAR:
        return series
    left = min(
        (first for first, end in special.trips if first <= now and (end is None or end > now)), default=now
    )
    series = without(series, special.struck_out)
    if series.is_appliance and _goes_on(series, special, left):
        return series
    going_on = [part for part in parts if _goes_on(part, special, left)]

    def continuing(hours: Ints) -> Floats:
        filled = (nanstats.fill(part.at(hours), _mean_before(part, special, left)) for part in going_on)
        return sum(filled, np.zeros(len(hours)))

    rest = replace(series, kwh=np.maximum(series.kwh - continuing(series.hours), 0))
    hours = np.arange(min(left, now - (4 * WEEK if going_on else WEEK)), now)
    trip = np.where(hours < left, np.nan, rest.at(hours))[-WEEK:].reshape(-1, DAY)
    mean_day = nanstats.fill(nanstats.mean(trip, 0), _idle_level(rest, special, left))
    kwh = np.where(hours < left, mean_day[(hours - now) % DAY] + continuing(hours), series.at(hours))
    return replace(series, start=int(hours[0]), kwh=kwh, revisions=None)


def without(series: LoadSeries, spans: Sequence[Span]) -> LoadSeries:
    """Give the series with the hours of `spans` missing."""
    if not (inside := within(spans, series.hours)).any():
        return series
    if revised := series.revisions:
        kept = ~within(spans, revised.hours)
        revised = Revisions(revised.hours[kept], revised.kwh[kept], revised.found[kept])
    return replace(series, kwh=np.where(inside, np.nan, series.kwh), revisions=revised)


def _weeks_before(series: LoadSeries, special: SpecialHours, left: Hour) -> Floats:
    hours = np.arange(left - 2 * WEEK, left)
    return np.where(special.cover(hours), np.nan, series.at(hours))


def _mean_before(series: LoadSeries, special: SpecialHours, left: Hour) -> float:
    return float(nanstats.fill(nanstats.mean(_weeks_before(series, special, left), 0), 0))


def _share_on_trips(series: LoadSeries, special: SpecialHours, left: Hour) -> float:
    """Give the share of its use that a load kept on earlier trips, or NaN under two days of them."""
    used = usual = hours = 0.0
    for first, end in special.trips:
        if end is not None and end <= left and (before := _mean_before(series, special, first)):
            kwh = series.at(np.arange(first, end))
            known = int(np.count_nonzero(~np.isnan(kwh)))
            used, usual, hours = used + float(np.nansum(kwh)), usual + before * known, hours + known
    return used / usual if hours >= 2 * DAY else np.nan


def _goes_on(series: LoadSeries, special: SpecialHours, left: Hour) -> bool:
    ran_before = _share_on_trips(series, special, left) >= _GOES_ON_SHARE
    return ran_before or never_stops(_weeks_before(series, special, left))


def _idle_level(series: LoadSeries, special: SpecialHours, left: Hour) -> float:
    share = _share_on_trips(series, special, left)
    if np.isnan(share):
        return quiet_level(_weeks_before(series, special, left), _IDLE_SPELL_HOURS)
    return share * _mean_before(series, special, left)


def _bridged(series: LoadSeries, now: Hour) -> LoadSeries:
    """After a trip longer than the models remember, move the last weeks at home up to the present."""
    measured = series.before(now).trimmed()
    weeks_gone = (now - measured.end) // WEEK
    if not measured.measured_hours or weeks_gone * WEEK < MEMORY_DAYS * DAY // 2:
        return series
    return replace(measured, start=measured.start + weeks_gone * WEEK, revisions=None)


def _spliced(away: Bools, empty: Forecast, home: Forecast) -> Forecast:
    away = away[: len(home.mean)]
    knots = np.where(away[:, None], empty.knots, home.knots)
    return Forecast(knots, np.where(away, empty.mean, home.mean), np.where(away, empty.p_on, home.p_on))
