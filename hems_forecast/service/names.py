"""This module turns a load's name, which may be any text, into one that is safe in topics and ids."""

import re
import unicodedata
from hashlib import sha256

PANELS = "/solar"  # The solar panels go by this name, since a load may be named "solar".

_PLAIN = re.compile(r"[A-Za-z0-9_-]+")
_READABLE_LENGTH = 40


def series_key(name: str) -> str:
    """Give the key that a series is stored under. Names that differ only in case or spacing are one series.

    Any other name that had to be changed ends in a digest of itself, so that it stays distinct
    whatever other loads come and go. A key is its own key.

    >>> series_key("Washing machine"), series_key("Küche/Herd #1")[:-6]
    ('washing_machine', 'kuche_herd_1_')
    """
    folded = "_".join(unicodedata.normalize("NFC", name).lower().split())
    if _PLAIN.fullmatch(folded):
        return folded
    letters = unicodedata.normalize("NFKD", folded.casefold()).encode("ascii", "ignore").decode()
    readable = "_".join(re.findall("[a-z0-9]+", letters))[:_READABLE_LENGTH] or "load"
    return f"{readable}_{sha256(folded.encode(errors='replace')).hexdigest()[:6]}"


def topic_level(name: str) -> str:
    """Give the `<series>` of a topic, which is the name itself where that is plain."""
    return name if _PLAIN.fullmatch(name) else series_key(name)
