"""JSON: a list of records, alone or inside an object, or a record on each line."""

import json
import re
from collections.abc import Iterator
from itertools import islice
from typing import Any

from hems_forecast.core.errors import InputError
from hems_forecast.sources.files import limits
from hems_forecast.sources.files.cells.numbers import unmistakable
from hems_forecast.sources.files.cells.table import Row, Table, chunks_of
from hems_forecast.sources.files.formats.text import TextFile

_RECORD_CHARACTERS = 1_000_000
_RECORDS_FOR_HEADER = 1000
_LIST_OF_RECORDS = re.compile(r"\[\s*(?=\{)")
_BETWEEN_RECORDS = re.compile(r"[\s,]*(?:\]\s*,\s*\[\s*)?")


def is_json(text: TextFile) -> bool:
    return bool(re.match(r'\s*(?:\[\s*)*\{\s*"', next(text.blocks(200), "")))


def json_table(text: TextFile) -> Table:
    header = list({key: None for record in islice(_records(text), _RECORDS_FOR_HEADER) for key in record})
    limits.check(len(header), limits.COLUMNS, "columns")

    def rows() -> Iterator[Row]:
        return ([_as_text(record.get(key)) for key in header] for record in _records(text))

    return Table([_as_text(key) for key in header], lambda: chunks_of(rows(), len(header)))


def _records(text: TextFile) -> Iterator[dict[str, Any]]:
    """One at a time, so that a large file needs little memory."""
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
                "its JSON is damaged, or is not a list of flat records: download it again as CSV."
            ) from error


def _as_text(value: object) -> str:
    if isinstance(value, float):
        return unmistakable(value)
    return str(value).encode(errors="replace").decode() if isinstance(value, str | int) else ""
