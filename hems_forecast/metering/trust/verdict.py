"""This module holds the type for a judgement on some hours of one meter."""

from dataclasses import dataclass
from typing import Literal

from hems_forecast.core.hours import Hour

Fault = Literal["stalled", "frozen", "leap", "late", "reversed"]


@dataclass(frozen=True)
class Verdict:
    """The hours of `channel` from `start` up to `end` are not what the meter said they were.

    The readings before the hour `found` were the first that showed it.
    """

    channel: str
    start: Hour
    end: Hour
    found: Hour
    kind: Fault
    sentence: str
