"""This module keeps the home's tariff up to date, from whichever source the options name."""

from __future__ import annotations

import threading
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from hems_forecast.advice.tariff import REMEMBERED_DAYS, Tariff
from hems_forecast.core.calendar import Calendar
from hems_forecast.core.errors import InputError
from hems_forecast.core.hours import DAY, WEEK, Floats, Hour, start_of
from hems_forecast.core.prices import SECONDS_PER_QUARTER, Prices
from hems_forecast.core.quarters import QUARTERS
from hems_forecast.forecasting.forecaster import MAX_HOURS
from hems_forecast.service.clock import hour_of
from hems_forecast.service.options import PriceOptions
from hems_forecast.service.snapshot import Health
from hems_forecast.service.store.working_copy import WorkingCopy
from hems_forecast.sources.home_assistant.core import Core
from hems_forecast.sources.prices.file import quote_from_file
from hems_forecast.sources.prices.home_assistant import HomeAssistantPrices
from hems_forecast.sources.prices.listings import quote_from_message
from hems_forecast.sources.prices.quote import PriceError, Quote
from hems_forecast.sources.prices.time_of_day import DayRates, prices_by_the_clock
from hems_forecast.sources.prices.units import parse_unit

NAME = "Prices"
HOW_TO_ADD = (
    "For costs and the best time to start appliances, put a price on Home Assistant's Energy dashboard, "
    "or set prices.tariff in the options."
)
_DAYS_AHEAD = 4


class PriceKeeper:
    """Quotes arrive on any thread. The last two weeks are remembered, to estimate prices that are not out."""

    def __init__(self, options: PriceOptions, history: WorkingCopy) -> None:
        self._options, self._history = options, history
        has_own_fees = options.surcharge is not None or options.tax_percent is not None
        self._home_assistant = HomeAssistantPrices(options.entity and options.entity.lower(), has_own_fees)
        self._choice = options.model_dump_json(include={"entity", "topic", "file", "tariff", "unit"})
        self._reading: threading.Thread | None = None
        self._basis: object = None
        self._problem = ""
        self._quote: Quote | None = None
        self.tariff: Tariff | None = None  # This is replaced, never changed.
        if (saved := history.recall("prices")) and saved["choice"] == self._choice:
            prices = Prices(saved["first"], np.array(saved["per_kwh"], float), saved["currency"])
            self._use(Quote(prices, saved["source"], saved["unit"], saved["feed_in"]))

    def step(self, now: float, calendar: Calendar) -> None:
        """Lay out the tariff, or read the file, once a day and whenever it changes."""
        options, day = self._options, hour_of(now) // DAY
        if options.tariff and self._is_new((day, calendar)):
            self._take(lambda: self._by_the_clock(options.tariff or "", calendar, hour_of(now)), now)
        elif (path := options.file) and not (self._reading and self._reading.is_alive()):
            try:
                stamp = path.stat().st_mtime_ns, path.stat().st_size
            except OSError:
                stamp = None
            if self._is_new((day, calendar, stamp)):
                read = [lambda: quote_from_file(path, calendar.timezone, hour_of(now)), now]
                self._reading = threading.Thread(target=self._take, args=read, name="prices", daemon=True)
                self._reading.start()

    def receive(self, payload: bytes, now: float, calendar: Calendar) -> None:
        topic, unit = self._options.topic or "", self._options.unit or ""
        self._take(lambda: quote_from_message(payload, topic, unit, calendar.zone, now), now)

    def ask(self, core: Core, now: float, calendar: Calendar) -> None:
        """Ask Home Assistant once in each quarter-hour, unless prices come from elsewhere."""
        options, quarter = self._options, now // SECONDS_PER_QUARTER
        if not (options.topic or options.file or options.tariff) and (core, quarter) != self._basis:
            self._take(lambda: self._home_assistant.fetch(core, calendar.zone, now), now)
            self._basis = core, quarter

    def health(self, now: float) -> Health:
        options, quote, tariff = self._options, self._quote, self.tariff
        if self._problem:
            return Health(NAME, "warning", self._problem)
        if not (quote and tariff):
            if source := options.topic or options.file or options.entity:
                needs = "It is read from Home Assistant, which must be connected." if options.entity else ""
                return Health(NAME, "waiting", f"No prices have come from {source} yet.", needs)
            return Health(NAME, "ok", "No prices are known.", HOW_TO_ADD)
        if doubts := tariff.doubts():
            return Health(
                NAME, "warning", " ".join(doubts), "Check the unit, the surcharge and the feed-in price."
            )
        # A source may be a little late with the present price.
        if np.isnan(tariff.prices.in_quarters(hour_of(now) - 1, 2)).all():
            detail = f"There is no price for this hour from {quote.source}."
            return Health(NAME, "warning", detail, "Check that source. Until then, costs are estimates.")
        return Health(NAME, "ok", self._understood(quote, tariff), quote.note)

    def as_understood(self, start: Hour) -> dict[str, Any] | None:
        """Give each quarter-hour's price from `start`, as the advice uses it, and the last week's."""
        quote, tariff = self._quote, self.tariff
        if not (quote and tariff) or np.isnan(expected := tariff.expected(start, MAX_HOURS)).any():
            return None
        return {
            "sentence": f"{self._understood(quote, tariff)} {quote.note}".strip(),
            "currency": tariff.prices.currency,
            "start": start_of(start).isoformat(),
            "step_minutes": 60 // QUARTERS,
            "per_kwh": expected.ravel().round(5).tolist(),
            "estimated": np.isnan(tariff.prices.in_quarters(start, MAX_HOURS)).ravel().tolist(),
            "past": _listed(tariff.prices.in_quarters(start - WEEK, WEEK).ravel().round(5)),
            "feed_in": tariff.feed_in,
        }

    def _is_new(self, basis: object) -> bool:
        is_new, self._basis = basis != self._basis, basis
        return is_new

    def _by_the_clock(self, rates: str, calendar: Calendar, now: Hour) -> Quote:
        days_off, unit = self._options.days_off_tariff, self._options.unit or ""
        prices = prices_by_the_clock(
            DayRates.parse(rates), DayRates.parse(days_off) if days_off else None, calendar, *_window(now)
        )
        factor, currency = parse_unit(unit)
        return Quote(Prices(prices.first_quarter, prices.per_kwh * factor, currency), "your tariff", unit)

    def _take(self, read: Callable[[], Quote | None], now: float) -> None:
        try:
            quote, self._problem = read(), ""
        except (PriceError, InputError) as error:
            quote, self._problem = None, str(error)
        if quote is None:
            if (
                not self._problem
                and self._quote
                and np.isnan(self._quote.prices.in_quarters(hour_of(now) - DAY, 2 * DAY)).all()
            ):
                self._quote = self.tariff = None  # Home Assistant has had no price for a day.
                self._history.remember("prices", None)
            return
        start, end = _window(hour_of(now))
        prices, last = quote.prices.between(start, end), self._quote
        if last and (last.source, last.unit) == (quote.source, quote.unit):
            # Today and tomorrow may come in two messages. Any other source lists all that still holds.
            prices = prices.over(last.prices.between(start, end if self._options.topic else hour_of(now) + 1))
        if last and last.note == quote.note and last.feed_in == quote.feed_in and _same(last.prices, prices):
            return
        self._use(replace(quote, prices=prices))
        saved: dict[str, Any] = {
            "choice": self._choice,
            "source": quote.source,
            "unit": quote.unit,
            "feed_in": quote.feed_in,
        }
        per_kwh = _listed(prices.per_kwh)
        saved |= {"first": prices.first_quarter, "per_kwh": per_kwh, "currency": prices.currency}
        self._history.remember("prices", saved)

    def _use(self, quote: Quote) -> None:
        options = self._options
        prices = quote.prices.billed(options.surcharge or 0, options.tax_percent or 0)
        feed_in = (quote.feed_in or 0.0) if options.feed_in is None else options.feed_in
        self._quote = quote
        self.tariff = Tariff(replace(prices, currency=prices.currency or options.currency or ""), feed_in)

    def _understood(self, quote: Quote, tariff: Tariff) -> str:
        options, currency = self._options, tariff.prices.currency
        parts = [f"From {quote.source}, read as {quote.unit or f'{currency} per kWh'.strip()}"]
        if options.surcharge:
            parts.append(f"plus {options.surcharge:g} per kWh")
        if options.tax_percent:
            parts.append(f"plus {options.tax_percent:g} % tax")
        earns = f"{tariff.feed_in:g} {currency}".strip() + " per kWh" if tariff.feed_in else "nothing"
        return f"{', '.join(parts)}. Export earns {earns}."


def _window(now: Hour) -> tuple[Hour, Hour]:
    midnight = now - now % DAY
    return midnight - REMEMBERED_DAYS * DAY, midnight + _DAYS_AHEAD * DAY


def _listed(prices: Floats) -> list[float | None]:
    return [None if np.isnan(price) else price for price in prices.tolist()]


def _same(one: Prices, other: Prices) -> bool:
    grids = (one.first_quarter, one.currency), (other.first_quarter, other.currency)
    return grids[0] == grids[1] and np.array_equal(one.per_kwh, other.per_kwh, equal_nan=True)
