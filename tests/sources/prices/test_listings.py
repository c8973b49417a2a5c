import json
from contextlib import suppress
from datetime import date

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hems_forecast.sources.prices.listings import MAX_BYTES, quote_from_message
from hems_forecast.sources.prices.quote import PriceError
from hems_forecast.sources.prices.time_of_day import DayRates, prices_by_the_clock
from hems_forecast.sources.prices.units import parse_unit
from tests.loads import BERLIN, START

NOW = START * 3600 + 60
FIRST, SECOND = "2026-01-05T00:00:00+01:00", "2026-01-05T00:00:00Z"


def read(document, unit=""):
    payload = document if isinstance(document, bytes) else json.dumps(document).encode()
    quote = quote_from_message(payload, "prices", unit, BERLIN.calendar.zone, NOW)
    return quote.prices.in_quarters(START, 3).mean(axis=1).tolist()


@pytest.mark.parametrize(
    "document",
    [
        [{"time": FIRST, "price": 0.3}, {"time": SECOND, "price": -0.1}],
        [{"Start": "2026-01-05 00:00", "Value": "0,3"}, {"Start": "2026-01-05 01:00", "Value": "-0.1"}],
        {"today": [{"startsAt": FIRST, "total": 0.3}], "tomorrow": [{"startsAt": SECOND, "total": -0.1}]},
        {"unit": "ct/kWh", "prices": {FIRST: 30, SECOND: -10, "2026-01-05T01:00Z": None}},
        [[START * 3_600_000, 0.3], [(START + 1) * 3_600_000, -0.1], [9e12, 5]],
        {
            "data": [
                {"start_timestamp": (START + n) * 3600, "marketprice": p, "unit": "Eur/MWh"}
                for n, p in enumerate([300, -100])
            ]
        },
    ],
)
def test_a_list_of_prices_is_read_however_it_is_laid_out(document):
    assert read(document) == pytest.approx([0.3, -0.1, np.nan], nan_ok=True)


def test_a_bare_number_is_the_price_of_this_hour_only():
    assert read(b"31,5", unit="ct/kWh") == pytest.approx([0.315, np.nan, np.nan], nan_ok=True)


@pytest.mark.parametrize(
    "payload",
    [b"", b"unavailable", b"NaN", b"[1, 2, 3]", b"[" * 99_999, b" " * (MAX_BYTES + 1), b"\xff"],
    ids=len,
)
def test_a_message_without_prices_is_refused_with_the_fix(payload):
    with pytest.raises(PriceError, match="send"):
        read(payload)


KEYS = st.sampled_from(["time", "end", "price", "unit", "x", FIRST])
LEAVES = (
    st.none()
    | st.floats()
    | st.integers()
    | st.text(max_size=9)
    | st.sampled_from([FIRST, SECOND, "9999-12-31"])
)


@given(
    st.recursive(
        LEAVES, lambda inner: st.lists(inner, max_size=3) | st.dictionaries(KEYS, inner), max_leaves=9
    )
)
def test_any_json_gives_finite_prices_or_a_refusal(document):
    with suppress(PriceError):
        assert not np.isinf(read([document, {"time": FIRST, "price": 1, "end": document}])).any()


@pytest.mark.parametrize(
    ("unit", "factor", "currency"),
    [
        ("€/kWh", 1, "EUR"),
        ("SEK/MWh", 0.001, "SEK"),
        ("öre/kWh SEK", 0.01, "SEK"),
        ("c/kWh", 0.01, ""),
        ("price_eur_per_mwh", 0.001, "EUR"),
        ("$/kWh", 1, ""),
        ("price", 1, ""),
    ],
)
def test_units(unit, factor, currency):
    assert parse_unit(unit) == (factor, currency)


def test_a_tariff_follows_the_local_clock_and_the_days_off():
    rates, days_off = DayRates.parse("07:30 0.35,23:00=0.22"), DayRates.parse("0,1")
    sunday = BERLIN.calendar.first_hour(date(2026, 3, 29))  # It has 23 hours.
    prices = prices_by_the_clock(rates, days_off, BERLIN.calendar, sunday, sunday + 47).per_kwh
    assert prices.tolist() == [0.1] * 92 + [0.22] * 30 + [0.35] * 62 + [0.22] * 4


@pytest.mark.parametrize(
    "text", ["cheap", "25:00 1", "07:00", "22:00-06:00 0.2", "7:00 1 07:00 2", "0.3 0.2"]
)
def test_a_tariff_that_could_be_misread_is_refused(text):
    with pytest.raises(ValueError, match=r"such as|twice"):
        DayRates.parse(text)
