"""This module keeps the whole home's forecasts up to date, and does no work that is not due."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from hems_forecast.core.calendar import Calendar
from hems_forecast.core.forecast import Forecast
from hems_forecast.core.hours import DAY, SECONDS_PER_HOUR, Hour
from hems_forecast.core.quarters import QUARTERS
from hems_forecast.core.series import GRID, HOUSEHOLD, SOLAR, LoadSeries
from hems_forecast.core.site import Site
from hems_forecast.forecasting.drawn import DrawnForecast
from hems_forecast.forecasting.engine import Issued
from hems_forecast.forecasting.forecaster import MAX_HOURS
from hems_forecast.forecasting.grid import GridForecast, free_name
from hems_forecast.forecasting.quarters.revision import REVISED_HOURS, SoFar, revised
from hems_forecast.forecasting.quarters.split import in_quarters
from hems_forecast.forecasting.solar.forecaster import SolarForecaster
from hems_forecast.forecasting.stale import brought_forward
from hems_forecast.metering.metered import Metered
from hems_forecast.service.clock import hour_of
from hems_forecast.service.snapshot import SeriesView
from hems_forecast.service.whole_home.outlook import NOTHING_YET, Outlook, WholeHomeView

_LOOK_SECONDS, _REVISE_SECONDS, _EDITION_SECONDS = 60, 300, 900
# A change of the running hour by this much is published at once, and not only every five minutes.
_LARGE_KWH, _LARGE_SHARE = 0.1, 0.2


@dataclass(frozen=True, eq=False)
class Panels:
    """This is all that is known of a home's panels."""

    history: LoadSeries
    so_far: Metered | None = None
    third_party: LoadSeries | None = None


@dataclass(frozen=True, eq=False)
class _Prior:
    """This is a series' forecast before anything of the running hour was metered."""

    plain: Outlook[Forecast]
    history: LoadSeries
    quarters: DrawnForecast

    @classmethod
    def of(cls, plain: Outlook[Forecast], history: LoadSeries, calendar: Calendar) -> _Prior:
        hours = plain.hours[:REVISED_HOURS] if plain.basis.is_appliance else plain.hours
        return cls(plain, history, in_quarters(hours, history, calendar, plain.basis.start))

    def at(self, now: float, metered: Metered | None) -> Outlook[Forecast]:
        plain, start = self.plain, self.plain.basis.start
        so_far, gone = _so_far(metered, start), now / SECONDS_PER_HOUR - start
        new = revised(plain.hours, self.quarters, self.history, start, so_far, gone)
        return replace(
            plain,
            issued_at=plain.issued_at if new.hours is plain.hours else now,
            hours=new.hours,
            remaining=new.remaining,
            quarters=None if plain.basis.is_appliance else new.quarters,
        )


class WholeHome:
    """Call `refresh` from one thread whenever `is_due`, and after each new forecast. Read `view` from any."""

    def __init__(self) -> None:
        self.view = NOTHING_YET
        self._priors: dict[str, _Prior] = {}
        self._solar: _Prior | None = None
        self._solar_basis: tuple[object, ...] = ()
        self._looked_at = 0.0

    def is_due(self, now: float) -> bool:
        return now // _LOOK_SECONDS != self._looked_at // _LOOK_SECONDS

    def refresh(
        self,
        views: Sequence[SeriesView],
        so_far: Mapping[str, Metered],
        panels: Panels | None,
        site: Site,
        now: float,
    ) -> None:
        """Revise the `views` by what each has metered `so_far` in the running hour, and add the panels."""
        before, self._looked_at, old = self._looked_at, now, self.view
        is_time = now // _REVISE_SECONDS != before // _REVISE_SECONDS
        self._priors = {view.key: self._prior_of(view, site.calendar) for view in views}
        self._solar = self._prior_of_panels(panels, site, now) if panels else None

        loads = {}
        for key, prior in self._priors.items():
            # Each message is a row in Home Assistant's database, so an appliance's waits for a large change.
            is_due = is_time and not prior.plain.basis.is_appliance
            loads[key] = _newer(old.loads.get(key), prior.at(now, so_far.get(key)), is_due)
        solar = None
        if self._solar and panels:
            solar = _newer(old.solar, self._solar.at(now, panels.so_far), is_time)
        if loads == old.loads and solar is old.solar:
            return

        household, grid = loads.get(HOUSEHOLD), old.grid
        if household is not old.loads.get(HOUSEHOLD) or solar is not old.solar:
            grid = _grid(household, solar, free_name(GRID, loads)) if household and solar else None
        pairs = [(old.solar, solar), *((old.loads.get(key), new) for key, new in loads.items())]
        is_news = (
            now // _EDITION_SECONDS != before // _EDITION_SECONDS
            or (loads.keys(), solar is None) != (old.loads.keys(), old.solar is None)
            or any(new and new.quarters and _differs(known, new) for known, new in pairs)
        )
        self.view = WholeHomeView(
            loads, solar, grid, panels.history if panels else None, old.edition + is_news
        )

    def _prior_of(self, view: SeriesView, calendar: Calendar) -> _Prior:
        known = self._priors.get(view.key)
        if known and known.plain.basis is view.issued:
            return known
        return _Prior.of(NOTHING_YET.outlook_of(view), view.history, calendar)

    def _prior_of_panels(self, panels: Panels, site: Site, now: float) -> _Prior:
        hour, key = hour_of(now), free_name(SOLAR, self._priors)
        history, forecaster = panels.history.before(hour), SolarForecaster(panels.third_party)
        outlook = forecaster.outlook(site, np.arange(hour, hour + MAX_HOURS))
        basis = (hour, key, site.calendar, history.start, history.kwh.tobytes(), outlook.tobytes())
        if self._solar and basis == self._solar_basis:
            return self._solar
        moved = brought_forward(history, hour, Calendar())
        issued = forecaster.issue(moved or history, site, hour, MAX_HOURS)
        issued = replace(issued, history_days=history.measured_hours / DAY)
        hours, note = issued.forecast, forecaster.note(issued, site)
        self._solar_basis = basis
        plain = Outlook(key, key, issued, now, moved is not None, hours, hours, note=note)
        return _Prior.of(plain, history, site.calendar)


def _so_far(metered: Metered | None, hour: Hour) -> SoFar | None:
    if metered is None or metered.step_minutes != 60 // QUARTERS or metered.start > hour:
        return None
    running = metered.between(hour, hour + 1)
    kwh, share = (np.pad(values, (0, QUARTERS - len(values))) for values in (running.kwh, running.share))
    is_sound = np.isfinite(kwh) & (share > 0)
    return SoFar(np.where(is_sound, kwh, 0).clip(0), np.where(is_sound, share, 0).clip(0, 1))


def _differs(known: Outlook[Forecast] | None, new: Outlook[Forecast]) -> bool:
    if known is None or known.basis is not new.basis:
        return True
    was = known.hours.mean[0]
    return bool(abs(new.hours.mean[0] - was) > max(_LARGE_KWH, _LARGE_SHARE * was))


def _newer(known: Outlook[Forecast] | None, new: Outlook[Forecast], is_due: bool) -> Outlook[Forecast]:
    return known if known and not (is_due or _differs(known, new)) else new


def _grid(use: Outlook[Forecast], solar: Outlook[Forecast], key: str) -> Outlook[GridForecast]:
    basis: Issued = replace(use.basis, history_days=min(use.basis.history_days, solar.basis.history_days))
    return Outlook(
        key,
        key,
        basis,
        max(use.issued_at, solar.issued_at),
        use.stale or solar.stale,
        GridForecast.of_hours(use.hours, solar.hours),
        GridForecast.of_hours(use.remaining, solar.remaining),
        GridForecast.between(use.quarters, solar.quarters) if use.quarters and solar.quarters else None,
        solar.note,
    )
