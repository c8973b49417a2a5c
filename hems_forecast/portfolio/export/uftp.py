"""This module writes a UFTP (Shapeshifter) 3.1.0 D-Prognosis."""

import re
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from uuid import uuid4
from xml.etree import ElementTree

import numpy as np

from hems_forecast.core.calendar import Calendar
from hems_forecast.core.errors import InputError
from hems_forecast.core.hours import SECONDS_PER_HOUR, Floats
from hems_forecast.portfolio.export.slots import slot_watts
from hems_forecast.portfolio.result import DayForecast

_DOMAIN = re.compile(r"([a-z0-9]+(-[a-z0-9]+)*\.)+[a-z]{2,}")
_ADDRESS = re.compile(r"ean\.[0-9]{12,34}|ea1\.[0-9]{4}-[0-9]{2}\..{1,244}:.{1,244}")
_ZONE = re.compile(r"(Africa|America|Australia|Europe|Pacific)/[A-Za-z0-9_/]{3,}")


@dataclass(frozen=True)
class Header:
    """Each field is the command-line option of the same name."""

    sender_domain: str
    recipient_domain: str
    congestion_point: str
    timezone: str
    revision: int = 1

    def __post_init__(self) -> None:
        domain = "a domain name such as example.com"
        zone = "the forecast's zone, which must begin with Africa, America, Australia, Europe or Pacific"
        rules = [
            ("--sender-domain", self.sender_domain, _DOMAIN, domain),
            ("--recipient-domain", self.recipient_domain, _DOMAIN, domain),
            (
                "--congestion-point",
                self.congestion_point,
                _ADDRESS,
                "an EAN of 12 to 34 digits, or an ea1 address",
            ),
            ("--timezone", self.timezone, _ZONE, zone),
        ]
        for flag, value, pattern, wanted in rules:
            if not (pattern.fullmatch(value) and value.isprintable()):
                raise InputError(f"UFTP needs {flag}: give {wanted}.")


def entity_address(text: str) -> str:
    """Give a congestion point's address, adding the prefix to an EAN that is written as digits alone."""
    return f"ean.{text}" if text.isdecimal() else text


def prognosis(day: DayForecast, minutes: int, header: Header, level: float | None = None) -> bytes:
    """Give the message with each slot's mean power, or with its quantile at `level`."""
    calendar = Calendar(header.timezone)
    period = calendar.date_of(day.start)
    watts = _whole_watts(
        np.roll(slot_watts(day, minutes, level), _slots_late(day, minutes, calendar, period))
    )
    attributes = {
        "Version": "3.1.0",
        "SenderDomain": header.sender_domain,
        "RecipientDomain": header.recipient_domain,
        "TimeStamp": datetime.now(calendar.zone).isoformat(timespec="seconds"),
        "MessageID": str(uuid4()),
        "ConversationID": str(uuid4()),
        "ISP-Duration": f"PT{minutes}M",
        "TimeZone": header.timezone,
        "Period": period.isoformat(),
        "CongestionPoint": header.congestion_point,
        "Revision": str(header.revision),
    }
    root = ElementTree.Element("D-Prognosis", attributes)
    for number, power in enumerate(watts, start=1):
        ElementTree.SubElement(root, "ISP", Power=str(power), Start=str(number), Duration="1")
    ElementTree.indent(root)
    return bytes(ElementTree.tostring(root, encoding="UTF-8", xml_declaration=True))


def message_id(message: bytes) -> str:
    return ElementTree.fromstring(message).attrib["MessageID"]


def _slots_late(day: DayForecast, minutes: int, calendar: Calendar, period: date) -> int:
    """Count the slots by which the forecast starts after local midnight, as it does in half-hour zones."""
    begins, ends = (
        datetime.combine(period + timedelta(days), time.min, calendar.zone).timestamp() for days in (0, 1)
    )
    late = day.start * SECONDS_PER_HOUR - begins
    if late >= SECONDS_PER_HOUR or ends - begins != len(day.hours) * SECONDS_PER_HOUR:
        raise InputError(
            f"The forecast does not run from midnight to midnight in {calendar.timezone}: "
            "give portfolio forecast and portfolio export the same --timezone."
        )
    if late % (60 * minutes):
        raise InputError(f"Hours in {calendar.timezone} do not line up with the forecast's: use --step 15.")
    return int(late // (60 * minutes))


def _whole_watts(watts: Floats) -> list[int]:
    """Round the running sum, which keeps the day's energy as rounding each slot would not."""
    return [int(power) for power in np.diff(np.cumsum(watts).round(), prepend=0)]
