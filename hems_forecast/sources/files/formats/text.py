"""This module decodes bytes to text. It imports nothing heavy, so the service can use it too."""

import codecs
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TextIO

from hems_forecast.core.errors import InputError
from hems_forecast.sources.files import limits
from hems_forecast.sources.files.notes import reading

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WESTERN = "cp1252"
# Windows picks its code page by country, so the time zone is the best clue to one.
_CODE_PAGES = {
    "cp1250": "Warsaw Prague Bratislava Budapest Ljubljana Zagreb Bucharest Sarajevo Belgrade Tirane",
    "cp1251": "Moscow Kyiv Kiev Minsk Sofia Skopje",
    "cp1253": "Athens Nicosia",
    "cp1254": "Istanbul",
    "cp1255": "Jerusalem",
    "cp1257": "Riga Vilnius Tallinn",
    "cp932": "Tokyo",
    "cp949": "Seoul",
    "cp950": "Taipei Hong_Kong",
    "gb18030": "Shanghai",
}
_ACCENT = "[À-ÖØ-öø-ÿŠŽšžŒœ]"
_WESTERN_WORD = re.compile(
    # A likely word has a few accents among plain letters.
    rf"(?=.*[A-Za-z]|.$)(?!.*{_ACCENT}{{3}})(?:[A-Za-z]|{_ACCENT})+"
)
_WESTERN_SIGNS = re.compile("[€£°µ²³ºª·§©®«»‘’“”„–—…\xa0]")
_BLOCK = 1 << 20


def _read_as_western(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeDecodeError):
        raise error
    return error.object[error.start : error.end].decode(_WESTERN, "replace"), error.end


codecs.register_error("western", _read_as_western)


@dataclass(frozen=True)
class TextFile:
    path: Path
    encoding: str
    errors: str = "strict"
    assumed: str | None = None  # This names a code page that the file does not declare.

    def open(self) -> TextIO:
        return self.path.open(encoding=self.encoding, errors=self.errors)

    def blocks(self, size: int) -> Iterator[str]:
        """Give the text in blocks, with every kind of line end as a line feed."""
        try:
            with self.open() as stream:
                yield from iter(partial(stream.read, size), "")
        except UnicodeError as error:
            raise InputError(
                f"it is not {self.encoding} text throughout: save it as UTF-8, or set --encoding."
            ) from error


def read_text(path: Path, max_bytes: int = limits.SMALL_FILE_BYTES) -> str:
    """Read the whole of a text file."""
    with reading(path.name):
        limits.check(path.stat().st_size, max_bytes, "bytes", "check that it is the right file")
        return "".join(text_file(path, fix="save it as UTF-8").blocks(_BLOCK))


def text_file(
    path: Path,
    encoding: str | None = None,
    timezone: str | None = None,
    fix: str = "name its code page with --encoding (such as cp1251 or gbk), or save it as UTF-8",
) -> TextFile:
    """Tell how a file is encoded, or refuse."""
    if encoding:
        return TextFile(path, _checked(encoding))
    with path.open("rb") as stream:
        if wide := _wide_encoding(stream.read(4096)):
            return TextFile(path, wide)
    odd = _first_block_not_utf8(path)
    if odd is None:
        return TextFile(path, "utf-8-sig")
    city = (timezone or "").rpartition("/")[2]
    for page, cities in _CODE_PAGES.items():
        if city in cities.split():
            return TextFile(path, page, assumed=page)
    if _looks_western(odd):
        return TextFile(path, "utf-8-sig", "western", assumed=_WESTERN)
    raise InputError(f"its text encoding is not UTF-8 and cannot be told: {fix}.")


def _checked(encoding: str) -> str:
    try:
        "".encode(encoding)
    except (LookupError, ValueError) as error:
        raise InputError(f"{encoding!r} is no known --encoding: use a name such as cp1250.") from error
    return "utf-8-sig" if codecs.lookup(encoding).name == "utf-8" else encoding


def _wide_encoding(start: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    even, odd = start[::2].count(0), start[1::2].count(0)
    if abs(even - odd) > len(start) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    if start and sum(byte < 9 for byte in start) > len(start) / 50 + 4:
        raise InputError("it is not a text file: export it as CSV.")
    return None


def _first_block_not_utf8(path: Path) -> bytes | None:
    decoder = codecs.getincrementaldecoder("utf-8")()
    with path.open("rb") as stream:
        for block in iter(partial(stream.read, _BLOCK), b""):
            try:
                decoder.decode(block)
            except UnicodeDecodeError:
                return block
    return decoder.getstate()[0] or None


def _looks_western(block: bytes) -> bool:
    for word in set(re.findall(rb"[A-Za-z\x80-\xff]+", block)):
        if b"\xef\xbf\xbd" not in word and "\ufffd" in word.decode("utf-8", "replace"):
            text = word.decode("utf-8-sig", "western")
            parts = _WESTERN_SIGNS.split(text)
            if len(parts) > 3 or not all(_WESTERN_WORD.fullmatch(part) for part in parts if part):
                return False
    return True
