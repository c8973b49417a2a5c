"""This module finds the units in headers, and puts their codes and phrases into known words."""

import re
from functools import lru_cache

from hems_forecast.metering.units import Unit, unit_named
from hems_forecast.sources.files.cells.vocabulary import fold, words_of

_MILLI = {"mW": Unit("mW", True, 1e-6), "mWh": Unit("mWh", False, 1e-6)}  # Only this letter case means milli.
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
# The phrases are replaced in this order.
_PHRASES = {
    # The first number of an OBIS code names the medium.
    r"\b7-\d+:|:24\.2\.\d": " gas ",
    r"\b6-\d+:": " thermal ",
    r"\b[89]-\d+:": " water ",
    # The step, the ends of an OBIS code, the kvar of "kWh/kvar" and EMHASS's name for a load are noise.
    r"\d+ ?-?min\w*|\b1-[01]:|\*255|/ ?kvarh?|no var loads": " ",
    # Tariffs and phases add up.
    r".*(?:em3|3em).* (?:channel|phase) ([abc])\b": r"phase\1",  # Shelly names its three phases like this.
    r"(?<=[a-z]{4})(?=\d+\b)": " ",  # This splits words such as electricity1.
    r"\b(?:tarif\w*|tarief|rate|phase|fase|electricity|verbruik) ([\dabc])\b": r" phase\1 ",
    r"\b(?:reg|regist\w+|telwerk) (\d)\b": r" phase\1 ",
    r"register #(\w+)": r" via\1 ",
    r"(?<=mains) ([abc])\b|^([abc]) (?=total|act)": r" phase\1\2 ",
    r"(?<=energy)\W+\(([abc])\)": r" phase\1 ",
    r"^(pv|solar|grid|battery|gen\w+) to (?:home|house|consumers?|loads?)\b": r" home via\1 ",
    # These figures are no load's energy.
    r"°|\bdeg(?:rees)? [cf]\b|\b(?:flow|return|outside|room) ?t\b": " temperature ",
    r"\b(?:heat|heating|pump|dhw|water)\b.* (?:output|delivered|supplied)\b|district heat\w*": " thermal ",
    r"(?<=pump )heat\b|\bheat (?:energy|meter)\b|^heat(?: (?:consumption|usage|use))?\W*$": " thermal ",
    r"(?:natural|mains) gas|gaz naturel|gas natural\w?|gaz ziemny|zemni plyn": " gas ",
    r"self.?consum\w*|state of charge|wind ?speed|sun\w* hours|%|battery(?: level)?(?: state)?$": " percent ",
    r"(?<=[a-z] )to battery|^battery to grid": " calculated ",
    r"peak (?:demand|power|load)": " max ",
    r"\br ?[+-](?!\w)": " reactive ",
    r"extra device": " gas ",  # DSMR calls the gas meter this.
    r"(?<=energy )current$|[(\[][av][)\]]": " voltage ",
    # The direction may be an OBIS code, a sign or words.
    r"\b1\.(?:8|9|29|5|7)\.0\b|\b[ap] ?\+|\+ ?a\b": " import ",
    r"\b2\.(?:8|9|29|5|7)\.0\b|\b[ap]-(?!\w)|(?<!\w)-a\b|^as$": " export ",
    r"\b1\.8\.(\d)\b|(?<=verbr) +18(\d)\b": r" import t\1\2 ",
    r"\b2\.8\.(\d)\b|(?<=gelvr) +28(\d)\b": r" export t\1\2 ",
    r"\b1[56]\.7\.0\b": " grid power ",
    r"from (?:the )?grid|grid in\b": " import ",
    r"to (?:the )?grid|grid out\b|feed.?in": " export ",
    r"(?:meter|register) read(?:ing)?": " counter ",
}
# Australia names a meter's channels like this.
_REGISTER_CODES = {
    r"(?:\d+#)?(E\d)": r"import \1",
    r"(?:\d+#)?B(\d)": r"export E\1",
    r"(?:\d+#)?[QK]\d": "reactive",
    "GC": "general usage",
    "CL": "controlled load",
    "GG": "solar",
}


@lru_cache(maxsize=4096)
def unit_in(text: str) -> Unit | None:
    if milli := re.search(r"(?<![A-Za-z])mWh?(?![A-Za-z])", text):
        return _MILLI[milli[0]]
    folded = fold(re.sub(r"(?<=[a-z]{2})(?=(?:Wh|KW|Kw|W)\b)", " ", text))
    return next((unit for form, unit in _UNITS.items() if re.search(form, folded)), None)


def without_units(text: str, stand_in: str = "") -> str:
    return _ANY_UNIT.sub(stand_in, text)


def plain_words(text: str) -> list[str]:
    """Give the words of a header without its units, and with its codes and phrases spelt out."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-zW])", " ", text)
    folded = without_units(_PRICE.sub(" cost ", fold(spaced).replace("_", " ")), " ").strip()
    for phrase, meaning in _PHRASES.items():
        folded = re.sub(phrase, meaning, folded)
    return words_of(folded)


def register_in_words(cell: str) -> str:
    found = ((re.fullmatch(code, cell), words) for code, words in _REGISTER_CODES.items())
    return next((match.expand(words) for match, words in found if match), cell)
