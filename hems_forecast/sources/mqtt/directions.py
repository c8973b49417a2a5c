"""This module works out how much flowed each way through a device, and what that means for its role."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from math import isfinite, isnan
from typing import NamedTuple

from hems_forecast.metering.metered import Role
from hems_forecast.sources.mqtt.layout import Backflow, TopicField, TopicLayout

_ROUNDING_KWH = 0.02  # Two counters of one device are rounded apart, so their difference wobbles.


class TwoWayReading(NamedTuple):
    """This is a device's reading at one time, in its own unit, with all its parts added up."""

    time: float
    main: float
    exported: float | None  # This is None if the device tells no export.
    backflow: Backflow


class Registers:
    """The registers collect the parts of a reading, such as tariffs, phases and the export.

    Counters are added up only as a whole set. Which parts a device has is learnt from its messages:
    a part that comes again shows that the set before it was whole.
    """

    def __init__(self, layout: TopicLayout) -> None:
        self._declared = [(False, one) for one in layout.fields] + [(True, one) for one in layout.exported]
        self._values: dict[tuple[bool, int], float] = {}
        self._fresh: set[tuple[bool, int]] = set()
        self._is_learnt = False
        self._time = 0.0
        self._backflow: Backflow = "left_out"

    def add(
        self, time: float, main: dict[TopicField, float], exported: dict[TopicField, float], is_power: bool
    ) -> Iterator[TwoWayReading]:
        """Take the numbers of one message, and give the readings that it completes."""
        if len(self._declared) == 1:
            yield TwoWayReading(time, sum(main.values()), None, "left_out")
            return
        parts = {(False, one.part): value for one, value in main.items()}
        parts |= {(True, one.part): value for one, value in exported.items()}
        if self._fresh & parts.keys():
            yield from self._whole_set()
        self._values |= parts
        self._fresh |= parts.keys()
        self._time = time
        self._backflow = next((one.backflow for one in exported), self._backflow)
        if is_power or self._fresh >= self._awaited(next(iter(main | exported)).topic):
            yield from self._whole_set()

    def _awaited(self, topic: str) -> set[tuple[bool, int]]:
        if self._is_learnt:
            return set(self._values)
        elsewhere = {(is_export, one.part) for is_export, one in self._declared}
        return elsewhere - {(is_export, one.part) for is_export, one in self._declared if one.topic == topic}

    def _whole_set(self) -> Iterator[TwoWayReading]:
        self._fresh, self._is_learnt = set(), True
        main, exported = (
            [value for (is_export, _), value in self._values.items() if is_export == side]
            for side in (False, True)
        )
        # Tasmota leaves the field empty on a meter that does not count export.
        has_export = exported and not (self._backflow == "maybe_subtracted" and isnan(sum(exported)))
        if main:
            yield TwoWayReading(self._time, sum(main), sum(exported) if has_export else None, self._backflow)


@dataclass
class ImportCount:
    """This takes the export out of a main counter that includes it, or puts it back into a net one.

    A counter shows itself to be net by falling while the export rises.
    """

    main: float | None = None
    exported: float | None = None
    imported: float | None = None
    net_from: float | None = None  # The export counter stood here when the main one proved to be net.

    def of(self, reading: TwoWayReading, scale: float) -> float:
        """Give the count of what flowed forward. The reading times `scale` is in kWh."""
        _, main, exported, backflow = reading
        if exported is None or backflow == "left_out":
            return main
        if not isfinite(main - exported):
            return main - exported if backflow == "added" else main
        if backflow == "added":
            imported = main - exported
        else:
            self._learn(main, exported, scale)
            imported = main if self.net_from is None else main + max(exported - self.net_from, 0)
        if self.imported is None or not 0 < (self.imported - imported) * scale <= _ROUNDING_KWH:
            self.imported = imported
        return self.imported

    def _learn(self, main: float, exported: float, scale: float) -> None:
        if self.main is not None and self.exported is not None:
            fall, rise = self.main - main, exported - self.exported
            is_news = self.net_from is None or exported < self.net_from  # The counters may have been reset.
            if is_news and rise > 0 and 0 < fall <= rise + _ROUNDING_KWH / scale:
                self.net_from = self.exported
        self.main, self.exported = main, exported


def flow_of(role: Role, imported: float, reading: TwoWayReading, twin_roles: Collection[Role]) -> float:
    """Give the value that a role wants from a device that counts both ways.

    `twin_roles` are those of the other loads on the same topic. A battery or an inverter with one load
    gives the difference, so that neither direction is lost.
    """
    if reading.exported is None or role in ("load", "grid", "grid_import"):
        return imported
    # A plug knows which side its socket is on. Which way a clamp points is up to its owner.
    is_plug = reading.backflow == "added"
    if role == "solar":
        return reading.main if is_plug else imported - reading.exported
    if role == "battery_charge":
        return imported if "battery_discharge" in twin_roles else imported - reading.exported
    if role == "grid_export" or "battery_charge" in twin_roles:
        return reading.exported
    return reading.exported - imported if is_plug else imported - reading.exported
