"""This module holds the solar forecaster, which needs no position, tilt or peak power."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from hems_forecast.core.forecast import LEVELS, Forecast, SharedErrors
from hems_forecast.core.hours import DAY, Bools, Floats, Hour, Ints
from hems_forecast.core.series import LoadSeries
from hems_forecast.core.site import Site
from hems_forecast.forecasting import nanstats
from hems_forecast.forecasting.baselines import FALLBACK, MEMORY_DAYS
from hems_forecast.forecasting.engine import Issued, has_a_day
from hems_forecast.forecasting.forecaster import MAX_HOURS
from hems_forecast.forecasting.past import Past
from hems_forecast.forecasting.solar.clear_sky import ClearSky, without_lumps
from hems_forecast.forecasting.solar.expected import fitted_share, guides_of, with_last_hours
from hems_forecast.forecasting.solar.like_hours import from_like_hours

# A dull day is dull for hours. A weather forecast foresees much of that, so less is left to share.
_SHARED, _SHARED_BESIDE_A_GUIDE = SharedErrors(0.1, 0.75, 0.85), SharedErrors(0.05, 0.75, 0.73)
_KNOWN = MEMORY_DAYS * DAY
_ASLEEP_KWH = 0.02  # An inverter's own use at night can be metered as yield.
_ASLEEP_SHARE = 0.005
_HEADROOM = 1.03
_SETTLED_DAYS = 14
_TYPICAL_PEAK_KWH = 3.0


@dataclass(frozen=True)
class SolarForecaster:
    """This learns from the panels' history, and uses any forecast of sunlight, cloud or their yield.

    `third_party` holds another service's forecasts of the yield, for past hours and coming ones.
    Any history will do, even none, since the general fallback would not know that nights are dark.
    """

    third_party: LoadSeries | None = None
    name = "solar"

    def forecast(self, past: Past, hours: int) -> Forecast:
        cases = [self._from_history(past[case : case + 1]) for case in range(len(past))]
        knots, mean = (np.stack(column)[:, :hours] for column in zip(*cases, strict=True))
        is_guided = self.is_guided(past.site, past.targets(hours)).mean() > 0.5
        shared = _SHARED_BESIDE_A_GUIDE if is_guided else _SHARED
        return replace(Forecast.from_knots(knots, mean), shared_errors=shared)

    def issue(self, solar: LoadSeries, site: Site, start: Hour, hours: int) -> Issued:
        """Forecast one home's panels from the hour `start`."""
        past = Past.of_many([solar], site, start)
        model = self.name if has_a_day(past)[0] else FALLBACK.name
        days = past.history(0).measured_hours / DAY
        return Issued(solar.name, solar.home, False, start, model, days, self.forecast(past, hours)[0])

    def is_guided(self, site: Site, hours: Ints) -> Bools:
        """Say which hours have a forecast of the yield, of sunlight or of cloud."""
        return np.isfinite(self.outlook(site, hours)).sum(axis=0) > 0

    def note(self, issued: Issued, site: Site) -> str | None:
        """Say why the range of a forecast is wider than it could be, if it is."""
        if issued.model == FALLBACK.name:
            return "The panels have under a day of readings, so their forecast is a rough guess."
        daylight = issued.start + np.flatnonzero(issued.forecast.mean > 0)
        if (is_guided := self.is_guided(site, daylight)).all():
            return None
        some = "some of the hours" if is_guided.any() else "the hours ahead"
        return f"There is no forecast of cloud or sunlight for {some}, so solar's range is wider."

    def outlook(self, site: Site, hours: Ints) -> Floats:
        """Give the forecasts of the yield, of sunlight and of cloud, on a new first axis."""
        kwh = self.third_party.at(hours) if self.third_party else np.full(hours.shape, np.nan)
        return np.stack([kwh, site.weather.at(hours, "ghi_wm2"), site.weather.at(hours, "cloud_pct")])

    def _from_history(self, case: Past) -> tuple[Floats, Floats]:
        """Give one case's knots and means for `MAX_HOURS`."""
        hours = case.origins[0] + np.arange(-_KNOWN, MAX_HOURS)
        kwh = np.concatenate([without_lumps(case.loads(_KNOWN)[0]), np.full(MAX_HOURS, np.nan)])
        outlook = self.outlook(case.site, hours)
        sky = _sky(kwh, outlook, case.site.calendar.hour_of_day(hours))
        share, guides = sky.share(kwh), guides_of(sky, *outlook)
        # An inverter's limit shows only once there has been time for a clear day.
        is_settled = np.count_nonzero(~np.isnan(kwh)) >= _SETTLED_DAYS * DAY
        most = _HEADROOM * max(np.nanmax(kwh), sky.peak[-1]) if is_settled else np.inf

        knots, mean = np.zeros((len(hours), len(LEVELS))), np.zeros(len(hours))
        lit = _KNOWN + np.flatnonzero(sky.best[_KNOWN:] > min(_ASLEEP_KWH, _ASLEEP_SHARE * sky.peak[-1]))
        available = ~np.isnan(guides[:, lit].T)
        for used in np.unique(available, axis=0):
            fitted = fitted_share(sky, share, guides, used, case.site.weather.at(hours))
            targets = lit[(available == used).all(axis=1)]
            for day in np.unique((targets - _KNOWN) // DAY):
                own = targets[(targets - _KNOWN) // DAY == day]
                expected = with_last_hours(sky, share, fitted, day, is_guided=used.any())
                knots[own], mean[own] = from_like_hours(sky, share, expected, own, most)
        return knots[_KNOWN:], mean[_KNOWN:]


def _sky(kwh: Floats, outlook: Floats, clock: Ints) -> ClearSky:
    """Estimate the clear sky, guessing it for the coming hours whose like was never measured."""
    sky = ClearSky.of(kwh)
    best, peak = sky.best.copy(), sky.peak.copy()
    if np.isnan(best[_KNOWN:]).any():
        third_party, ghi = outlook[0, _KNOWN:], np.fmax(ClearSky.of(outlook[1]).best, outlook[1])[_KNOWN:]
        by_clock = np.sin((clock[_KNOWN:] - 5.5) * np.pi / 14).clip(0) ** 2 * (clock[_KNOWN:] > 5)
        shape = nanstats.fill(ghi / 800, by_clock)
        seen = ~np.isnan(best[_KNOWN:])
        size = (best[_KNOWN:][seen].sum() + 0.2 * _TYPICAL_PEAK_KWH) / (shape[seen].sum() + 0.2)
        # An inverter that has reported for days, but never at this hour, sleeps through it.
        is_new = np.count_nonzero(~np.isnan(kwh)) < DAY
        guess = nanstats.fill(third_party, size * shape) if is_new else 0
        best[_KNOWN:] = nanstats.fill(best[_KNOWN:], guess)
        peak[_KNOWN:] = best[_KNOWN:].max()
    return ClearSky(best, peak)
