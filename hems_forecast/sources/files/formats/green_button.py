"""This module reads North America's Green Button XML, an Atom feed of meters and their intervals."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from math import inf
from pathlib import Path
from xml.parsers import expat

from hems_forecast.core.errors import InputError
from hems_forecast.sources.files import limits
from hems_forecast.sources.files.cells.table import Row, Table, chunks_of
from hems_forecast.sources.files.notes import not_electricity

_HEADER = ["register", "start", "end", "Wh"]
_WATT_HOURS = "72"
_VOLUMES = {"42", "119", "128", "134", "169"}  # These stand for m³, ft³, gallons, litres and therms.
_DIRECTIONS = {"1": "import", "19": "export", "4": "net"}
_TYPE_FIELDS = ("uom", "flowDirection", "powerOfTenMultiplier")
_LONGEST_TEXT, _LONGEST_INTERVAL = 40, 3600
_BLOCK = 1 << 20


@dataclass
class _Entry:
    # This maps each address to how it relates to the entry.
    links: dict[str, str] = field(default_factory=dict)
    fields: dict[str, str] = field(default_factory=dict)
    readings: list[tuple[str, str, str]] = field(default_factory=list)

    def linked(self, *relations: str) -> list[str]:
        return [address for address, relation in self.links.items() if relation in relations]


def green_button_table(path: Path) -> Table:
    limits.check(path.stat().st_size, limits.XML_BYTES, "bytes of XML", "download a shorter period, or CSV")
    entries = _Feed().read(path)
    if not any(entry.readings for entry in entries):
        raise InputError("it is XML, but not Green Button readings: download them as CSV or Excel.")
    units = {entry.fields["uom"] for entry in entries if "uom" in entry.fields}
    if units and units <= _VOLUMES:
        raise not_electricity(["gas or water"])
    # Daily totals may come beside the intervals. Alone, they are passed on, to be refused as too coarse.
    longest = _LONGEST_INTERVAL if next(_rows(entries, _LONGEST_INTERVAL), None) else inf
    return Table(_HEADER, lambda: chunks_of(_rows(entries, longest), len(_HEADER)), is_interval=True)


def _rows(entries: list[_Entry], longest: float) -> Iterator[Row]:
    types = [entry for entry in entries if "uom" in entry.fields]
    typed = {address: kind for kind in types for address in kind.linked("self")}
    by_meter = {
        meter: typed[address]
        for entry in entries
        for address in entry.linked("related")
        if address in typed
        for meter in entry.linked("self")
    }
    for entry in entries:
        if entry.readings:
            yield from _block_rows(entry, _type_of(entry, types, by_meter), longest)


def _type_of(block: _Entry, types: list[_Entry], by_meter: dict[str, _Entry]) -> _Entry:
    for address in block.linked("self", "up"):
        if kind := by_meter.get(address.partition("/IntervalBlock")[0]):
            return kind
    if len(types) != 1:
        raise InputError("its Green Button readings name no unit: download them as CSV.")
    return types[0]


def _block_rows(block: _Entry, kind: _Entry, longest: float) -> Iterator[Row]:
    direction = _DIRECTIONS.get(kind.fields.get("flowDirection", "1"))
    if kind.fields["uom"] != _WATT_HOURS or not direction:
        return
    exponent = kind.fields.get("powerOfTenMultiplier") or "0"
    for start, seconds, value in block.readings:
        if start.isdecimal() and seconds.isdecimal() and int(seconds) <= longest:
            yield [direction, start, str(int(start) + int(seconds)), f"{value}e{exponent}"]


class _Feed:
    def __init__(self) -> None:
        self._entries = [_Entry()]
        self._reading: dict[str, str] = {}
        self._path: list[str] = []
        self._text = ""
        self._kept = 0

    def read(self, path: Path) -> list[_Entry]:
        parser = expat.ParserCreate()
        parser.StartElementHandler, parser.EndElementHandler = self._open, self._close
        parser.CharacterDataHandler, parser.StartDoctypeDeclHandler = self._add_text, self._refuse_entities
        try:
            with path.open("rb") as stream:
                for block in iter(partial(stream.read, _BLOCK), b""):
                    parser.Parse(block)
            parser.Parse(b"", True)
        except (expat.ExpatError, LookupError, ValueError) as error:
            raise InputError("its XML is damaged or incomplete: download it again.") from error
        return self._entries

    def _refuse_entities(self, *_: object) -> None:
        raise InputError("it is XML with a document type, which readings never have: download them as CSV.")

    def _open(self, name: str, attributes: dict[str, str]) -> None:
        self._path.append(tag := name.rpartition(":")[2])
        self._text = ""
        limits.check(len(self._path), limits.XML_NESTING, "nested XML elements", "download it as CSV")
        if tag in ("link", "IntervalReading"):
            self._kept += 1
            limits.check(self._kept, limits.XML_READINGS, "readings and links in XML")
        if tag == "entry":
            self._entries.append(_Entry())
            limits.check(len(self._entries), limits.XML_ENTRIES, "XML entries")
        elif tag == "link":
            self._entries[-1].links[attributes.get("href", "")] = attributes.get("rel", "")

    def _add_text(self, text: str) -> None:
        self._text = (self._text + text.strip())[:_LONGEST_TEXT]

    def _close(self, _name: str) -> None:
        tag, entry = self._path.pop(), self._entries[-1]
        if tag == "IntervalReading":
            start, seconds, value = (self._reading.pop(name, "") for name in ("start", "duration", "value"))
            entry.readings.append((start, seconds, value))
        elif tag in ("start", "duration", "value") and "IntervalReading" in self._path:
            self._reading[tag] = self._text
        elif tag in _TYPE_FIELDS and self._path[-1:] == ["ReadingType"]:
            entry.fields[tag] = self._text
