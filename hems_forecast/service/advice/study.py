"""This module learns from one series' history how it usually runs, and whether it is unusual now."""

from __future__ import annotations

from dataclasses import dataclass

from hems_forecast.advice.runs import Run, usual_run
from hems_forecast.advice.unusual import HOURS_NEEDED, unusual_use
from hems_forecast.core.hours import start_of
from hems_forecast.core.series import HOUSEHOLD
from hems_forecast.core.site import Site
from hems_forecast.forecasting.away import SpecialHours, within, without
from hems_forecast.service.snapshot import SeriesView


@dataclass(frozen=True)
class Study:
    """A study holds for as long as its `basis` is the same."""

    basis: object
    run: Run | None
    alerts: list[dict[str, str]]

    @classmethod
    def of(cls, view: SeriesView, site: Site, special: SpecialHours, last: Study | None) -> Study:
        basis, now = (view.history, view.deferrable, special), view.issued.start
        if last and last.basis == basis:
            return last
        history = without(view.history, special.struck_out)
        recent, title = history.between(now - HOURS_NEEDED, now), None if view.key == HOUSEHOLD else view.name
        alerts = [
            {
                "series": view.name,
                "start": start_of(one.start).isoformat(),
                "kind": one.kind,
                "sentence": one.sentence,
            }
            for one in unusual_use(recent, site, within(special.trips, recent.hours), title)
            if one.ongoing
        ]
        return cls(basis, usual_run(history.trimmed(), view.deferrable), alerts)
