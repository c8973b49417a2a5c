"""This module gives the weather of each region as it was known when a forecast was issued."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from hems_forecast.core.calendar import Calendar
from hems_forecast.core.hours import DAY, Floats, Hour, Ints
from hems_forecast.core.site import Site
from hems_forecast.core.weather import QUANTITIES, Quantity, Weather
from hems_forecast.forecasting import nanstats
from hems_forecast.forecasting.forecaster import MAX_HOURS
from hems_forecast.portfolio.target import Target

EVERYWHERE = ""
_ISSUE_BITS = 24


class RegionalWeather:
    """An archive holds weather by region and issue hour. A set without an issue hour was observed.

    If there are no issues at all, every hour counts as known at any time.
    """

    def __init__(self, calendar: Calendar, sets: Mapping[tuple[str, Hour | None], Weather]) -> None:
        self.calendar = calendar
        self.regions = sorted({region for region, _ in sets}) or [EVERYWHERE]
        self.issues = np.unique([issued for _, issued in sets if issued is not None]).astype(np.int64)
        self._plain = {} if len(self.issues) else {region: weather for (region, _), weather in sets.items()}
        found = defaultdict(list)
        for (region, issued), weather in sets.items() if len(self.issues) else ():
            for quantity in weather.values:
                # An observation is known once its hour is over.
                keys = _keys(weather.hours, weather.hours + 1 if issued is None else issued)
                found[region, quantity].append((keys, weather.at(weather.hours, quantity)))
        self._versions = {which: _Versions.of(own) for which, own in found.items()}

    @classmethod
    def of(cls, site: Site) -> RegionalWeather:
        return cls(site.calendar, {(EVERYWHERE, None): site.weather})

    @property
    def is_one(self) -> bool:
        """Tell whether all homes have the same weather for every forecast."""
        return len(self.regions) == 1 and not len(self.issues)

    def site(self, region: str, target: Target, days_back: int) -> Site:
        """Give a region's weather for a target. A region that has none gets the mean of all."""
        if region not in self.regions:
            return self.mean_site(self.regions, np.ones(len(self.regions)), target, days_back)
        if not len(self.issues):
            return Site(self.calendar, self._plain.get(region, Weather()))
        hours = self._window(target, days_back)
        # Each past day gets the forecast that its own run had, so that its errors include the weather's.
        days_ago = np.maximum(-((hours - target.hours[0]) // DAY), 0)
        values: dict[Quantity, Floats] = {
            quantity: nanstats.fill(
                own.at(hours, target.issued - DAY * days_ago), own.at(hours, target.issued)
            )
            for quantity in QUANTITIES
            if (own := self._versions.get((region, quantity)))
        }
        return Site(self.calendar, Weather(int(hours[0]), values))

    def mean_site(self, regions: Sequence[str], weights: Floats, target: Target, days_back: int) -> Site:
        """Give the weighted mean of some regions' weather, which is unknown where most of them lack it."""
        used = np.flatnonzero(weights > 0) if weights.any() else np.arange(len(regions))
        if len(self.regions) == 1 or len(used) == 1:
            region = self.regions[0] if len(self.regions) == 1 else regions[int(used[0])]
            return self.site(region, target, days_back)
        hours, shares = self._window(target, days_back), weights[used] + 1e-12
        weathers = [self.site(regions[number], target, days_back).weather for number in used.tolist()]
        values: dict[Quantity, Floats] = {}
        for quantity in QUANTITIES:
            each = np.array([weather.at(hours, quantity) for weather in weathers])
            known = shares @ ~np.isnan(each)
            values[quantity] = (
                shares @ nanstats.fill(each, 0) / np.where(known > shares.sum() / 2, known, np.nan)
            )
        return Site(self.calendar, Weather(int(hours[0]), values))

    def _window(self, target: Target, days_back: int) -> Ints:
        """Weather without issues is the same for every target, so all of it is given."""
        if spans := [own.hours[[0, -1]] for own in self._plain.values() if len(own.hours)]:
            return np.arange(np.min(spans), np.max(spans) + 1)
        return np.arange(target.origin - (days_back + 2) * DAY, target.hours[-1] + MAX_HOURS)


@dataclass(frozen=True, eq=False)
class _Versions:
    """These are all the values that one quantity was given, sorted by hour and then by issue."""

    keys: Ints
    values: Floats

    @classmethod
    def of(cls, parts: Sequence[tuple[Ints, Floats]]) -> _Versions:
        keys, values = (np.concatenate(own) for own in zip(*parts, strict=True))
        keys, values = np.append(keys[~np.isnan(values)], -1), np.append(values[~np.isnan(values)], np.nan)
        order = np.argsort(keys, kind="stable")
        return cls(keys[order], values[order].astype(np.float32))

    def at(self, hours: Ints, known_by: Ints | Hour) -> Floats:
        newest = np.searchsorted(self.keys, _keys(hours, known_by), side="right") - 1
        return np.where(self.keys[newest] >> _ISSUE_BITS == hours, self.values[newest], np.nan).astype(float)


def _keys(hours: Ints, issued: Ints | Hour) -> Ints:
    return (hours.astype(np.int64) << _ISSUE_BITS) + issued
