"""This module holds what power meters and energy counters have in common."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from typing import Self

from hems_forecast.core.hours import DAY, Floats
from hems_forecast.metering.meters.energy_bins import Bin, EnergyBins

MINUTE, HOUR = 60.0, 3600.0
NEVER = -1e18  # This lies before every reading, and unlike -inf it fits in JSON.
MAX_KW = 100.0  # No house connection carries more.
IDLE_KW = 0.01  # A device that takes no more is on standby.
LONGEST_OFF = 14 * DAY * HOUR  # A device that is silent for longer is gone, not off.


@dataclass(slots=True)
class Oddities:
    """These count the readings that a meter did not take at face value."""

    late: int = 0
    glitches: int = 0
    negative: int = 0
    resets: int = 0
    gaps: int = 0


@dataclass(slots=True, kw_only=True)
class Meter(ABC):
    """A meter turns readings, in time order, into bins of energy.

    Times are Unix seconds, and a value of NaN means that the sensor is unavailable.
    """

    scale: float = 1.0  # A reading times this is in kW or kWh.
    max_kw: float = MAX_KW
    signed: bool = False  # Energy may flow backwards, and is then negative.
    time: float = NEVER  # The latest reading was taken then.
    bins: EnergyBins = field(default_factory=EnergyBins)
    oddities: Oddities = field(default_factory=Oddities)

    @property
    @abstractmethod
    def is_unavailable(self) -> bool:
        """Tell whether the latest reading had no usable value."""

    @abstractmethod
    def add(self, time: float, value: float) -> None:
        """Take one reading. One from before the latest is counted and skipped."""

    @abstractmethod
    def close(self, until: float | None = None) -> list[Bin]:
        """End the readings, with silence up to `until`, and give every bin that is not yet taken."""

    @abstractmethod
    def take_settled(self) -> list[Bin]:
        """Remove and give the bins of the hours that no further reading can change."""

    def copy(self) -> Self:
        """Give a meter that goes on from here by itself. This runs often, and `deepcopy` is slow."""
        return replace(self, bins=self.bins.copy(), oddities=replace(self.oddities))

    def add_many(self, times: Floats, values: Floats) -> None:
        """Take readings that rise in time, all later than the latest."""
        add = self.add
        for time, value in zip(times.tolist(), values.tolist(), strict=True):
            add(time, value)
