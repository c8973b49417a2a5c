"""The service reads the time from a clock that it is given, which may be simulated and may jump."""

from collections.abc import Callable
from dataclasses import dataclass
from math import inf

from hems_forecast.core.hours import SECONDS_PER_HOUR, Hour

Clock = Callable[[], float]  # It gives the seconds since 1970.


def hour_of(now: float) -> Hour:
    return int(now // SECONDS_PER_HOUR)


@dataclass
class Every:
    """This pace starts at once, and does not stall when the clock is set back."""

    seconds: float
    last: float = -inf

    def is_due(self, now: float) -> bool:
        if due := not 0 <= now - self.last < self.seconds:
            self.last = now
        return due
