"""This module says what the user should know about the home's set-up and readings."""

from collections import defaultdict
from collections.abc import Sequence

from hems_forecast.core.hours import DAY, WEEK, Hour
from hems_forecast.core.series import HOUSEHOLD
from hems_forecast.metering.trust.verdict import Verdict
from hems_forecast.service.snapshot import Health, SeriesView
from hems_forecast.service.source_api import Place

_HABIT_FAULTS = 3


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
    """Warn of each meter that had a fault in the last two days, or several in the last week."""
    by_meter = defaultdict(list)
    for verdict in verdicts:
        if 0 <= now - verdict.end < WEEK:
            # The two halves of a two-way meter are one meter to the user.
            by_meter[verdict.channel.strip("/").partition("/")[0]].append(verdict)
    warnings = []
    for name, faults in by_meter.items():
        recent = [fault for fault in faults if now - fault.end < 2 * DAY]
        is_habit = len({fault.start for fault in faults}) >= _HABIT_FAULTS
        if recent or is_habit:
            longest = max(recent or faults, key=lambda fault: (fault.end - fault.start, fault.end))
            advice = "It has done so several times this week: check how it reports." if is_habit else ""
            warnings.append(Health(f"Meter {name}", "warning", longest.sentence, advice))
    return warnings
