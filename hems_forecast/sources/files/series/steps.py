"""One channel's readings to energy by the hour."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from hems_forecast.core.hours import SECONDS_PER_HOUR, Floats, Hour, Ints
from hems_forecast.metering.meters.counter import CounterMeter
from hems_forecast.metering.meters.energy_bins import MeteredHour
from hems_forecast.metering.meters.power import PowerMeter
from hems_forecast.sources.files.cells.local_time import Readings
from hems_forecast.sources.files.notes import Findings
from hems_forecast.sources.files.series.interpret import LONGEST_STEP, SHORTEST_SNAPPED, Form, Meaning
from hems_forecast.sources.files.settings import Stamps

_STEADY_RUN = 12  # equal gaps in a row that show a meter to have changed its step
_BRIDGED_OUTAGE = 120
_GLITCHES = "Impossibly high readings, taken as missing"


@dataclass(frozen=True)
class Hourly:
    """The energy measured in each hour from `start`, and the share of the hour that was measured."""

    start: Hour
    kwh: Floats
    share: Floats

    @classmethod
    def summed(cls, hours: Ints, kwh: Floats, share: Floats) -> "Hourly":
        start = int(hours.min()) if len(hours) else 0
        return cls(
            start, *(np.bincount(hours - start, part).astype(float, copy=False) for part in (kwh, share))
        )

    @property
    def hours(self) -> Ints:
        return np.arange(self.start, self.start + len(self.kwh))


def total(parts: list[Hourly]) -> Hourly:
    if len(parts) == 1:
        return parts[0]
    hours = np.concatenate([part.hours for part in parts])
    return Hourly.summed(
        hours, *(np.concatenate([getattr(part, name) for part in parts]) for name in ("kwh", "share"))
    )


def to_hours(
    windows: Iterable[Readings], meaning: Meaning, until: float | None, findings: Findings
) -> Hourly:
    """`until` is for a source that notes only changes: its last value holds until then."""
    if meaning.form in (Form.INTERVAL, Form.MEAN):
        return total([_spread(readings, meaning, findings) for readings in windows])
    meter = (CounterMeter if meaning.form is Form.COUNTER else PowerMeter)(
        scale=meaning.unit.scale, max_kw=meaning.max_kw
    )
    hours: list[MeteredHour] = []
    last = np.nan
    for readings in windows:
        # In a table an empty cell is only a row without this load; from Home Assistant it is an outage.
        is_outage = np.diff(readings.at, append=np.inf) > _BRIDGED_OUTAGE if until else False
        known = readings.where(~np.isnan(readings.value) | is_outage)
        meter.add_many(
            _counter_times(known, meaning) if meaning.form is Form.COUNTER else known.at, known.value
        )
        hours += meter.take_finished()
        last = known.value[-1] if len(known.at) else last
    if until and meaning.form is Form.COUNTER:
        meter.add(until, last)
    hours += meter.finish(until if until and until > meter.time else None)
    findings.count(
        _GLITCHES if meaning.form is Form.SAMPLES else "Counter glitches passed over", meter.oddities.glitches
    )
    findings.count("Negative readings, taken as missing", meter.oddities.negative)
    table = np.array(hours, float).reshape(-1, 3)
    return Hourly.summed(table[:, 0].astype(np.int64), table[:, 1], table[:, 2])


def _counter_times(readings: Readings, meaning: Meaning) -> Floats:
    """A counter on a row that has a start and an end was read at the end, and 12:59:59 closes its hour."""
    unstated = meaning.step if meaning.is_statistic else 0.0
    at = readings.at + np.where(readings.length > 0, np.minimum(readings.length, meaning.step), unstated)
    return (
        np.where(at % SECONDS_PER_HOUR == SECONDS_PER_HOUR - 1, at + 0.999, at) if meaning.step >= 60 else at
    )


def _spread(readings: Readings, meaning: Meaning, findings: Findings) -> Hourly:
    readings = readings.where(~np.isnan(readings.value))
    if not len(readings.at):
        return Hourly(0, np.empty(0), np.empty(0))
    if meaning.step >= SHORTEST_SNAPPED:
        readings = readings._replace(at=_on_the_grid(readings.at))
    length = _lengths(readings, meaning)
    start = readings.at - length if meaning.stamps is Stamps.END else readings.at
    kwh = (
        readings.value * meaning.unit.scale * (length / SECONDS_PER_HOUR if meaning.form is Form.MEAN else 1)
    )
    glitch = np.abs(kwh) > meaning.max_kw * np.maximum(length, 60) / SECONDS_PER_HOUR
    coarse = length > LONGEST_STEP
    findings.count(_GLITCHES, np.count_nonzero(glitch & ~coarse))
    findings.count("Negative readings, taken as missing", np.count_nonzero((kwh < 0) & ~glitch))
    findings.count("Readings for more than an hour, left out", np.count_nonzero(coarse))
    good = (kwh >= 0) & ~glitch & ~coarse
    start, length, kwh = start[good], length[good], kwh[good]
    hour = (start // SECONDS_PER_HOUR).astype(np.int64)
    inside = np.minimum(length, (hour + 1) * SECONDS_PER_HOUR - start)
    over = inside < length
    seconds = np.concatenate([inside, (length - inside)[over]])
    return Hourly.summed(
        np.concatenate([hour, hour[over] + 1]),
        np.concatenate([kwh, kwh[over]]) * (seconds / np.concatenate([length, length[over]])),
        seconds / SECONDS_PER_HOUR,
    )


def _on_the_grid(at: Floats) -> Floats:
    """Intervals written as 00:00:01 to 00:30:00, or as ending at 00:59."""
    nearest = np.round(at / SHORTEST_SNAPPED) * SHORTEST_SNAPPED
    snapped = np.where(np.abs(at - nearest) <= 60, nearest, at)
    return snapped if np.all(np.diff(snapped) > 0) else at


def _lengths(readings: Readings, meaning: Meaning) -> Floats:
    """How long each reading lasts: as stated, or else the step in force, and never into the next one."""
    backwards = slice(None, None, -1 if meaning.stamps is Stamps.END else 1)
    gaps = np.abs(np.diff(readings.at[backwards], append=np.inf))
    usual = _steps_in_force(gaps, meaning.step)
    length = np.where(gaps <= 1.5 * usual, gaps, usual)
    stated = readings.length[backwards]
    # On the local clock, an interval over a clock change seems an hour longer than it was.
    return np.where(stated > 0, np.minimum(stated, gaps), length)[backwards]


def _steps_in_force(gaps: Floats, step: float) -> Floats | float:
    """A meter may go from hourly to quarter-hourly readings within one file."""
    starts = np.flatnonzero(np.diff(gaps, prepend=0) != 0)
    steady = starts[(np.diff(starts, append=len(gaps)) >= _STEADY_RUN) & (gaps[starts] <= LONGEST_STEP)]
    if not len(steady):
        return step
    return gaps[steady][np.maximum(np.searchsorted(steady, np.arange(len(gaps)), "right") - 1, 0)]
