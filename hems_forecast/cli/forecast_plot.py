"""A picture of each series' last days and its forecast."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, date2num
from matplotlib.figure import Figure

from hems_forecast.cli.terminal import title_of
from hems_forecast.core.calendar import Calendar
from hems_forecast.core.hours import DAY, Floats, Hour
from hems_forecast.core.series import LoadSeries
from hems_forecast.forecasting.engine import Issued

_MAX_PANELS = 12
_HISTORY_HOURS = 3 * DAY
_BLUE, _GREY = "#1f6fd0", "#555555"


def figure_of(results: Sequence[tuple[LoadSeries, Issued]], calendar: Calendar) -> Figure:
    shown = sorted(results, key=lambda result: result[0].is_appliance)[:_MAX_PANELS]
    figure = Figure(figsize=(10, 0.8 + 2.3 * len(shown)), dpi=110, layout="constrained")
    panels = figure.subplots(len(shown), squeeze=False)[:, 0]
    for axes, (load, issued) in zip(panels, shown, strict=True):
        _draw(axes, load, issued, calendar)
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper right", ncols=3, frameon=False)
    left_out = f"; the first {len(shown)} of {len(results)} series" if len(shown) < len(results) else ""
    figure.supxlabel(f"Time in {calendar.timezone}{left_out}", fontsize="medium")
    return figure


def _draw(axes: Axes, load: LoadSeries, issued: Issued, calendar: Calendar) -> None:
    history, forecast = load.between(issued.start - _HISTORY_HOURS, issued.start), issued.forecast
    ahead = _edges(issued.start, len(forecast.mean))
    axes.stairs(
        history.kwh, _edges(history.start, _HISTORY_HOURS), baseline=None, color=_GREY, label="Measured"
    )
    axes.stairs(forecast.mean, ahead, baseline=None, color=_BLUE, linewidth=2, label="Forecast mean")
    low, high = forecast.quantile(0.1), forecast.quantile(0.9)
    axes.stairs(high, ahead, baseline=low, fill=True, color=_BLUE, alpha=0.18, label="80 % range")
    axes.set_title(title_of(load), loc="left", parse_math=False)
    axes.set(ylabel="kWh an hour", ylim=(0, None))
    axes.spines[["top", "right"]].set_visible(False)
    ticks = AutoDateLocator(calendar.zone)
    axes.xaxis.set(major_locator=ticks, major_formatter=ConciseDateFormatter(ticks, calendar.zone))


def _edges(start: Hour, hours: int) -> Floats:
    return date2num(np.arange(start, start + hours + 1).astype("datetime64[h]"))
