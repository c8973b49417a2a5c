"""This module builds the JSON of the forecast, quarter-hour, predictability and health topics."""

import json
from collections.abc import Sequence
from dataclasses import asdict
from datetime import UTC, datetime, timedelta
from typing import Any

import numpy as np

from hems_forecast.core.forecast import Forecast, Total
from hems_forecast.core.hours import DAY, SECONDS_PER_HOUR, Floats, start_of
from hems_forecast.core.quarters import QUARTERS
from hems_forecast.forecasting.drawn import DrawnForecast
from hems_forecast.forecasting.grid import GridForecast
from hems_forecast.service.health import worst
from hems_forecast.service.snapshot import Health
from hems_forecast.service.whole_home.outlook import AnyOutlook

SCHEMA = 1
DECIMALS = 4


def encode(payload: Any) -> str:
    return json.dumps(payload, separators=(",", ":"), allow_nan=False)


def rounded(values: Floats) -> list[float]:
    return list((np.round(values.astype(np.float64), DECIMALS) + 0).tolist())  # Adding zero unsigns a zero.


def figures(total: Total) -> dict[str, float]:
    return {name: round(value, DECIMALS) + 0 for name, value in asdict(total).items()}


def hours_payload(outlook: AnyOutlook, hours: int, away: bool) -> dict[str, Any]:
    forecast = outlook.hours[:hours]
    return _payload(outlook, forecast, 60, away) | {"total": figures(forecast.total())}


def quarters_payload(outlook: AnyOutlook, hours: int, away: bool) -> dict[str, Any] | None:
    if outlook.quarters is None:
        return None
    quarters = outlook.quarters[: hours * QUARTERS]
    steps = quarters if isinstance(quarters, GridForecast) else quarters.unsigned()
    total = figures(outlook.hours[:hours].total())
    return _payload(outlook, steps, quarters.step_minutes, away) | {"total": total}


def peak_payload(outlook: AnyOutlook, now: float) -> dict[str, Any] | None:
    """Give the highest quarter-hour of the 24 hours from the running quarter, as a power in kW."""
    if outlook.quarters is None:
        return None
    first = int(np.clip((now / SECONDS_PER_HOUR - outlook.basis.start) * QUARTERS, 0, QUARTERS - 1))
    peak = outlook.quarters[first : first + DAY * QUARTERS].peak()
    time = start_of(outlook.basis.start) + timedelta(hours=(first + peak.step) / QUARTERS)
    return {"time": time.isoformat(), **figures(peak.kw)}


def _payload(
    outlook: AnyOutlook, steps: Forecast | DrawnForecast, minutes: int, away: bool
) -> dict[str, Any]:
    payload = {
        "schema": SCHEMA,
        "series": outlook.name,
        "issued": datetime.fromtimestamp(outlook.issued_at, UTC).isoformat(timespec="seconds"),
        "start": start_of(outlook.basis.start).isoformat(),
        "step_minutes": minutes,
        "unit": "kWh",
        "model": outlook.basis.model,
        "history_days": round(outlook.basis.history_days, 2),
        "stale": outlook.stale,
        "away": away,
        "mean": rounded(steps.mean),
        **{f"p{percent}": rounded(steps.quantile(percent / 100)) for percent in (10, 50, 90)},
    }
    if isinstance(steps, GridForecast):
        payload |= {"import_mean": rounded(steps.imported.mean), "export_mean": rounded(steps.exported.mean)}
    if isinstance(steps, Forecast):
        payload |= dict(zip(("mu", "sigma"), map(rounded, steps.lognormal()), strict=True))
        payload |= {"p_on": rounded(steps.p_on)} if outlook.basis.is_appliance else {}
    return payload | ({"note": outlook.note} if outlook.note else {})


def predictability_payload(name: str, predictability: dict[str, Any]) -> dict[str, Any]:
    return {**predictability, "schema": SCHEMA, "series": name}


def health_payload(reports: Sequence[Health]) -> dict[str, Any]:
    """List only what is not well, so that the message changes seldom."""
    unwell = [asdict(health) for health in reports if health.state in ("warning", "error")]
    return {"schema": SCHEMA, "state": worst(reports) if unwell else "ok", "problems": unwell}
