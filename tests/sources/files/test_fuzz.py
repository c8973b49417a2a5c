"""Whatever the bytes, a reader gives a result or an InputError; and what is written reads back."""

import contextlib
from datetime import datetime
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hems_forecast.core.errors import InputError
from hems_forecast.sources.files.cells.column import TableColumn
from hems_forecast.sources.files.cells.numbers import read_numbers
from hems_forecast.sources.files.cells.timestamps import read_moments
from hems_forecast.sources.files.loads import read_loads
from hems_forecast.sources.files.properties import read_properties
from hems_forecast.sources.files.settings import DateOrder, ReadSettings
from hems_forecast.sources.files.weather import read_weather
from tests.meter_files import Home
from tests.sources.files.formats.test_formats import workbook, zipped
from tests.sources.files.layout.downloads import csv_of
from tests.sources.files.layout.test_downloads import DOWNLOADS, green_button
from tests.sources.files.layout.test_layouts import LAYOUTS, SAMPLES
from tests.sources.files.test_troubles import READ

pytestmark = pytest.mark.filterwarnings("error")

HOME = Home(days=2)
SEEDS = [
    *(path.read_bytes()[:2500] for path in sorted(SAMPLES.rglob("*.*"))),
    *(HOME.csv(header, row, minutes).encode()[:1200] for minutes, header, row in LAYOUTS.values()),
    *(csv_of(HOME, *layout).encode()[:1200] for layout in DOWNLOADS.values()),
    *(content.encode()[:4000] for content in READ.values() if isinstance(content, str)),
    green_button((1, lambda slot: slot.wh)).encode(),
    HOME.csv("time,temp_c,wind_ms", "{s.iso},{s.kwh},3").encode(),
    b"home,size,joined,ev\n01,1.5,2025-01-02,yes\n02,,2025-03-04,no\n",
    b'[{"time": "2025-06-02T00:00Z", "kwh": 1}, {"time": "2025-06-02T01:00Z", "kwh": 2}]',
    zipped(a=HOME.csv("time,kwh", "{s.iso},{s.kwh}")),
    workbook(Data=[["time", "kwh"], ["2025-06-02T00:00Z", 1]]),
]
SCRAPS = [
    b"",
    b"\n",
    b'"',
    b",",
    b";",
    b":",
    b"-",
    b"\0",
    b"\xff",
    b"1e999",
    b"99999999",
    "²٣".encode(),
    b" 24:00",
]
EDITS = st.tuples(st.floats(0, 1), st.integers(0, 40), st.sampled_from(SCRAPS) | st.binary(max_size=4))


def read_every_way(content):
    with TemporaryDirectory() as folder:
        path = Path(folder, "file")
        path.write_bytes(content)
        for reader in (read_weather, read_properties):
            with contextlib.suppress(InputError):
                reader(path, ReadSettings(timezone=HOME.timezone))
        with contextlib.suppress(InputError):
            return read_loads(path, ReadSettings(timezone=HOME.timezone)).series
    return []


@settings(max_examples=150)
@given(st.sampled_from(SEEDS), st.lists(EDITS, min_size=1, max_size=5))
def test_damaged_files_are_read_or_refused(content, edits):
    for where, length, scrap in edits:
        at = int(where**2 * len(content))
        content = content[:at] + scrap + content[at + length :]
    assert all(series.as_metered().measured_hours for series in read_every_way(content))


@given(
    st.integers(-(10**9), 10**9),
    st.integers(0, 4),
    st.sampled_from([",.", ".,", "\xa0,", "'."]),
    st.booleans(),
)
def test_numbers_read_back(digits, decimals, marks, grouped):
    value = digits / 10**decimals
    text = f"{value:{',' * grouped}.{decimals}f}".translate(str.maketrans(",.", marks))
    assert read_numbers(TableColumn.of([text]), marks[1]).values[0] == value


SPELLINGS = [
    "%F %T",
    "%m/%d/%Y %I:%M:%S %p",
    "%d %B %Y, %T",
    "%b %d, %Y %T",
    "%Y%m%d%H%M%S",
    "%Y/%-m/%-d %-H:%M:%S",
]


@given(
    st.datetimes(datetime.fromisoformat("1991-01-01"), datetime.fromisoformat("2090-01-01")),
    st.sampled_from(SPELLINGS),
)
def test_times_read_back(moment, spelling):
    clock = read_moments(TableColumn.of([moment.strftime(spelling)]), DateOrder.MDY).clock
    assert clock[0] == np.datetime64(moment, "s").astype(int)


@settings(max_examples=30)
@given(st.sampled_from([1, 5, 10, 15, 20, 30, 60]), st.integers(0, 2**32), st.booleans())
def test_energy_is_conserved_at_any_step_and_in_any_order(minutes, seed, as_power):
    random = np.random.default_rng(seed)
    wh = random.integers(1, 300, 24 * 60 // minutes)
    values = wh * 60 // minutes if as_power else wh
    rows = [f"{1748822400 + 60 * minutes * at},{values[at]}" for at in random.permutation(len(wh))]
    [series] = read_every_way("\n".join([f"start,{'W' if as_power else 'Wh'}", *rows]).encode())
    np.testing.assert_allclose(series.kwh, wh.reshape(24, -1).sum(axis=1) / 1000)
