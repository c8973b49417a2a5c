"""This module asks Home Assistant's price integrations for the coming prices."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date, datetime, time, timedelta, tzinfo
from typing import Any

from hems_forecast.sources.home_assistant.core import Core
from hems_forecast.sources.home_assistant.errors import CommandError
from hems_forecast.sources.prices.listings import Slot, quote_of, slots_in
from hems_forecast.sources.prices.quote import Quote
from hems_forecast.sources.prices.units import parse_unit

State = Mapping[str, Any]

# A supplier's own prices come before the market's.
PLATFORMS = ("tibber", "octopus_energy", "amberelectric", "energyzero", "epex_spot", "entsoe", "nordpool")
_DAY_LISTS = [f"{prefix}{day}" for prefix in ("", "raw_", "prices_") for day in ("today", "tomorrow")]
_LISTS = ("prices", "data", "rates", "forecasts", "forecast", *_DAY_LISTS)
_NOT_IMPORT = re.compile(r"(?<![a-z])(?:gas|export|feed_in|controlled_load|volume|rank|quantile)(?![a-z])")
_OCTOPUS_DAY = re.compile(r"(?:previous|current|next)_day_rates$")
_BARE = "These are market prices: add your fees in prices.surcharge and your tax in prices.tax_percent."


@dataclass
class Integrations:
    """This is one look at Home Assistant. `days` keeps Nord Pool's answers, each of which costs it a call."""

    core: Core
    zone: tzinfo
    now: float
    days: dict[tuple[str, date], Any]
    states: dict[str, State] = field(init=False)
    registry: dict[str, State] = field(init=False)

    def __post_init__(self) -> None:
        self.states = dict(self.core.states())
        try:
            entries = self.core.call("config/entity_registry/list")
        except CommandError:
            entries = []
        self.registry = {one["entity_id"]: one for one in entries if one["entity_id"] in self.states}

    def unit_of(self, entity: str) -> str:
        attributes = self.states[entity].get("attributes", {})
        unit = str(attributes.get("unit_of_measurement") or "")[:40]
        if attributes.get("price_in_cents") and parse_unit(unit).factor == 1:
            unit = f"cents of {unit}"
        currency = "" if parse_unit(unit).currency else str(attributes.get("currency") or "")[:3]
        return f"{unit} {currency}".strip()

    def coming(self, entity: str) -> Quote | None:
        """Give the prices that an entity lists, or else those of the integration that it belongs to."""
        if quote := self._listed(entity):
            return quote
        own = self.registry.get(entity, {})
        if own.get("platform") not in PLATFORMS:
            return None
        same_entry = [one for one in self._of(own["platform"]) if self._entry(one) == self._entry(entity)]
        same_entry.sort(key=lambda one: -len(_words(one) & _words(entity)))
        return next(filter(None, map(self._listed, same_entry)), None) or self._asked(entity)

    def find(self) -> Quote | None:
        """Give the prices of the first integration that has any."""
        for platform in PLATFORMS:
            entities = self._of(platform)
            quote = next(filter(None, map(self._listed, entities)), None)
            if quote or (entities and (quote := self._asked(entities[0]))):
                return quote
        return None

    def _of(self, platform: str) -> list[str]:
        """List a platform's entities for import: the total price first, then those with a price's unit."""
        own = [one for one, entry in self.registry.items() if entry.get("platform") == platform]
        wanted = [one for one in own if not _NOT_IMPORT.search(one)]
        return sorted(
            wanted, key=lambda one: (not re.search("total|net_", one), "/" not in self.unit_of(one), one)
        )

    def _entry(self, entity: str) -> str:
        return str(self.registry[entity].get("config_entry_id"))

    def _listed(self, entity: str) -> Quote | None:
        # Octopus has one entity for each day.
        days = [_OCTOPUS_DAY.sub(f"{day}_day_rates", entity) for day in ("previous", "current", "next")]
        attributes = [self.states.get(one, {}).get("attributes", {}) for one in dict.fromkeys(days)]
        slots = list(slots_in([own.get(name) for own in attributes for name in _LISTS], self.zone))
        return self._quote(slots, entity, self.unit_of(entity))

    def _asked(self, entity: str) -> Quote | None:
        """The integrations that come with Home Assistant answer only through actions."""
        platform, currency = self.registry[entity]["platform"], parse_unit(self.unit_of(entity)).currency
        today = datetime.fromtimestamp(self.now, self.zone).date()
        days = [today + timedelta(days=ahead) for ahead in (-1, 0, 1)]
        start, end = (datetime.combine(today + timedelta(ahead), time.min, self.zone) for ahead in (0, 2))
        if platform == "nordpool":
            slots = list(
                slots_in([_own(self._nord_pool_day(entity, day), entity) for day in days], self.zone)
            )
            quote = self._quote(slots, "Nord Pool", f"{currency}/MWh")
            return quote and replace(quote, note=_BARE)
        if platform == "tibber":
            homes = self._act("tibber.get_prices", start=start.isoformat(), end=end.isoformat()).get("prices")
            return self._quote(list(slots_in(_own(homes, entity), self.zone)), "Tibber", f"{currency}/kWh")
        if platform == "energyzero":
            asked = {"config_entry": self._entry(entity), "incl_vat": True}
            replies = [
                self._act("energyzero.get_energy_prices", start=str(day), end=str(day), **asked)
                for day in days[1:]
            ]
            return self._quote(list(slots_in(replies, self.zone)), "EnergyZero", "EUR/kWh")
        return None

    def _nord_pool_day(self, entity: str, day: date) -> Any:
        for old in [key for key in self.days if abs((key[1] - day).days) > 2]:
            del self.days[old]
        key = self._entry(entity), day
        if not any(self.days.get(key, {}).values()):
            self.days[key] = self._act("nordpool.get_prices_for_date", config_entry=key[0], date=str(day))
        return self.days[key]

    def _act(self, action: str, **data: Any) -> Any:
        """An action fails for a day whose prices are not out yet."""
        domain, service = action.split(".")
        try:
            reply = self.core.call(
                "call_service", domain=domain, service=service, service_data=data, return_response=True
            )
        except CommandError:
            return {}
        return reply.get("response") or {}

    def _quote(self, slots: list[Slot], source: str, unit: str) -> Quote | None:
        quote = quote_of(slots, source, unit, self.now)
        return quote if len(quote.prices.known_quarters) else None


def _own(by_name: Any, entity: str) -> Any:
    """Choose the area or the home that the entity is named after, or else the first."""
    if not isinstance(by_name, dict) or not by_name:
        return None
    return by_name[max(by_name, key=lambda name: len(_words(name) & _words(entity)))]


def _words(name: str) -> set[str]:
    return set(re.findall("[a-z0-9]+", name.lower()))
