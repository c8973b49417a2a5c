"""This module says how far to trust a series' forecast, by its error, its entropy, a grade and a sentence."""

from dataclasses import asdict, dataclass
from typing import Any, Literal

import numpy as np

from hems_forecast.core.hours import DAY, WEEK, Hour
from hems_forecast.core.series import LoadSeries
from hems_forecast.core.site import Site
from hems_forecast.forecasting.evaluation import predictability_text
from hems_forecast.forecasting.evaluation.backtest import Plan, backtest
from hems_forecast.forecasting.evaluation.entropy import corrected_entropy, weighted_permutation_entropy
from hems_forecast.forecasting.evaluation.track_record import TrackRecord
from hems_forecast.forecasting.forecaster import Forecaster
from hems_forecast.forecasting.rhythm import running_above
from hems_forecast.forecasting.scores import inside

Grade = Literal["excellent", "good", "fair", "poor", "unknown"]

SCORED_DAYS = 28
_MIN_SCORED_HOURS = 3 * DAY
_USUALLY = 0.8
_GRADE_BELOW: dict[Grade, float] = {"excellent": 0.15, "good": 0.35, "fair": 0.6}
_ENTROPY_HOURS = 2 * 365 * DAY


@dataclass(frozen=True)
class Predictability:
    """Figures are None where there is too little to measure them on."""

    grade: Grade
    sentence: str
    wpe: float | None = None
    wpe_corrected: float | None = None
    scored_hours: int = 0
    mae_kwh: float | None = None
    relative_error: float | None = None
    usual_error_kwh: float | None = None
    usual_daily_error: float | None = None
    inside_80: float | None = None

    def as_dict(self) -> dict[str, Any]:
        return {key: round(it, 4) if isinstance(it, float) else it for key, it in asdict(self).items()}


def assess(
    forecaster: Forecaster, series: LoadSeries, site: Site, now: Hour, record: TrackRecord | None = None
) -> Predictability:
    """Judge the four weeks before `now`: by `record` if it covers most of them, else by a backtest."""
    series, since = series.before(now), now - SCORED_DAYS * DAY
    if not series.measured_hours:
        return Predictability("unknown", predictability_text.NO_READINGS)
    if record is None or len(record.scored(since, now)) < 3 * WEEK:
        record = TrackRecord.of(
            backtest(forecaster, series, site, Plan(warmup_days=1, last_days=SCORED_DAYS + 1))
        )
    record = record.scored(since, now)
    kwh = series.kwh[-_ENTROPY_HOURS:]
    entropies = weighted_permutation_entropy(kwh), corrected_entropy(kwh)
    if len(record) < _MIN_SCORED_HOURS:
        is_new = series.trimmed().start > since
        return Predictability(
            "unknown", predictability_text.TOO_EARLY if is_new else predictability_text.TOO_FEW, *entropies
        )

    relative = float(record.errors.sum() / record.actual.sum()) if record.actual.any() else None
    hourly, daily = float(np.quantile(record.errors, _USUALLY)), _usual_daily_error(record, site)
    grade, sentence = _verdict(series, record, relative, predictability_text.usual_error(hourly, daily))
    return Predictability(
        grade,
        sentence,
        *entropies,
        scored_hours=len(record),
        mae_kwh=float(record.errors.mean()),
        relative_error=relative,
        usual_error_kwh=hourly,
        usual_daily_error=daily,
        inside_80=inside(record.actual, record.p10, record.p90),
    )


def _verdict(
    series: LoadSeries, record: TrackRecord, relative: float | None, usual: str
) -> tuple[Grade, str]:
    if relative is None:
        return "unknown", predictability_text.UNUSED
    if np.ptp(record.actual) < 1e-6:
        return "unknown", predictability_text.constant(float(record.actual[0]))
    grade: Grade = next((name for name, limit in _GRADE_BELOW.items() if relative < limit), "poor")
    if series.is_appliance and (above_standby := running_above(record.actual)) is not None:
        running = record.actual > above_standby
        runs = np.count_nonzero(np.diff(running.astype(int), prepend=0) > 0)
        foreseen = bool(np.mean(record.p50[running] > above_standby) > 0.5)
        if foreseen and grade == "poor":  # A run that is an hour late counts as two whole misses.
            grade = "fair"
        return grade, predictability_text.occasional(runs * WEEK / len(running), foreseen)
    return grade, usual


def _usual_daily_error(record: TrackRecord, site: Site) -> float | None:
    """Give the error in a day's total that four days in five stay within, as a share of the mean day."""
    _, day, hours = np.unique(site.calendar.day_number(record.hours), return_inverse=True, return_counts=True)
    actual, expected = (np.bincount(day, values)[hours >= 20] for values in (record.actual, record.mean))
    if len(actual) < 3 or not actual.any():
        return None
    return float(np.quantile(np.abs(actual - expected), _USUALLY) / actual.mean())
