"""Which homes count on which days, and how far each has readings of its own to go by."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from hems_forecast.core.hours import DAY, WEEK, Bools, Floats, Ints
from hems_forecast.core.series import LoadSeries
from hems_forecast.forecasting.baselines import MEMORY_DAYS
from hems_forecast.portfolio.data_problems import DataProblem, DataProblems
from hems_forecast.portfolio.homes.customers import Terms
from hems_forecast.portfolio.target import Target

_EPOCH = date(1970, 1, 1)
_HALF_TRUST_HOURS = 12


@dataclass(frozen=True, eq=False)
class Membership:
    """Arrays are (homes, targets). All of it is known at each target's origin."""

    member: Bools
    gone: Bools
    readings: Ints  # hours measured in the last 12 weeks
    stale: Bools

    @classmethod
    def of(cls, homes: Sequence[LoadSeries], terms: Terms, targets: Sequence[Target]) -> Membership:
        origins = np.array([target.origin for target in targets])
        marks = origins - np.array([[0], [DAY], [MEMORY_DAYS * DAY]])
        ever, yesterday, long_ago = np.stack([_measured_before(home, marks) for home in homes], axis=1)
        never_read = np.array([[not len(home.kwh)] for home in homes])
        gone = (ever > 0) & (ever == long_ago) & ~terms.listed[:, None]
        begun = (ever > 0) | never_read | ~np.isnan(terms.join)[:, None]
        return cls(supplied(terms, targets) & begun & ~gone, gone, ever - long_ago, ever == yesterday)

    @property
    def established(self) -> Bools:
        return self.member & (self.readings >= WEEK)

    @property
    def own_weight(self) -> Floats:
        """The share of a home's own forecast: none before a day of readings, all of it after a week."""
        growing = self.readings / (self.readings + _HALF_TRUST_HOURS) * (1 + _HALF_TRUST_HOURS / WEEK)
        return np.where(self.readings < DAY, 0, np.minimum(growing, 1))

    def report(self, homes: Sequence[LoadSeries], column: int, problems: DataProblems) -> None:
        member, readings, stale = self.member[:, column], self.readings[:, column], self.stale[:, column]
        for problem, applies in (
            (DataProblem.STALE, member & stale & (readings > 0)),
            (DataProblem.NO_DATA, member & (readings == 0)),
            (DataProblem.NEW, member & ~stale & (readings < WEEK)),
            (DataProblem.GONE, self.gone[:, column]),
        ):
            problems.note(problem, [homes[row].home for row in np.flatnonzero(applies).tolist()])


def supplied(terms: Terms, targets: Sequence[Target]) -> Bools:
    """(homes, targets): whether the day lies between the home's join and leave dates."""
    days = np.array([(target.day - _EPOCH).days for target in targets])
    return ~(days < terms.join[:, None]) & (days < terms.leave[:, None])


def _measured_before(home: LoadSeries, hours: Ints) -> Ints:
    return np.searchsorted(np.flatnonzero(~np.isnan(home.kwh)), hours - home.start)
