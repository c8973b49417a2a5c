"""What Mey et al.'s networks read. A "day" is the 24 clock hours from the origin, whenever that is."""

from dataclasses import dataclass

import numpy as np
from sklearn.preprocessing import RobustScaler

from hems_forecast.core.hours import DAY, Floats, Ints
from hems_forecast.core.site import Site
from hems_forecast.forecasting import nanstats

INPUT_DAYS = 14
EPSILON = 1e-5  # This keeps a zero load inside the lognormal.

_SHAPE_DAYS, _TEMPERATURE_DAYS = 7, 3
_DAY_KINDS = np.array([0, 1, 1, 1, 2, 3, 4])  # Monday, Tuesday to Thursday, Friday, Saturday, Sunday
_SUNDAY = 6
_YEAR = 365 * DAY


@dataclass(frozen=True)
class Encoder:
    """The scales of the training data: loads by their 0 to 75 % range, the rest robustly centred."""

    site: Site
    kwh: float
    temperature: RobustScaler | None
    date: RobustScaler | None  # Without a year of history, the date would only tell the days apart.

    @classmethod
    def fitted(cls, site: Site, loads: Floats, origins: Ints) -> "Encoder":
        known = loads[~np.isnan(loads)]
        kwh = float(np.quantile(known, 0.75) - known.min() or known.mean() or EPSILON)
        temperatures = site.weather.at(np.unique(origins)[:, None] + np.arange(DAY)).reshape(-1, 1)
        temperature = None if np.isnan(temperatures).all() else RobustScaler().fit(temperatures)
        date = RobustScaler().fit(_month_and_day(site, origins)) if np.ptp(origins) >= _YEAR else None
        return cls(site, kwh, temperature, date)

    def scaled(self, loads: Floats) -> Floats:
        return loads / self.kwh + EPSILON

    def inputs(self, days: Floats, origins: Ints) -> tuple[list[Floats], list[Floats]]:
        """For branch A and for branch B, from gapless kWh shaped (cases, 14, 24)."""
        loads, temperatures, date = self.scaled(days), self._temperatures(origins), self._date(origins)
        week = loads[:, -_SHAPE_DAYS:].reshape(len(days), -1)
        recent_temperatures = temperatures[:, -_TEMPERATURE_DAYS:].reshape(len(days), -1)
        return (
            [loads.mean(axis=-1), temperatures.mean(axis=-1), date],
            [week / week.mean(axis=1, keepdims=True), recent_temperatures, date],
        )

    def _temperatures(self, origins: Ints) -> Floats:
        """Fourteen days that end with the day to forecast. A gap takes the mean of the rest."""
        values = self.site.weather.at(origins[:, None] + np.arange((1 - INPUT_DAYS) * DAY, DAY))
        if self.temperature is None:
            values = np.zeros_like(values)
        else:
            values = self.temperature.transform(values.reshape(-1, 1)).reshape(values.shape)
        usual = nanstats.fill(nanstats.mean(values, -1), 0)
        return nanstats.fill(values, usual[:, None]).reshape(len(origins), INPUT_DAYS, DAY)

    def _date(self, origins: Ints) -> Floats:
        calendar, middle = self.site.calendar, origins + DAY // 2
        kind = _DAY_KINDS[np.where(calendar.is_holiday(middle), _SUNDAY, calendar.weekday(middle))]
        kinds = np.eye(_DAY_KINDS.max() + 1)[kind]
        if self.date is None:
            return kinds
        return np.hstack([kinds, self.date.transform(_month_and_day(self.site, origins))])


def _month_and_day(site: Site, origins: Ints) -> Floats:
    days = [site.calendar.date_of(origin + DAY // 2) for origin in origins.tolist()]
    return np.array([(day.month, day.day) for day in days], dtype=float)
