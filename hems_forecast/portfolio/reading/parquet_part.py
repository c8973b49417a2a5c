"""This module reads some homes from plain Parquet files in bulk.

Most homes have even steps and ordinary values, and need nothing but laying out. Any other home is
handed to the file reader, so that counters, repeats and faults mean the same as in a small file.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from hems_forecast.core.errors import InputError
from hems_forecast.core.hours import SECONDS_PER_HOUR, Bools, Floats, Ints
from hems_forecast.core.quarters import NO_QUARTERS, QUARTERS, STEP_MINUTES, Quarters
from hems_forecast.core.series import HOUSEHOLD, LoadSeries
from hems_forecast.metering.home_energy import HomeEnergy
from hems_forecast.portfolio.reading.screening import is_ordinary, regular_steps
from hems_forecast.portfolio.reading.supply_points import ReadHomes
from hems_forecast.portfolio.settings import Settings
from hems_forecast.sources.files.loads import HomeBatch, Problem, stream_homes
from hems_forecast.sources.files.settings import ReadSettings

VALUE_COLUMNS = (("kwh",), ("import_kwh", "export_kwh"))
_HOMES_AT_ONCE = 256
_TICKS = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}


@dataclass(frozen=True)
class RowGroup:
    path: Path
    number: int
    rows: int

    def read(self, columns: list[str] | None = None) -> pa.Table:
        try:
            texts = [name for name in ("home", "series") if name in pq.read_schema(self.path).names]
            with pq.ParquetFile(self.path, read_dictionary=texts, pre_buffer=False) as file:
                return file.read_row_group(self.number, columns, use_threads=False, use_pandas_metadata=False)
        except (pa.ArrowException, OSError, IndexError) as error:
            raise InputError(f"{self.path} is damaged or was changed meanwhile: write it again.") from error


def home_codes(column: pa.ChunkedArray) -> tuple[Ints, pa.Array]:
    """Give the distinct homes as text, and each row's place among them."""
    encoded = column.dictionary_encode().unify_dictionaries().combine_chunks()
    return encoded.indices.to_numpy(), pc.utf8_trim_whitespace(encoded.dictionary.cast(pa.string()))


@dataclass(frozen=True, eq=False)
class ParquetPart:
    """All the readings of the `homes` lie in these row groups, perhaps among those of other homes."""

    groups: Sequence[RowGroup]
    homes: pa.Array
    timezone: str | None
    settings: Settings

    def read(self) -> ReadHomes:
        home, seconds, values, other_series = self._rows()
        names, found = self.homes.to_pylist(), ReadHomes()
        odd = np.ones(len(names), dtype=bool)
        for first in range(0, len(names), _HOMES_AT_ONCE):
            rows = slice(*np.searchsorted(home, np.array([first, first + _HOMES_AT_ONCE], home.dtype)))
            for number, energy in self._laid_out(home[rows], seconds[rows], values[:, rows], names):
                if not other_series[number]:
                    odd[number] = False
                    found.add(energy.loads[0], energy, self.settings)
        for batch in self._by_the_file_reader(odd) if odd.any() else ():
            found.add_batch(batch, self.settings)
        return found

    def _tables(self) -> Iterator[tuple[Ints, pa.Table]]:
        """Give each row group's rows of these homes, with the number of each row's home."""
        for group in self.groups:
            table = group.read()
            codes, names = home_codes(table["home"])
            home = pc.index_in(names, self.homes).fill_null(-1).to_numpy()[codes]
            own = home >= 0
            yield (home, table) if own.all() else (home[own], table.filter(own))

    def _rows(self) -> tuple[Ints, Ints, Floats, Bools]:
        """Give the rows by home and time, with (columns, rows) values, and mark homes with other series."""
        found, other_series = [], np.zeros(len(self.homes), dtype=bool)
        for home, table in self._tables():
            if "series" in table.column_names:
                codes, names = home_codes(table["series"].fill_null(""))
                # Under the name of the household, a negative value is a fault and not export.
                other_series[home[table["kwh"].to_numpy() < 0]] = True
                other_series[home[pc.not_equal(names, HOUSEHOLD).to_numpy(False)[codes]]] = True
            seconds = (
                table["time"].cast(pa.int64()).fill_null(0).to_numpy() // _TICKS[table["time"].type.unit]
            )
            columns = next(names for names in VALUE_COLUMNS if names[0] in table.column_names)
            found.append(
                (home, seconds, np.stack([table[name].to_numpy() for name in columns], dtype=np.float32))
            )
        home, seconds, values = (np.concatenate(parts, axis=-1) for parts in zip(*found, strict=True))
        found.clear()
        if ((home[1:] < home[:-1]) | ((home[1:] == home[:-1]) & (seconds[1:] < seconds[:-1]))).any():
            order = np.argsort((home.astype(np.int64) << 33) + seconds.clip(0, 2**33 - 1), kind="stable")
            home, seconds, values = home[order], seconds[order], values[:, order]
        return home, seconds, values, other_series

    def _laid_out(
        self, home: Ints, seconds: Ints, values: Floats, names: list[str]
    ) -> Iterator[tuple[int, HomeEnergy]]:
        """Give the number and the energy of each home that is regular and ordinary."""
        if not len(home):
            return
        firsts = np.flatnonzero(np.diff(home, prepend=-1))
        counts = np.diff(firsts, append=len(home))
        minutes = regular_steps(seconds, firsts, counts)
        starts, ends = (seconds[at] // SECONDS_PER_HOUR for at in (firsts, firsts + counts - 1))
        for step in (step for step in STEP_MINUTES if (minutes == step).any()):
            own, per_hour = np.flatnonzero(minutes == step), 60 // step
            rows = slice(None) if len(own) == len(firsts) else np.repeat(minutes == step, counts)
            hours = ends[own] + 1 - starts[own]
            kwh = np.full((len(values), len(own), hours.max(), per_hour), np.nan, dtype=np.float32)
            offsets = (np.arange(len(own)) * hours.max() - starts[own]) * per_hour
            kwh.reshape(len(values), -1)[
                :, seconds[rows] // (60 * step) + np.repeat(offsets, counts[own])
            ] = values[:, rows]
            for row in np.flatnonzero(is_ordinary(kwh)).tolist():
                number = int(home[firsts[own[row]]])
                yield number, self._energy(names[number], int(starts[own[row]]), kwh[:, row, : hours[row]])

    def _energy(self, name: str, start: int, kwh: Floats) -> HomeEnergy:
        """Build a home's series from (columns, hours, steps). One column with negatives is a signed net."""

        def series(steps: Floats) -> LoadSeries:
            quarters, parts = NO_QUARTERS, QUARTERS // steps.shape[1]
            if self.settings.step_minutes < 60 and parts < QUARTERS:
                quarters = Quarters.of(start, np.repeat(steps / parts, parts, axis=1), 15 * parts)
            return LoadSeries(HOUSEHOLD, start, steps.sum(axis=1), name, quarters=quarters)

        if len(kwh) == 1 and (kwh < 0).any():
            kwh = np.maximum(np.concatenate([kwh, -kwh]), 0)
        imported = series(kwh[0])
        exported = series(kwh[1]) if len(kwh) > 1 and (kwh[1] > 0).any() else None
        return HomeEnergy([imported], imported=imported, exported=exported)

    def _by_the_file_reader(self, odd: Bools) -> list[HomeBatch]:
        tables = []
        for home, table in self._tables():
            rows = table.filter(odd[home]).drop_columns("home")
            columns = {name: _widened(rows[name]) for name in sorted(rows.column_names) if name[0] != "_"}
            tables.append(pa.table({"home": self.homes.take(home[odd[home]]), **columns}))
        with TemporaryDirectory(prefix="hems-portfolio-") as folder:
            path = Path(folder, self.groups[0].path.name)
            pq.write_table(pa.concat_tables(tables), path)
            try:
                return list(stream_homes(path, ReadSettings(timezone=self.timezone)))
            except InputError as error:
                names = self.homes.filter(odd).to_pylist()
                return [HomeBatch([], [Problem(path.name, name, str(error)) for name in names])]


def _widened(column: pa.ChunkedArray) -> pa.ChunkedArray:
    """Cast to a type that the same column of any other file can have too."""
    if pa.types.is_timestamp(column.type):
        return column.cast(pa.timestamp("us", "UTC"), safe=False)
    return column.cast(pa.float64() if pa.types.is_floating(column.type) else pa.string())
