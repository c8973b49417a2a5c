"""This module builds the inputs of format 2, which adds columns to each hour ahead of format 1."""

from dataclasses import replace

import numpy as np

from hems_forecast.core.hours import DAY, Floats
from hems_forecast.forecasting import nanstats
from hems_forecast.forecasting.networks.v1.features import LIMIT, Features
from hems_forecast.forecasting.networks.v1.window import Usual, Window
from hems_forecast.forecasting.networks.v2.clock import across_clock_change, around_the_hour
from hems_forecast.forecasting.networks.v2.year import over_the_year
from hems_forecast.forecasting.past import Past

_QUANTITIES = ("temp_c", "ghi_wm2")  # Humidity and wind add nothing, so their columns stay at zero.
_SUN_DAYS = 14
_DULL_WM2 = 100
_FIRST_DAY_WIDENING = 0.1  # Without it, the 80 % band held 77 % on validation homes with one day of readings.


def features_of(past: Past, hours: int) -> Features:
    weather = past.site.weather
    read = {quantity: values for quantity, values in weather.values.items() if quantity in _QUANTITIES}
    past = replace(past, site=replace(past.site, weather=replace(weather, values=read)))
    window = Window.of(past)
    usual = Usual.of(window)
    features = Features.of_window(past, window, usual, hours)

    case, slot = np.arange(len(past))[:, None], past.clock_slots(hours)
    origins, origin_of_case = np.unique(past.origins, return_inverse=True)
    once_each = replace(past, rows=np.zeros_like(origins), origins=origins)
    columns = [
        over_the_year(past, window, usual)[case, np.arange(hours) // DAY, slot],
        around_the_hour(window, usual)[case, slot],
        across_clock_change(past, window)[case, slot],
        _sunlight(once_each, hours)[origin_of_case],
        _near_holidays(once_each, hours)[origin_of_case],
    ]
    added = np.clip(np.concatenate(columns, axis=-1, dtype=np.float32), -LIMIT, LIMIT)
    ahead = np.concatenate([features.inputs["ahead"], added], axis=-1)
    days_known = np.maximum(window.known.sum(axis=(1, 2)) / DAY, 1)
    widening = 1 + _FIRST_DAY_WIDENING / days_known**2
    return replace(features, inputs=features.inputs | {"ahead": ahead}, widening=widening)


def _sunlight(past: Past, hours: int) -> Floats:
    """Compare the light ahead with that of the last days, as (cases, hours, features); 0 where unknown."""
    grid = past.origins[:, None] + np.arange(-_SUN_DAYS * DAY, -(-hours // DAY) * DAY)
    light = np.log1p(past.site.weather.at(grid, "ghi_wm2").astype(np.float32) / _DULL_WM2)
    before, ahead = np.split(light.reshape(len(past), -1, DAY), [_SUN_DAYS], axis=1)
    columns = [ahead, 2 * (ahead - nanstats.mean(before, 1)[:, None]), ahead - before[:, -1:]]
    return nanstats.fill(np.stack(columns, axis=-1), 0).reshape(len(past), -1, len(columns))[:, :hours]


def _near_holidays(past: Past, hours: int) -> Floats:
    """Mark the holidays of the day before and the day after, and count those of the days around."""
    holiday = past.site.calendar.is_holiday(past.targets(hours)[..., None] + DAY * np.arange(-6, 5))
    columns = [holiday[..., 5], holiday[..., 7], holiday[..., :6].sum(axis=-1), holiday[..., 7:].sum(axis=-1)]
    return np.stack(columns, axis=-1) / 2
