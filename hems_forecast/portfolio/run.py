"""From streamed homes to a portfolio's forecasts. A backtest is the same run over many days."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from datetime import date, time, timedelta
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from joblib import cpu_count

from hems_forecast.core.errors import InputError
from hems_forecast.core.hours import DAY, WEEK
from hems_forecast.core.series import LoadSeries
from hems_forecast.core.site import Site
from hems_forecast.forecasting.evaluation.backtest import Plan
from hems_forecast.portfolio.data_problems import DataProblem, DataProblems
from hems_forecast.portfolio.homes.batch import Batch, add_up
from hems_forecast.portfolio.homes.customers import Customers
from hems_forecast.portfolio.homes.group_sums import GroupSums
from hems_forecast.portfolio.homes.households import needs_training
from hems_forecast.portfolio.homes.membership import Membership
from hems_forecast.portfolio.homes.overview import BATCH, Overview
from hems_forecast.portfolio.homes.shared_homes import add_shared
from hems_forecast.portfolio.homes.workers import run_all
from hems_forecast.portfolio.newcomers.encoding import EncodedProperties
from hems_forecast.portfolio.newcomers.model import Newcomers
from hems_forecast.portfolio.result import DayForecast
from hems_forecast.portfolio.settings import Aggregation, Settings
from hems_forecast.portfolio.sharing.message import SharedForecast
from hems_forecast.portfolio.target import Target
from hems_forecast.portfolio.total.combine import day_forecasts
from hems_forecast.portfolio.total.recent_totals import REPLAY_DAYS, SampleRecord
from hems_forecast.sources.files.loads import HomeBatch

Progress = Callable[[str, int, int | None], None]  # the stage, steps just done, and steps in all
Shared = Callable[[], Iterable[SharedForecast]]  # streams the collected forecasts, anew on each call

_RECORD_DAYS = 14
_DAYS_AT_ONCE = 64
_GROUP_DAYS_AT_ONCE = {Aggregation.RECONCILED: 2048, Aggregation.PAPER: 128}
_WORTH_PROCESSES = 5000  # home-days; fewer are done before other processes have started


@dataclass
class Portfolio:
    """Homes that have been read, ready to be forecast."""

    overview: Overview
    site: Site
    customers: Customers
    settings: Settings
    progress: Progress
    shared: Shared
    members: int = 0  # on the last day forecast, as are the problems
    _day_problems: DataProblems = field(default_factory=DataProblems)
    _newcomers: dict[Target, Newcomers] = field(default_factory=dict)

    @property
    def problems(self) -> DataProblems:
        both = DataProblems()
        both.add(self.overview.problems)
        both.add(self._day_problems)
        return both

    @property
    def notes(self) -> list[str]:
        """What was assumed in reading the files."""
        return [*self.overview.notes, *self.customers.notes]

    def lacks_weather(self, day: DayForecast) -> bool:
        """Homes that share their forecast have used their own weather."""
        return bool(self.overview.spans) and bool(np.isnan(self.site.weather.at(day.hours)).all())

    def forecast(self, day: date | None = None) -> list[DayForecast]:
        """The total, then each group; by default for the local day after the last reading."""
        target = self.target(day)
        if not (days := self._run([target], self.overview.without_readings)):
            raise _no_member(target)
        return [replace(forecast, actual=None, yesterday=None) for forecast in days]

    def target(self, day: date | None = None) -> Target:
        start, end = self.overview.period()
        if day and day <= (first := self.site.calendar.date_of(start)):
            raise InputError(f"No reading is older than {day}: choose a --day after {first}.")
        return Target.after(self.site.calendar, end, day)

    def record(self, target: Target) -> list[DayForecast]:
        """Backtest the sampled homes over the two weeks before `target`, from as far ahead."""
        start = self.overview.period()[0]
        recent = [target.earlier(back) for back in range(_RECORD_DAYS, 0, -1)]
        recent = [day for day in recent if day.origin >= start + WEEK and day.hours[-1] < target.origin]
        if not recent or not self.overview.sample:
            return []
        batches, customers = [HomeBatch(self.overview.sample)], self.customers.without_groups()
        with open_portfolio(batches, self.site, customers, self.settings, self.progress) as sample:
            return sample._run(recent)

    def backtest(self, plan: Plan) -> list[DayForecast]:
        """At midnight the day that begins is forecast, and at any other time the next."""
        if not self.overview.spans:
            raise InputError("Shared forecasts hold no readings to test against: give meter files.")
        calendar, (start, end) = self.site.calendar, self.overview.period()
        first, last = calendar.date_of(start), calendar.date_of(end - 1)
        days = (first + timedelta(days=number) for number in range((last - first).days + 1))
        targets = [Target(calendar, day, int(plan.at != time.min), plan.at) for day in days]
        targets = [target for target in targets if target.origin >= start + plan.warmup_days * DAY]
        if not targets:
            raise InputError(
                f"The readings cover {(end - start) / DAY:.1f} days, which leaves none to test after "
                f"{plan.warmup_days} days of warm-up: add readings, or lower --warmup-days."
            )
        tested = self._run(targets[-plan.last_days :] if plan.last_days else targets)
        if not tested:
            raise _no_member(targets[-1])
        self._day_problems.note(DataProblem.UNTESTED, self.overview.without_readings)
        return tested

    def newcomers(self, target: Target) -> Newcomers:
        if target not in self._newcomers:
            self._newcomers[target] = Newcomers(
                self.overview.sample,
                self._traits,
                self.site,
                target,
                self.settings.newcomers,
                self.settings.seed,
            )
        return self._newcomers[target]

    @cached_property
    def _traits(self) -> EncodedProperties:
        return EncodedProperties(self.customers.properties)

    def _run(self, targets: list[Target], unread: Sequence[str] = ()) -> list[DayForecast]:
        """Forecast the homes with readings, and the `unread` ones as new customers."""
        reconciled = self.settings.method is Aggregation.RECONCILED
        sample = [series.home for series in self.overview.sample] if reconciled else []
        replays = SampleRecord(sample, self.customers.terms(sample).group)
        trained = needs_training(self.settings.model)
        earlier = (
            [targets[0].earlier(back) for back in range(REPLAY_DAYS, 0, -1)] if sample and not trained else []
        )
        room = _GROUP_DAYS_AT_ONCE[self.settings.method] // len(self.customers.groups)
        size = len(targets) if trained else min(max(room, 1), _DAYS_AT_ONCE)
        days = []
        for first in range(0, len(targets), size):
            span = targets[first : first + size]
            tallies = self._add_up(span, [] if first else earlier, replays, len(targets), unread)
            for target, tally in zip(span, tallies, strict=True):
                sharing = (home for home in self.shared() if home.home not in self.overview.outsized)
                shared = add_shared(
                    tally, sharing, self.overview.spans, target, self.customers, self.settings
                )
                self._day_problems.add(shared)
                days += day_forecasts(target, tally, replays, self.customers, self.site)
            self.members = int(tallies[-1].of(None).get("homes", 0))
        return days

    def _add_up(
        self,
        span: list[Target],
        earlier: list[Target],
        replays: SampleRecord,
        of_days: int,
        unread: Sequence[str],
    ) -> list[GroupSums]:
        self._day_problems, self._newcomers = DataProblems(), {}
        tallies = [GroupSums(np.arange(len(self.customers.groups))) for _ in span]
        batches: Iterable[list[LoadSeries]] = self.overview.batches(unread)
        if needs_training(self.settings.model):
            batches = [[home for batch in batches for home in batch]]
        tasks = (self._batch(homes, earlier + span, len(span), replays) for homes in batches)
        steps = (self.overview.with_readings + len(unread)) * of_days
        for added in run_all(add_up, tasks, self._jobs(len(span), len(earlier)), self.settings.scheduler):
            for tally, part in zip(tallies, added.tallies, strict=True):
                tally.add(part)
            replays.add(earlier + span, added.replay)
            self._day_problems.add(added.problems)
            self.progress("Forecasting", added.homes * len(span), steps)
        return tallies

    def _batch(
        self, homes: list[LoadSeries], days: list[Target], tallied: int, replays: SampleRecord
    ) -> Batch:
        names = np.array([home.home for home in homes], dtype=object)
        terms = self.customers.terms(names.tolist())
        membership = Membership.of(homes, terms, days)
        new = (membership.member & ~membership.established).T
        priors = [
            self.newcomers(target).forecast(names[rows].tolist()) if rows.any() else None
            for target, rows in zip(days[-tallied:], new[-tallied:], strict=True)
        ]
        sampled = np.array([name in replays for name in names])
        return Batch(homes, terms.group, sampled, days, membership, priors, self.site, self.settings)

    def _jobs(self, days: int, replayed: int) -> int:
        work = self.overview.with_readings * days + len(self.overview.sample) * replayed
        shareable = (
            self.overview.with_readings > BATCH
            and work > _WORTH_PROCESSES
            and not needs_training(self.settings.model)
        )
        return self.settings.jobs or (cpu_count() if shareable else 1)


def _no_member(target: Target) -> InputError:
    return InputError(f"No home is a member on {target.day}: check the join and leave dates.")


@contextmanager
def open_portfolio(
    batches: Iterable[HomeBatch],
    site: Site,
    customers: Customers | None = None,
    settings: Settings | None = None,
    progress: Progress = lambda *_: None,
    shared: Shared = tuple,
) -> Iterator[Portfolio]:
    """Read the homes into a temporary folder, which is removed afterwards."""
    customers, settings = customers or Customers(), settings or Settings()
    with TemporaryDirectory(prefix="hems-portfolio-") as folder:
        overview = Overview(Path(folder), settings.seed)
        overview.meet(shared())
        overview.read(batches, customers, lambda homes: progress("Reading", homes, None))
        yield Portfolio(overview, site, customers, settings, progress, shared)


def backtest_portfolio(
    homes: Iterable[LoadSeries],
    site: Site,
    plan: Plan,
    settings: Settings | None = None,
    customers: Customers | None = None,
) -> list[DayForecast]:
    """Backtest homes that are already in memory."""
    with open_portfolio([HomeBatch(list(homes))], site, customers, settings) as portfolio:
        return portfolio.backtest(plan)
