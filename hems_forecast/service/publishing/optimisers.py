"""This module gives the sensors that EMHASS, Predbat, HAEO and EOS read, each in the shape it expects.

Every feed reaches 48 hours ahead, whatever the horizon. They are spread over several sensors, since the
recorder keeps at most 16 kB of attributes for each.
"""

from datetime import timedelta
from typing import Any

import numpy as np

from hems_forecast.core.calendar import Calendar
from hems_forecast.core.forecast import Forecast
from hems_forecast.core.hours import DAY, Floats, Hour, start_of
from hems_forecast.core.quarters import QUARTERS
from hems_forecast.core.series import BASE_LOAD, HOUSEHOLD
from hems_forecast.service.publishing.payloads import rounded
from hems_forecast.service.publishing.section import Sensor
from hems_forecast.service.snapshot import SeriesView, Snapshot
from hems_forecast.service.whole_home.outlook import Outlook

_UNKNOWN = "None"  # This is how Home Assistant spells it.
_WATTS = {"device_class": "power", "unit_of_measurement": "W"}
_CAUTIOUS = 0.9


def optimiser_sensors(snapshot: Snapshot) -> list[Sensor]:
    views, home = {view.key: view for view in snapshot.series}, snapshot.whole_home
    sensors = [Sensor("optimiser", "Optimiser", _UNKNOWN, {}, _WATTS)]
    if household := views.get(HOUSEHOLD):
        sensors = _load_sensors(household, views.get(BASE_LOAD, household), snapshot)
    return [*sensors, _solar_sensor(home.solar)] if home.solar else sensors


def _load_sensors(household: SeriesView, base: SeriesView, snapshot: Snapshot) -> list[Sensor]:
    outlook_of = snapshot.whole_home.outlook_of
    load, usual, cautious = outlook_of(base), {}, {}
    for name, view in (("predbat", household), ("predbat_base_load", base)):
        hours = outlook_of(view).hours
        usual[name] = _since_midnight(view, hours.mean.cumsum(), snapshot.calendar)
        # A sum of cautious hours would be far more cautious than one day in ten.
        running = np.quantile(hours.draws().cumsum(axis=0), _CAUTIOUS, axis=1)
        cautious[name] = _since_midnight(view, running, snapshot.calendar)
    start = load.basis.start
    sensors = [
        _hourly_sensor("optimiser", "Optimiser", start, load.hours.mean, usual),
        _hourly_sensor("optimiser_p90", "Optimiser p90", start, load.hours.quantile(_CAUTIOUS), cautious),
    ]
    state, attributes = None, {}
    if load.quarters:
        watts = _by_time(start, load.quarters.mean * QUARTERS, QUARTERS)
        state = list(watts.values())[int(snapshot.now // 900) % QUARTERS]
        attributes = {"emhass": watts, "eos": _for_eos(watts, "loadforecast_power_w")}
        # HAEO's shape is too wordy for two days of quarter-hours.
        first_day = dict(list(watts.items())[: DAY * QUARTERS])
        attributes |= _for_haeo(first_day | _by_time(start + DAY, load.hours.mean[DAY:]))
    return [*sensors, Sensor("optimiser_quarters", "Optimiser quarters", state, attributes, _WATTS)]


def _solar_sensor(solar: Outlook[Forecast]) -> Sensor:
    assert solar.quarters
    start = solar.basis.start
    watts = _by_time(start, solar.quarters.mean * QUARTERS, QUARTERS)
    feeds = {
        "emhass_quarters": watts,
        "emhass_p10": _by_time(start, solar.hours.quantile(1 - _CAUTIOUS)),
        "eos": _for_eos(watts, "pvforecast_ac_power"),
    }
    return _hourly_sensor("optimiser_solar", "Optimiser solar", start, solar.hours.mean, feeds)


def _hourly_sensor(sensor_id: str, name: str, start: Hour, kwh: Floats, feeds: dict[str, Any]) -> Sensor:
    watts = _by_time(start, kwh)
    return Sensor(
        sensor_id, name, next(iter(watts.values())), {"emhass": watts, **feeds, **_for_haeo(watts)}, _WATTS
    )


def _by_time(start: Hour, kw: Floats, steps_an_hour: int = 1) -> dict[str, int]:
    first, step = start_of(start), timedelta(hours=1 / steps_an_hour)
    return {(first + number * step).isoformat(): round(1000 * one) for number, one in enumerate(kw.tolist())}


def _for_haeo(watts: dict[str, int]) -> dict[str, Any]:
    """Without `interpolation_mode`, HAEO would join the means with straight lines."""
    forecast = [{"time": time, "value": value} for time, value in watts.items()]
    return {"forecast": forecast, "interpolation_mode": "previous"}


def _for_eos(quarter_watts: dict[str, int], key: str) -> dict[str, Any]:
    return {
        "start_datetime": next(iter(quarter_watts)),
        "interval": "15 minutes",
        key: list(quarter_watts.values()),
    }


def _since_midnight(view: SeriesView, running: Floats, calendar: Calendar) -> dict[str, float]:
    """Give cumulative kWh at each hour's start: what was used today, then the `running` total forecast."""
    start = view.issued.start
    today = np.arange(calendar.first_hour(calendar.date_of(start)), start)
    used = view.history.at(today)
    so_far = np.append(
        0, np.where(np.isnan(used), view.issued.forecast.mean[(today - start) % DAY], used).cumsum()
    )
    totals, first = rounded(np.append(so_far, so_far[-1] + running)), start - len(today)
    return {
        start_of(first + step).astimezone(calendar.zone).isoformat(): kwh for step, kwh in enumerate(totals)
    }
