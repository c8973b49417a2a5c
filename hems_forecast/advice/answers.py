"""This module gathers the advice for one home, as JSON and in plain sentences."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from datetime import UTC, datetime, time, timedelta
from typing import Any

from hems_forecast.advice.battery import battery_need
from hems_forecast.advice.cost import cost_of
from hems_forecast.advice.prospect import Prospect
from hems_forecast.advice.runs import Run
from hems_forecast.advice.starts import BestStart, Job, best_start
from hems_forecast.advice.tariff import Tariff
from hems_forecast.core.calendar import Calendar
from hems_forecast.core.errors import InputError
from hems_forecast.core.hours import DAY
from hems_forecast.core.prices import SECONDS_PER_QUARTER
from hems_forecast.core.quarters import QUARTERS

SCHEMA = 1
_DECIMALS = 4
_REFILLS = {"sunny": "when the sun takes over", "cheap": "when power is cheap"}


def quarter_time(quarter: int) -> datetime:
    return datetime.fromtimestamp(quarter * SECONDS_PER_QUARTER, UTC)


def time_of_day(text: str) -> time:
    """Read the time by which a run is to be done."""
    if not (clock := re.fullmatch(r"([01]?\d|2[0-3]):([0-5]\d)(?::00)?", text.strip())):
        raise InputError("The time to be done by is no time of day: write it as 07:00.")
    return time(int(clock[1]), int(clock[2]))


def next_deadline(clock: time, run: Run, now: int, calendar: Calendar) -> int:
    """Give the first quarter-hour at a time of day by which a run that starts now would be done."""
    earliest = now + len(run.kwh)
    day = quarter_time(earliest).astimezone(calendar.zone).date()
    moments = (datetime.combine(day + timedelta(days), clock, calendar.zone) for days in (0, 1))
    return next(at for one in moments if (at := int(one.timestamp() // SECONDS_PER_QUARTER)) >= earliest)


@dataclass(frozen=True, eq=False)
class Questions:
    """These are asked in the quarter-hour `now`, which lies in the first hour of the `prospect`.

    If the home as a whole is not metered, only the starts are answered. If the prospect leaves out
    the part of its first hour that has gone, the starts go by `whole_hours`, which does not.
    """

    prospect: Prospect
    tariff: Tariff | None
    calendar: Calendar
    now: int
    jobs: Mapping[str, Job] = field(default_factory=dict)
    battery_kwh: float | None = None
    home_is_metered: bool = True
    whole_hours: Prospect | None = None

    def answers(self) -> dict[str, Any]:
        """Give the document that the `advise` command writes and the `advice` topic holds."""
        start, tariff = self.prospect.start, self.tariff
        tomorrow = self.calendar.hours_of(self.calendar.date_of(start) + timedelta(days=1))
        known = tariff.prices.known_quarters.tolist() if tariff else []
        return {
            "schema": SCHEMA,
            "start": quarter_time(self.now).isoformat(),
            "currency": tariff.prices.currency if tariff else "",
            "prices_until": quarter_time(known[-1] + 1).isoformat() if known else None,
            "doubts": tariff.doubts() if tariff else [],
            "cost": self._cost(range(start, start + DAY), "The next 24 hours"),
            "cost_rest_of_today": self._cost(range(start, tomorrow.start), "The rest of today"),
            "cost_tomorrow": self._cost(tomorrow, "Tomorrow"),
            "starts": {name: self._start(job, tariff) for name, job in self.jobs.items()} if tariff else {},
            "battery": self._battery() if self.home_is_metered else None,
        }

    def _cost(self, hours: range, period: str) -> dict[str, Any] | None:
        if not (
            self.tariff and self.home_is_metered and (cost := cost_of(self.prospect, self.tariff, hours))
        ):
            return None
        if cost.mean < 0 and cost.p90 < 0:
            outcome = f"earn about {self._money(-cost.mean)}, likely {-cost.p90:.2f} to {-cost.p10:.2f}"
        else:
            outcome = f"cost about {self._money(cost.mean)}, likely {cost.p10:z.2f} to {cost.p90:z.2f}"
        sentence = f"{period} will {outcome}."
        if count := cost.estimated_hours:
            which = "Its prices are" if count == len(hours) else f"Prices for {count} of the hours are"
            sentence += f" {which} not out yet, and are estimated from the last days."
        return _rounded(asdict(cost)) | {"sentence": sentence}

    def _start(self, job: Job, tariff: Tariff) -> dict[str, Any]:
        best = best_start(job, self.whole_hours or self.prospect, tariff, self.now)
        return _rounded(
            {
                "start": quarter_time(best.quarter).isoformat() if best else None,
                "cost": best.cost if best else None,
                "saving": best.saving if best else None,
                "matters": bool(best and best.matters),
                "kwh": float(job.run.kwh.sum()),
                "hours": job.run.hours,
                "done_by": quarter_time(job.done_by).isoformat() if job.done_by else None,
                "sentence": self._when_to_start(best),
            }
        )

    def _when_to_start(self, best: BestStart | None) -> str:
        if best is None:
            return "The prices for a whole run are not out yet."
        cost = self._money(best.cost)
        if best.quarter > self.now and round(best.saving, 2) > 0:
            saving = self._money(best.saving)
            return (
                f"Start at {self._clock(best.quarter)}: a run costs {cost}, which is {saving} less than now."
            )
        if not best.matters:
            return f"It makes no difference when you start: a run costs {cost}."
        when = "now" if best.quarter == self.now else f"at {self._clock(best.quarter)}"
        return f"Start {when}: a run costs {cost}, and no later start is cheaper."

    def _battery(self) -> dict[str, Any]:
        need, capacity = battery_need(self.prospect, self.tariff), self.battery_kwh
        start, end = need.start * QUARTERS, need.end * QUARTERS
        since = "now" if start <= self.now else self._clock(start)
        period = f"From {since} until {self._clock(end)}, {_REFILLS.get(need.until)},"
        if need.until == "none":
            period = f"No cheap or sunny hours are in sight. For 24 hours from {since},"
        sentence = (
            f"{period} the home needs {need.p50:.1f} kWh on a usual day; "
            f"{need.p80:.1f} kWh is enough on four days in five."
        )
        percent = min(100 * need.p80 / capacity, 100.0) if capacity else None
        if capacity:
            share = (
                "more than the battery holds" if need.p80 > capacity else f"{percent:.0f} % of the battery"
            )
            sentence += f" That is {share}."
        times = {"start": quarter_time(start).isoformat(), "end": quarter_time(end).isoformat()}
        return _rounded(
            asdict(need) | times | {"capacity": capacity, "percent": percent, "sentence": sentence}
        )

    def _money(self, amount: float) -> str:
        return f"{amount:z.2f} {self.tariff.prices.currency if self.tariff else ''}".strip()

    def _clock(self, quarter: int) -> str:
        now, then = (quarter_time(one).astimezone(self.calendar.zone) for one in (self.now, quarter))
        day = {0: "", 1: " tomorrow"}.get((then.date() - now.date()).days, f" on {then:%A}")
        return f"{then:%H:%M}{day}"


def _rounded(figures: dict[str, Any]) -> dict[str, Any]:
    return {
        name: round(one, _DECIMALS) + 0.0 if isinstance(one, float) else one for name, one in figures.items()
    }
