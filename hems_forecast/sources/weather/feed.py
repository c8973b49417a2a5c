"""This module asks a provider hourly, and within its quota however often the service restarts."""

from __future__ import annotations

import logging
from collections.abc import Callable
from pathlib import Path

from pydantic import BaseModel, ValidationError

from hems_forecast.core.hours import DAY, SECONDS_PER_HOUR, Hour
from hems_forecast.core.weather import Weather
from hems_forecast.sources.weather.provider import WeatherArchive, WeatherError, WeatherProvider
from hems_forecast.sources.weather.request import broken_reply

log = logging.getLogger(__name__)

VERSION = 1
MAX_FETCHES_A_DAY = 120  # of up to three calls each; the smallest free quota is 1,000 calls
_REFRESH_SECONDS, _RETRY_SECONDS = 3600, 900
_LONGEST_HISTORY, _ARCHIVE_LAG = 2 * 366 * DAY, 6 * DAY


class _Calls(BaseModel):
    """This record of the calls made so far is kept in a file."""

    version: int = VERSION
    provider: str = ""
    day: int = 0
    fetches: int = 0
    fetched_at: float | None = None
    barred_until: float = 0
    history_from: Hour | None = None


class WeatherFeed:
    """The feed keeps no weather itself: the caller stores what `refresh` returns."""

    def __init__(self, provider: WeatherProvider, path: Path) -> None:
        self.provider = provider
        self.problem: str | None = None
        self._path = path
        self._calls = _read(path, provider.name)
        self._failed_at: float | None = None  # not saved, so a restart with a better key tries at once

    @property
    def fetched_at(self) -> float | None:
        return self._calls.fetched_at

    def refresh(self, now: float, history_from: Hour | None = None) -> Weather | None:
        """Give new weather, if any is due and can be had. This blocks on the network, but never raises.

        A provider with an archive is asked once for the hours since `history_from`.
        """
        if (
            _recent(self._failed_at, now, _RETRY_SECONDS)
            or 0 < self._calls.barred_until - now <= _REFRESH_SECONDS
        ):
            return None
        try:
            if not _recent(self._calls.fetched_at, now, _REFRESH_SECONDS):
                return self._forecast(now)
            return None if history_from is None else self._history(now, history_from)
        except WeatherError as error:
            self._fail(now, error)
            return None

    def _forecast(self, now: float) -> Weather:
        weather = self._call(now, lambda: self.provider.fetch(now))
        if not _recent(self._calls.fetched_at, now, _ARCHIVE_LAG * SECONDS_PER_HOUR):
            self._calls.history_from = None  # the history has a hole now
        self._calls.fetched_at = now
        self._save()
        return weather

    def _history(self, now: float, start: Hour) -> Weather | None:
        archive, hour = self.provider, int(now // SECONDS_PER_HOUR)
        start, end = max(start, hour - _LONGEST_HISTORY), self._calls.history_from or hour - _ARCHIVE_LAG
        if start >= end or not isinstance(archive, WeatherArchive):
            return None
        weather = self._call(now, lambda: archive.history(start, end))
        self._calls.history_from = start
        self._save()
        return weather

    def _call(self, now: float, ask: Callable[[], Weather]) -> Weather:
        """The call is counted on disk before it is made, so a crash cannot hide it."""
        if self._calls.version > VERSION:
            raise WeatherError(f"{self._path} was written by a newer release: update hems-forecast.")
        if (day := int(now // (DAY * SECONDS_PER_HOUR))) != self._calls.day:
            self._calls.day, self._calls.fetches = day, 0
        if self._calls.fetches >= MAX_FETCHES_A_DAY:
            raise WeatherError(
                f"Today's calls to {self.provider.name} are used up: see why the service restarts."
            )
        self._calls.fetches += 1
        if not self._save():
            raise WeatherError(f"Cannot count weather calls in {self._path}: free some disk space.")
        weather = ask()
        if not len(weather.hours):
            raise broken_reply(self.provider.name)
        self.problem = None
        return weather

    def _fail(self, now: float, error: WeatherError) -> None:
        if str(error) != self.problem:
            log.warning("%s Forecasts go on without new weather.", error)
        self.problem, self._failed_at = str(error), now
        if error.wait:
            self._calls.barred_until = now + error.wait
            self._save()

    def _save(self) -> bool:
        draft = self._path.with_suffix(".new")
        try:
            draft.write_text(self._calls.model_dump_json())
            draft.replace(self._path)
        except OSError:
            return False
        return True


def _recent(then: float | None, now: float, seconds: float) -> bool:
    """A time still to come is from a clock that has since been set back."""
    return then is not None and 0 <= now - then < seconds


def _read(path: Path, provider: str) -> _Calls:
    try:
        saved = _Calls.model_validate_json(path.read_bytes())
    except (OSError, ValidationError):
        return _Calls(provider=provider)
    return saved if saved.provider == provider or saved.version > VERSION else _Calls(provider=provider)
