"""This module says which topics and sensors the forecasts have, and builds each only when it changes."""

from collections.abc import Callable, Hashable
from functools import partial
from typing import Any

from hems_forecast.core.forecast import Forecast
from hems_forecast.core.series import BASE_LOAD, HOUSEHOLD
from hems_forecast.forecasting.grid import GridForecast
from hems_forecast.service.names import topic_level
from hems_forecast.service.publishing import payloads, sensors
from hems_forecast.service.publishing.optimisers import optimiser_sensors
from hems_forecast.service.publishing.section import Section, Sensor
from hems_forecast.service.snapshot import SeriesView, Snapshot
from hems_forecast.service.whole_home.outlook import AnyOutlook, Outlook

_TITLES = {HOUSEHOLD: "Household", BASE_LOAD: "Base load"}


class ForecastSections:
    def __init__(self) -> None:
        self._built: dict[Hashable, Section] = {}

    def of(self, snapshot: Snapshot) -> list[Section]:
        """Give the sections, of which each stays the same object until what it rests on changes."""
        home, away = snapshot.whole_home, snapshot.away
        wanted: dict[Hashable, Callable[[Snapshot], Section]] = {
            (view, home.loads.get(view.key), home.grid is None, away): partial(_of_load, view)
            for view in snapshot.series
        }
        if home.solar:
            wanted[home.solar, away] = partial(_of_solar, home.solar)
        if home.grid:
            wanted[home.grid, away] = partial(_of_grid, home.grid)
        fed = tuple(view for view in snapshot.series if view.key in _TITLES)
        wanted["optimisers", fed, home.edition] = _for_optimisers
        self._built = {basis: self._built.get(basis) or build(snapshot) for basis, build in wanted.items()}
        return list(self._built.values())


def _of_load(view: SeriesView, snapshot: Snapshot) -> Section:
    outlook, level = snapshot.whole_home.outlook_of(view), topic_level(view.name)
    topics, found = _shared_by_all(outlook, snapshot)
    told = view.predictability and payloads.predictability_payload(view.name, view.predictability)
    topics[f"predictability/{level}"] = told or None
    found.append(sensors.predictability_sensor(view.predictability))
    if view.key == HOUSEHOLD:
        found += sensors.day_sensors(outlook, snapshot.calendar, topics[f"forecast/{level}"])
    return Section(topics, found, view.key, f"{_TITLES.get(view.name, view.name)} forecast")


def _of_solar(solar: Outlook[Forecast], snapshot: Snapshot) -> Section:
    topics, found = _shared_by_all(solar, snapshot)
    found += sensors.day_sensors(solar, snapshot.calendar, topics[f"forecast/{solar.key}"])
    return Section(topics, found, solar.key, _title(solar))


def _of_grid(grid: Outlook[GridForecast], snapshot: Snapshot) -> Section:
    topics, found = _shared_by_all(grid, snapshot)
    return Section(topics, found + sensors.grid_sensors(grid, snapshot.calendar), grid.key, _title(grid))


def _for_optimisers(snapshot: Snapshot) -> Section:
    found = optimiser_sensors(snapshot)
    if any(view.key == HOUSEHOLD for view in snapshot.series):
        drawn = snapshot.whole_home.drawn_from_grid
        found.append(sensors.peak_sensor(payloads.peak_payload(drawn, snapshot.now) if drawn else None))
    return Section({}, found)


def _shared_by_all(outlook: AnyOutlook, snapshot: Snapshot) -> tuple[dict[str, Any], list[Sensor]]:
    level, hours = topic_level(outlook.name), snapshot.horizon_hours
    forecast = payloads.hours_payload(outlook, hours, snapshot.away)
    topics: dict[str, Any] = {f"forecast/{level}": forecast}
    if not outlook.basis.is_appliance:
        quarters = topics[f"quarters/{level}"] = payloads.quarters_payload(outlook, hours, snapshot.away)
        if quarters and outlook is snapshot.whole_home.drawn_from_grid:
            quarters["peak_kw"] = payloads.peak_payload(outlook, snapshot.now)
    return topics, sensors.series_sensors(outlook, forecast)


def _title(outlook: AnyOutlook) -> str:
    return f"{outlook.key.replace('_', ' ').capitalize()} forecast"
