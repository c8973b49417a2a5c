"""These features describe the weather, and how the load has answered it."""

import numpy as np

from hems_forecast.core.hours import DAY, Floats
from hems_forecast.core.weather import Quantity
from hems_forecast.forecasting import nanstats
from hems_forecast.forecasting.networks.v1.analogues import in_like_weather
from hems_forecast.forecasting.networks.v1.constants import WINDOW_DAYS
from hems_forecast.forecasting.networks.v1.window import Usual, Window, fading
from hems_forecast.forecasting.past import Past

_FIT_DAYS = 42
_FIT_WEIGHTS = fading(21)[:, -_FIT_DAYS:]
_RECENT_WEIGHTS = fading(1, 7)[:, -_FIT_DAYS:]
_HEATING_BELOW_C, _COOLING_ABOVE_C = 16, 21
_RIDGE = 10.0


def weather_features(past: Past, window: Window, usual: Usual, hours: int) -> Floats:
    """Give (cases, hours, features). They are all zero in an hour with no temperature."""
    origins, origin_of_case = np.unique(past.origins, return_inverse=True)
    days_ahead = -(-hours // DAY)

    def by_day(quantity: Quantity, days: int = _FIT_DAYS) -> Floats:
        grid = origins[:, None] + np.arange(-days * DAY, days_ahead * DAY)
        return past.site.weather.at(grid, quantity).astype(np.float32).reshape(len(origins), -1, DAY)

    all_temp = by_day("temp_c", WINDOW_DAYS)
    temp = all_temp[:, WINDOW_DAYS - _FIT_DAYS :]
    slow = _trailing_day_mean(temp)  # Buildings feel the weather with a delay.
    drivers = [
        np.maximum(_HEATING_BELOW_C - (temp + 2 * slow) / 3, 0) / 5,
        np.maximum((2 * temp + slow) / 3 - _COOLING_ABOVE_C, 0) / 5,
    ]
    shared = [~np.isnan(temp[:, _FIT_DAYS:]), (temp[:, _FIT_DAYS:] - 12) / 12]
    shared += [*_changes(temp / 5), *_changes(slow / 5)]
    shared += [_changes(by_day("humidity_pct") / 30)[1], _changes(by_day("wind_ms") / 4)[1]]
    columns = [column[origin_of_case] for column in shared]
    for driver in drivers:
        slope = _slope(window, driver[origin_of_case, :_FIT_DAYS])[:, None, None]
        columns += [np.arcsinh(3 * slope * change[origin_of_case]) for change in _changes(driver)]
        columns += [np.arcsinh(3 * slope) * columns[0]]
    alike = in_like_weather(window, usual, all_temp[origin_of_case])
    features = np.concatenate([nanstats.fill(np.stack(columns, axis=-1), 0), alike], axis=-1)
    return features.reshape(len(past), days_ahead * DAY, -1)[:, :hours]


def _trailing_day_mean(temp: Floats) -> Floats:
    hourly = temp.reshape(len(temp), -1)
    total, count = (
        np.cumsum(nanstats.fill(hourly, 0), axis=1),
        np.cumsum(~np.isnan(hourly), axis=1, dtype=np.float32),
    )
    for running in (total, count):
        running[:, DAY:] -= running[:, :-DAY].copy()
    return (total / np.maximum(count, 1) + 0 * hourly).reshape(temp.shape)


def _changes(values: Floats) -> list[Floats]:
    """Compare the days ahead with the same clock hour over the last day or two and over the last weeks."""
    before = values[:, :_FIT_DAYS]
    weight = _RECENT_WEIGHTS @ (~np.isnan(before)).astype(np.float32)
    usual = _RECENT_WEIGHTS @ nanstats.fill(before, 0) / np.where(weight > 0, weight, np.nan)
    return [values[:, _FIT_DAYS:] - usual[:, row : row + 1] for row in range(len(_RECENT_WEIGHTS))]


def _slope(window: Window, driver: Floats) -> Floats:
    """Regress the scaled load on `driver` within each clock hour, with a ridge penalty."""
    weight = window.known[:, -_FIT_DAYS:] * ~np.isnan(driver) * _FIT_WEIGHTS.T
    driver = nanstats.fill(driver, 0)
    driver = (
        driver - (np.einsum("cdh,cdh->ch", weight, driver) / (np.einsum("cdh->ch", weight) + 1e-6))[:, None]
    )
    weighted = weight * driver
    spread = np.einsum("cdh,cdh->c", weighted, driver)
    return np.einsum("cdh,cdh->c", weighted, window.scaled[:, -_FIT_DAYS:]) / (spread + _RIDGE)
