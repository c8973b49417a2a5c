"""This module holds what every source of prices gives."""

from dataclasses import dataclass

from hems_forecast.core.errors import HemsError
from hems_forecast.core.prices import Prices


class PriceError(HemsError):
    """A source gave no usable prices."""


@dataclass(frozen=True, eq=False)
class Quote:
    """`source` and `unit` tell the user where the prices came from, and how they were written there."""

    prices: Prices
    source: str
    unit: str = ""
    feed_in: float | None = None
    note: str = ""
