"""This module takes prices from Home Assistant, beginning with those on its Energy dashboard."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import UTC, date, tzinfo
from statistics import mean
from typing import Any

from hems_forecast.core.hours import DAY, SECONDS_PER_HOUR
from hems_forecast.core.prices import SECONDS_PER_QUARTER
from hems_forecast.sources.home_assistant.core import Core
from hems_forecast.sources.home_assistant.errors import CommandError
from hems_forecast.sources.prices.integrations import Integrations
from hems_forecast.sources.prices.listings import Slot, number, quote_of, seconds
from hems_forecast.sources.prices.quote import PriceError, Quote
from hems_forecast.sources.prices.units import parse_unit

_A_DAY = DAY * SECONDS_PER_HOUR
_DASHBOARD = "the Energy dashboard"
_SET_TARIFF = "If it follows the time of day, give that in prices.tariff."


@dataclass
class HomeAssistantPrices:
    """Without an `entity`, this takes the dashboard's price, or else that of any known integration.

    `has_own_fees` says that the user adds a surcharge or tax, so that none is to be inferred.
    """

    entity: str | None = None
    has_own_fees: bool = False
    _days: dict[tuple[str, date], Any] = field(default_factory=dict)

    def fetch(self, core: Core, zone: tzinfo, now: float) -> Quote | None:
        """Give None if Home Assistant knows no price."""
        found = Integrations(core, zone, now, self._days)
        imports, exports = _dashboard_prices(core)
        entity = self.entity or next((one for one in imports if isinstance(one, str)), None)
        quote = self._of_entity(entity, found) if entity else _of_numbers(imports, now) or found.find()
        if quote is None:
            return None
        currency = quote.prices.currency or str(core.call("get_config").get("currency") or "")[:3]
        earned = (_fixed_price(one, found) if isinstance(one, str) else one for one in exports)
        feed_in = next((one for one in earned if one is not None), None)
        return replace(quote, prices=replace(quote.prices, currency=currency), feed_in=feed_in)

    def _of_entity(self, entity: str, found: Integrations) -> Quote:
        if entity not in found.states:
            raise PriceError(f"Home Assistant has no entity {entity}: name a price sensor in prices.entity.")
        price, unit, now = number(found.states[entity].get("state")), found.unit_of(entity), found.now
        quarter = int(now // SECONDS_PER_QUARTER)
        slot = Slot(quarter * SECONDS_PER_QUARTER, (quarter + 1) * SECONDS_PER_QUARTER, price or 0)
        present = quote_of([] if price is None else [slot], entity, unit, now)
        if quote := found.coming(entity):
            # Amber's list begins after the present slot.
            hour = int(now // SECONDS_PER_HOUR)
            whole = quote.prices.between(hour - 2 * DAY, hour + 3 * DAY)
            return replace(quote, prices=whole.over(present.prices))
        if price is None:
            raise PriceError(f"{entity} holds no price at the moment: check it in Home Assistant.")
        if _fixed_price(entity, found) is not None:
            return _fixed(price, entity, unit, now)
        if market := found.find():
            return market if self.has_own_fees else _raised_to(market, present, quarter)
        return replace(present, note=f"It gives no coming prices, so costs are estimates. {_SET_TARIFF}")


def _dashboard_prices(core: Core) -> tuple[list[str | float], list[str | float]]:
    """List the entities and the numbers that the dashboard has for import, and for export."""
    try:
        sources = core.call("energy/get_prefs").get("energy_sources") or []
    except CommandError:
        sources = []
    grids = [source for source in sources if source.get("type") == "grid"]

    def prices(entries: list[Mapping[str, Any]], ending: str = "") -> list[str | float]:
        given = [
            entry.get(f"{kind}_energy_price{ending}") for entry in entries for kind in ("entity", "number")
        ]
        return [one for one in given if one is not None]

    # Until 2026.3 a grid held lists of flows.
    inward, outward = (
        [flow for grid in grids for flow in grid.get(side) or []] for side in ("flow_from", "flow_to")
    )
    return prices(grids + inward), prices(grids, "_export") + prices(outward)


def _of_numbers(imports: list[str | float], now: float) -> Quote | None:
    if not (numbers := {float(one) for one in imports}):
        return None
    note = f"It has {len(numbers)} prices but not their hours, so their mean is used. {_SET_TARIFF}"
    return replace(_fixed(mean(numbers), _DASHBOARD, "", now), note=note if len(numbers) > 1 else "")


def _fixed(price: float, source: str, unit: str, now: float) -> Quote:
    midnight = now - now % _A_DAY
    return quote_of([Slot(midnight - _A_DAY, midnight + 4 * _A_DAY, price)], source, unit, now)


def _fixed_price(entity: str, found: Integrations) -> float | None:
    """Give an entity's price per kWh if it is set by hand, or has not changed for a day."""
    state = found.states.get(entity, {})
    changed = seconds(state.get("last_changed"), UTC) or found.now
    is_fixed = entity.startswith(("input_number.", "number.")) or found.now - changed > _A_DAY
    price = number(state.get("state"))
    return price * parse_unit(found.unit_of(entity)).factor if is_fixed and price is not None else None


def _raised_to(market: Quote, present: Quote, quarter: int) -> Quote:
    """A template sensor often adds fees to a market price. Their size shows in the present quarter-hour."""
    fees = float(present.prices.at(quarter) - market.prices.at(quarter))
    if math.isnan(fees):
        return market
    note = (
        f"{fees:.3f} per kWh is added to match {present.source}. "
        "For exact prices, set prices.surcharge and prices.tax_percent."
    )
    return replace(market, prices=market.prices.billed(fees), note=note)
