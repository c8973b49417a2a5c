"""This module decides which homes count on which days, and how far each can go by its own readings."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from hems_forecast.core.hours import DAY, WEEK, Bools, Floats, Ints
from hems_forecast.core.series import LoadSeries
from hems_forecast.forecasting.baselines import MEMORY_DAYS
from hems_forecast.portfolio.data_problems import DataProblem, DataProblems
from hems_forecast.portfolio.reading.customers import Terms
from hems_forecast.portfolio.target import Target

_EPOCH = date(1970, 1, 1)
_HALF_TRUST_HOURS = 12
_DAYS_TO_FIRST_READING = 7


@dataclass(frozen=True, eq=False)
class Membership:
    """This tells how each home stands at each target's origin, in (homes, targets) arrays."""

    member: Bools
    gone: Bools
    readings: Ints  # This counts the hours measured in the last 12 weeks.
    stale: Bools
    absent: Bools  # A member is absent if it is stale and has not just joined.

    @classmethod
    def of(cls, loads: Sequence[LoadSeries], terms: Terms, targets: Sequence[Target]) -> Membership:
        origins = np.array([target.origin for target in targets])
        marks = origins - np.array([[0], [DAY], [MEMORY_DAYS * DAY]])
        ever, yesterday, long_ago = np.stack([_measured_before(load, marks) for load in loads], axis=1)
        never_read = np.array([[not len(load.kwh)] for load in loads])
        gone = (ever > 0) & (ever == long_ago) & ~terms.listed[:, None]
        begun = (ever > 0) | never_read | ~np.isnan(terms.join)[:, None]
        member, stale = supplied(terms, targets) & begun & ~gone, ever == yesterday
        just_joined = _day_numbers(targets) - terms.join[:, None] <= _DAYS_TO_FIRST_READING
        return cls(member, gone, ever - long_ago, stale, member & stale & ~just_joined)

    @property
    def established(self) -> Bools:
        return self.member & (self.readings >= WEEK)

    @property
    def own_weight(self) -> Floats:
        """A home's own forecast has no share before a day of readings, and all of it after a week."""
        growing = self.readings / (self.readings + _HALF_TRUST_HOURS) * (1 + _HALF_TRUST_HOURS / WEEK)
        return np.where(self.readings < DAY, 0, np.minimum(growing, 1))

    def report(self, homes: Sequence[str], problems: DataProblems) -> None:
        """Note what is wrong with the homes on the last day."""
        member, readings, stale = self.member[:, -1], self.readings[:, -1], self.stale[:, -1]
        for problem, applies in (
            (DataProblem.STALE, member & stale & (readings > 0)),
            (DataProblem.NO_DATA, member & (readings == 0)),
            (DataProblem.NEW, member & ~stale & (readings < WEEK)),
            (DataProblem.GONE, self.gone[:, -1]),
        ):
            problems.note(problem, [homes[row] for row in np.flatnonzero(applies).tolist()])


def supplied(terms: Terms, targets: Sequence[Target]) -> Bools:
    """Tell for (homes, targets) whether the day lies between the home's join and leave dates."""
    days = _day_numbers(targets)
    return ~(days < terms.join[:, None]) & (days < terms.leave[:, None])


def _day_numbers(targets: Sequence[Target]) -> Ints:
    return np.array([(target.day - _EPOCH).days for target in targets])


def _measured_before(load: LoadSeries, marks: Ints) -> Ints:
    """Count the readings before each of `marks`, (3, targets), whose first row holds the origins."""

    def count(series: LoadSeries, hours: Ints) -> Ints:
        return np.searchsorted(np.flatnonzero(~np.isnan(series.kwh)), hours - series.start)

    if load.revisions:
        return np.column_stack([count(load.known_at(int(own[0])), own) for own in marks.T])
    return count(load, marks)
