"""What power meters and energy counters have in common."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field

from hems_forecast.core.hours import DAY, Floats
from hems_forecast.metering.meters.energy_bins import Ledger, MeteredHour

MINUTE, HOUR = 60.0, 3600.0
NEVER = -1e18  # a time before every reading that JSON can hold
MAX_KW = 100.0  # more than a house connection carries
IDLE_KW = 0.01  # standby
LONGEST_OFF = 14 * DAY * HOUR  # a device silent for longer is gone, not off


@dataclass(slots=True)
class Oddities:
    """Counts of what was not taken at face value."""

    late: int = 0
    glitches: int = 0
    negative: int = 0
    resets: int = 0
    gaps: int = 0


@dataclass(slots=True, kw_only=True)
class Meter(ABC):
    """Turns readings in time order into hours. Times are Unix seconds; NaN means "unavailable"."""

    scale: float = 1.0  # from the readings' unit to kW or kWh
    max_kw: float = MAX_KW
    time: float = NEVER  # of the latest reading
    ledger: Ledger = field(default_factory=Ledger)
    oddities: Oddities = field(default_factory=Oddities)

    @property
    @abstractmethod
    def is_unavailable(self) -> bool:
        """The latest reading had no usable value."""

    @abstractmethod
    def add(self, time: float, value: float) -> None:
        """Take one reading. One from before the latest is counted and skipped."""

    @abstractmethod
    def finish(self, until: float | None = None) -> list[MeteredHour]:
        """End the readings, silent up to `until`, and give every hour not yet taken."""

    @abstractmethod
    def take_finished(self) -> list[MeteredHour]:
        """Give, once, the hours that no further reading can change."""

    def add_many(self, times: Floats, values: Floats) -> None:
        """Take readings that rise in time, all later than the latest."""
        add = self.add
        for time, value in zip(times.tolist(), values.tolist(), strict=True):
            add(time, value)
