"""Codes and phrases in headers, put into words that the vocabulary knows."""

import re

from hems_forecast.sources.files.cells.unit_words import without_units
from hems_forecast.sources.files.cells.vocabulary import fold, words_of

_PRICE = re.compile(r"[€£$¢]|\b(?:p|c|ct|kr|ore|rp|zl|kc|ft) ?/ ?[km]wh")
# Applied in this order
_PHRASES = {
    # Noise: the step, the ends of an OBIS code, the other unit of "kWh/kvar", and EMHASS's name for a load
    r"\d+ ?-?min\w*|\b1-[01]:|\*255|/ ?kvarh?|no var loads": " ",
    # Tariffs and phases, which add up
    r".*(?:em3|3em).* (?:channel|phase) ([abc])\b": r"phase\1",  # Shelly's three-phase meters
    r"(?<=[a-z]{4})(?=\d+\b)": " ",  # electricity1
    r"\b(?:tarif\w*|tarief|rate|phase|fase|electricity|verbruik) ([\dabc])\b": r" phase\1 ",
    r"\b(?:reg|regist\w+|telwerk) (\d)\b": r" phase\1 ",
    r"register #(\w+)": r" via\1 ",
    r"(?<=mains) ([abc])\b|^([abc]) (?=total|act)": r" phase\1\2 ",
    r"(?<=energy)\W+\(([abc])\)": r" phase\1 ",
    r"^(pv|solar|grid|battery|gen\w+) to (?:home|house|consumers?|loads?)\b": r" home via\1 ",
    # Figures that are no load's energy
    r"°|\bdeg(?:rees)? [cf]\b": " temperature ",
    r"\b(?:heat|heating|pump|dhw|water)\b.* (?:output|delivered|supplied)\b|district heat\w*": " thermal ",
    r"\bheat (?:energy|meter)\b|^heat(?: (?:consumption|usage|use))?\W*$": " thermal ",
    r"(?:natural|mains) gas|gaz naturel|gas natural\w?|gaz ziemny|zemni plyn": " gas ",
    r"self.?consum\w*|state of charge|%|battery(?: level)?(?: state)?$": " percent ",
    r"(?<=[a-z] )to battery|^battery to grid": " calculated ",
    r"peak (?:demand|power|load)": " max ",
    r"\br ?[+-](?!\w)": " reactive ",
    r"extra device": " gas ",  # DSMR
    r"(?<=energy )current$|[(\[][av][)\]]": " voltage ",
    # The direction, as an OBIS code, a sign or in words
    r"\b1\.(?:8|9|29|5|7)\.0\b|\b[ap] ?\+|\+ ?a\b": " import ",
    r"\b2\.(?:8|9|29|5|7)\.0\b|\b[ap]-(?!\w)|(?<!\w)-a\b|^as$": " export ",
    r"\b1\.8\.(\d)\b|(?<=verbr) +18(\d)\b": r" import t\1\2 ",
    r"\b2\.8\.(\d)\b|(?<=gelvr) +28(\d)\b": r" export t\1\2 ",
    r"\b1[56]\.7\.0\b": " grid power ",
    r"from (?:the )?grid|grid in\b": " import ",
    r"to (?:the )?grid|grid out\b|feed.?in": " export ",
    r"(?:meter|register) read(?:ing)?": " counter ",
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


def plain_words(text: str) -> list[str]:
    """Without units."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-zW])", " ", text)
    folded = without_units(_PRICE.sub(" cost ", fold(spaced).replace("_", " ")), " ").strip()
    for phrase, meaning in _PHRASES.items():
        folded = re.sub(phrase, meaning, folded)
    return words_of(folded)


def register_in_words(cell: str) -> str:
    found = ((re.fullmatch(code, cell), words) for code, words in _REGISTER_CODES.items())
    return next((match.expand(words) for match, words in found if match), cell)
