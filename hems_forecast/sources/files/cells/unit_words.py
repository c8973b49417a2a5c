"""Units of power and energy as headers spell them."""

import re
from functools import lru_cache

from hems_forecast.metering.units import Unit, unit_named
from hems_forecast.sources.files.cells.vocabulary import fold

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


@lru_cache(maxsize=4096)
def unit_in(text: str) -> Unit | None:
    if milli := re.search(r"(?<![A-Za-z])mWh?(?![A-Za-z])", text):
        return _MILLI[milli[0]]
    folded = fold(re.sub(r"(?<=[a-z]{2})(?=(?:Wh|KW|Kw|W)\b)", " ", text))
    return next((unit for form, unit in _UNITS.items() if re.search(form, folded)), None)


def without_units(text: str, stand_in: str = "") -> str:
    return _ANY_UNIT.sub(stand_in, text)
