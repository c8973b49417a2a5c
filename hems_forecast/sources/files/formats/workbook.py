"""This module copies Excel workbooks to CSV, sheet by sheet."""

import csv
import warnings
from collections.abc import Iterable, Iterator
from datetime import datetime, time, timedelta
from pathlib import Path

import openpyxl

from hems_forecast.core.errors import InputError
from hems_forecast.sources.files import limits
from hems_forecast.sources.files.cells.numbers import unmistakable
from hems_forecast.sources.files.formats.unpack import unpacked_sizes

_HALF_SECOND = timedelta(milliseconds=500)


def sheets_as_csv(path: Path, target: Path) -> Iterator[str]:
    """Write each visible sheet to `target` in turn, and give its name."""
    sizes = unpacked_sizes(path)
    fix = "save it as CSV"
    limits.check(sum(sizes.values()), limits.WORKBOOK_BYTES, "unpacked bytes in a workbook", fix)
    held = sum(size for name, size in sizes.items() if not name.startswith("xl/worksheets/sheet"))
    limits.check(held, limits.WORKBOOK_TEXT_BYTES, "bytes of text and styles in a workbook", fix)
    with path.open("rb") as stream:
        try:
            with warnings.catch_warnings(action="ignore"):
                book = openpyxl.load_workbook(stream, read_only=True, data_only=True)
            for sheet in book.worksheets:
                if sheet.sheet_state == "visible":
                    sheet.reset_dimensions()  # Exporters often state the wrong size.
                    _write(sheet.iter_rows(values_only=True), target)
                    yield sheet.title
        except InputError:
            raise
        except Exception as error:  # Damaged XML can make openpyxl raise anything.
            raise InputError("the workbook is damaged: download it again, or save it as CSV.") from error


def _write(rows: Iterable[tuple[object, ...]], target: Path) -> None:
    with target.open("w", encoding="utf-8", newline="") as stream, warnings.catch_warnings(action="ignore"):
        writer = csv.writer(stream, delimiter="\t")
        cells = 0
        for row in rows:
            cells += len(row) + 1
            limits.check(cells, limits.WORKBOOK_CELLS, "cells in a sheet", "save it as CSV")
            if row:
                writer.writerow(map(_as_text, row))


def _as_text(value: object) -> str:
    # Excel holds times as fractions of a day, so 00:15 may come back as 00:14:59.999.
    match value:
        case None:
            return ""
        case datetime() if value.year <= 1900:  # Excel holds 24:00 as the first day of its calendar.
            return _as_text(timedelta(days=1, hours=value.hour, minutes=value.minute))
        case datetime():
            return (value + _HALF_SECOND).isoformat(" ", "seconds")
        case time():
            return _as_text(datetime.combine(datetime.min, value) - datetime.min)  # noqa: DTZ901
        case timedelta():
            minutes, seconds = divmod(round(value.total_seconds()), 60)
            return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
        case float():
            return unmistakable(value)
    return str(value)
