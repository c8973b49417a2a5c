"""This module holds what the reader tells the user: notes on a file, and reasons for refusing one."""

from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import SupportsInt

from hems_forecast.core.errors import InputError

_MOST_NOTES = 20
_QUOTED_CHARACTERS = 50


class Notes:
    """This collects notes. It keeps each once, however many rows, loads or homes give cause for it.

    >>> notes = Notes()
    >>> notes.count("Rows left out", 2, "n/a")
    >>> notes.count("Rows left out", 1)
    >>> notes.take()
    ["Rows left out: 3, such as 'n/a'."]
    """

    def __init__(self) -> None:
        self._counts: Counter[str] = Counter()
        self._examples: dict[str, str] = {}

    def add(self, text: str) -> None:
        self._counts.setdefault(text, 0)

    def withdraw(self, text: str) -> None:
        self._counts.pop(text, None)

    def count(self, what: str, number: SupportsInt, example: str | None = None) -> None:
        if int(number):
            self._counts[what] += int(number)
            if example is not None:
                self._examples.setdefault(what, f", such as {quoted(example)}")

    def take(self) -> list[str]:
        notes = [
            f"{text}: {number:,}{self._examples.get(text, '')}." if number else text
            for text, number in self._counts.items()
        ]
        self._counts.clear()
        self._examples.clear()
        if len(notes) > _MOST_NOTES:
            return [*notes[:_MOST_NOTES], f"There are {len(notes) - _MOST_NOTES:,} more notes."]
        return notes


def quoted(text: str) -> str:
    """Quote a user's text for a message, short and free of control characters."""
    return repr(text if len(text) <= _QUOTED_CHARACTERS else text[:_QUOTED_CHARACTERS] + "...")


def not_electricity(what: Iterable[str]) -> InputError:
    """Make the refusal for a file that holds only other things, such as gas."""
    held = " and ".join(dict.fromkeys(what))
    return InputError(f"it holds {held}, not electricity: download the electricity readings instead.")


def no_rows() -> InputError:
    return InputError("it has no rows of readings: download it again, for a period that has some.")


@contextmanager
def reading(name: str) -> Iterator[None]:
    """Turn a refusal, which is a clause "cause: fix." inside this package, into a sentence about a file."""
    try:
        yield
    except InputError as error:
        raise InputError(f"Cannot read {name} because {error}") from error
    except OSError as error:
        cause = (error.strerror or str(error)).lower()
        raise InputError(
            f"Cannot read {name} ({cause}): check the path, your rights and the free disk space."
        ) from error
