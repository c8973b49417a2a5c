"""This module draws each series' last days and its forecast."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, date2num
from matplotlib.figure import Figure

from hems_forecast.cli.solar_and_steps import Grid, ShownForecast, step_words
from hems_forecast.core.calendar import Calendar
from hems_forecast.core.hours import Floats, Hour

_MAX_PANELS = 12
_BLUE, _GREY = "#1f6fd0", "#555555"


def figure_of(results: Sequence[ShownForecast], calendar: Calendar, step: int) -> Figure:
    shown = sorted(results, key=lambda result: result.issued.is_appliance)[:_MAX_PANELS]
    figure = Figure(figsize=(10, 0.8 + 2.3 * len(shown)), dpi=110, layout="constrained")
    panels = figure.subplots(len(shown), squeeze=False)[:, 0]
    for axes, result in zip(panels, shown, strict=True):
        _draw(axes, result, calendar, step)
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper right", ncols=3, frameon=False)
    left_out = f"; the first {len(shown)} of {len(results)} series" if len(shown) < len(results) else ""
    figure.supxlabel(f"Time in {calendar.timezone}{left_out}", fontsize="medium")
    return figure


def _draw(axes: Axes, result: ShownForecast, calendar: Calendar, step: int) -> None:
    history, start = result.history(step), result.issued.start
    mean, low, high = (result.table.columns[name][0] for name in ("mean", "p10", "p90"))
    before, ahead = _edges(start, -len(history), 0, step), _edges(start, 0, len(mean), step)
    axes.stairs(history, before, baseline=None, color=_GREY, label="Measured")
    axes.stairs(mean, ahead, baseline=None, color=_BLUE, linewidth=2, label="Forecast mean")
    axes.stairs(high, ahead, baseline=low, fill=True, color=_BLUE, alpha=0.18, label="80 % range")
    if is_signed := isinstance(result.series, Grid):
        axes.axhline(0, color=_GREY, linewidth=0.5)
        axes.use_sticky_edges = False
    else:
        axes.set_ylim(0, None)
    axes.set_title(
        result.title + (", with import above zero" if is_signed else ""), loc="left", parse_math=False
    )
    axes.set_ylabel(f"kWh each {step_words(step)}")
    axes.spines[["top", "right"]].set_visible(False)
    ticks = AutoDateLocator(calendar.zone)
    axes.xaxis.set(major_locator=ticks, major_formatter=ConciseDateFormatter(ticks, calendar.zone))


def _edges(start: Hour, first: int, last: int, step: int) -> Floats:
    return date2num((60 * start + step * np.arange(first, last + 1)).astype("datetime64[m]"))
