import numpy as np
import pytest

from hems_forecast.core.errors import InputError
from hems_forecast.core.hours import hour_at
from hems_forecast.sources.files.prices import read_prices
from hems_forecast.sources.files.settings import ReadSettings
from tests.meter_files import Home

HOME = Home()
SETTINGS = ReadSettings(timezone=HOME.timezone)


def price(slot):
    return round(slot.kwh - 0.2, 3)


@pytest.mark.parametrize(
    ("minutes", "header", "row", "currency", "unit"),
    [
        (60, "time,price", lambda s: f"{s.iso},{price(s)}", "", "per kWh"),
        (15, "time,kwh,price,export price", lambda s: f"{s.iso},1,{price(s)},0.08", "", "per kWh"),
        (30, "start,rate", lambda s: f"{s.start:%F %R},{price(s)}", "", "per kWh"),
        (30, "Period end,Price", lambda s: f"{s.end.isoformat()},£{price(s)}", "GBP", "£"),
        (
            15,
            "Datum von;Datum bis;Deutschland [€/MWh]",
            lambda s: f"{s.start:%d.%m.%Y %R};{s.end:%d.%m.%Y %R};{1000 * price(s):.2f}".replace(
                ".00", ",00"
            ),
            "EUR",
            "€/MWh",
        ),
        (60, "Zeit;Preis", lambda s: f"{s.iso};{100 * price(s):.1f} ct/kWh", "", "ct/kWh"),
        (60, "time,value,unit", lambda s: f"{s.iso},{100 * price(s):.1f},p/kWh", "GBP", "p/kWh"),
        (60, "Prices in SEK/MWh\n\nTid,SE3", lambda s: f"{s.iso},{1000 * price(s):.0f}", "SEK", "SEK/MWh"),
    ],
)
def test_price_layouts(write, minutes, header, row, currency, unit):
    file = read_prices(write(HOME.csv(header, row, minutes)), SETTINGS)
    expected = np.repeat([price(slot) for slot in HOME.slots(minutes)], minutes // 15)
    np.testing.assert_allclose(file.prices.in_quarters(hour_at(HOME.start), 73).ravel(), expected, atol=1e-7)
    assert (file.prices.currency, file.unit) == (currency, unit)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (HOME.csv("time,kwh", "{s.iso},{s.kwh}"), "no column holds prices"),
        (HOME.csv("time,Spot price,Retail price", "{s.iso},1,2"), "'Spot price' and 'Retail price' may each"),
        ("time,price\n", "no rows"),
    ],
    ids=["readings", "two prices", "header"],
)
def test_bad_prices_are_refused(write, text, cause):
    with pytest.raises(InputError, match=cause):
        read_prices(write(text), SETTINGS)
