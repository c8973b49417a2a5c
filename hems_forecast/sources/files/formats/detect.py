"""This module finds the tables in a file. It tells the format from the content, never from the name."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TypeVar

from hems_forecast.core.errors import InputError
from hems_forecast.sources.files import limits
from hems_forecast.sources.files.cells.table import Table
from hems_forecast.sources.files.formats.delimited import Delimited
from hems_forecast.sources.files.formats.green_button import green_button_table
from hems_forecast.sources.files.formats.json_records import is_json, json_table
from hems_forecast.sources.files.formats.several import one_below_another, side_by_side
from hems_forecast.sources.files.formats.text import TextFile, text_file
from hems_forecast.sources.files.formats.unpack import is_packed, is_workbook, unpack
from hems_forecast.sources.files.formats.workbook import sheets_as_csv
from hems_forecast.sources.files.notes import Notes, quoted
from hems_forecast.sources.files.settings import ReadSettings

_T = TypeVar("_T")

_UNREAD_FORMATS = {
    b"\xd0\xcf\x11\xe0": "it is an old or password-protected Excel file: save it as .xlsx or CSV.",
    b"%PDF": "it is a PDF document: download the readings as CSV or Excel.",
    b"<!doctype": "it is a web page: download the file again, after logging in if need be.",
    b"<html": "it is a web page: download the file again, after logging in if need be.",
}
_REWRITES = {
    "--date-order": "write dates like 2025-10-25.",
    "--decimal": "write numbers like 1234.5.",
    "--encoding": "save it as UTF-8.",
}


@dataclass(frozen=True)
class _Part:
    path: Path
    name: str
    is_sheet: bool = False


def use_tables(
    path: Path,
    settings: ReadSettings,
    notes: Notes,
    find_table: Callable[[Delimited], Table],
    use: Callable[[Table], _T],
    may_be_several: bool = False,
) -> list[_T]:
    """Call `use` on each table in a file. One of several tables may fail, with a note.

    With `may_be_several`, one text or sheet is also searched for tables below or beside each other.
    """
    if path.is_dir():
        raise InputError("it is a folder: name a file in it.")
    limits.check(path.stat().st_size, limits.FILE_BYTES, "bytes")
    results: list[_T] = []
    failures: list[tuple[str, InputError]] = []

    @contextmanager
    def attempt(name: str) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            failures.append((name, error))

    def use_piece(piece: Table | Delimited, title: str) -> None:
        whole = replace(piece if isinstance(piece, Table) else find_table(piece), title=title)
        for table in side_by_side(whole) if may_be_several else [whole]:
            with attempt(table.title):
                results.append(use(replace(table, is_first=False) if results else table))

    with TemporaryDirectory(prefix="hems-forecast-") as scratch:
        for part in _parts(path, Path(scratch)):
            title = "" if part.path == path else part.name
            with attempt(title):
                content = _content(part, settings, notes)
                pieces: Iterable[tuple[str, Table | Delimited]] = [("", content)]
                if may_be_several and isinstance(content, Delimited):
                    pieces = one_below_another(content, Path(scratch) / "piece")
                for heading, piece in pieces:
                    with attempt(heading or title):
                        use_piece(piece, heading or title)
    if not results:
        # A refusal that an option settles is about the readings, not about a cover sheet.
        errors = sorted((error for _, error in failures), key=lambda error: " --" not in str(error))
        raise errors[0] if errors else InputError("there is nothing in it: download it again.")
    for name, failure in failures:
        notes.add(f"Left out {quoted(name) if name else 'a table'} because {failure}")
    return results


def without_options(error: InputError) -> InputError:
    """Reword a refusal for a file that the reader's options do not apply to, so the fix is in the file."""
    cause, _, fix = str(error).rpartition(": ")
    rewrite = next((rewrite for option, rewrite in _REWRITES.items() if option in fix), fix)
    return InputError(f"{cause}: {rewrite}")


def _parts(path: Path, scratch: Path) -> Iterator[_Part]:
    if not is_packed(path) or is_workbook(path):
        yield from _sheets(path, path.name, scratch)
        return
    member = scratch / "member"
    for name in unpack(path, member):
        if is_packed(member) and not is_workbook(member):
            raise InputError("it holds another archive: unpack it first.")
        yield from _sheets(member, name, scratch)


def _sheets(path: Path, name: str, scratch: Path) -> Iterator[_Part]:
    if is_packed(path):
        sheet = scratch / "sheet"
        yield from (_Part(sheet, title, is_sheet=True) for title in sheets_as_csv(path, sheet))
    else:
        yield _Part(path, name)


def _content(part: _Part, settings: ReadSettings, notes: Notes) -> Table | Delimited:
    """Give the table of a format that has one, or else the rows in which one is still to be found."""
    if part.is_sheet:
        return Delimited(TextFile(part.path, "utf-8"))
    with part.path.open("rb") as stream:
        start = stream.read(64)
    if start.startswith(b"PAR1"):
        if not find_spec("pyarrow"):
            raise InputError("Parquet needs pyarrow, which the add-on leaves out: save the file as CSV.")
        from hems_forecast.sources.files.formats.parquet import parquet_table

        return parquet_table(part.path)
    start = start.lstrip(b"\xef\xbb\xbf \r\n").lower()
    if start.startswith((b"<?xml", b"<feed")):
        return green_button_table(part.path)
    for mark, refusal in _UNREAD_FORMATS.items():
        if start.startswith(mark.lower()):
            raise InputError(refusal)
    text = text_file(part.path, settings.encoding, settings.timezone)
    if text.assumed:
        notes.add(
            f"The text is not UTF-8 and was read as {text.assumed}; set --encoding if names look wrong."
        )
    return json_table(text) if is_json(text) else Delimited(text)
