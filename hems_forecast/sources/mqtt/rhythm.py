"""This module learns how long a device may stay silent when nothing is wrong."""

from dataclasses import dataclass, field

from hems_forecast.metering.meters.meter import HOUR, MINUTE

_DAY = 24 * HOUR
_DAYS_KEPT = 7
_WELL_PAST = 4
_SHORTEST_PATIENCE = 30 * MINUTE


@dataclass
class Rhythm:
    """A rhythm keeps the longest silence of each of the last days on which the device reported.

    >>> rhythm = Rhythm()
    >>> for reading in range(1, 200):
    ...     rhythm.note(900 * reading, silence=900)
    >>> rhythm.is_known, rhythm.patience
    (True, 3600)
    """

    longest: list[float] = field(default_factory=list)
    day_began: float = 0.0
    reports_while_idle: bool = False

    def note(self, now: float, silence: float) -> None:
        """Take a reading that ended a silence of so many seconds."""
        if not self.longest or abs(now - self.day_began) >= _DAY:
            self.longest, self.day_began = [*self.longest[1 - _DAYS_KEPT :], silence], now
        self.longest[-1] = max(self.longest[-1], silence)

    @property
    def is_known(self) -> bool:
        """Tell whether the device's pauses have been seen, and not only its reports while it runs."""
        return len(self.longest) > 1 or self.reports_while_idle

    @property
    def patience(self) -> float:
        """A silence of more seconds than this is well past the rhythm. One earlier outage is ignored."""
        usual = sorted(self.longest)[-2] if len(self.longest) > 2 else max(self.longest, default=0)
        return max(_WELL_PAST * usual, _SHORTEST_PATIENCE)
