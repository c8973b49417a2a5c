"""The comparison's figures, as PNG images to embed in a page."""

from base64 import b64encode
from io import BytesIO

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, date2num
from matplotlib.figure import Figure

from hems_forecast.core.calendar import Calendar
from hems_forecast.core.hours import DAY, start_of
from hems_forecast.forecasting import nanstats
from hems_forecast.methods.comparison.ranking import Ranking

_BEST, _OTHER, _ACTUAL = "#0072b2", "#b4bcc4", "#222222"
_LEADERS = (_BEST, "#e69f00", "#009e73")
_DAYS_SHOWN = 7


def figure_of(ranking: Ranking, calendar: Calendar) -> str:
    """A data address for one series' three plots."""
    top = max(2.6, 0.24 * len(ranking.table) + 0.8)
    figure = Figure(figsize=(10, top + 3), layout="constrained")
    rows = figure.add_gridspec(2, height_ratios=[top, 3])
    upper, lower = (figure.add_subfigure(rows[row]) for row in range(2))
    bars, hours = upper.subplots(1, 2)
    _errors(bars, ranking)
    _errors_by_hour(hours, ranking)
    _last_days(lower.subplots(), ranking, calendar)
    for axes in figure.axes:
        axes.spines[["top", "right"]].set_visible(False)
    image = BytesIO()
    figure.savefig(image, format="png", dpi=120)
    return f"data:image/png;base64,{b64encode(image.getvalue()).decode()}"


def _errors(axes: Axes, ranking: Ranking) -> None:
    table = ranking.table
    colours = [_BEST if tied else _OTHER for tied in table["tied_with_best"]]
    axes.bar_label(axes.barh(table["method"], 1000 * table["mae"], color=colours), fmt="%.1f", padding=3)
    axes.invert_yaxis()
    axes.margins(x=0.15)
    axes.set(title="Error (blue: tied with the best)", xlabel="MAE, Wh", xlim=(0, None))


def _errors_by_hour(axes: Axes, ranking: Ranking) -> None:
    for method, colour in zip(ranking.table["method"], _LEADERS, strict=False):
        errors = nanstats.mean(np.abs(ranking.actual - ranking.forecasts[method].quantile(0.5)), 0)
        axes.plot(np.arange(1, len(errors) + 1), 1000 * errors, ".-", color=colour, label=method)
    axes.set(title="The leaders' error by the hour", xlabel="Hours ahead", ylabel="MAE, Wh", ylim=(0, None))
    axes.legend(frameon=False, fontsize="small")


def _last_days(axes: Axes, ranking: Ranking, calendar: Calendar) -> None:
    best = ranking.table["method"][0]
    shown = np.s_[-_DAYS_SHOWN:, :DAY]
    forecast, actual = ranking.forecasts[best][shown], ranking.actual[shown]
    hours = ranking.origins[-_DAYS_SHOWN:, None] + np.arange(actual.shape[1])
    times = date2num([start_of(hour) for hour in hours.ravel()])
    low, high = (forecast.quantile(level).ravel() for level in (0.1, 0.9))
    axes.fill_between(times, low, high, color=_BEST, alpha=0.18, linewidth=0, label="80% band")
    axes.plot(times, forecast.quantile(0.5).ravel(), color=_BEST, label="median")
    axes.plot(times, forecast.mean.ravel(), color=_BEST, linestyle=":", label="mean")
    axes.plot(times, actual.ravel(), color=_ACTUAL, linewidth=1, label="measured")
    ticks = AutoDateLocator(tz=calendar.zone)
    axes.xaxis.set(major_locator=ticks, major_formatter=ConciseDateFormatter(ticks, tz=calendar.zone))
    axes.set(ylabel="kWh", ylim=(0, None))
    axes.set_title(f"Last forecasts: {best}", loc="left")
    axes.legend(frameon=False, ncols=4, loc="lower right", bbox_to_anchor=(1, 0.97))
