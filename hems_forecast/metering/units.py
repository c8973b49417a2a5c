"""This module lists the units of power and energy."""

from dataclasses import dataclass

from hems_forecast.core.errors import InputError


@dataclass(frozen=True)
class Unit:
    """A value times `scale` is kW for a power, and kWh for an energy."""

    symbol: str
    is_power: bool
    scale: float


UNITS = (
    Unit("W", True, 1e-3),
    Unit("kW", True, 1),
    Unit("Wh", False, 1e-3),
    Unit("kWh", False, 1),
    Unit("MWh", False, 1e3),
    Unit("Wmin", False, 1e-3 / 60),
)
_BY_SYMBOL = {unit.symbol.lower(): unit for unit in UNITS}


def unit_named(symbol: str) -> Unit:
    """Find a unit in any letter case, but never take milliwatt-hours for megawatt-hours."""
    unit = _BY_SYMBOL.get(symbol.strip().lower())
    if unit is None or symbol.strip() == "mWh":
        known = ", ".join(unit.symbol for unit in UNITS)
        raise InputError(f"Unknown unit {symbol[:20]!r}: use one of {known}.")
    return unit
