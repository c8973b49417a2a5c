"""This module holds the one type in which MQTT, Home Assistant and files hand over metered energy."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from hems_forecast.core.hours import Floats, Hour, Ints
from hems_forecast.core.quarters import STEP_MINUTES

Role = Literal["load", "grid", "grid_import", "grid_export", "solar", "battery_charge", "battery_discharge"]

MIN_SHARE = 0.5  # A step that was measured for less than this share of its time is missing.


def export_name(grid: str) -> str:
    """Name the channel that holds the outward half of a two-way grid meter."""
    return f"{grid}/export"


@dataclass(frozen=True, eq=False)
class Metered:
    """This is what one meter said, at one step, before anybody judged it.

    `kwh` is the energy measured in each step from the hour `start`, and `share` is how much of the
    step's time that covers. A step without a reading has a share of zero. Energy is negative where
    the meter ran backwards. A channel whose step changed comes as one `Metered` for each step.
    The whole home's own meter is the channel `household`, with the role `load`.

    >>> kettle = Metered.whole("kettle", "load", 100, np.array([0, 0.25, 0, 0, np.nan, 0.5]), 15)
    >>> kettle.end, kettle.share.tolist()
    (102, [1.0, 1.0, 1.0, 1.0, 0.0, 1.0])
    """

    channel: str
    role: Role
    start: Hour
    step_minutes: int
    kwh: Floats
    share: Floats

    def __post_init__(self) -> None:
        if self.step_minutes not in STEP_MINUTES or self.kwh.shape != self.share.shape:
            raise ValueError("metered energy needs a step of 15, 30 or 60 minutes, and a share for each")

    @classmethod
    def whole(cls, channel: str, role: Role, start: Hour, kwh: Floats, step_minutes: int = 60) -> Metered:
        """Build from steps that are each fully measured or else NaN."""
        known = np.isfinite(kwh)
        return cls(channel, role, start, step_minutes, np.where(known, kwh, 0.0), known.astype(np.float64))

    @classmethod
    def from_steps(
        cls, channel: str, role: Role, step_minutes: int, steps: Ints, kwh: Floats, share: Floats
    ) -> Metered:
        """Build from distinct steps in any order, numbered from 1970."""
        steps, per_hour = np.asarray(steps, np.int64), 60 // step_minutes
        start = int(steps.min()) // per_hour if len(steps) else 0
        index = steps - start * per_hour
        columns = (np.bincount(index, column).astype(np.float64) for column in (kwh, share))
        return cls(channel, role, start, step_minutes, *columns)

    @property
    def steps_per_hour(self) -> int:
        return 60 // self.step_minutes

    @property
    def steps(self) -> Ints:
        """These number the steps, counting from 1970."""
        return self.start * self.steps_per_hour + np.arange(len(self.kwh))

    @property
    def end(self) -> Hour:
        """This is the hour after the last one that a step lies in."""
        return self.start - (-len(self.kwh) // self.steps_per_hour)

    def between(self, start: Hour, end: Hour) -> Metered:
        """Give the steps from the hour `start` up to `end`, without padding."""
        first, last = (max(hour - self.start, 0) * self.steps_per_hour for hour in (start, end))
        kwh, share = self.kwh[first:last], self.share[first:last]
        return replace(self, start=max(start, self.start), kwh=kwh, share=share)
