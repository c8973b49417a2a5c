"""The comparison as one HTML file that needs nothing else."""

from collections.abc import Sequence

from jinja2 import Environment, PackageLoader

from hems_forecast.core.calendar import Calendar
from hems_forecast.methods.comparison.columns import KEY, as_text
from hems_forecast.methods.comparison.plots import figure_of
from hems_forecast.methods.comparison.ranking import Ranking, overall

_MAX_FIGURES = 24


def page_of(title: str, rankings: Sequence[Ranking], notes: Sequence[str], calendar: Calendar) -> str:
    templates = Environment(loader=PackageLoader(__package__, "."), autoescape=True, trim_blocks=True)
    return templates.get_template("page.html").render(
        title=title,
        key=KEY,
        notes=notes,
        overall=overall(rankings),
        rankings=rankings,
        figures=[figure_of(ranking, calendar) for ranking in rankings[:_MAX_FIGURES]],
        as_text=as_text,
    )
