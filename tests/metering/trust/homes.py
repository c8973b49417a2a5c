"""This simulated home uses 12 kWh a day, and its panels make about 15. Its six weeks end at 09:00."""

import numpy as np

from hems_forecast.core.calendar import Calendar
from hems_forecast.metering.home_energy import home_energy
from hems_forecast.metering.metered import Metered

END = 500_016 + 9
HOURS = np.arange(END - 6 * 168, END)
CLOCK, DAY_NUMBER = HOURS % 24, HOURS // 24 - HOURS[0] // 24
_random = np.random.default_rng(1)
USE = np.select([CLOCK < 7, (CLOCK >= 18) & (CLOCK < 22)], [0.25, 1.4], 0.4)
USE = (USE * _random.uniform(0.85, 1.15, len(HOURS))).round(3)
SUN = np.maximum(np.sin((CLOCK - 6.5) / 12 * np.pi), 0) ** 2 * _random.uniform(1.5, 3, 44)[DAY_NUMBER]
SUN = np.where((CLOCK > 6) & (CLOCK < 19), SUN, 0).round(3)
ROLES = {
    "buy": "grid_import",
    "sell": "grid_export",
    "net": "grid",
    "pv": "solar",
    "charge": "battery_charge",
    "discharge": "battery_discharge",
}


def with_panels(use=USE, sun=SUN):
    return {"buy": np.maximum(use - sun, 0), "sell": np.maximum(sun - use, 0), "pv": sun}


def changed(kwh, where, value):
    kwh = np.array(kwh, dtype=float)
    kwh[where] = value
    return kwh


def judged(has_power=True, **meters):
    runs = [Metered.whole(name, ROLES.get(name, "load"), HOURS[0], kwh) for name, kwh in meters.items()]
    return home_energy(runs, Calendar(), has_power=has_power)


def kwh_of(energy, name="household"):
    return next(series for series in energy.loads if series.name == name).at(HOURS)


def hours_right(energy, truth=USE, name="household"):
    """Count the last week's hours that are within 0.1 kWh."""
    return int(np.sum(np.abs(kwh_of(energy, name) - truth)[-168:] <= 0.1))


def is_never_wrong(energy, truth=USE, name="household"):
    return not np.any(np.abs(kwh_of(energy, name) - truth) > 0.1)


def faults(energy):
    return {(verdict.channel, verdict.kind) for verdict in energy.verdicts}
