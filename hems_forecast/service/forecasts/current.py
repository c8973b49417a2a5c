"""This module keeps every series' forecast, and makes it again whenever what it rests on changes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from typing import Any

import numpy as np

from hems_forecast.core.hours import DAY, Hour
from hems_forecast.core.series import HOUSEHOLD, LoadSeries
from hems_forecast.core.site import Site
from hems_forecast.forecasting.away import issue_around
from hems_forecast.forecasting.baselines import FALLBACK
from hems_forecast.forecasting.engine import Issued
from hems_forecast.forecasting.evaluation.predictability import assess
from hems_forecast.forecasting.evaluation.track_record import TrackRecord
from hems_forecast.forecasting.stale import RECENT, brought_forward
from hems_forecast.service.clock import hour_of
from hems_forecast.service.forecasts import day_ahead
from hems_forecast.service.forecasts.agreement import in_agreement, parts_of
from hems_forecast.service.forecasts.away import AwaySwitch
from hems_forecast.service.forecasts.models import Models
from hems_forecast.service.forecasts.series_list import Member
from hems_forecast.service.snapshot import SeriesView
from hems_forecast.service.store.records import FORECAST_DAYS
from hems_forecast.service.store.working_copy import WorkingCopy

_SETTLING_HOURS = 3


@dataclass
class _Assessment:
    """It is made once a day, and again when a day of readings arrives at once or past ones are corrected."""

    basis: tuple[object, ...] = ()
    readings: int = 0
    record: TrackRecord = day_ahead.NO_RECORD
    predictability: dict[str, Any] | None = None
    drifted: bool = False
    is_due: bool = True

    def review(self, basis: tuple[object, ...], readings: int) -> None:
        if basis != self.basis or abs(readings - self.readings) > DAY:
            self.basis, self.readings, self.is_due = basis, readings, True


@dataclass
class _SeriesEntry:
    member: Member
    view: SeriesView
    assessment: _Assessment
    recorded_on: date | None


class Forecasts:
    def __init__(self, history: WorkingCopy, models: Models, away: AwaySwitch) -> None:
        self._history, self._models, self._away = history, models, away
        self._entries: dict[str, _SeriesEntry] = {}
        self._conditions: tuple[object, ...] = ()
        self._hour: Hour = 0
        self.site = Site()

    @property
    def views(self) -> list[SeriesView]:
        """A view is replaced, never changed, so one that is the same object holds nothing new."""
        return [entry.view for entry in self._entries.values()]

    @property
    def drifted(self) -> bool:
        return any(entry.assessment.drifted for entry in self._entries.values())

    def refresh(self, members: Sequence[Member], site: Site, now: float) -> None:
        self._hour, self.site = hour_of(now), site
        members = [replace(member, history=member.history.before(self._hour)) for member in members]
        special = self._away.special_hours
        conditions = (self._hour, site, special, self._models.generation)
        changed = [member for member in members if conditions != self._conditions or self._is_news(member)]
        parts = parts_of(members) if changed else {}
        # A whole must hold its appliances, so it is forecast again whenever one of them is.
        due = {member.load.key for member in changed} | parts.keys()
        changed = [member for member in members if member.load.key in due]
        moved = {one.load.key: brought_forward(one.history, self._hour, site.calendar) for one in changed}
        issued = {key: entry.view.issued for key, entry in self._entries.items()}
        for model in {member.load.model for member in changed}:
            group = {
                one.load.key: moved[one.load.key] or one.history for one in changed if one.load.model == model
            }
            issue = partial(self._models.issue, model, site=site, start=self._hour)
            issued |= zip(
                group, issue_around(special, list(group.values()), parts, self._hour, issue), strict=True
            )
        issued, entries = in_agreement(issued, parts), dict(self._entries)
        for member in changed:
            key = member.load.key
            entries[key] = self._entry(member, issued[key], now, stale=moved[key] is not None)
        self._entries = {member.load.key: entries[member.load.key] for member in members}
        self._conditions = conditions

    @property
    def has_unassessed(self) -> bool:
        return any(entry.assessment.is_due for entry in self._entries.values())

    def assess_one(self) -> None:
        """Assess one series, so that readings and commands are seen to in between."""
        entry = next(entry for entry in self._entries.values() if entry.assessment.is_due)
        entry.assessment.is_due = False  # This comes first, so that a failure is not tried at every step.
        self._assess(entry)

    def at_home(self) -> list[LoadSeries]:
        """Give each series without the hours in which the home was empty."""
        return [self._at_home(entry.view.history) for entry in self._entries.values()]

    def _at_home(self, history: LoadSeries) -> LoadSeries:
        return self._away.special_hours.ordinary(history)

    def _is_news(self, member: Member) -> bool:
        known = self._entries.get(member.load.key)
        if known is None or known.member.load != member.load:
            return True
        old, new = known.member.history, member.history
        return old.start != new.start or not np.array_equal(old.kwh, new.kwh, equal_nan=True)

    def _entry(self, member: Member, issued: Issued, now: float, stale: bool) -> _SeriesEntry:
        load, known = member.load, self._entries.get(member.load.key)
        assessment, recorded_on = (known.assessment, known.recorded_on) if known else (_Assessment(), None)
        today = self.site.calendar.date_of(self._hour)
        assessment.review(
            (today, self.site.calendar, self._models.generation, load), member.history.measured_hours
        )
        assessment.is_due |= known is not None and _was_corrected(known.member.history, member.history)
        if recorded_on != today and not stale and issued.model != FALLBACK.name:
            rest_of_day = issued.forecast[: self.site.calendar.hours_of(today).stop - self._hour]
            level = day_ahead.level_before(member.history, self._hour)
            self._history.add_forecasts(load.key, self._hour, day_ahead.table_of(rest_of_day), level)
            recorded_on = today
        view = SeriesView(
            key=load.key,
            name=load.name,
            deferrable=load.deferrable,
            inside_household=load.key != HOUSEHOLD and load.in_household and load.parent is None,
            history=member.history,
            issued=replace(issued, history_days=member.history.measured_hours / DAY),
            issued_at=now,
            stale=stale,
            record=day_ahead.scored(assessment.record, member.history, self._hour),
            predictability=assessment.predictability,
        )
        return _SeriesEntry(member, view, assessment, recorded_on)

    def _assess(self, entry: _SeriesEntry) -> None:
        view, assessment = entry.view, entry.assessment
        forecaster = self._models.named(entry.member.load.model)
        history = self._at_home(view.history)
        stored = self._history.forecasts(view.key, self._hour - FORECAST_DAYS * DAY)
        stored = day_ahead.still_valid(stored, view.history)
        assessment.record = day_ahead.record_of(stored, forecaster, history, self.site, self._hour)
        scored = day_ahead.scored(assessment.record, view.history, self._hour)
        track = scored[~self._away.covers(scored.hours)]
        # Old readings are judged as of their own time.
        now = history.before(self._hour - RECENT).trimmed().end if view.stale else self._hour
        assessment.predictability = assess(forecaster, history, self.site, now, track).as_dict()
        assessment.drifted = track.drifted(self._hour)
        self._models.insure(entry.member.load.model, history, self.site, self._hour, track)
        entry.view = replace(view, record=scored, predictability=assessment.predictability)


def _was_corrected(old: LoadSeries, new: LoadSeries) -> bool:
    """The latest hours are revised as a matter of course, so only older ones count."""
    hours = old.hours[:-_SETTLING_HOURS]
    return not np.allclose(old.at(hours), new.at(hours), equal_nan=True)
