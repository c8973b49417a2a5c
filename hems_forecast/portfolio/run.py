"""This module runs a portfolio from its homes to its forecasts. A backtest is the same run over many days."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from functools import cached_property

import numpy as np

from hems_forecast.core.errors import InputError
from hems_forecast.core.forecast import Forecast
from hems_forecast.core.hours import DAY, WEEK, Floats, Hour
from hems_forecast.core.series import LoadSeries
from hems_forecast.core.site import Site
from hems_forecast.forecasting.evaluation.backtest import Plan
from hems_forecast.portfolio.data_problems import DataProblem, DataProblems
from hems_forecast.portfolio.homes import tasks
from hems_forecast.portfolio.homes.actuals import actual_of
from hems_forecast.portfolio.homes.batch import USUAL_DAYS, Added, BatchJob
from hems_forecast.portfolio.homes.households import needs_training
from hems_forecast.portfolio.homes.shared_homes import add_shared
from hems_forecast.portfolio.newcomers.encoding import EncodedProperties
from hems_forecast.portfolio.newcomers.model import Newcomers
from hems_forecast.portfolio.reading.customers import Customers
from hems_forecast.portfolio.reading.meters import MeterFiles, Meters, Progress, Shared, read_meters
from hems_forecast.portfolio.reading.supply_points import ReadHomes
from hems_forecast.portfolio.result import TOTAL, DayForecast
from hems_forecast.portfolio.settings import Aggregation, Settings
from hems_forecast.portfolio.target import Target
from hems_forecast.portfolio.total.combine import day_forecasts
from hems_forecast.portfolio.total.recent_totals import REPLAY_DAYS, SampleRecord
from hems_forecast.portfolio.weather import RegionalWeather
from hems_forecast.sources.files.loads import HomeBatch

_RECORD_DAYS = 14
_DAYS_AT_ONCE = 64
_GROUP_DAYS_AT_ONCE = {Aggregation.RECONCILED: 512, Aggregation.PAPER: 128}
_HISTORY_DAYS, _HISTORY_GROUP_DAYS = 364, 100_000  # Very many groups get a shorter history.
_WORTH_PROCESSES = 5000  # Fewer home-days are done before other processes have started.


@dataclass
class Portfolio:
    """A portfolio holds homes that have been read and are ready to be forecast.

    `members`, `absent` and `problems` describe the last day that was forecast.
    """

    meters: Meters
    weather: RegionalWeather
    customers: Customers
    settings: Settings
    progress: Progress
    shared: Shared
    members: int = 0
    absent: int = 0
    _day_problems: DataProblems = field(default_factory=DataProblems)
    _newcomers: dict[Target, Newcomers] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.overview, self.calendar = self.meters.overview, self.weather.calendar

    @property
    def problems(self) -> DataProblems:
        both = DataProblems()
        both.add(self.overview.problems)
        both.add(self._day_problems)
        return both

    @property
    def notes(self) -> list[str]:
        """The notes say what was assumed in reading the files."""
        notes = [*self.overview.notes, *self.customers.notes]
        if self.settings.net and not self.overview.exporting:
            notes.append("No home has export readings, so the net load is the import.")
        if self.settings.net and self.overview.sharing:
            notes.append("Homes that share a forecast count by their use, as they share no export.")
        return notes

    def target(self, day: date | None = None) -> Target:
        """Aim from the end of the readings at `day`, or by default at the local day after them."""
        start, end = self.overview.period
        if day and day <= (first := self.calendar.date_of(start)):
            raise InputError(f"No reading is older than {day}: choose a --day after {first}.")
        target = Target.after(self.calendar, end, day)
        issues = self.weather.issues[self.weather.issues <= target.hours[-1]]
        return target.issued_at(int(issues[-1])) if len(issues) else target

    def forecast(self, day: date | None = None) -> list[DayForecast]:
        """Give the total and then each group, for the day that `target` aims at."""
        target = self.target(day)
        if not (days := self._run([target], self.overview.without_readings, scored=False)):
            raise _no_member(target)
        return days

    def backtest(self, plan: Plan, delay_hours: int = 0) -> list[DayForecast]:
        """Forecast each day after the warm-up, from readings that end `delay_hours` before its run."""
        start, end = self._metered_period()
        first, last = self.calendar.date_of(start), self.calendar.date_of(end - 1)
        days = (first + timedelta(days=number) for number in range((last - first).days + 1))
        targets = [Target.daily(self.calendar, day, plan.at, delay_hours) for day in days]
        targets = [target for target in targets if target.origin >= start + plan.warmup_days * DAY]
        if not targets:
            raise InputError(
                f"The readings cover {(end - start) / DAY:.1f} days, which leaves none to test after "
                f"{plan.warmup_days} days of warm-up: add readings, or lower --warmup-days."
            )
        if not (tested := self._run(targets[-plan.last_days :] if plan.last_days else targets)):
            raise _no_member(targets[-1])
        self._day_problems.note(DataProblem.UNTESTED, self.overview.without_readings)
        return tested

    def record(self, target: Target) -> list[DayForecast]:
        """Backtest the sampled homes over the two weeks before `target`, from as far ahead."""
        start = self.overview.period[0]
        recent = [target.earlier(back) for back in range(_RECORD_DAYS, 0, -1)]
        recent = [day for day in recent if day.origin >= start + WEEK and day.hours[-1] < target.origin]
        if not recent or not self.overview.sample:
            return []
        settings = replace(self.settings, jobs=1, scheduler=None)
        homes, customers = ReadHomes(self.overview.sample), self.customers.only(self._sampled)
        with open_portfolio(homes, self.weather, customers, settings, self.progress) as sample:
            return sample._run(recent)

    def actuals(self, days: Sequence[date], step: int) -> dict[tuple[date, str], Floats | None]:
        """Give what each day's members used, by day and group, in steps and then in all."""
        self._metered_period()
        found: dict[tuple[date, str], Floats | None] = {}
        for span in self._spans([Target(self.calendar, day) for day in days]):
            job = replace(
                self._job(span, [], scored=True), settings=replace(self.settings, step_minutes=step)
            )
            added = tasks.nothing_added(job, np.arange(len(self.customers.groups)))
            for part in self._on_parts(
                tasks.add_readings, job, self.overview.without_readings, "Scoring", len(days)
            ):
                for sums, more in zip(added.sums, part.sums, strict=True):
                    sums.add(more)
            groups = {**{label: number for number, label in enumerate(self.customers.groups)}, TOTAL: None}
            for target, sums in zip(span, added.sums, strict=True):
                found |= {(target.day, label): actual_of(sums.of(own), step) for label, own in groups.items()}
        return found

    def newcomers(self, target: Target) -> Newcomers:
        if target not in self._newcomers:
            regions = self.customers.regions
            weights = np.bincount(self.customers.terms(self._sampled).region, minlength=len(regions))
            site = self.weather.mean_site(regions, weights * 1.0, target, USUAL_DAYS)
            sample, settings = self.overview.sample, self.settings
            self._newcomers[target] = Newcomers(
                sample, self._properties, site, target, settings.newcomers, settings.seed
            )
        return self._newcomers[target]

    @cached_property
    def _properties(self) -> EncodedProperties:
        return EncodedProperties(self.customers.properties)

    @cached_property
    def _sampled(self) -> list[str]:
        return [point.home for point in self.overview.sample]

    def _metered_period(self) -> tuple[Hour, Hour]:
        if not len(self.overview.metered):
            raise InputError("Shared forecasts hold no readings to test against: give meter files.")
        return self.overview.period

    def _run(
        self, targets: list[Target], unread: Sequence[str] = (), scored: bool = True
    ) -> list[DayForecast]:
        """Forecast the homes with readings, and the `unread` ones as new customers."""
        sample = self._sampled if self.settings.method is Aggregation.RECONCILED else []
        record = SampleRecord(sample, self.customers.terms(sample).group)
        replayed = [targets[0].earlier(back) for back in range(REPLAY_DAYS, 0, -1)]
        replayed = replayed if sample and not needs_training(self.settings.model) else []
        days = []
        for span in self._spans(targets):
            job, replayed = self._job(span, replayed, scored), []
            added = self._add_up(job, record, unread, len(targets))
            for target, sums in zip(span, added.sums, strict=True):
                sharing = (home for home in self.shared() if home.home not in self.overview.outsized)
                shared = add_shared(
                    sums, sharing, self.overview.metered, target, self.customers, self.settings
                )
                days += day_forecasts(job, target, sums, record, self.customers)
            added.problems.add(shared)
            last, self._day_problems = added.sums[-1].of(None), added.problems
            self.members, self.absent = int(last.get("homes", 0)), int(last.get("absent", 0))
        return days

    def _spans(self, targets: list[Target]) -> list[list[Target]]:
        """Cut the days into runs whose sums fit in memory together."""
        room = _GROUP_DAYS_AT_ONCE[self.settings.method] // len(self.customers.groups)
        size = len(targets) if needs_training(self.settings.model) else min(max(room, 1), _DAYS_AT_ONCE)
        return [targets[first : first + size] for first in range(0, len(targets), size)]

    def _job(self, days: list[Target], replayed: list[Target], scored: bool) -> BatchJob:
        there_are = (int(days[-1].hours[-1]) - self.overview.period[0]) // DAY + 1
        history = min(there_are, _HISTORY_DAYS, _HISTORY_GROUP_DAYS // len(self.customers.groups))
        history = max(history, USUAL_DAYS)
        return BatchJob(days, replayed, history, self.weather, self.customers.regions, self.settings, scored)

    def _add_up(self, job: BatchJob, record: SampleRecord, unread: Sequence[str], of_days: int) -> Added:
        added, self._newcomers = tasks.nothing_added(job, np.arange(len(self.customers.groups))), {}
        for part in self._on_parts(tasks.add_forecasts, job, unread, "Forecasting", of_days):
            for sums, more in zip(added.sums, part.sums, strict=True):
                sums.add(more)
            for homes, means, established in part.sampled:
                for column, target in enumerate([*job.replayed, *job.days]):
                    record.add(target.day, homes, means[:, :, column], established[:, column])
            added.problems.add(part.problems)
            # Newcomers are few, and their priors need the whole list of homes, so they are added here.
            terms = self.customers.terms([point.home for point in part.newcomers])
            for batch in tasks.batches(replace(job, replayed=[]), part.newcomers, terms):
                batch.add_newcomers(self._prior, added)
        return added

    def _prior(self, target: Target, homes: list[str]) -> tuple[Forecast, Forecast]:
        newcomers = self.newcomers(target)
        return newcomers.forecast(homes), newcomers.export(homes)

    def _on_parts(
        self,
        work: Callable[[tasks.PartTask], Added],
        job: BatchJob,
        unread: Sequence[str],
        stage: str,
        of_days: int,
    ) -> Iterator[Added]:
        homes, trained = self.overview.with_readings, needs_training(self.settings.model)
        sampled = frozenset(self._sampled if self.settings.method is Aggregation.RECONCILED else ())
        listed = (
            tasks.PartTask(job, part, names, self.customers.terms(names), sampled.intersection(names))
            for part, names in self.meters.parts(unread, as_one=trained)
        )
        home_days = homes * len(job.days) + len(sampled) * len(job.replayed)
        worth_processes = homes > tasks.BATCH and home_days > _WORTH_PROCESSES and not trained
        for added in self.meters.workers.map(work, listed, worth_processes):
            self.progress(stage, added.homes * len(job.days), (homes + len(unread)) * of_days)
            yield added


def _no_member(target: Target) -> InputError:
    return InputError(f"No home is a member on {target.day}: check the join and leave dates.")


@contextmanager
def open_portfolio(
    homes: MeterFiles | ReadHomes | Iterable[HomeBatch],
    weather: RegionalWeather | Site,
    customers: Customers | None = None,
    settings: Settings | None = None,
    progress: Progress = lambda *_: None,
    shared: Shared = tuple,
) -> Iterator[Portfolio]:
    """Read the homes once. No worker and no temporary file outlives the `with` block."""
    customers, settings = customers or Customers(), settings or Settings()
    weather = RegionalWeather.of(weather) if isinstance(weather, Site) else weather
    if needs_training(settings.model) and not weather.is_one:
        raise InputError(
            f"{settings.model} trains on one weather: give it a file without regions or issue times."
        )
    with read_meters(homes, customers, settings, progress, shared) as meters:
        yield Portfolio(meters, weather, customers, settings, progress, shared)


def backtest_portfolio(
    homes: Iterable[LoadSeries],
    site: Site,
    plan: Plan,
    settings: Settings | None = None,
    customers: Customers | None = None,
    delay_hours: int = 0,
) -> list[DayForecast]:
    """Backtest homes that are already in memory."""
    with open_portfolio([HomeBatch(list(homes))], site, customers, settings) as portfolio:
        return portfolio.backtest(plan, delay_hours)
