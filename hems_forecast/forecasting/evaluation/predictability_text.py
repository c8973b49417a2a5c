"""This module puts predictability into a householder's words."""

from math import ceil, floor, log10

NO_READINGS = "No readings yet; the forecast is only a wide guess."
TOO_EARLY = "Too early to say; the error is measured after four days of readings."
TOO_FEW = "Too few readings in the last four weeks to measure the error."
UNUSED = "Has used nothing in the last four weeks, and is forecast to stay off."


def usual_error(hourly_kwh: float, daily_share: float | None) -> str:
    hourly = f"Usually within {_energy(_round_up(hourly_kwh))} an hour"
    if daily_share is None:
        return f"{hourly}."
    if daily_share >= 1:
        return f"{hourly}; the day's total cannot be foreseen."
    return f"{hourly}; the day's total within {max(ceil(100 * daily_share), 1)} %."


def constant(kwh: float) -> str:
    return f"Reads exactly {_energy(kwh)} every hour; its meter may be frozen, so check it."


def occasional(runs_a_week: float, on_schedule: bool) -> str:
    timing = ", mostly at the expected hours" if on_schedule else "; the hour cannot be foreseen"
    return f"Runs {_how_often(runs_a_week)}{timing}."


def _how_often(a_week: float) -> str:
    for period, weeks in (("day", 1 / 7), ("week", 1), ("month", 4.35)):
        if a_week * weeks >= 0.85:
            times = round(a_week * weeks)
            return f"about { {1: 'once', 2: 'twice'}.get(times, f'{times} times') } a {period}"
    return "less than once a month"


def _round_up(kwh: float) -> float:
    """Round to one figure, or two if the first is a 1. Rounding up keeps the sentence true."""
    kwh = max(kwh, 0.001)
    step = max(10.0 ** floor(log10(kwh / 2)), 0.001)
    return ceil(kwh / step - 1e-9) * step


def _energy(kwh: float) -> str:
    return f"{kwh * 1000:.3g} Wh" if kwh < 0.1 else f"{kwh:.4g} kWh"
