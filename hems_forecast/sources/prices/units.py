"""This module reads the unit that a price is written in."""

import re
from typing import NamedTuple

_CODES = (
    "EUR|GBP|USD|CHF|AUD|NZD|CAD|SGD|SEK|NOK|DKK|ISK|PLN|CZK|HUF|RON|BGN|RSD|UAH|TRY|"
    "ZAR|BRL|MXN|INR|JPY|KRW|CNY"
)
_SIGNS = {"€": "EUR", "euro": "EUR", "£": "GBP", "zł": "PLN", "kč": "CZK"}
_PENCE = r"\b(?:p|pence)\b"
_HUNDREDTHS = rf"{_PENCE}|¢|\b(?:c|ct|cts|(?:euro)?cents?|snt|rp|rappen|[öø]re|gr)\b|\b(?:eurct|ceur)\b"
_PER_KWH = {r"\bmwh\b": 0.001, r"\bwh\b": 1000.0}


class PriceUnit(NamedTuple):
    """Multiplying by `factor` gives whole units of the `currency` per kWh. It is empty if none is named."""

    factor: float
    currency: str


def parse_unit(text: str) -> PriceUnit:
    """Read a unit, or a heading that holds one.

    >>> parse_unit("Price (EUR/MWh)"), parse_unit("p/kWh")
    (PriceUnit(factor=0.001, currency='EUR'), PriceUnit(factor=0.01, currency='GBP'))
    """
    words = re.sub(r"[_\d]", " ", text.lower())
    factor = next((factor for pattern, factor in _PER_KWH.items() if re.search(pattern, words)), 1.0)
    if code := re.search(rf"\b(?:{_CODES})\b", words.upper()):
        currency = code[0]
    else:
        signed = (currency for sign, currency in _SIGNS.items() if sign in words)
        currency = next(signed, "GBP" if re.search(_PENCE, words) else "")
    return PriceUnit(factor / 100 if re.search(_HUNDREDTHS, words) else factor, currency)
