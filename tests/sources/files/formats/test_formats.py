"""Encodings, workbooks, archives, JSON and Parquet, and the limits on each."""

import gzip
import io
import json
import subprocess
import sys
import zipfile
from datetime import timedelta

import openpyxl
import pandas as pd
import pytest

from hems_forecast.core.errors import InputError
from hems_forecast.sources.files import limits
from hems_forecast.sources.files.formats import delimited
from hems_forecast.sources.files.formats.text import read_text
from tests.meter_files import Home

HOME = Home()
TEXT = HOME.csv("time,kwh", "{s.start:%F %R},{s.kwh}", 15)


def named(name):
    return HOME.csv("series,time,kwh", name + ",{s.iso},{s.kwh}")


def zipped(**files):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return packed.getvalue()


def workbook(**sheets):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(saved)
    return saved.getvalue()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_encodings_and_line_ends(read, encoding, line_end):
    text = named("Größe €").replace("\n", line_end)
    HOME.check(read(text.encode(encoding)).series[0], "Größe €")


@pytest.mark.parametrize(
    ("name", "encoding", "timezone"),
    [
        ("Чайник", "cp1251", "Europe/Kyiv"),
        ("冷蔵庫", "cp932", "Asia/Tokyo"),
        ("Żelazko", "cp1250", "Europe/Warsaw"),
    ],
)
def test_another_code_page_needs_a_clue(read, name, encoding, timezone):
    content = named(name).encode(encoding)
    with pytest.raises(InputError, match="--encoding"):
        read(content)
    HOME.check(read(content, encoding=encoding).series[0], name)
    HOME.check(read(content, timezone).series[0], name)


def test_a_small_file_is_read_as_text(write):
    assert read_text(write("name: Küche\r\n".encode("utf-16"))) == "name: Küche\n"
    with pytest.raises(InputError, match="over the limit of 5 bytes"):
        read_text(write("name: Küche"), 5)


def test_rows_and_quoted_line_breaks_survive_the_cut_between_blocks(read, monkeypatch):
    monkeypatch.setattr(delimited, "_BLOCK_CHARACTERS", 701)
    HOME.check(read(HOME.csv("time,kwh,notes", '{s.start:%d/%m/%Y %R},{s.kwh},"a\nb"', 15)).series[0])


def test_a_workbook_with_a_cover_sheet_and_a_sheet_a_day(read):
    def sheet(day):
        rows = [[slot.start.date(), slot.start.time(), slot.kwh * 4] for slot in day]
        return [["Load profile"], [], ["Date", "Time", "kW"], *rows]

    days = {f"Day {number}": sheet(day) for number, day in enumerate(HOME.days(15))}
    HOME.check(read(workbook(Cover=[["Customer", "A. Customer"]], **days)).series[0])


def test_a_workbook_with_times_a_hair_short_and_numbers_as_text(read):
    hair = timedelta(milliseconds=2)
    rows = [[slot.start.replace(tzinfo=None) - hair, slot.comma] for slot in HOME.slots(15)]
    HOME.check(read(workbook(Data=[["Zeit", "kWh"], *rows])).series[0])


def test_a_workbook_with_a_day_per_row(read):
    header = ["Date", *(slot.start.time() for slot in HOME.days(30)[0])]
    rows = [[day[0].start.date(), *(slot.kwh for slot in day)] for day in HOME.days(30)]
    HOME.check(read(workbook(Data=[header, *rows])).series[0])


def test_archives(read):
    header, *rows = TEXT.splitlines()
    first, second = ("\n".join([header, *part]) for part in (rows[:50], rows[50:]))
    HOME.check(read(gzip.compress(TEXT.encode())).series[0])
    loads = read(zipped(**{"b.csv": first, "a.csv": second, "__MACOSX/._a.csv": "\0", "terms.txt": "None."}))
    HOME.check(loads.series[0])
    assert loads.notes[0].startswith("Left out 'terms.txt' because")


def test_json_records(read):
    records = [
        {"consumption": s.kwh, "interval_start": s.iso, "interval_end": str(s.end)} for s in HOME.slots(30)
    ]
    for text in (json.dumps({"count": 1, "results": records}, indent=1), "\n".join(map(json.dumps, records))):
        HOME.check(read(text).series[0])


def test_parquet_with_other_types(read):
    slots = HOME.slots(15)
    times = pd.DatetimeIndex([slot.start.replace(tzinfo=None) for slot in slots], name="Timestamp")
    frame = pd.DataFrame(
        {"home": 541448820052377134, "Wh": [slot.wh for slot in slots], "tags": [[1]] * len(slots)}, times
    )
    [series] = read(frame.to_parquet()).series
    HOME.check(series)
    assert series.home == "541448820052377134"


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (gzip.compress(TEXT.encode())[:-30], "archive is damaged"),
        (zipped(a=TEXT)[:-30], "archive is damaged"),
        (zipped(a=zipped(b=TEXT)), "another archive"),
        (zipped(readme=""), "nothing in it"),
        (zipped(**{"xl/workbook.xml": "<"}), "workbook is damaged"),
        (b"\xd0\xcf\x11\xe0", "old or password-protected Excel"),
        (b"PAR1 and no more", "Parquet file is damaged"),
        (bytes(range(256)) * 9, "not a text file"),
        (b"<?xml version='1.0'?><feed><entry>", "XML is damaged"),
        (b"<?xml version='1.0'?><bill/>", "not Green Button"),
        (b"<?xml version='1.0'?><!DOCTYPE a [<!ENTITY b 'c'>]><a>&b;</a>", "document type"),
        (b"<feed>" * 30, "limit of 20 nested"),
        (b'[{"time": ' + b"[" * 100_000, "JSON is damaged"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_damage_is_refused(read, content, cause):
    with pytest.raises(InputError, match=cause):
        read(content)


@pytest.mark.parametrize(
    ("limit", "content"),
    [
        ("FILE_BYTES", TEXT),
        ("UNPACKED_BYTES", gzip.compress(TEXT.encode())),
        ("UNPACKED_BYTES", zipped(a=TEXT)),
        ("ARCHIVE_FILES", zipped(a=TEXT, b=TEXT)),
        ("WORKBOOK_BYTES", workbook()),
        ("WORKBOOK_CELLS", workbook(Data=[[1, 2]])),
        ("XML_BYTES", "<feed/>"),
        ("XML_READINGS", "<feed><link/><link/></feed>"),
        ("XML_ENTRIES", "<feed><entry/></feed>"),
        ("LINE_CHARACTERS", TEXT),
        ("COLUMNS", TEXT),
        ("READINGS", TEXT),
        ("SERIES_AT_ONCE", HOME.csv("time,a,b", "{s.iso},1,2")),
        ("HOURS_AT_ONCE", TEXT),
    ],
    ids=lambda value: value if str(value).isupper() else "",
)
def test_limits(read, monkeypatch, limit, content):
    monkeypatch.setattr(limits, limit, 1)
    with pytest.raises(InputError, match="over the limit of 1 "):
        read(content)


def test_text_files_need_no_pyarrow(write):
    """The add-on leaves it out, because it does not load on old processors."""
    script = "import sys; sys.modules['pyarrow'] = None; from hems_forecast.cli.app import main; main()"
    out = write("", "out.csv")
    command = [
        sys.executable,
        "-c",
        script,
        "convert",
        write(TEXT),
        "--timezone",
        HOME.timezone,
        "--out",
        out,
    ]
    subprocess.run(command, check=True)
    assert len(out.read_text().splitlines()) == 74
