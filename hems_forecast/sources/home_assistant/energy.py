"""From a statistic's rows to the energy that can be trusted to belong to each hour."""

from collections.abc import Iterator

import numpy as np

from hems_forecast.core.hours import DAY, Bools, Floats
from hems_forecast.metering.meters.meter import MAX_KW
from hems_forecast.sources.home_assistant.statistics import Rows

CONTEXT_HOURS = 3 * DAY  # how far back these rules look; the first hours read serve only as context

_NOISE_KWH = 0.05
_IDLE_KWH_AN_HOUR = 0.1
_COARSEST_STEP_KWH = 1.001
_LONGEST_DOUBT = DAY


def signed(rows: Rows) -> Floats:
    """Without a counter's first row and its row after a gap, which hold more than their hour."""
    kwh = np.where(np.abs(rows.kwh) <= MAX_KW, rows.kwh, np.nan)
    if rows.is_counter:
        kwh[_previous(np.isnan(rows.kwh), True)] = np.nan
    return kwh


def used(rows: Rows) -> Floats:
    """For a meter that runs one way, so that a fall is a fault, and so is the climb back from it."""
    kwh = signed(rows)
    if rows.is_counter:
        fall = -_previous(rows.kwh, 0)
        kwh[(fall > _NOISE_KWH) & (kwh >= fall - _NOISE_KWH)] = np.nan
    return np.where(kwh < -_NOISE_KWH, np.nan, np.maximum(kwh, 0))


def with_idle_hours(rows: Rows, kwh: Floats) -> Floats:
    """Zero for the gaps in which a meter had nothing to count.

    Inverters go offline at night, and meters are added and retired. Taking all such hours for
    missing would leave the household's balance with few.
    """
    kwh, usually_idle = kwh.copy(), _usually_idle(rows.kwh)
    for start, end in _runs(np.isnan(rows.kwh)):
        if end == len(kwh) or not rows.is_counter:
            kwh[start:end][usually_idle[start:end]] = 0
        elif abs(caught_up := rows.kwh[end]) <= _IDLE_KWH_AN_HOUR * (end - start):
            kwh[start:end] = 0
            kwh[end] = max(caught_up, 0) if caught_up <= _COARSEST_STEP_KWH else np.nan
    return kwh


def stalled(household: Floats) -> Bools:
    """Hours in which the whole home's count stood still, with the hour in which it caught up.

    A frozen sensor leaves such rows, and so does Core for the time it was down. Zeros at the very
    end are held back until it is known what follows them.
    """
    mask = np.zeros(len(household), dtype=bool)
    typical = np.nanmean(household) if np.any(household > 0) else 0
    for start, end in _runs(household == 0):
        if end == len(household):
            mask[start:] = end - start <= _LONGEST_DOUBT or not typical
        elif not household[end] <= max(_COARSEST_STEP_KWH, typical * (end - start + 3) / 2):
            mask[start : end + 1] = True
    return mask


def without_stalls(kwh: Floats, home_stalled: Bools) -> Floats:
    """A device may well use nothing, so its zeros are false only if it stood still with the home."""
    kwh = kwh.copy()
    for start, end in _runs(home_stalled):
        if not np.any(kwh[start : end - 1] > 0):
            kwh[start:end] = np.nan
    return kwh


def _usually_idle(kwh: Floats) -> Bools:
    """Whether nothing was counted at this time on any of the last few days."""
    active = np.concatenate([np.zeros(CONTEXT_HOURS, dtype=bool), np.abs(kwh) > _NOISE_KWH])
    return ~np.any([active[day : day + len(kwh)] for day in range(0, CONTEXT_HOURS, DAY)], axis=0)


def _previous(values: np.ndarray, first: float) -> np.ndarray:
    return np.concatenate([np.array([first], dtype=values.dtype), values])[:-1]


def _runs(mask: Bools) -> Iterator[tuple[int, int]]:
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).tolist()
    return zip(edges[::2], edges[1::2], strict=True)
