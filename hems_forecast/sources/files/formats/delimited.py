"""This module finds the separator of CSV and its relatives, and reads rows of any length."""

import csv
import io
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import islice

import pandas as pd

from hems_forecast.core.errors import InputError
from hems_forecast.sources.files import limits
from hems_forecast.sources.files.cells.column import TableColumn
from hems_forecast.sources.files.cells.table import Chunk, Row, chunks_of, mostly, padded, tidy
from hems_forecast.sources.files.formats.text import TextFile

_SEPARATORS = "\t;|,"  # The comma comes last, since it may be a decimal mark.
_BLOCK_CHARACTERS = 2_000_000
_HEAD_ROWS, _HEAD_CHARACTERS = 300, 50_000
_LINES_IN_A_CELL = 8
# A spreadsheet may have kept each line of a CSV in one cell.
_QUOTED_LINE = re.compile(r'^"((?:[^"\n]|"")*+)"[;,]*$', re.MULTILINE)
_SPACED_READING = re.compile(r"[\d/.:TZ+-]+(?: [\d:+-]+)?(?: -?[\d.]+)+")
_DECORATION = re.compile(r"^(?:```.*|\"?sep=.\"?)$", re.MULTILINE)


@dataclass(frozen=True)
class Delimited:
    """These are the rows of a text file, before anyone knows which is the header."""

    text: TextFile

    @cached_property
    def separator(self) -> str:
        unquoted = [re.sub(r'"[^"]*"', "", line) for line in _first_lines(self._first_block)]
        counts = {mark: sum(mark in line for line in unquoted) for mark in _SEPARATORS}
        most = max(counts.values())
        return next(mark for mark in _SEPARATORS if counts[mark] > 0.6 * most or mark == ",")

    @cached_property
    def head(self) -> list[Row]:
        return [list(map(tidy, row)) for row in islice(self._parse(self._first_block), _HEAD_ROWS)]

    def rows(self) -> Iterator[Row]:
        for block in self._blocks():
            yield from self._parse(block)

    def chunks(self, skip: int, width: int) -> Iterator[Chunk]:
        """Give every row after the first `skip`."""
        for number, block in enumerate(self._blocks()):
            rest = self._without_rows(block, skip) if number == 0 else block
            even = self._parse_even(rest, width)
            for chunk in [even] if even else chunks_of(self._narrow(self._parse(rest)), width):
                if '"' in rest:
                    _check_quotes(chunk)
                yield chunk

    @cached_property
    def _first_block(self) -> str:
        return next(self._blocks(), "")

    @cached_property
    def _mend(self) -> Callable[[str], str]:
        """Choose how to make plain rows of lines that are quoted whole, or are separated by spaces."""
        lines = list(filter(None, _first_lines(next(self.text.blocks(_HEAD_CHARACTERS), ""))))
        if mostly(lines, lambda line: _QUOTED_LINE.fullmatch(line) and re.search(r"\d.*[\t;,].*\d", line)):
            return partial(_QUOTED_LINE.sub, lambda line: line[1].replace('""', '"'))
        if mostly(lines, lambda line: re.search(r"[\t;|]|(?<!\d),|,(?!\d+(?: |$))", line)):
            return str
        if mostly(lines, lambda line: "  " in line.strip()):
            return partial(_spaces_to_tabs, "  +")
        return partial(_spaces_to_tabs, " +") if mostly(lines, _SPACED_READING.fullmatch) else str

    def _blocks(self) -> Iterator[str]:
        """Give the text in pieces that end where a row does."""
        rest = ""
        for block in self.text.blocks(_BLOCK_CHARACTERS):
            line = len(rest) + (block.find("\n") if "\n" in block else len(block))
            limits.check(line, limits.LINE_CHARACTERS, "characters in a line", "check that it is a CSV file")
            text = rest + block
            cut = _end_of_last_row(text) if len(block) == _BLOCK_CHARACTERS else len(text)
            if cut:
                yield self._mend(_undecorated(text[:cut]))
            rest = text[cut:]
        if rest:
            yield self._mend(_undecorated(rest))

    def _parse(self, block: str | io.StringIO) -> Iterator[Row]:
        lines = io.StringIO(block) if isinstance(block, str) else block
        try:
            yield from csv.reader(lines, delimiter=self.separator, skipinitialspace=True)
        except csv.Error as error:
            raise _unclosed_quote() from error

    def _without_rows(self, block: str, count: int) -> str:
        lines = io.StringIO(block)
        for _ in islice(self._parse(lines), count):
            pass
        return lines.read()

    def _parse_even(self, block: str, width: int) -> Chunk | None:
        """Parse a block quickly if its rows have about the same length."""
        first = block.lstrip("\n").partition("\n")[0].count(self.separator)
        is_even = first < limits.COLUMNS and first * block.count("\n") <= 2 * block.count(self.separator)
        if not is_even or not first or "\0" in block:
            return None
        try:
            frame = pd.read_csv(
                io.BytesIO(block.encode(errors="replace")),
                sep=self.separator,
                header=None,
                dtype=object,
                na_filter=False,
                skipinitialspace=True,
                low_memory=False,
            )
        except (pd.errors.ParserError, pd.errors.EmptyDataError):
            return None
        return padded([TableColumn.of(cells) for cells in frame.to_numpy().T], width)

    @staticmethod
    def _narrow(rows: Iterator[Row]) -> Iterator[Row]:
        for row in rows:
            limits.check(len(row), limits.COLUMNS, "columns")
            if any(row):
                yield row


def _first_lines(block: str) -> list[str]:
    return block.split("\n", _HEAD_ROWS)[:_HEAD_ROWS]


def _spaces_to_tabs(gap: str, block: str) -> str:
    return "\n".join(re.sub(gap, "\t", line.strip()) for line in block.split("\n"))


def _undecorated(block: str) -> str:
    return _DECORATION.sub("", block) if "```" in block or "sep=" in block else block


def _end_of_last_row(text: str) -> int:
    """Find the place after the last line feed that is outside quotes."""
    last = cut = text.rfind("\n") + 1
    quotes = text.count('"', 0, cut)
    for _ in range(_LINES_IN_A_CELL):
        if quotes % 2 == 0:
            return cut
        earlier = text.rfind("\n", 0, max(cut - 1, 0)) + 1
        cut, quotes = earlier, quotes - text.count('"', earlier, cut)
    return last


def _check_quotes(chunk: Chunk) -> None:
    """Refuse an unclosed quote, which would swallow the rows after it without a sign."""
    if any(cell.count("\n") >= _LINES_IN_A_CELL for column in chunk for cell in column.distinct()[1]):
        raise _unclosed_quote()


def _unclosed_quote() -> InputError:
    return InputError('a cell runs on over many lines: close or remove its opening quote (").')
