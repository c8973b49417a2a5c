"""This module holds the forecasts as they are published: revised to this minute, and in quarter-hours."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Generic, TypeVar

from hems_forecast.core.forecast import Forecast
from hems_forecast.core.series import HOUSEHOLD, LoadSeries
from hems_forecast.forecasting.drawn import DrawnForecast
from hems_forecast.forecasting.engine import Issued
from hems_forecast.forecasting.grid import GridForecast

if TYPE_CHECKING:
    from hems_forecast.service.snapshot import SeriesView

_Hours = TypeVar("_Hours", Forecast, GridForecast)


@dataclass(frozen=True, eq=False)
class Outlook(Generic[_Hours]):
    """An outlook is one series' 48 hours from the start of the running hour. It never changes."""

    key: str
    name: str
    basis: Issued  # This is the forecast before any revision. The grid has the household's.
    issued_at: float
    stale: bool
    hours: _Hours  # The first is the whole running hour, with what has been metered of it.
    remaining: _Hours  # The first is only what is left of the running hour.
    quarters: DrawnForecast | None = None  # An appliance has none.
    note: str | None = None


AnyOutlook = Outlook[Forecast] | Outlook[GridForecast]


@dataclass(frozen=True, eq=False)
class WholeHomeView:
    """This is what the page, the topics and the advice may read of the whole home."""

    loads: Mapping[str, Outlook[Forecast]] = field(default_factory=dict)
    solar: Outlook[Forecast] | None = None
    grid: Outlook[GridForecast] | None = None
    solar_history: LoadSeries | None = None
    edition: int = 0  # This rises each quarter-hour and with any large change, but not with small revisions.

    def outlook_of(self, view: SeriesView) -> Outlook[Forecast]:
        """Give a load's revised forecast, or its plain one if that is newer."""
        known = self.loads.get(view.key)
        if known and known.basis is view.issued:
            return known
        hours = view.issued.forecast
        return Outlook(view.key, view.name, view.issued, view.issued_at, view.stale, hours, hours)

    @property
    def drawn_from_grid(self) -> AnyOutlook | None:
        """Give the series whose positive part is imported, which is the household if there are no panels."""
        return self.grid or self.loads.get(HOUSEHOLD)


NOTHING_YET = WholeHomeView()
