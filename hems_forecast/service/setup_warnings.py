"""This module says what the user should know about the home's set-up and readings."""

from collections.abc import Sequence

from hems_forecast.core.hours import DAY, Hour
from hems_forecast.core.series import HOUSEHOLD
from hems_forecast.metering.trust.verdict import Verdict
from hems_forecast.service.snapshot import Health, SeriesView
from hems_forecast.service.source_api import Place


def setup_warnings(place: Place, views: Sequence[SeriesView], warnings: Sequence[str]) -> list[Health]:
    found = []
    if not views:
        advice = "Set up Home Assistant's Energy dashboard, add loads to the options, or import a file."
        found.append(Health("Loads", "waiting", "There is nothing to forecast yet.", advice))
    elif not place.timezone:
        advice = "Set the option timezone, so that days begin at your midnight."
        found.append(Health("Time zone", "warning", "The home's clock is taken to be UTC.", advice))
    if views and not any(view.key == HOUSEHOLD for view in views):
        advice = f"To forecast it too, add its meter as a load named {HOUSEHOLD}."
        found.append(Health("Whole home", "waiting", "Only appliances are measured.", advice))
    if stale := [view.name for view in views if view.stale]:
        detail = f"There are hardly any readings of the last two weeks for {', '.join(stale)}."
        advice = "Older ones stand in, so the forecast may be off until a day of new readings has come."
        found.append(Health("Old readings", "warning", detail, advice))
    if warnings:
        found.append(Health("Balance", "warning", " ".join(warnings)))
    return found


def meter_warnings(verdicts: Sequence[Verdict], now: Hour) -> list[Health]:
    """Give one warning for each meter that had a fault in the last two days, on its longest one."""
    longest: dict[str, Verdict] = {}
    for verdict in sorted(verdicts, key=lambda one: one.start - one.end):
        if 0 <= now - verdict.end < 2 * DAY:
            # The two halves of a two-way meter are one meter to the user.
            longest.setdefault(verdict.channel.strip("/").partition("/")[0], verdict)
    return [Health(f"Meter {name}", "warning", one.sentence) for name, one in longest.items()]
