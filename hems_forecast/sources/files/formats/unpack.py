"""This module unpacks gzip and zip archives, with a limit on what they unpack to."""

import gzip
import zipfile
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO

from hems_forecast.core.errors import InputError
from hems_forecast.sources.files import limits

GZIP_MARK, ZIP_MARK = b"\x1f\x8b", b"PK\x03\x04"
DAMAGE = (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, EOFError, RuntimeError, ValueError)
_NOT_READINGS = (".pdf", ".md", ".html", ".htm", ".png", ".jpg", ".doc", ".docx")


def is_packed(path: Path) -> bool:
    with path.open("rb") as stream:
        return stream.read(4).startswith((GZIP_MARK, ZIP_MARK))


def is_workbook(path: Path) -> bool:
    return zipfile.is_zipfile(path) and "xl/workbook.xml" in unpacked_sizes(path)


def may_hold_readings(name: str) -> bool:
    """Tell readings from the hidden files and documents that lie beside them in a folder or archive."""
    path = PurePosixPath(name.lower())
    hidden = path.name.startswith((".", "_", "~$", "readme")) or "__macosx" in path.parts
    return not hidden and path.suffix not in _NOT_READINGS


def unpacked_sizes(path: Path) -> dict[str, int]:
    """Give the size that each file in a zip archive declares. Reading never goes past that."""
    try:
        with zipfile.ZipFile(path) as archive:
            sizes = {member.filename: member.file_size for member in archive.infolist()}
    except DAMAGE as error:
        raise _damaged() from error
    limits.check(len(sizes), limits.ARCHIVE_FILES, "files in an archive", "unpack it into a folder")
    _check_unpacked(sum(sizes.values()), path.stat().st_size)
    return sizes


def unpack(path: Path, target: Path) -> Iterator[str]:
    """Write each packed file to `target` in turn, and give its name."""
    try:
        with path.open("rb") as stream:
            is_gzip = stream.read(2) == GZIP_MARK
        if is_gzip:
            with path.open("rb") as stream, gzip.open(stream) as member:
                _copy(member, target, stream.tell)
            yield path.stem
            return
        names = sorted(name for name in unpacked_sizes(path) if name[-1:] != "/" and may_hold_readings(name))
        if "mimetype" in names:
            raise InputError("it is an OpenDocument file: save it as .xlsx or CSV.")
        with zipfile.ZipFile(path) as archive:
            for name in names:
                with archive.open(name) as packed:
                    _copy(packed, target, lambda: path.stat().st_size)
                yield name
    except DAMAGE as error:
        raise _damaged() from error


def _copy(member: IO[bytes] | gzip.GzipFile, target: Path, packed_size: Callable[[], int]) -> None:
    with target.open("wb") as copy:
        for block in iter(partial(member.read, 1 << 20), b""):
            _check_unpacked(copy.tell() + len(block), packed_size())
            copy.write(block)


def _check_unpacked(size: int, packed_size: int) -> None:
    by_ratio = max(limits.ALWAYS_UNPACKED, limits.PACKING_RATIO * packed_size)
    limit = min(by_ratio, limits.UNPACKED_BYTES)
    limits.check(
        size, limit, "unpacked bytes for an archive of its size", "unpack it yourself if you trust it"
    )


def _damaged() -> InputError:
    return InputError("the archive is damaged or has a password: download it again, or unpack it yourself.")
