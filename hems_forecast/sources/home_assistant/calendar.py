"""This module reads the events of a Home Assistant calendar."""

from datetime import datetime, tzinfo

from hems_forecast.core.hours import DAY, SECONDS_PER_HOUR, Hour, start_of
from hems_forecast.sources.home_assistant.core import Core

_DAYS_AHEAD = 3


def read_events(core: Core, entity: str, zone: tzinfo, now: Hour) -> list[tuple[Hour, Hour]]:
    """List the events that are under way or begin in the next days, to the nearest hour."""
    asked = {"start_date_time": start_of(now - 1), "end_date_time": start_of(now + _DAYS_AHEAD * DAY)}
    reply = core.call(
        "call_service",
        domain="calendar",
        service="get_events",
        service_data={name: moment.isoformat() for name, moment in asked.items()},
        target={"entity_id": entity},
        return_response=True,
    )

    def hour(text: str) -> Hour:
        moment = datetime.fromisoformat(text)  # An event of whole days has only dates.
        return round(moment.replace(tzinfo=moment.tzinfo or zone).timestamp() / SECONDS_PER_HOUR)

    events = [(hour(event["start"]), hour(event["end"])) for event in reply["response"][entity]["events"]]
    return sorted(event for event in events if event[0] < event[1])
