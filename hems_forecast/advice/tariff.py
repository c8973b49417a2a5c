"""This module holds what a home pays and earns for a kWh, and questions prices that look wrong."""

from dataclasses import dataclass

import numpy as np

from hems_forecast.core.hours import DAY, Floats, Hour
from hems_forecast.core.prices import Prices
from hems_forecast.forecasting import nanstats

REMEMBERED_DAYS = 14
_USUAL_EUROS = (0.006, 2.5)
# These are rough, since they only serve to notice a price that is a hundred times off.
_UNITS_A_EURO = {
    **dict.fromkeys(("PLN", "RON", "BRL", "CNY"), 5),
    **dict.fromkeys(("SEK", "NOK", "DKK", "ZAR", "MXN", "TRY", "UAH"), 10),
    **dict.fromkeys(("CZK", "INR"), 30),
    **dict.fromkeys(("JPY", "ISK", "RSD", "HUF"), 150),
    "KRW": 1000,
}


@dataclass(frozen=True, eq=False)
class Tariff:
    """A kWh from the grid costs `prices`, with surcharges and tax. One that is fed in earns `feed_in`."""

    prices: Prices
    feed_in: float = 0.0

    def scenarios(self, start: Hour, hours: int) -> Floats:
        """Give possible prices of each quarter-hour, (hours, 4, scenarios).

        A price that is out is the same in all of them. For any other, each takes that of one earlier day.
        """
        days = [self.prices.in_quarters(start - back * DAY, hours) for back in range(1, REMEMBERED_DAYS + 1)]
        known = self.prices.in_quarters(start, hours)
        earlier = np.stack([day for day in days if not np.isnan(day).all()] or [known], axis=-1)
        overall = nanstats.mean(np.stack([known, *days]), (0, 1, 2))
        usual = nanstats.fill(nanstats.mean(earlier, -1), overall)
        return np.where(
            np.isnan(known)[..., None], nanstats.fill(earlier, usual[..., None]), known[..., None]
        )

    def expected(self, start: Hour, hours: int) -> Floats:
        """Give the price of each quarter-hour, (hours, 4), or its estimate until it is out."""
        return self.scenarios(start, hours).mean(axis=-1)

    def doubts(self) -> list[str]:
        """Question prices that look 100 or 1,000 times too high or too low.

        >>> Tariff(Prices(0, np.full(4, 0.3), "EUR"), feed_in=8).doubts()[0][:47]
        'The feed-in price, 8 EUR per kWh, looks too hig'
        """
        low, high = (limit * _UNITS_A_EURO.get(self.prices.currency, 1) for limit in _USUAL_EUROS)
        sizes = np.abs(self.prices.at(self.prices.known_quarters))
        unit, found = f"{self.prices.currency} per kWh".strip(), []
        if len(sizes) and (usual := np.median(sizes)) > high:
            found.append(f"Prices of about {usual:.4g} {unit} look too high: are they in cents, or per MWh?")
        elif len(sizes) and (usual := np.quantile(sizes, 0.9)) < low:
            found.append(
                f"Prices of about {usual:.2g} {unit} look too low: were they divided by 100 or 1,000?"
            )
        if abs(self.feed_in) > high / 2:
            found.append(f"The feed-in price, {self.feed_in:g} {unit}, looks too high: is it in cents?")
        return found
