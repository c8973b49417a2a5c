"""This module books one track's readings to hours, half-hours or quarter-hours.

The energy comes as `Metered` runs, one for each step that the readings have. The runs get their
channel and role later, once it is known what the column is.
"""

from collections.abc import Iterable, Sequence

import numpy as np

from hems_forecast.core.hours import SECONDS_PER_HOUR, Floats, Hour, Ints
from hems_forecast.core.quarters import QUARTERS, STEP_MINUTES
from hems_forecast.metering.metered import Metered
from hems_forecast.metering.meters.counter import CounterMeter
from hems_forecast.metering.meters.energy_bins import Bin, metered_of
from hems_forecast.metering.meters.power import PowerMeter
from hems_forecast.sources.files.cells.local_time import TimedValues
from hems_forecast.sources.files.notes import Notes
from hems_forecast.sources.files.series.interpret import Form, Meaning
from hems_forecast.sources.files.series.traits import LONGEST_STEP, SHORTEST_SNAPPED
from hems_forecast.sources.files.settings import Stamps

_STEADY_RUN = 12  # This many equal gaps in a row show that a meter has changed its step.
_BRIDGED_OUTAGE = 120
_GLITCHES = "Impossibly high readings, taken as missing"


def to_runs(
    windows: Iterable[TimedValues], meaning: Meaning, until: float | None, notes: Notes
) -> list[Metered]:
    """Book readings to steps. If the source notes only changes, its last value holds up to `until`."""
    if meaning.form in (Form.INTERVAL, Form.MEAN):
        return joined([run for readings in windows for run in _spread(readings, meaning, notes)])
    return _through_meter(windows, meaning, until, notes)


def unnamed_run(step_minutes: int, steps: Ints, kwh: Floats, share: Floats) -> Metered:
    """Add up energy by its step, in a run whose channel and role are still open."""
    return Metered.from_steps("", "load", step_minutes, steps, kwh, share)


def span(runs: Sequence[Metered]) -> tuple[Hour, Hour]:
    """Give the first hour of the runs, and the hour after their last."""
    return min((run.start for run in runs), default=0), max((run.end for run in runs), default=0)


def by_quarter(runs: Sequence[Metered], start: Hour, end: Hour) -> tuple[Floats, Floats, Ints]:
    """Add up the kWh and the share of each quarter, (hours, 4), and give each hour's coarsest step."""
    kwh, share = np.zeros((2, end - start, QUARTERS))
    steps = np.zeros(end - start, int)
    for run in runs:
        quarters = QUARTERS // run.steps_per_hour
        first = (run.start - start) * QUARTERS
        inside = slice(first, first + len(run.kwh) * quarters)
        kwh.ravel()[inside] += np.repeat(run.kwh / quarters, quarters)
        share.ravel()[inside] += np.repeat(run.share, quarters)
        measured = run.steps[run.share > 0] // run.steps_per_hour - start
        steps[measured] = np.maximum(steps[measured], run.step_minutes)
    return kwh, share, steps


def from_quarters(start: Hour, kwh: Floats, share: Floats, steps: Ints) -> list[Metered]:
    """Make a run for each step from what `by_quarter` gives. Hours with a step of zero are left out."""
    runs = []
    for step in STEP_MINUTES:
        if len(hours := np.flatnonzero(steps == step)):
            per_hour = 60 // step
            numbers = ((start + hours)[:, None] * per_hour + np.arange(per_hour)).ravel()
            own_kwh, own_share = (part[hours].reshape(len(numbers), -1) for part in (kwh, share))
            runs.append(unnamed_run(step, numbers, own_kwh.sum(axis=1), own_share.mean(axis=1)))
    return runs


def joined(runs: list[Metered]) -> list[Metered]:
    """Add up runs, so that each hour lies in only one of them."""
    runs = [run for run in runs if len(run.kwh)]
    start, end = span(runs)
    return from_quarters(start, *by_quarter(runs, start, end)) if len(runs) > 1 else runs


def _through_meter(
    windows: Iterable[TimedValues], meaning: Meaning, until: float | None, notes: Notes
) -> list[Metered]:
    """Treat power samples and counters as a live meter's readings are treated."""
    meter = (CounterMeter if meaning.form is Form.COUNTER else PowerMeter)(
        scale=meaning.unit.scale, max_kw=meaning.max_kw
    )
    bins: list[Bin] = []
    last = np.nan
    for readings in windows:
        # In a table an empty cell is only a row without this load; from Home Assistant it is an outage.
        is_outage = np.diff(readings.at, append=np.inf) > _BRIDGED_OUTAGE if until else False
        known = readings.where(~np.isnan(readings.value) | is_outage)
        meter.add_many(
            _counter_times(known, meaning) if meaning.form is Form.COUNTER else known.at, known.value
        )
        bins += meter.take_settled()
        last = known.value[-1] if len(known.at) else last
    if until and meaning.form is Form.COUNTER:
        meter.add(until, last)
    bins += meter.close(until if until and until > meter.time else None)
    notes.count(
        _GLITCHES if meaning.form is Form.SAMPLES else "Counter glitches passed over", meter.oddities.glitches
    )
    notes.count("Negative readings, taken as missing", meter.oddities.negative)
    return joined(metered_of(bins, "", "load"))


def _counter_times(readings: TimedValues, meaning: Meaning) -> Floats:
    """Give the times at which a counter was read: the end of a row's interval, with 12:59:59 as 13:00."""
    unstated = meaning.step if meaning.is_statistic else 0.0
    at = readings.at + np.where(readings.length > 0, np.minimum(readings.length, meaning.step), unstated)
    return (
        np.where(at % SECONDS_PER_HOUR == SECONDS_PER_HOUR - 1, at + 0.999, at) if meaning.step >= 60 else at
    )


def _spread(readings: TimedValues, meaning: Meaning, notes: Notes) -> list[Metered]:
    """Book readings that each stand for an interval."""
    readings = readings.where(~np.isnan(readings.value))
    if not len(readings.at):
        return []
    if meaning.step >= SHORTEST_SNAPPED:
        readings = readings._replace(at=_on_the_grid(readings.at))
    length = _lengths(readings, meaning)
    start = readings.at - length if meaning.stamps is Stamps.END else readings.at
    kwh = (
        readings.value * meaning.unit.scale * (length / SECONDS_PER_HOUR if meaning.form is Form.MEAN else 1)
    )
    glitch = np.abs(kwh) > meaning.max_kw * np.maximum(length, 60) / SECONDS_PER_HOUR
    coarse = length > LONGEST_STEP
    notes.count(_GLITCHES, np.count_nonzero(glitch & ~coarse))
    notes.count("Negative readings, taken as missing", np.count_nonzero((kwh < 0) & ~glitch))
    notes.count("Readings for more than an hour, left out", np.count_nonzero(coarse))
    good = (kwh >= 0) & ~glitch & ~coarse
    steps = np.where(good, _step_minutes(length), 0)
    owns = {step: own for step in STEP_MINUTES if (own := steps == step).any()}
    return [_booked(step, start[own], length[own], kwh[own]) for step, own in owns.items()]


def _step_minutes(seconds: Floats) -> Ints:
    """Give the step that suits intervals of these lengths. A logger's clock may stretch them a little."""
    return np.select([seconds < 19 * 60, seconds < 38 * 60], [15, 30], 60)


def _booked(step_minutes: int, start: Floats, length: Floats, kwh: Floats) -> Metered:
    """Share each interval's energy among the steps that it overlaps, which are three at most."""
    size = step_minutes * 60
    steps = (start // size).astype(np.int64) + np.arange(3)[:, None]
    seconds = np.minimum(start + length, (steps + 1) * size) - np.maximum(start, steps * size)
    inside = seconds > 0
    return unnamed_run(
        step_minutes, steps[inside], (kwh * (seconds / length))[inside], seconds[inside] / size
    )


def _on_the_grid(at: Floats) -> Floats:
    """Round times such as 00:00:01 and 00:59 to the quarter-hour that they mean."""
    nearest = np.round(at / SHORTEST_SNAPPED) * SHORTEST_SNAPPED
    snapped = np.where(np.abs(at - nearest) <= 60, nearest, at)
    return snapped if np.all(np.diff(snapped) > 0) else at


def _lengths(readings: TimedValues, meaning: Meaning) -> Floats:
    """Give each reading's length: as stated, or else the step in force, and never into the next one."""
    backwards = slice(None, None, -1 if meaning.stamps is Stamps.END else 1)
    gaps = np.abs(np.diff(readings.at[backwards], append=np.inf))
    usual = _steps_in_force(gaps, meaning.step)
    length = np.where(gaps <= 1.5 * usual, gaps, usual)
    stated = readings.length[backwards]
    # On the local clock, an interval over a clock change seems an hour longer than it was.
    return np.where(stated > 0, np.minimum(stated, gaps), length)[backwards]


def _steps_in_force(gaps: Floats, step: float) -> Floats | float:
    """Give the usual gap at each reading, since a meter may change its step within one file."""
    starts = np.flatnonzero(np.diff(gaps, prepend=0) != 0)
    steady = starts[(np.diff(starts, append=len(gaps)) >= _STEADY_RUN) & (gaps[starts] <= LONGEST_STEP)]
    if not len(steady):
        return step
    return gaps[steady][np.maximum(np.searchsorted(steady, np.arange(len(gaps)), "right") - 1, 0)]
