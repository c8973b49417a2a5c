"""What a header, an entity's name or a register says about the readings under it."""

import re
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import lru_cache

from hems_forecast.core.series import HOUSEHOLD
from hems_forecast.metering.units import Unit, unit_named
from hems_forecast.sources.files.vocabulary import Word, fold, key, said_in, same_name, senses, words_of


class Role(Enum):
    HOUSEHOLD = auto()
    USE = auto()  # "consumption": of the home, or only from the grid
    IMPORT = auto()
    EXPORT = auto()
    SOLAR = auto()
    PRODUCTION = auto()  # solar, or a grid operator's word for export
    CHARGE = auto()
    DISCHARGE = auto()
    BATTERY = auto()  # both ways in one column
    APPLIANCE = auto()
    UNNAMED = auto()  # "value"
    OTHER = auto()


@dataclass(frozen=True)
class Label:
    text: str
    name: str  # of the series, if it is an appliance
    role: Role
    unit: Unit | None
    said: frozenset[Word]
    part: frozenset[str]  # the words that tell it from other meters in the same role
    is_explicit: bool = False  # the name is the series, whatever it seems to mean
    is_entity: bool = False  # a Home Assistant state: power, or a counter, noted when it changes
    is_chosen: bool = False  # named by --household

    @property
    def is_power(self) -> bool | None:
        if self.unit:
            return self.unit.is_power
        if re.search(r"energy[ _]power$", self.text, re.IGNORECASE):  # Tasmota
            return True
        if self.said & {Word.ENERGY, Word.COUNTER}:
            return False
        return True if Word.POWER in self.said else None


_MILLI = {"mW": Unit("mW", True, 1e-6), "mWh": Unit("mWh", False, 1e-6)}  # only in this letter case
_UNITS = {
    r"kwh ?/ ?h(?![a-z])": unit_named("kW"),
    r"(?:k|(?<![a-z])k[ _])w[ .·*-]?h(?:r?s\b|(?![a-z]{2}))": unit_named("kWh"),
    r"kilowatt[ _-]?(?:hours?|stunden?|uur)|квт[ .·*-]?(?:ч|год)|千瓦时|(?<=\()度(?=\))": unit_named("kWh"),
    r"(?<![a-z])mwh(?![a-z])": unit_named("MWh"),
    r"(?<![a-z])mw(?![a-z])": Unit("MW", True, 1e3),
    r"(?<![a-z])(?:wh|watt[ _-]?(?:hours?|stunden?))(?![a-z])|(?<!\w)вт[ .·*-]?ч": unit_named("Wh"),
    r"(?<![a-z])(?:k ?w|(?:kilo|k)watts?)(?![a-z])|квт": unit_named("kW"),
    r"(?<![^\W_])(?:w(?! [a-z]|/[om])|watts?|вт)(?![^\W_])": unit_named("W"),
}
_ANY_UNIT = re.compile("|".join(_UNITS), re.IGNORECASE)
_PRICE = re.compile(r"[€£$¢]|\b(?:p|c|ct|kr|ore|rp|zl|kc|ft) ?/ ?[km]wh")
_PHRASES = {
    r"self.?consum\w*|state of charge|[%°]": " percent ",
    r"\d+ ?-?min\w*|\b1-[01]:|\*255|/ ?kvarh?|no var loads": " ",
    r".*(?:em3|3em).* (?:channel|phase) ([abc])\b": r"phase\1",  # Shelly's three-phase meters
    r"(?<=[a-z]{4})(?=\d+\b)": " ",
    r"^(pv|solar|grid|battery|gen\w+) to (?:home|house|consumers?|loads?)\b": r" home via\1 ",
    r"(?<=[a-z] )to battery|^battery to grid": " calculated ",
    r"peak (?:demand|power|load)|extra device|\br ?[+-](?!\w)": " max ",
    r"\b1\.(?:8|9|29|5|7)\.0\b|\b[ap] ?\+|\+ ?a\b": " import ",
    r"\b2\.(?:8|9|29|5|7)\.0\b|\b[ap]-(?!\w)|(?<!\w)-a\b|^as$": " export ",
    r"from (?:the )?grid|grid in\b": " import ",
    r"to (?:the )?grid|grid out\b|feed.?in": " export ",
    r"\b1\.8\.(\d)\b|(?<=verbr) +18(\d)\b": r" import t\1\2 ",
    r"\b2\.8\.(\d)\b|(?<=gelvr) +28(\d)\b": r" export t\1\2 ",
    r"\b1[56]\.7\.0\b": " grid power ",
    r"(?<=energy )current$|battery(?: level)?(?: state)?$": " voltage ",
    r"(?:meter|register) read(?:ing)?": " counter ",
    r"\b(?:tarif\w*|tarief|rate|phase|fase|electricity|verbruik) ([\dabc])\b": r" phase\1 ",
    r"(?<=mains) ([abc])\b|^([abc]) (?=total|act)": r" phase\1\2 ",
    r"(?<=energy)\W+\(([abc])\)": r" phase\1 ",
    r"[(\[][av][)\]]": " voltage ",
}
# Australia's names for a meter's channels
_REGISTER_CODES = {
    r"(?:\d+#)?(E\d)": r"import \1",
    r"(?:\d+#)?B(\d)": r"export E\1",
    r"(?:\d+#)?[QK]\d": "reactive",
    "GC": "general usage",
    "CL": "controlled load",
    "GG": "solar",
}
_NAMES_A_TARIFF = re.compile(r"\w*tari[fe]\w*|(?:off)?peak")
_DASHBOARD_TYPES = {
    "grid_consumption": Role.IMPORT,
    "grid_return": Role.EXPORT,
    "solar_production": Role.SOLAR,
    "battery_in": Role.CHARGE,
    "battery_out": Role.DISCHARGE,
    "device_consumption": Role.APPLIANCE,
}
_ENTITY = re.compile(r"(?:sensor|input_number|number)\.(\w+)", re.IGNORECASE)
_MEASURE_WORDS = re.compile(
    r"(?:[ _-]+(?:power|energy|consumption|usage|today|daily|total|current|active|electric|in))+$", re.I
)
_NAMES_NOTHING = {Word.FILLER, Word.POWER, Word.ENERGY, Word.COUNTER, Word.USE, Word.HOME, Word.TARIFF}
_NAMES_A_FLOW = {Word.IMPORT, Word.EXPORT, Word.GRID, Word.SOLAR, Word.PRODUCTION, Word.BATTERY}


@lru_cache(maxsize=4096)
def unit_in(text: str) -> Unit | None:
    if milli := re.search(r"(?<![A-Za-z])mWh?(?![A-Za-z])", text):
        return _MILLI[milli[0]]
    folded = fold(re.sub(r"(?<=[a-z]{2})(?=(?:Wh|KW|Kw|W)\b)", " ", text))
    return next((unit for form, unit in _UNITS.items() if re.search(form, folded)), None)


def register_in_words(cell: str) -> str:
    found = ((re.fullmatch(code, cell), words) for code, words in _REGISTER_CODES.items())
    return next((match.expand(words) for match, words in found if match), cell)


@lru_cache(maxsize=4096)
def label_of(header: str, name: str = "", register: str = "", unit_text: str = "") -> Label:
    """From a column's header and, in a long table, the row's name, register and unit cells."""
    entity = _ENTITY.fullmatch(name or header)
    text = " ".join(filter(None, (name, register, header)))
    words = _words(name) + _words(register) + _words(header)
    said = frozenset().union(*map(senses, words))
    unit = unit_in(unit_text) or unit_in(header) or unit_in(register) or unit_in(name)
    is_foreign = unit_in(unit_text) is None and Word.OTHER in said_in(" ".join(_words(unit_text)))
    part = frozenset(word for word in words if _tells_apart(word))
    label = Label(
        text=name or register or header,
        name=_series_name(entity[1] if entity else name or register or header),
        role=Role.OTHER if is_foreign else _role(words, said, unit),
        unit=unit,
        said=said,
        part=part,
        is_entity=bool(entity and name),
    )
    if register.lower() in _DASHBOARD_TYPES and name:
        role = _DASHBOARD_TYPES[register.lower()]
        return replace(label, role=role, part=frozenset([text]), is_explicit=role is Role.APPLIANCE)
    if register and label_of(register).role is Role.OTHER:
        return replace(label, role=Role.OTHER)
    return label


def named_exactly(label: Label, name: str) -> Label:
    """For a `series` column, whose cells are the names to use."""
    if same_name(name) == HOUSEHOLD:
        return replace(label, name=HOUSEHOLD, role=Role.HOUSEHOLD, part=frozenset(), is_explicit=True)
    return replace(label, name=name, is_explicit=True)


def answers_to(label: Label, name: str | None) -> bool:
    """By its full text or its series name, in any letter case and spacing."""
    return bool(name) and key(name or "") in (key(label.text), key(label.name))


def is_tariff(word: str) -> bool:
    return Word.TARIFF in senses(word)


def is_phase(word: str) -> bool:
    """With solar power, one phase may draw more than all of them together."""
    return bool(re.fullmatch(r"l\d|phase.?|fase", word))


def _words(text: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-zW])", " ", text)
    folded = _ANY_UNIT.sub(" ", _PRICE.sub(" cost ", fold(spaced).replace("_", " "))).strip()
    for phrase, meaning in _PHRASES.items():
        folded = re.sub(phrase, meaning, folded)
    return words_of(folded)


def _tells_apart(word: str) -> bool:
    said = senses(word)
    return not said & (_NAMES_NOTHING | _NAMES_A_FLOW) or (Word.TARIFF in said and Word.FILLER not in said)


def _role(words: list[str], said: frozenset[Word], unit: Unit | None) -> Role:
    others = {word for word in words if Word.OTHER in senses(word)}
    if Word.APPLIANCE in said:  # a water heater is electric, but its cost is not
        return Role.OTHER if others - {"water", "gas", "wasser", "eau", "agua"} else Role.APPLIANCE
    if others:
        return Role.OTHER
    measures = (
        unit
        or said & {Word.POWER, Word.ENERGY, Word.USE, Word.IMPORT, Word.EXPORT}
        or any(map(is_phase, words))
    )
    if Word.DETAIL in said and not measures:
        return Role.OTHER
    if "load" in words and _flow(said) in (Role.OTHER, Role.BATTERY):
        return Role.USE  # the home, as an inverter or a battery sees it
    if flow := _flow(said):
        return flow
    if any(map(_NAMES_A_TARIFF.fullmatch, words)) and Word.HOME not in said:
        return Role.USE
    if any(not senses(word) & (_NAMES_NOTHING | {Word.DETAIL}) for word in words):
        return Role.APPLIANCE
    if Word.HOME in said:
        return Role.HOUSEHOLD
    return Role.USE if Word.USE in said or {"total", "gesamt", "totaal"} & {*words} else Role.UNNAMED


def _flow(said: frozenset[Word]) -> Role | None:
    if Word.BATTERY in said:
        if Word.DISCHARGE in said:
            return Role.DISCHARGE
        return Role.CHARGE if Word.CHARGE in said else Role.BATTERY
    if Word.EXPORT in said or {Word.GRID, Word.PRODUCTION} <= said:
        return Role.EXPORT
    if Word.IMPORT in said or Word.GRID in said:
        return Role.IMPORT
    if Word.SOLAR in said:
        return Role.OTHER if Word.USE in said else Role.SOLAR
    return Role.PRODUCTION if Word.PRODUCTION in said else None


def _series_name(text: str) -> str:
    without_unit = re.sub(r"[(\[]\s*[)\]]", "", _ANY_UNIT.sub("", text)).strip(" _-/,:")
    name = _MEASURE_WORDS.sub("", without_unit) or text
    # "Heat Pump" and "HEAT_PUMP" are one load; an id or a name with other signs stays as it is.
    return name.lower().replace(" ", "_") if re.fullmatch("[A-Za-z _]+", name) else name
