"""This module reads Parquet files, whose columns keep their types."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from hems_forecast.core.errors import InputError
from hems_forecast.sources.files import limits
from hems_forecast.sources.files.cells.column import TableColumn
from hems_forecast.sources.files.cells.table import Chunk, Table, tidy

_CHUNK_CELLS = 2_000_000


def parquet_table(path: Path) -> Table:
    with _refusing_damage(), pq.ParquetFile(path) as file:
        fields = [
            field for field in file.schema_arrow if _is_readable(field.type) and not _is_row_number(field)
        ]
        groups = [file.metadata.row_group(number) for number in range(file.num_row_groups)]
        limits.check(file.metadata.num_rows, limits.READINGS, "rows")
    limits.check(len(fields), limits.COLUMNS, "columns")
    largest = max((group.total_byte_size for group in groups), default=0)
    limits.check(largest, limits.UNPACKED_BYTES, "unpacked bytes in a row group", "write smaller row groups")
    names = [field.name for field in fields]
    if not names or len(set(names)) < len(names):
        raise InputError("its columns are nested or share a name: write one plain column for each field.")
    texts = [field.name for field in fields if _is_text(field.type)]

    def chunks() -> Iterator[Chunk]:
        with (
            _refusing_damage(),
            pq.ParquetFile(path, read_dictionary=texts, pre_buffer=False, buffer_size=1 << 20) as file,
        ):
            for batch in file.iter_batches(_CHUNK_CELLS // len(names), columns=names, use_threads=False):
                batch.validate(full=True)
                yield list(map(_column, batch.columns))

    return Table(list(map(tidy, names)), chunks)


def _column(array: pa.Array) -> TableColumn:
    kind = array.type
    if pa.types.is_timestamp(kind):
        times = array.cast(pa.timestamp(kind.unit)).to_numpy(zero_copy_only=False)
        return TableColumn(times, is_utc=kind.tz is not None)
    if pa.types.is_floating(kind) or pa.types.is_decimal(kind):
        return TableColumn(array.cast(pa.float64()).to_numpy(zero_copy_only=False))
    if pa.types.is_integer(kind) and not array.null_count:
        return TableColumn(array.to_numpy())
    encoded = array if pa.types.is_dictionary(kind) else array.cast(pa.string()).dictionary_encode()
    places, used = pd.factorize(encoded.indices.cast(pa.int64()).fill_null(-1).to_numpy())
    cells = encoded.dictionary.take(pa.array(used, mask=used < 0)).cast(pa.string()).fill_null("")
    return TableColumn(places, [cell.strip() for cell in cells.to_pylist()])


def _is_row_number(field: pa.Field) -> bool:
    """Tell whether a column is what pandas writes for the index of a filtered table."""
    return bool(field.name.startswith("__index_level_") and pa.types.is_integer(field.type))


def _is_text(kind: pa.DataType) -> bool:
    return bool(pa.types.is_string(kind) or pa.types.is_large_string(kind))


def _is_readable(kind: pa.DataType) -> bool:
    if pa.types.is_dictionary(kind):
        return _is_readable(kind.value_type)
    tests = (pa.types.is_integer, pa.types.is_floating, pa.types.is_decimal, pa.types.is_boolean, _is_text)
    times = (pa.types.is_timestamp, pa.types.is_date, pa.types.is_time, pa.types.is_string_view)
    return any(test(kind) for test in tests + times)


@contextmanager
def _refusing_damage() -> Iterator[None]:
    try:
        yield
    except (pa.ArrowException, OSError, ValueError) as error:
        raise InputError("the Parquet file is damaged or incomplete: copy or write it again.") from error
