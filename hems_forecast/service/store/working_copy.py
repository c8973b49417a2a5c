"""This module keeps the service's copy of the store, which goes on while the disk is full or damaged."""

import threading
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from hems_forecast.core.hours import SECONDS_PER_HOUR, WEEK, Floats, Hour, Ints, values_at
from hems_forecast.core.weather import QUANTITIES, Weather
from hems_forecast.metering.metered import Metered
from hems_forecast.metering.trust.verdict import Verdict
from hems_forecast.service.clock import Clock, hour_of
from hems_forecast.service.health import Board
from hems_forecast.service.snapshot import Health
from hems_forecast.service.store import readings, records, repair
from hems_forecast.service.store.database import FILE_NAME, LIVE, Database
from hems_forecast.service.store.errors import DamagedStoreError, StoreError
from hems_forecast.service.store.readings import Runs, Source
from hems_forecast.service.store.records import Changes

SAVE_SECONDS = 45  # A crash may lose this much of the open hour. Saving more often would wear an SD card.

_RETRY_SECONDS = 5
_NOTICE_SECONDS = WEEK * SECONDS_PER_HOUR


class WorkingCopy:
    """Changes wait in memory until `save`, which writes them in one transaction."""

    def __init__(self, data_dir: Path, clock: Clock, board: Board) -> None:
        self._path, self._clock, self._board = data_dir / FILE_NAME, clock, board
        self._lock = threading.RLock()
        self._unsaved, self._urgent, self._failing = Changes(), False, False
        self._runs: dict[tuple[Source, str], Runs] = {}
        self._quantities: dict[str, tuple[Hour, Floats]] = {}
        self._weather: Weather | None = None
        self._state: dict[str, Any] = {}
        self._tried_at = clock()
        self.revision = 0  # It rises with every change that may alter a forecast.
        self._opened: Database | None = None
        try:
            self._state = self._database.state()
        except DamagedStoreError:
            self._rebuild()
        self.verdicts: Sequence[Verdict] = records.read_verdicts(self._database)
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

    def add_metered(self, metered: Iterable[Metered], source: Source) -> None:
        """Replace the steps that these runs measured. Over MQTT, a share of zero takes a step back."""
        with self._lock:
            for run in metered:
                runs = self._stored(source, run.channel)
                old = runs.get(run.step_minutes)
                if changed := readings.news(old, run, may_retract=source == "mqtt"):
                    runs[run.step_minutes] = readings.overlaid(old, changed)
                    self._unsaved.readings.append((source, changed))
                    self._urgent = True
                    self.revision += changed.start < hour_of(self._clock())  # Forecasts rest on ended hours.

    def metered(self, source: Source, channel: str) -> list[Metered]:
        """Give a channel's latest two years. A run that has not changed is the same object as before."""
        with self._lock:
            return list(self._stored(source, channel).values())

    def set_verdicts(self, verdicts: Sequence[Verdict]) -> None:
        with self._lock:
            if set(verdicts) != set(self.verdicts):
                self.verdicts = self._unsaved.verdicts = verdicts

    def add_forecasts(self, key: str, start: Hour, table: Floats, level: float) -> None:
        """Keep rows of mean, p10, p50 and p90 from `start`. An hour keeps the first forecast made for it."""
        with self._lock:
            rows = enumerate(table.tolist())
            self._unsaved.forecasts += [(start + lead, key, *row, start, level) for lead, row in rows]
            self._urgent = True

    def forecasts(self, key: str, since: Hour) -> Floats:
        with self._lock, self._coping():
            return records.read_forecasts(self._database, key, since)
        return np.empty((0, 7))

    def add_quantity(self, name: str, hours: Ints, values: Floats) -> None:
        """Keep hourly values of any kind, such as another program's solar forecast. NaN is skipped."""
        with self._lock:
            start, known = self.quantity(name)
            changed = np.isfinite(values) & (values != values_at(known, start, hours))
            self._unsaved.add_quantity(name, hours[changed], values[changed])
            self._urgent |= bool(changed.any())

    def quantity(self, name: str) -> tuple[Hour, Floats]:
        """Give the first hour and the saved values from it on, with NaN where there is none."""
        with self._lock:
            if name not in self._quantities:
                with self._coping():
                    self._quantities[name] = records.read_quantity(self._database, name)
            return self._quantities.get(name, (0, np.empty(0)))

    def add_weather(self, weather: Weather) -> None:
        for quantity in weather.values:
            self.add_quantity(quantity, weather.hours, weather.at(weather.hours, quantity))

    def weather(self) -> Weather:
        with self._lock:
            if self._weather is None:
                known = {name: grid for name in QUANTITIES if len((grid := self.quantity(name))[1])}
                edges = [hour for start, values in known.values() for hour in (start, start + len(values))]
                hours = np.arange(min(edges, default=0), max(edges, default=0))
                columns = {name: values_at(values, start, hours) for name, (start, values) in known.items()}
                self._weather = Weather.from_hours(hours, columns)
            return self._weather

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
            if (changes or self._failing) and self._write(changes):
                self._unsaved = Changes()
                if changes.quantities:
                    self._forget_quantities()
            self._urgent = False

    def maintain(self) -> None:
        """Look for damage, thin out what is old, and renew the weekly copy. Call it once a day."""
        with self._lock, self._coping():
            if not self._database.alone:
                repair.open_checked(self._path).close()  # A new connection has no cached page to hide damage.
            self.save()
            records.forget_old_forecasts(self._database)
            self._coarsen()
            if abs(hour_of(self._clock()) - self.recall("backed_up", 0)) >= WEEK:
                self.back_up()
            if not self._failing:
                self._report(None)

    def back_up(self) -> None:
        """Save, and renew the store's copy."""
        with self._lock, self._coping():
            self.save()
            if not self._failing and self._database.query("SELECT 1 FROM readings LIMIT 1"):
                repair.back_up(self._database)
                self.remember("backed_up", hour_of(self._clock()))

    def _stored(self, source: Source, channel: str) -> Runs:
        if (source, channel) not in self._runs:
            with self._coping():
                self._runs[source, channel] = readings.read_runs(self._database, source, channel)
        return self._runs.get((source, channel), {})

    def _coarsen(self) -> None:
        for (source, channel), runs in list(self._runs.items()):
            too_long = [run for run in runs.values() if run.end - run.start > readings.FINE_HOURS]
            if not self._failing and any(run.step_minutes < 60 for run in too_long):
                with self._database.transaction() as connection:
                    readings.coarsen(connection, source, channel)
                del self._runs[source, channel]

    def _forget_quantities(self) -> None:
        self._quantities, self._weather = {}, None
        self.revision += 1

    def _notice_imports(self) -> None:
        with self._coping():
            if (writes := self._database.outside_writes()) != self._outside_writes:
                self._outside_writes = writes
                self._runs = {key: runs for key, runs in self._runs.items() if key[0] != "file"}
                self._state |= self._database.state() | self._unsaved.state
                self._forget_quantities()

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
        with self._database.transaction() as connection:
            for (source, _), runs in self._runs.items():
                for run in runs.values():
                    readings.write(connection, source, run)
        self._unsaved.state |= self._state
        self._state = self._database.state() | self._state
        self.remember("repaired", {"at": self._clock(), "file": aside and aside.name})

    def _write(self, changes: Changes) -> bool:
        with self._coping():
            changes.write(self._database)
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
        is_news = repaired and abs(self._clock() - repaired["at"]) < _NOTICE_SECONDS
        self._board.report(_health(error, repaired if is_news else None))


def _health(error: StoreError | None, repaired: dict[str, Any] | None) -> Health:
    if error:
        advice = "Forecasts go on, and new readings wait in memory until they can be saved."
        return Health("Store", "error", str(error), advice)
    if repaired and repaired["file"]:
        detail = f"The store was damaged and has been rebuilt; the old file is kept as {repaired['file']}."
        advice = "Some hours may be missing. If this happens again, replace the disk or SD card."
        return Health("Store", "warning", detail, advice)
    if repaired:
        advice = "That is as it should be after restoring a backup. Hours newer than the copy may be missing."
        return Health("Store", "warning", "The store was missing and has been rebuilt from its copy.", advice)
    return Health("Store", "ok", "Readings are being saved.")
