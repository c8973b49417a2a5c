"""This module renders the report: the band, the groups, past errors, the clusters and the data's problems."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import datetime

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined

from hems_forecast import __version__
from hems_forecast.core.calendar import Calendar
from hems_forecast.core.hours import DAY, SECONDS_PER_HOUR, Floats
from hems_forecast.portfolio.newcomers.model import Cluster
from hems_forecast.portfolio.report import charts
from hems_forecast.portfolio.report.charts import Chart
from hems_forecast.portfolio.report.issued import by_lead
from hems_forecast.portfolio.result import TOTAL, DayForecast
from hems_forecast.portfolio.run import Portfolio
from hems_forecast.portfolio.scores import score
from hems_forecast.portfolio.target import Target

_DAYS_SHOWN = 7


def render(
    portfolio: Portfolio,
    target: Target,
    days: Sequence[DayForecast],
    *,
    age: str = "",
    warnings: Sequence[str] = (),
    issued: Sequence[DayForecast] | None = None,
) -> str:
    """Give a page without scripts or links for the `days` of a run, which end with `target`."""
    calendar = portfolio.calendar
    totals = [day for day in days if day.group == TOTAL]
    last, backtested = totals[-1], totals[-1].actual is not None
    record = totals if backtested else portfolio.record(target)
    clusters = portfolio.newcomers(target).clusters
    newest = list({day.start: day for day in issued or () if day.group == TOTAL}.values())
    environment = Environment(
        loader=PackageLoader(__package__, "."), autoescape=True, undefined=StrictUndefined
    )
    environment.filters.update(
        kwh=_kwh, percent="{:.1%}".format, local=lambda seconds: _local(seconds, calendar)
    )
    return environment.get_template("page.html").render(
        version=__version__,
        age=age,
        warnings=warnings,
        backtested=backtested,
        portfolio=portfolio,
        last=last,
        origin=last.origin * SECONDS_PER_HOUR,
        groups=[day for day in days if day.start == last.start and day.group != TOTAL],
        day_chart=_band_chart("The forecast and its 80 % band", [last], calendar),
        issued=issued,
        issued_days=len(newest),
        lead_errors=by_lead(issued or ()),
        issued_chart=newest and _band_chart("Issued forecasts and readings", newest[-_DAYS_SHOWN:], calendar),
        record=record,
        on_sample=not backtested and len(portfolio.overview.sample) < portfolio.overview.with_readings,
        errors=score(record),
        record_chart=record and _band_chart("Past forecasts and readings", record[-_DAYS_SHOWN:], calendar),
        clusters=clusters,
        cluster_chart=clusters and _cluster_chart(clusters),
        frame=charts,
    )


def _band_chart(title: str, days: Sequence[DayForecast], calendar: Calendar) -> Chart:
    days = [day for day in days if day.step_minutes == days[-1].step_minutes]

    def joined(name: str) -> Floats:
        return np.concatenate([getattr(day.steps, name) for day in days])

    lines = {"mean": joined("mean")}
    if actual := [day.actual[:-1] for day in days if day.actual is not None]:
        lines["actual"] = np.concatenate(actual)
    times = [_local(seconds, calendar) for day in days for seconds in day.seconds.tolist()]
    every, style = (3, "%H:%M") if len(days) == 1 else (DAY, "%a %d %b")
    on_the_hour = list(enumerate(times))[:: 60 // days[-1].step_minutes]
    labels = {step: time.strftime(style) for step, time in on_the_hour if time.hour % every == 0}
    return Chart.of(title, lines, labels, (joined("p10"), joined("p90")))


def _cluster_chart(clusters: list[Cluster]) -> Chart:
    lines = {f"cluster{number}": cluster.profile for number, cluster in enumerate(clusters, 1)}
    return Chart.of("Each cluster's mean day", lines, {hour: f"{hour:02}:00" for hour in range(0, DAY, 3)})


def _local(seconds: int, calendar: Calendar) -> datetime:
    return datetime.fromtimestamp(int(seconds), calendar.zone)


def _kwh(value: float) -> str:
    return (
        "–" if np.isnan(value) else f"{value:,.{0 if abs(value) >= 1000 else 1 if abs(value) >= 10 else 2}f}"
    )
