"""The service's working copy of the store. It goes on while the disk is full or the file is damaged."""

import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from hems_forecast.core.hours import DAY, SECONDS_PER_HOUR, WEEK, Floats, Hour
from hems_forecast.core.series import LoadSeries
from hems_forecast.core.weather import Weather
from hems_forecast.metering.meters.energy_bins import MeteredHour, series_of
from hems_forecast.service.clock import Clock, hour_of
from hems_forecast.service.health import Board
from hems_forecast.service.snapshot import Health
from hems_forecast.service.store import repair
from hems_forecast.service.store.database import (
    CENTURY,
    FILE_NAME,
    LIVE,
    READ_HOURS,
    Changes,
    Database,
    StoredHour,
    weather_rows,
    whole_hours,
)
from hems_forecast.service.store.errors import DamagedStoreError, StoreError

SAVE_SECONDS = 45  # what a crash may lose of the open hour; saving more often would wear an SD card
FORECAST_DAYS = 120

_RETRY_SECONDS = 5
_NOTICE_SECONDS = WEEK * SECONDS_PER_HOUR


class History:
    """Changes wait in memory until `save`, which writes them in one transaction."""

    def __init__(self, data_dir: Path, clock: Clock, board: Board) -> None:
        self._path, self._clock, self._board = data_dir / FILE_NAME, clock, board
        self._lock = threading.RLock()
        self._unsaved, self._urgent, self._failing = Changes(), False, False
        self._series: dict[str, LoadSeries] = {}
        self._weather: Weather | None = None
        self._state: dict[str, Any] = {}
        self._tried_at = clock()
        self.revision = 0  # rises with every change that may alter a forecast
        self._opened: Database | None = None
        try:
            self._state = self._database.state()
        except DamagedStoreError:
            self._rebuild()
        self._outside_writes = self._database.outside_writes()
        self._report(None)

    def close(self) -> None:
        with self._lock:
            self.save()
            self._release()

    def recall(self, key: str, default: Any = None) -> Any:
        return self._state.get(key, default)

    def remember(self, key: str, value: Any) -> None:
        with self._lock:
            if self._state.get(key) != value:
                self._state[key] = self._unsaved.state[key] = value
                if not key.startswith(LIVE):
                    self._urgent, self.revision = True, self.revision + 1

    def add_hours(self, hours: Iterable[StoredHour]) -> None:
        with self._lock:
            for row in hours:
                if row.hour in CENTURY:
                    self._unsaved.hours[row.series, row.hour] = row
                    self._urgent = True

    def add_forecasts(self, key: str, start: Hour, table: Floats) -> None:
        """Rows of mean, p10, p50 and p90 by the hour. An hour keeps the first forecast made for it."""
        with self._lock:
            self._unsaved.forecasts += [(start + lead, key, *row) for lead, row in enumerate(table.tolist())]
            self._urgent = True

    def add_weather(self, weather: Weather) -> None:
        with self._lock:
            self._unsaved.weather |= weather_rows(weather)
            self._urgent = True

    def series(self, key: str) -> LoadSeries:
        """The latest two years of readings."""
        with self._lock:
            if key not in self._series:
                with self._coping():
                    self._series[key] = self._database.series(key)
            return self._series.get(key) or LoadSeries(key, 0, np.empty(0))

    def weather(self) -> Weather:
        with self._lock:
            if self._weather is None:
                with self._coping():
                    self._weather = self._database.weather()
            return self._weather or Weather()

    def forecasts(self, key: str, since: Hour) -> Floats:
        with self._lock, self._coping():
            return self._database.forecasts(key, since)
        return np.empty((0, 5))

    def step(self) -> None:
        """Save if it is time to, and notice what an import has written."""
        with self._lock:
            now = self._clock()
            wait = _RETRY_SECONDS if self._failing else 0 if self._urgent else SAVE_SECONDS
            if abs(now - self._tried_at) >= wait:
                self.save()
            if not self._failing:
                self._notice_imports()

    def save(self) -> None:
        with self._lock:
            self._tried_at, changes = self._clock(), self._unsaved
            if changes or self._failing:
                if saved := self._write(changes):
                    self._unsaved = Changes()
                self._show(changes, saved)
            self._urgent = False

    def maintain(self) -> None:
        """Once a day: look for damage, drop old forecasts, and renew the weekly copy."""
        with self._lock, self._coping():
            if not self._database.alone:
                repair.open_checked(self._path).close()  # afresh, so that no cached page hides damage
            now = hour_of(self._clock())
            self._database.forget_forecasts(now - FORECAST_DAYS * DAY)
            if abs(now - self.recall("backed_up", 0)) >= WEEK and self._database.has_hours():
                repair.back_up(self._database)
                self.remember("backed_up", now)
            self._report(None)

    def _notice_imports(self) -> None:
        with self._coping():
            if (writes := self._database.outside_writes()) != self._outside_writes:
                self._outside_writes, self._series, self._weather = writes, {}, None
                self._state |= self._database.state() | self._unsaved.state
                self.revision += 1

    @property
    def _database(self) -> Database:
        if self._opened is None:
            try:
                self._opened = repair.open_checked(self._path)
            except DamagedStoreError:
                raise
            except StoreError:
                self._opened, self._failing = repair.open_checked(self._path, alone=True), True
        return self._opened

    def _release(self) -> None:
        if self._opened:
            self._opened.close()
        self._opened = None

    def _rebuild(self) -> None:
        self._release()
        aside = repair.rebuild(self._path, self._clock())
        remembered = (row for key, known in self._series.items() for row in whole_hours(key, known, "mqtt"))
        with self._database.transaction() as connection:
            connection.executemany("INSERT OR IGNORE INTO hours VALUES (?, ?, ?, ?, ?)", remembered)
        self._unsaved.state |= self._state
        self._state = self._database.state() | self._state
        self.remember("repaired", {"at": self._clock(), "file": aside.name})

    def _write(self, changes: Changes) -> bool:
        with self._coping():
            self._database.write(changes)
            if self._database.alone:
                self._release()
            self._failing = False
            self._report(None)
        return not self._failing

    @contextmanager
    def _coping(self) -> Iterator[None]:
        """Turn a failure into a status, and damage into a repair."""
        try:
            try:
                yield
            except DamagedStoreError:
                self._failing = True
                self._rebuild()
                self._report(None)
        except StoreError as error:
            self._failing = True
            self._report(error)

    def _report(self, error: StoreError | None) -> None:
        repaired = self.recall("repaired")
        if error:
            advice = "Forecasts go on, and new readings wait in memory until they can be saved."
            self._board.report(Health("Store", "error", str(error), advice))
        elif repaired and abs(self._clock() - repaired["at"]) < _NOTICE_SECONDS:
            detail = (
                f"The store was damaged and has been rebuilt; the old file is kept as {repaired['file']}."
            )
            advice = "Some hours may be missing. If this happens again, replace the disk or SD card."
            self._board.report(Health("Store", "warning", detail, advice))
        else:
            self._board.report(Health("Store", "ok", "Readings are being saved."))

    def _show(self, changes: Changes, saved: bool) -> None:
        """Bring the working copy up to date; the store has the last word when it can be written."""
        by_series: dict[str, list[MeteredHour]] = {}
        for row in changes.hours.values():
            by_series.setdefault(row.series, []).append(MeteredHour(row.hour, row.kwh, row.measured))
        for key, hours in by_series.items():
            if not saved:
                self._series[key] = _overlaid(self.series(key), series_of(key, hours))
            elif key in self._series:
                since = min(hour.hour for hour in hours)
                with self._coping():
                    self._series[key] = _overlaid(
                        self._series[key].before(since), self._database.series(key, since)
                    )
        if changes.weather and saved:
            self._weather = None
        self.revision += bool(by_series or changes.weather)


def _overlaid(old: LoadSeries, new: LoadSeries) -> LoadSeries:
    """The latest readings of both; `new` stands where both have one."""
    parts = [series for series in (old, new) if len(series.kwh)] or [old]
    hours = np.arange(min(part.start for part in parts), max(part.end for part in parts))
    kwh = np.where(np.isnan(new.at(hours)), old.at(hours), new.at(hours))
    latest = np.flatnonzero(~np.isnan(kwh))[-READ_HOURS:]
    return LoadSeries.from_hours(old.name, hours[latest], kwh[latest])
