"""This module works out what a header, an entity's name or a register says about its readings."""

import re
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import lru_cache
from itertools import pairwise

from hems_forecast.core.series import HOUSEHOLD
from hems_forecast.metering.units import Unit
from hems_forecast.sources.files.cells.phrases import plain_words, unit_in, without_units
from hems_forecast.sources.files.cells.vocabulary import (
    NOT_ELECTRICITY,
    Word,
    key,
    said_in,
    same_name,
    senses,
)


class LabelRole(Enum):
    HOUSEHOLD = auto()
    USE = auto()  # "Consumption" may be the home's, or only what came from the grid.
    IMPORT = auto()
    EXPORT = auto()
    SOLAR = auto()
    PRODUCTION = auto()  # This is solar, or a grid operator's word for export.
    CHARGE = auto()
    DISCHARGE = auto()
    BATTERY = auto()  # One column holds both directions.
    APPLIANCE = auto()
    UNNAMED = auto()  # The header says no more than "value".
    OTHER = auto()


@dataclass(frozen=True)
class Label:
    """A label is what the words around some readings say about them.

    >>> label = label_of("Netzbezug HT (Wh)")
    >>> label.role.name, label.unit.symbol, sorted(label.part)
    ('IMPORT', 'Wh', ['ht'])
    >>> label_of("Buitentemperatuur").instead
    'temperatures'
    """

    text: str
    name: str  # This names the series, if it is an appliance.
    role: LabelRole
    unit: Unit | None
    said: frozenset[Word]
    part: frozenset[str]  # These words tell it from other meters in the same role.
    is_explicit: bool = False  # The name is that of the series, whatever it seems to mean.
    is_entity: bool = False  # It is a Home Assistant state, which is noted when it changes.
    is_listed: bool = False  # It is on the Energy dashboard, which holds no meter twice.
    is_chosen: bool = False  # The user named it with --household.
    instead: str = ""  # This says what the readings are, if they are known to be gas, heat or the like.

    @property
    def is_power(self) -> bool | None:
        if self.unit:
            return self.unit.is_power
        if re.search(r"energy[ _]power$", self.text, re.IGNORECASE):  # Tasmota names its power like this.
            return True
        if self.said & {Word.ENERGY, Word.COUNTER}:
            return False
        return True if Word.POWER in self.said else None


ELECTRICITY = "electricity"
_NAMES_A_TARIFF = re.compile(r"\w*tari[fe]\w*|(?:off)?peak")
_DASHBOARD_TYPES = {
    "grid_consumption": LabelRole.IMPORT,
    "grid_return": LabelRole.EXPORT,
    "solar_production": LabelRole.SOLAR,
    "battery_in": LabelRole.CHARGE,
    "battery_out": LabelRole.DISCHARGE,
    "device_consumption": LabelRole.APPLIANCE,
}
_ENTITY = re.compile(r"(?:sensor|input_number|number)\.(\w+)", re.IGNORECASE)
_MEASURE_WORDS = re.compile(
    r"(?:[ _-]+(?:power|energy|consumption|usage|today|daily|total|current|active|electric|in))+$", re.I
)
_NAMES_NOTHING = {Word.FILLER, Word.POWER, Word.ENERGY, Word.COUNTER, Word.USE, Word.HOME, Word.TARIFF}
_NAMES_AN_AMOUNT = {Word.POWER, Word.ENERGY, Word.USE, Word.IMPORT, Word.EXPORT}
_NAMES_A_FLOW = {Word.IMPORT, Word.EXPORT, Word.GRID, Word.SOLAR, Word.PRODUCTION, Word.BATTERY}


@lru_cache(maxsize=4096)
def label_of(header: str, name: str = "", register: str = "", unit_text: str = "") -> Label:
    """Make a label from a column's header and, in a long table, the row's name, register and unit cells."""
    entity = _ENTITY.fullmatch(name or header)
    words = plain_words(name) + plain_words(register) + plain_words(header)
    said = frozenset().union(*map(senses, words))
    unit = unit_in(unit_text) or unit_in(header) or unit_in(register) or unit_in(name)
    foreign = frozenset() if unit_in(unit_text) else said_in(" ".join(plain_words(unit_text)))
    role = LabelRole.OTHER if Word.OTHER in foreign else _role(words, said, unit)
    part = frozenset(word for word in words if _tells_apart(word))
    label = Label(
        text=name or register or header,
        name=_series_name(entity[1] if entity else name or register or header),
        role=role,
        unit=unit,
        said=said,
        part=part,
        is_entity=bool(entity and name),
        instead=_instead(said | foreign) if role is LabelRole.OTHER else "",
    )
    if register.lower() in _DASHBOARD_TYPES and name:
        role = _DASHBOARD_TYPES[register.lower()]
        return replace(
            label, role=role, part=frozenset([name]), is_explicit=role is LabelRole.APPLIANCE, is_listed=True
        )
    if register and label_of(register).role is LabelRole.OTHER:
        return replace(label, role=LabelRole.OTHER)
    return label


def named_exactly(label: Label, name: str) -> Label:
    """Name a label after a cell of a `series` column, which is the name to use."""
    if same_name(name) == HOUSEHOLD:
        return replace(label, name=HOUSEHOLD, role=LabelRole.HOUSEHOLD, part=frozenset(), is_explicit=True)
    return replace(label, name=name, is_explicit=True)


def answers_to(label: Label, name: str | None) -> bool:
    """Tell whether `name` is a label's full text or its series name, in any letter case and spacing."""
    return bool(name) and key(name or "") in (key(label.text), key(label.name))


def is_tariff(word: str) -> bool:
    return Word.TARIFF in senses(word)


def is_phase(word: str) -> bool:
    """Tell whether a word names a phase. With solar, one phase may draw more than all together."""
    return bool(re.fullmatch(r"l\d|phase.?|fase", word))


def medium_named(text: str) -> str | None:
    """Give "electricity", "gas", "water" or "heat" for a text that names one, unlike "British Gas"."""
    words = plain_words(text)
    said = frozenset().union(*map(senses, words))
    is_brand = any(not senses(one) and Word.GAS in senses(other) for one, other in pairwise(words))
    is_plain = all(senses(word) or word.isdecimal() for word in words) or (Word.USE in said and not is_brand)
    if Word.APPLIANCE in said or not is_plain:
        return None
    if Word.ELECTRIC in said:
        return ELECTRICITY
    return next((NOT_ELECTRICITY[word] for word in (Word.GAS, Word.WATER, Word.HEAT) if word in said), None)


def _instead(said: frozenset[Word]) -> str:
    if _is_heat_made(said):
        return NOT_ELECTRICITY[Word.HEAT]
    return next((what for word, what in NOT_ELECTRICITY.items() if word in said), "")


def _is_heat_made(said: frozenset[Word]) -> bool:
    """Tell whether an appliance is said to produce, which means heat unless it is a solar plug."""
    return {Word.APPLIANCE, Word.PRODUCTION} <= said and not said & {Word.SOLAR, Word.ELECTRIC}


def _tells_apart(word: str) -> bool:
    said = senses(word)
    return not said & (_NAMES_NOTHING | _NAMES_A_FLOW) or (Word.TARIFF in said and Word.FILLER not in said)


def _role(words: list[str], said: frozenset[Word], unit: Unit | None) -> LabelRole:
    # A water heater and a gas boiler's pump are electric, but the gas that a boiler uses is not.
    excused = {Word.HEAT} if Word.ELECTRIC in said else set()
    if Word.APPLIANCE in said:
        is_burnt = Word.USE in said and not said & {Word.ELECTRIC, Word.POWER}
        excused |= {Word.WATER} if is_burnt else {Word.WATER, Word.GAS}
    if any(Word.OTHER in senses(word) and not senses(word) & excused for word in words):
        return LabelRole.OTHER
    if Word.APPLIANCE in said:
        return LabelRole.OTHER if _is_heat_made(said) else LabelRole.APPLIANCE
    if Word.PORTION in said:
        return LabelRole.OTHER
    if Word.DETAIL in said and not (unit or said & _NAMES_AN_AMOUNT or any(map(is_phase, words))):
        return LabelRole.OTHER
    if "load" in words and _flow(said) in (LabelRole.OTHER, LabelRole.BATTERY):
        return LabelRole.USE  # An inverter or a battery calls the home its load.
    if flow := _flow(said):
        return flow
    if any(map(_NAMES_A_TARIFF.fullmatch, words)) and Word.HOME not in said:
        return LabelRole.USE
    if any(not senses(word) & (_NAMES_NOTHING | {Word.DETAIL}) for word in words):
        return LabelRole.APPLIANCE
    if Word.HOME in said:
        return LabelRole.HOUSEHOLD
    return LabelRole.USE if said & {Word.USE, Word.TOTAL} else LabelRole.UNNAMED


def _flow(said: frozenset[Word]) -> LabelRole | None:
    if Word.BATTERY in said:
        if Word.DISCHARGE in said:
            return LabelRole.DISCHARGE
        return LabelRole.CHARGE if Word.CHARGE in said else LabelRole.BATTERY
    if Word.EXPORT in said or {Word.GRID, Word.PRODUCTION} <= said:
        return LabelRole.EXPORT
    if Word.IMPORT in said or Word.GRID in said:
        return LabelRole.IMPORT
    if Word.SOLAR in said:
        return LabelRole.OTHER if Word.USE in said else LabelRole.SOLAR
    return LabelRole.PRODUCTION if Word.PRODUCTION in said else None


def _series_name(text: str) -> str:
    bare = re.sub(r"[(\[]\s*[)\]]", "", without_units(text)).strip(" _-/,:")
    name = _MEASURE_WORDS.sub("", bare) or text
    # "Heat Pump" and "HEAT_PUMP" are one load. An id or a name with other signs stays as it is.
    return name.lower().replace(" ", "_") if re.fullmatch("[A-Za-z _]+", name) else name
