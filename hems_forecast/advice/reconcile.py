"""This module makes the forecasts of a home and of its parts agree, hour by hour."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from hems_forecast.core.forecast import Forecast
from hems_forecast.core.hours import WEEK
from hems_forecast.core.series import BASE_LOAD, HOUSEHOLD, LoadSeries

_EXCESS_SHARE = 0.2  # Meters disagree a little. Parts that exceed their whole by more are not inside it.
_ROUNDING_KWH = 0.0001  # This keeps the sum of the parts within the whole once each is rounded.


def parts_within(whole: LoadSeries, parts: Sequence[LoadSeries]) -> list[LoadSeries]:
    """Give the parts that reported in the last four weeks and fitted inside the whole, the smallest first."""
    hours = np.arange(whole.end - 4 * WEEK, whole.end)
    room, fitting = whole.at(hours), []
    for part in sorted(parts, key=lambda one: float(np.nansum(one.at(hours)))):
        kwh = np.nan_to_num(part.at(hours))
        excess = np.nansum(np.maximum(kwh - np.maximum(room, 0), 0))
        if excess <= _EXCESS_SHARE * kwh.sum() and not np.isnan(part.at(hours)).all():
            room = room - kwh
            fitting.append(part)
    return fitting


def reconciled(forecasts: Mapping[str, Forecast], parts: Mapping[str, Sequence[str]]) -> dict[str, Forecast]:
    """Raise each whole to hold its appliances, and keep the base load within the household.

    `parts` names the appliances inside `household`, and those inside `base_load`. They stay as they
    are: where they exceed the whole, their own meters have proved the better guide.

    >>> kwh = {"household": 1.0, "car": 0.9, "heat_pump": 0.6}
    >>> given = {name: Forecast.from_lognormal(np.log([one]), np.zeros(1)) for name, one in kwh.items()}
    >>> reconciled(given, {"household": ["car", "heat_pump"]})["household"].mean.round(2).tolist()
    [1.5]
    """
    agreed = dict(forecasts)
    for name in parts.keys() & forecasts.keys():
        whole, inside = forecasts[name], [forecasts[part] for part in parts[name]]
        knots = np.max([whole.knots, *(part.knots for part in inside)], axis=0)
        least = sum(part.mean + _ROUNDING_KWH for part in inside)
        agreed[name] = replace(whole, knots=knots, mean=np.maximum(whole.mean, least))
    if HOUSEHOLD in agreed and BASE_LOAD in agreed:
        base, home = agreed[BASE_LOAD], agreed[HOUSEHOLD]
        knots, mean = np.minimum(base.knots, home.knots), np.minimum(base.mean, home.mean)
        agreed[BASE_LOAD] = replace(base, knots=knots, mean=mean)
    return agreed
