"""This module finds unusual use by comparing each day's readings with those of the four weeks before."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hems_forecast.core.hours import DAY, Bools, Floats, Hour
from hems_forecast.core.series import HOUSEHOLD, LoadSeries, SeriesKind
from hems_forecast.core.site import Site
from hems_forecast.forecasting import nanstats
from hems_forecast.forecasting.rhythm import SPELL_HOURS, STEADY_SHARE

UnusualKind = Literal["stopped", "high_use", "high_standby"]

_REFERENCE_DAYS = 28
_FEWEST_DAYS = 7
_LONGEST_DAYS = 14  # After this long, a change counts as the new habit.
HOURS_NEEDED = (_REFERENCE_DAYS + 2 * _LONGEST_DAYS + 4) * DAY  # This many tell what is unusual now.

_MEASURED_SHARE = 0.8
_LEVELS = np.array([0.2, 0.5, 0.9])
_SUDDEN_KW = 0.25  # A season comes on over days, and a fault at once.
_SMALLEST_KW = 0.003
_STOPPED_SHARE = 0.2
_LARGEST_FRIDGE_KW = 0.15  # A larger steady load may be heating, which follows the weather and the trips.
_HEATING_BELOW_C, _COOLING_ABOVE_C = 16.0, 20.0
_KW_A_DEGREE = 0.1  # A heat pump may draw this in weather that the reference days did not have.


@dataclass(frozen=True)
class _Limits:
    """Over a window of `hours`, standby may rise by `rise_kw`, and a steady load grow `ratio` times."""

    hours: int
    rise_kw: float
    rise_spreads: float
    ratio: float


# The longer window shows smaller changes, and still within two days.
_LIMITS = (_Limits(DAY, 0.6, 3.0, 2.3), _Limits(42, 0.25, 1.5, 1.7))


@dataclass(frozen=True)
class UnusualUse:
    """A series behaved unusually from `start` up to `end`, and its readings before `found` showed it."""

    series: str
    start: Hour
    end: Hour
    found: Hour
    kind: UnusualKind
    sentence: str
    ongoing: bool


def unusual_use(
    series: LoadSeries, site: Site | None = None, away: Bools | None = None, title: str | None = None
) -> list[UnusualUse]:
    """List the unusual use in a series' whole history, oldest first.

    `away` marks the hours of the series in which the home was empty, and `title` names it in sentences.

    >>> kwh = np.tile([0.02, 0.06], 12 * 30)
    >>> kwh[-30:] = 0
    >>> [(one.start, one.kind) for one in unusual_use(LoadSeries("fridge", 0, kwh))]
    [(690, 'stopped')]
    """
    if series.kind is SeriesKind.SOLAR or len(series.kwh) < (_FEWEST_DAYS + 2) * DAY:
        return []
    temperature = (site or Site()).weather.at(series.hours)
    away = np.zeros(len(series.kwh), bool) if away is None else away
    tests = [test for limits in _LIMITS for test in _tests(series, temperature, away, limits)]
    title = title or ("The home" if series.name == HOUSEHOLD else series.name.replace("_", " "))
    return list(_episodes(series, tests, title[:1].upper() + title[1:]))


@dataclass(frozen=True, eq=False)
class _Test:
    """Each array has one value for the window that ends with each hour of the series."""

    kind: UnusualKind
    hours: int
    kw: Floats
    usual_kw: Floats
    fails: Bools


def _tests(series: LoadSeries, temperature: Floats, away: Bools, limits: _Limits) -> Iterator[_Test]:
    # Verdicts on readings come with hindsight, so each counts only from the hour that reached it.
    hours, kwh = limits.hours, series.as_metered().kwh
    windows, trusted = _windows(kwh, hours), ~_holds_a_verdict(series, hours)
    measured = (~np.isnan(windows)).mean(axis=1) >= _MEASURED_SHARE
    level = np.where(measured, nanstats.mean(windows, 1), np.nan)
    floor = np.where(measured, _lowest(windows), np.nan)
    on_a_trip = _windows(away.astype(float), hours).max(axis=1) > 0
    typical = trusted & ~on_a_trip
    weather_kw, milder = _weather_effect(nanstats.mean(_windows(temperature, hours), 1), level, typical)

    _, usual, high = _reference(floor, typical)
    limit = usual + np.maximum(limits.rise_kw, limits.rise_spreads * (high - usual)) + weather_kw
    sudden = ~(floor < _earlier_days(floor, typical)[:, -1] + _SUDDEN_KW)
    yield _Test("high_standby", hours, floor, usual, trusted & sudden & (floor > limit))
    if not series.is_appliance:
        return

    _, usual, high = _reference(level, typical)
    quietest = _lowest(_windows(nanstats.mean(_windows(kwh, SPELL_HOURS), 1), hours - SPELL_HOURS + 1))
    low_quietest, usual_quietest, _ = _reference(quietest, typical)
    steady = (low_quietest > STEADY_SHARE * usual) & (high < 2 * usual) & (usual > _SMALLEST_KW)
    may_heat = usual > _LARGEST_FRIDGE_KW
    excused = may_heat & (milder | on_a_trip)
    yield _Test("stopped", hours, level, usual, steady & ~excused & (level < _STOPPED_SHARE * usual))
    limit = np.maximum(limits.ratio * usual, usual + 2 * (high - usual)) + np.where(may_heat, weather_kw, 0)
    # A busy evening or one leap of the meter leaves the quietest spell as it was.
    all_day = quietest > 1.4 * usual_quietest
    yield _Test("high_use", hours, level, usual, steady & trusted & all_day & (level > limit))


def _lowest(windows: Floats) -> Floats:
    return np.fmin.reduce(windows, axis=1)


def _windows(values: Floats, hours: int) -> Floats:
    return sliding_window_view(np.concatenate([np.full(hours - 1, np.nan), values]), hours)


def _holds_a_verdict(series: LoadSeries, hours: int) -> Bools:
    """Mark the windows with a reading that had been set aside or changed by the time that they ended."""
    held = np.zeros(len(series.kwh), bool)
    if revised := series.revisions:
        ends = revised.hours[:, None] + np.arange(1, hours + 1)
        ends = ends[(ends >= revised.found[:, None]) & (ends > series.start) & (ends <= series.end)]
        held[ends - series.start - 1] = True
    return held


def _earlier_days(values: Floats, typical: Bools) -> Floats:
    """Give the values at the same time on the reference days, which end two days before each hour."""
    lead = (_REFERENCE_DAYS + 1) * DAY
    padded = np.concatenate([np.full(lead, np.nan), np.where(typical, values, np.nan)])
    return sliding_window_view(padded, lead + 1)[:, : _REFERENCE_DAYS * DAY : DAY]


def _reference(values: Floats, typical: Bools) -> Floats:
    """Give the low, the usual and the high value of the reference days, or NaN if they are too few."""
    days = _earlier_days(values, typical)
    enough = (~np.isnan(days)).sum(axis=1) >= _FEWEST_DAYS
    return np.where(enough, nanstats.quantiles(days, _LEVELS).T, np.nan)


def _weather_effect(temperature: Floats, level: Floats, typical: Bools) -> tuple[Floats, Bools]:
    """Give the kW that heating or cooling may add, and mark weather that is milder than it was."""
    degrees = np.maximum(_HEATING_BELOW_C - temperature, 0) + np.maximum(temperature - _COOLING_ABOVE_C, 0)
    low, usual, high = _reference(degrees, typical)
    earlier, used = _earlier_days(degrees, typical & ~np.isnan(level)), _earlier_days(level, typical)
    centred = earlier - nanstats.mean(earlier, 1)[:, None]
    slope = np.maximum(nanstats.mean(centred * used, 1) / (nanstats.mean(centred**2, 1) + 1), 0)
    kw = slope * np.maximum(degrees - usual, 0) + _KW_A_DEGREE * np.maximum(degrees - high - 2, 0)
    return nanstats.fill(kw, 0), degrees < low


def _episodes(series: LoadSeries, tests: list[_Test], title: str) -> Iterator[UnusualUse]:
    kwh, free_from = series.as_metered().kwh, 0
    for at in np.flatnonzero(np.any([test.fails for test in tests], axis=0)).tolist():
        test = next(test for test in tests if test.fails[at])
        if at - test.hours + 1 < free_from:
            continue
        usual, seen = float(test.usual_kw[at]), float(test.kw[at])
        sign, halfway = np.sign(seen - usual), (seen + usual) / 2
        # The evidence of an hour is positive if it is more like the fault than like the usual.
        evidence = nanstats.fill(np.clip(sign * (kwh - halfway) / abs(seen - halfway), -3, 1), 0)
        if test.kind == "high_standby":
            evidence = np.where(evidence < 0, -DAY, evidence)
        earliest = max(at - 3 * DAY, free_from)
        start = at - int(np.argmax(np.cumsum(evidence[earliest : at + 1][::-1])))
        end, ongoing = _end(evidence, at)
        free_from = end
        if test.kind != "high_standby":
            seen = float(np.nanmean(kwh[start : at + 1]))
        sentence = _sentence(test.kind, title, seen, usual)
        first = series.start
        yield UnusualUse(
            series.name, first + start, first + end, first + at + 1, test.kind, sentence, ongoing
        )


def _end(evidence: Floats, found: int) -> tuple[int, bool]:
    """Give the index at which an episode ends, and whether it may still be going on."""
    after = evidence[found + 1 : found + 1 + _LONGEST_DAYS * DAY]
    total = np.concatenate([[0], np.cumsum(after)])
    if len(over := np.flatnonzero(np.maximum.accumulate(total) - total > DAY / 2)):
        return found + 1 + int(np.argmax(total[: over[0]])), False
    ongoing = len(after) < _LONGEST_DAYS * DAY and bool(evidence[-2 * DAY :].any())
    return found + 1 + len(after), ongoing


def _sentence(kind: UnusualKind, title: str, kw: float, usual_kw: float) -> str:
    usual_day = f"{usual_kw * DAY:.2g}" if usual_kw * DAY < 10 else f"{usual_kw * DAY:.0f}"
    if kind == "stopped":
        return (
            f"{title} uses next to nothing, instead of its usual {usual_day} kWh a day: "
            "check that it and its meter are working."
        )
    if kind == "high_use":
        return (
            f"{title} uses {kw / usual_kw:.1f} times its usual {usual_day} kWh a day: "
            "check for an open door, a changed setting or a fault."
        )
    return (
        f"{title} draws {kw * 1000:,.0f} W even in its quietest hour, instead of its usual "
        f"{usual_kw * 1000:,.0f} W: look for something that was left on."
    )
