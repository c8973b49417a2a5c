import json
from contextlib import suppress
from datetime import UTC, datetime
from math import isnan
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hems_forecast.sources.mqtt.payloads import PayloadError, decode, field_of, number, timestamp

NOON = datetime(2026, 6, 1, 12, tzinfo=UTC).timestamp()


def read(payload, field=None):
    return number(field_of(decode(payload), field))


@pytest.mark.parametrize(
    ("payload", "field"),
    [
        (b"61.5", None),
        (b"\xef\xbb\xbf +61.50\r\n\0", None),
        (b'"61.5"', None),
        (b"61,5", None),
        (b"6.15E1", None),
        (b'{"power": "61.5"}', "power"),
        (b'{"ENERGY": {"Power": [60, 1.5]}}', "ENERGY.Power"),
        (b'{"emeters": [{}, {"power": 61.5}]}', "emeters.1.power"),
        (b'{"emeters": [{}, {"power": 61.5}]}', "emeters[1].power"),
        (b'{"SML": {"16.7.0": 61.5}}', "SML.16.7.0"),
        (b'{"name": "K\xfcche ' + b"[" * 30 + b'", "power": 61.5}', "power"),
    ],
)
def test_spellings_of_a_reading(payload, field):
    assert read(payload, field) == 61.5


@pytest.mark.parametrize("payload", [b"unavailable", b"Unknown", b"None", b"nan", b"null"])
def test_no_value_is_nan(payload):
    assert isnan(read(payload))


@pytest.mark.parametrize(
    ("payload", "field", "advice"),
    [
        (b"", None, "not a number"),
        (b"ON", None, "not a number"),
        (b"1,500", None, "not a number"),
        (b"1_000", None, "not a number"),
        (b"1.5 kW", None, "not a number"),
        (b'{"power": true}', "power", "not a number"),
        (b'{"power": 1}', None, "set the load's field"),
        (b'{"power": 1}', "watts", "no field 'watts'"),
        (b'{"power": 1', "power", "broken JSON"),
        pytest.param(b"[" * 60_000, None, "nested more than 20", id="deep"),
        pytest.param(b"1" * 70_000, None, "larger than 64 KiB", id="large"),
    ],
)
def test_what_cannot_be_read_is_refused_with_advice(payload, field, advice):
    with pytest.raises(PayloadError, match=advice):
        read(payload, field)


@pytest.mark.parametrize(
    "value",
    [
        NOON,
        NOON * 1e3,
        NOON * 1e9,
        str(NOON),
        "2026-06-01T12:00:00Z",
        "2026-06-01 17:30+05:30",
        "2026-06-01T14:00",
    ],
)
def test_spellings_of_a_time(value):
    assert timestamp(value, ZoneInfo("Europe/Berlin"), expected=0) == pytest.approx(NOON, abs=1e-3)


@pytest.mark.parametrize("value", ["1970-01-01T00:00:09", 9.0, "01/06/2026", None, True, "0001-01-01"])
def test_an_unset_clock_or_an_ambiguous_date_is_refused(value):
    with pytest.raises(PayloadError, match="time field"):
        timestamp(value, ZoneInfo("Europe/Berlin"), expected=0)


documents = st.recursive(
    st.none() | st.booleans() | st.floats() | st.integers() | st.text(),
    lambda inner: st.lists(inner) | st.dictionaries(st.sampled_from(["a", "b", "a.b", "0"]), inner),
    max_leaves=8,
)


@given(st.binary() | documents.map(lambda one: json.dumps(one).encode()), st.none() | st.text("ab0.[]²"))
def test_any_payload_gives_a_number_or_a_payload_error(payload, field):
    with suppress(PayloadError):
        assert isinstance(read(payload, field), float)
    with suppress(PayloadError):
        assert 9e8 < timestamp(field_of(decode(payload), field), UTC, NOON) < 5e9


@given(st.floats(allow_nan=False))
def test_every_float_survives_the_trip(value):
    assert read(repr(value).encode()) == read(json.dumps({"v": value}).encode(), "v") == value
