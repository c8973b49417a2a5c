"""This module guesses a new home's export from that of the established homes."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from sklearn.linear_model import RidgeCV

from hems_forecast.core.hours import DAY, Floats
from hems_forecast.core.site import Site
from hems_forecast.forecasting import nanstats
from hems_forecast.portfolio.day_tables import DayGrid, usual_day
from hems_forecast.portfolio.newcomers.encoding import EncodedProperties
from hems_forecast.portfolio.reading.supply_points import SupplyPoint

_RIDGES = np.geomspace(0.1, 1000, 9)
_FEWEST_HOMES = 3
_MOST_SUNNIER = 2.5


class ExportGuess:
    """A guess is the mean home's usual export, moved by the day's sunlight and scaled by a home's properties.

    A column such as `panels_kw` thus tells who exports. Without one, every new home gets the mean.
    """

    def __init__(
        self, points: Sequence[SupplyPoint], properties: EncodedProperties, grid: DayGrid, site: Site
    ) -> None:
        self._curve, self._size = np.zeros(DAY), None
        exports = [point.export or SupplyPoint.unread(point.home).load for point in points]
        if not any(len(export.kwh) for export in exports):
            return
        usual = nanstats.fill(usual_day(grid.loads(exports)), 0)
        light = site.weather.at(grid.hours, "ghi_wm2")
        lately = usual_day(np.where(grid.hours < grid.origin, light, np.nan)[None])[0]
        sunnier = np.minimum(nanstats.fill((light[-1] + 1) / (lately + 1), 1), _MOST_SUNNIER)
        self._curve = usual.mean(axis=0) * sunnier
        known = properties.of([point.home for point in points])[0]
        if usual.any() and known.shape[1] and len(known) >= _FEWEST_HOMES:
            self._size = RidgeCV(alphas=_RIDGES).fit(known, usual.mean(axis=1) / usual.mean())

    def day(self, properties: Floats) -> Floats:
        """Give the mean kWh at each clock hour, (homes, 24)."""
        size = self._size.predict(properties).clip(0) if self._size else np.ones(len(properties))
        return size[:, None] * self._curve
