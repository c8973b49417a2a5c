"""This module remembers when the home is empty, and which periods the user has struck out."""

import threading
from collections.abc import Sequence

from hems_forecast.core.errors import InputError
from hems_forecast.core.hours import DAY, Bools, Hour, Ints
from hems_forecast.forecasting.away import Span, SpecialHours
from hems_forecast.service.store.working_copy import WorkingCopy

_WORDS = {b"on": True, b"true": True, b"1": True, b"off": False, b"false": False, b"0": False}
_KEPT_HOURS = 2 * 366 * DAY
_LONGEST_TRIP_DAYS = 366
_LONGEST_STRUCK_DAYS = 31
_MOST_STRUCK = 100


class AwaySwitch:
    """The switch turns itself off at the return time, and follows a calendar. Any thread may use it."""

    def __init__(self, history: WorkingCopy) -> None:
        self._history, self._lock = history, threading.RLock()
        self._planned: tuple[Span, ...] = ()

    @property
    def spans(self) -> list[Span]:
        """List the trips that have begun. The present one has no end."""
        return [(first, end) for first, end in self._history.recall("away", [])]

    @property
    def is_on(self) -> bool:
        return any(end is None for _, end in self.spans)

    @property
    def until(self) -> Hour | None:
        return self._history.recall("away_until")

    @property
    def struck_out(self) -> list[tuple[Hour, Hour]]:
        return [(first, end) for first, end in self._history.recall("struck_out", [])]

    @property
    def special_hours(self) -> SpecialHours:
        begun = tuple((first, self.until if end is None else end) for first, end in self.spans)
        return SpecialHours(begun + self._planned, tuple(self.struck_out))

    def covers(self, hours: Ints) -> Bools:
        return self.special_hours.cover(hours)

    def command(self, payload: bytes, now: Hour) -> bool:
        """Obey ON or OFF, and give false for anything else."""
        if (wanted := _WORDS.get(payload[:16].strip().lower())) is not None:
            self._turn(wanted, now)
        return wanted is not None

    def return_at(self, until: Hour | None, now: Hour) -> None:
        """Be away from now up to `until`. None only takes the return time away."""
        if until is not None and not now < until <= now + _LONGEST_TRIP_DAYS * DAY:
            raise InputError("The return must lie within the coming year: check its date.")
        with self._lock:
            if until is not None:
                self._turn(True, now)
            self._history.remember("away_until", until)

    def step(self, now: Hour, events: Sequence[tuple[Hour, Hour]] | None = None) -> None:
        """Come back at the return time, and leave for a calendar's `events`, if they are known.

        Each event is obeyed once, so that whoever comes home early can turn the switch off.
        """
        with self._lock:
            if self.until is not None and self.until <= now:
                self._turn(False, self.until)
            if events is None:
                return
            self._planned = tuple(event for event in events if event[0] > now)
            end = max((end for first, end in events if first <= now < end), default=None)
            if end != (obeyed := self._history.recall("away_event_end")):
                if end is not None:
                    self.return_at(min(end, now + _LONGEST_TRIP_DAYS * DAY), now)
                elif self.until == obeyed:  # The event was deleted or cut short.
                    self._turn(False, now)
                self._history.remember("away_event_end", end)

    def strike_out(self, first: Hour, end: Hour, now: Hour) -> None:
        """Learn nothing from the hours from `first` up to `end`."""
        if not 0 < end - first <= _LONGEST_STRUCK_DAYS * DAY:
            raise InputError(f"A period must end after it starts, and within {_LONGEST_STRUCK_DAYS} days.")
        if not now - _KEPT_HOURS < first < now + _LONGEST_STRUCK_DAYS * DAY:
            raise InputError("A period must start in the last two years or the coming month: check its date.")
        with self._lock:
            kept = {one for one in self.struck_out if one[1] > now - _KEPT_HOURS} | {(first, end)}
            if len(kept) > _MOST_STRUCK:
                raise InputError(f"At most {_MOST_STRUCK} periods can be struck out: take an old one back.")
            self._history.remember("struck_out", [list(one) for one in sorted(kept)])

    def take_back(self, first: Hour, end: Hour) -> None:
        with self._lock:
            if (first, end) not in self.struck_out:
                raise InputError("That period is not struck out: load the page again.")
            self._history.remember(
                "struck_out", [list(one) for one in self.struck_out if one != (first, end)]
            )

    def _turn(self, on: bool, now: Hour) -> None:
        with self._lock:
            if on != self.is_on:
                closed = [(first, now if end is None else end) for first, end in self.spans]
                kept = [[first, end] for first, end in closed if end > max(first, now - _KEPT_HOURS)]
                self._history.remember("away", [*kept, [now, None]] if on else kept)
                self._history.remember("away_until", None)
