"""The JSON of the forecast, predictability and health topics."""

import json
from collections.abc import Sequence
from dataclasses import asdict
from datetime import UTC, datetime
from typing import Any

import numpy as np

from hems_forecast.core.forecast import Forecast
from hems_forecast.core.hours import Floats, start_of
from hems_forecast.service.health import worst
from hems_forecast.service.snapshot import Health, SeriesView

SCHEMA = 1
DECIMALS = 4


def encode(payload: Any) -> str:
    return json.dumps(payload, separators=(",", ":"), allow_nan=False)


def rounded(values: Floats) -> list[float]:
    return list(np.round(values.astype(np.float64), DECIMALS).tolist())


def _bands(forecast: Forecast) -> dict[str, list[float]]:
    quantiles = {f"p{percent}": rounded(forecast.quantile(percent / 100)) for percent in (10, 50, 90)}
    return {"mean": rounded(forecast.mean), **quantiles}


def total(forecast: Forecast) -> dict[str, float]:
    return {name: round(kwh, DECIMALS) for name, kwh in asdict(forecast.total()).items()}


def forecast_payload(view: SeriesView, hours: int, away: bool) -> dict[str, Any]:
    issued, forecast = view.issued, view.issued.forecast[:hours]
    mu, sigma = forecast.lognormal()
    return {
        "schema": SCHEMA,
        "series": view.name,
        "issued": datetime.fromtimestamp(view.issued_at, UTC).isoformat(timespec="seconds"),
        "start": start_of(issued.start).isoformat(),
        "step_minutes": 60,
        "unit": "kWh",
        "model": issued.model,
        "history_days": round(issued.history_days, 2),
        "stale": view.stale,
        "away": away,
        **_bands(forecast),
        "mu": rounded(mu),
        "sigma": rounded(sigma),
        **({"p_on": rounded(forecast.p_on)} if issued.is_appliance else {}),
        "total": total(forecast),
    }


def predictability_payload(name: str, predictability: dict[str, Any]) -> dict[str, Any]:
    return {**predictability, "schema": SCHEMA, "series": name}


def health_payload(reports: Sequence[Health]) -> dict[str, Any]:
    """Only what is not well, so that the message changes seldom."""
    unwell = [asdict(health) for health in reports if health.state in ("warning", "error")]
    return {"schema": SCHEMA, "state": worst(reports) if unwell else "ok", "problems": unwell}
