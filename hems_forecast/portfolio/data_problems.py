"""This module counts what was wrong with the data."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import StrEnum

_EXAMPLES = 10


class DataProblem(StrEnum):
    STALE = "stale, with no reading in the last day: forecast from earlier readings"
    NO_DATA = "with no data: forecast as new customers"
    UNTESTED = "with no data: left out of the backtest"
    NEW = "new, with under a week of readings: forecast partly as new customers"
    FAILED = "beyond the model: given a 30-day profile"
    SHARED = "sharing a forecast"
    SHARED_STALE = "sharing a stale forecast: the day was filled in from it and the daily totals"
    SHARED_TWICE = "sharing a forecast and metered too: counted once, by the readings"
    GONE = "silent for 12 weeks and not listed: taken to have left"
    UNLISTED = "with readings but not on the list of homes"
    DOUBTED = "with hours that look like a meter's fault, which hems-forecast check lists"
    IMPLAUSIBLE = "with hours of over 1,000 kWh, which were set aside"
    OUTSIZED = "using 200 times the median home, as if in the wrong unit: the data were set aside"
    AHEAD = "with readings dated over a week after all the others, which were ignored"
    PROMPT = "with later readings than most: forecast from the same hour as the rest"
    EXPORTING = "with export or solar, which is NOT subtracted: add --net to forecast import less export"
    UNREADABLE = "that could not be read"
    UNREADABLE_FILE = "that could not be read: a home with no other readings counts only if it is listed"

    def about(self, count: int) -> str:
        noun = "file" if self is DataProblem.UNREADABLE_FILE else "home"
        return f"{count:,} {noun}{'s' * (count != 1)} {self}"


@dataclass
class DataProblems:
    """This counts the homes that each problem applies to, and keeps the names of the first few."""

    counts: Counter[DataProblem] = field(default_factory=Counter)
    examples: dict[DataProblem, list[str]] = field(default_factory=dict)

    def note(self, problem: DataProblem, homes: Sequence[str], count: int | None = None) -> None:
        if len(homes):
            self.counts[problem] += len(homes) if count is None else count
            known = self.examples.setdefault(problem, [])
            known += [str(home).rstrip(".") for home in homes[: _EXAMPLES - len(known)]]

    def add(self, other: DataProblems) -> None:
        for problem, count in other.counts.items():
            self.note(problem, other.examples[problem], count)

    def listed(self) -> list[tuple[int, DataProblem, list[str]]]:
        return [(self.counts[kind], kind, self.examples[kind]) for kind in DataProblem if self.counts[kind]]
