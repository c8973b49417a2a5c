"""This module reads JSON as a table, however deep its readings are nested."""

import json
import re
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import islice
from typing import Any, TypeAlias

from hems_forecast.core.errors import InputError
from hems_forecast.core.hours import DAY
from hems_forecast.sources.files import limits
from hems_forecast.sources.files.cells.numbers import unmistakable
from hems_forecast.sources.files.cells.table import NAMELESS, Row, Table, chunks_of, mostly
from hems_forecast.sources.files.cells.timestamps import is_counted_moment, is_moment
from hems_forecast.sources.files.cells.vocabulary import (
    HOME_IDS,
    LOAD_NAMES,
    REGISTERS,
    UNIT_NAMES,
    Word,
    key,
    said_in,
)
from hems_forecast.sources.files.formats.text import TextFile

Record: TypeAlias = dict[str, Any]

_RECORD_CHARACTERS = 1_000_000
_RECORDS_FOR_HEADER = 1000
_LIST_OF_RECORDS = re.compile(r"\[\s*(?=\{)")
_BETWEEN_RECORDS = re.compile(r"[\s,]*(?:\]\s*,\s*\[\s*)?")
# The fields of an object that also hold for the records inside it. Totals and counts do not.
_INHERITED = (
    HOME_IDS,
    LOAD_NAMES,
    REGISTERS,
    UNIT_NAMES,
    re.compile("name|label|date|datum|day|commodity|fuel"),
)
_LIST = "register"  # This column names the list that a record came from, if its object has several.


def is_json(text: TextFile) -> bool:
    return bool(re.match(r'\s*(?:(?:\[\s*)*\{\s*["}]|\[\s*(?:\[|\]))', next(text.blocks(200), "")))


def json_table(text: TextFile) -> Table:
    """Give a row for each innermost record. Nested fields are named by their path."""
    records: Callable[[], Iterable[Record]]
    named: Iterable[Record]
    if (whole := _whole(text)) is None:
        records = partial(_streamed, text)
        named = islice(records(), _RECORDS_FOR_HEADER)
    else:
        records = partial(_flat, whole)
        named = records()
    header = list({name: None for record in named for name in record})
    limits.check(len(header), limits.COLUMNS, "columns")

    def rows() -> Iterator[Row]:
        return ([_as_text(record.get(name)) for name in header] for record in records())

    return Table([_as_text(name) for name in header], lambda: chunks_of(rows(), len(header)))


def _whole(text: TextFile) -> object:
    """Give None for a file that is too large to hold, or that is not one JSON value."""
    if text.path.stat().st_size > limits.WHOLE_JSON_BYTES:
        return None
    try:
        return json.loads("".join(text.blocks(limits.MB)))
    except (ValueError, RecursionError):
        return None


def _streamed(text: TextFile) -> Iterator[Record]:
    return (flat for record in _records(text) for flat in _flat(record))


def _flat(node: object, depth: int = 0) -> Iterator[Record]:
    """Give the flat records in a list or an object."""
    limits.check(depth, limits.JSON_NESTING, "nested levels in JSON", "download it as CSV")
    if isinstance(node, list) and not any(isinstance(item, list | dict) for item in node):
        yield from [{NAMELESS.format(at + 1): cell for at, cell in enumerate(node)}] if node else []
    elif isinstance(node, list):
        yield from (record for item in node for record in _flat(item, depth + 1))
    elif isinstance(node, dict) and _is_by_time(node):
        for time, item in node.items():
            records = _flat(item, depth + 1) if isinstance(item, dict | list) else [{"value": item}]
            yield from ({"timestamp": time} | record for record in records)
    elif isinstance(node, dict):
        yield from _flat_object(dict(_leaves(node, depth)), depth)


def _flat_object(fields: dict[tuple[str, ...], Any], depth: int) -> Iterator[Record]:
    nested = {path: item for path, item in fields.items() if isinstance(item, list | dict)}
    columns = {" ".join(path): item for path, item in nested.items() if _is_column(item)}
    tables = {
        path: item for path, item in nested.items() if " ".join(path) not in columns and _is_timed(item)
    }
    days = {name: cells for name, cells in columns.items() if len(cells) >= DAY - 1}
    if days and not tables and not any(map(_is_timed, days.values())) and any(map(_is_time, fields.values())):
        columns = days | {"interval": [*range(1, max(map(len, days.values())) + 1)]}
    elif not tables and not any(map(_is_timed, columns.values())):
        is_empty = [] in nested.values() and not any(map(_is_time, fields.values()))
        if fields.keys() - nested.keys() and not is_empty:
            yield {" ".join(path): item for path, item in fields.items() if path not in nested}
        return
    shared = {path[-1]: item for path, item in fields.items() if path not in nested and _is_inherited(path)}
    length = max(
        (len(cells) for name, cells in columns.items() if _is_timed(cells) or name == "interval"), default=0
    )
    columns = {name: cells for name, cells in columns.items() if len(cells) == length}
    yield from (shared | dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True))
    for path, item in tables.items():
        named = shared | ({_LIST: " ".join(path)} if len(tables) > 1 else {})
        yield from (record | named | record for record in _flat(item, depth + 1))


def _leaves(node: Record, depth: int) -> Iterator[tuple[tuple[str, ...], object]]:
    limits.check(depth, limits.JSON_NESTING, "nested levels in JSON", "download it as CSV")
    for name, item in node.items():
        if isinstance(item, dict) and not _is_by_time(item):
            yield from (((name, *path), leaf) for path, leaf in _leaves(item, depth + 1))
        else:
            yield (name,), item


def _is_time(cell: object) -> bool:
    text = _as_text(cell)
    return (
        is_moment(text) or (len(text) > 9 and is_counted_moment(text)) or bool(re.match(r"\d\d?:\d\d", text))
    )


def _is_by_time(node: Record) -> bool:
    return mostly(list(islice(node, 3)), _is_time)


def _is_column(item: object) -> bool:
    return isinstance(item, list) and not any(isinstance(cell, list | dict) for cell in item)


def _is_timed(item: object, depth: int = 0) -> bool:
    """Tell whether a time stands near the start of a value, as it does not in a list of links."""
    if depth > limits.JSON_NESTING or not isinstance(item, list | dict):
        return _is_time(item)
    if isinstance(item, dict) and any(Word.SLOT in said_in(name) for name in item):
        return True
    inside = [*islice(item, 1), *item.values()] if isinstance(item, dict) else item[:3]
    return any(_is_timed(part, depth + 1) for part in inside)


def _is_inherited(path: tuple[str, ...]) -> bool:
    return any(names.fullmatch(key(path[-1])) for names in _INHERITED)


def _records(text: TextFile) -> Iterator[Record]:
    """Give the outer records one at a time, so that a large file needs little memory."""
    decode = json.JSONDecoder().raw_decode
    blocks = text.blocks(2 * _RECORD_CHARACTERS)
    held = next(blocks, "")
    opening = _LIST_OF_RECORDS.search(held)
    at = opening.end() if opening else 0
    while True:
        if len(held) - at < _RECORD_CHARACTERS and (more := next(blocks, "")):
            held, at = held[at:] + more, 0
        between = _BETWEEN_RECORDS.match(held, at)
        at = between.end() if between else at
        if held.startswith("]", at) or (at == len(held) and not opening):
            return
        try:
            record, at = decode(held, at)
            yield {**record}
        except (ValueError, TypeError, RecursionError) as error:
            raise InputError(
                "its JSON is damaged, or is not a list of records: download it again as CSV."
            ) from error


def _as_text(value: object) -> str:
    if isinstance(value, float):
        return unmistakable(value)
    return str(value).encode(errors="replace").decode() if isinstance(value, str | int) else ""
