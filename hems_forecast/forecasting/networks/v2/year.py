"""These features sum up each hour of the week over the last year.

A weekly habit shows only twelve times in the window, too few to tell it from chance.
"""

import numpy as np

from hems_forecast.core.hours import DAY, WEEK, Floats
from hems_forecast.forecasting.networks.v2.timeline import SMOOTHING, WINDOW_DAYS, Timeline
from hems_forecast.forecasting.networks.v2.window import Window, soften, squash

YEAR_WEEKS = 54
_AGE = np.arange(YEAR_WEEKS)[::-1]
# Odd and even weeks are added up apart, to see whether they agree. The third row is this season last year.
_WEIGHTS = np.array([*(0.5 ** (_AGE / 26) * [_AGE % 2, 1 - _AGE % 2]), _AGE >= 48], dtype=np.float32)
_PRIOR_DAYS = 2
_MAX_SPREADS = 60


def year_columns(days: Floats, timeline: Timeline, window: Window) -> list[Floats]:
    """`days` holds the kWh of whole weeks before the origin, as `Past.days` lays them out."""
    kwh = days.reshape(len(days), -1, WEEK)
    centre = np.tile(window.floor + window.scale * window.centre, 7)
    known = ~np.isnan(kwh)
    # `fmax` turns a missing hour into a number, which `known` then makes 0.
    departure = (np.fmax(kwh, 0) - centre) / np.tile(window.scale * window.spread, 7)
    departure = np.clip(departure, -_MAX_SPREADS, _MAX_SPREADS) * known
    counts, sums, softened = (
        (_WEIGHTS[:, -kwh.shape[1] :] @ view).reshape(len(days), -1, 7, DAY)
        for view in (known.astype(np.float32), departure, soften(departure))
    )
    count, ahead = counts[:, 0] + counts[:, 1], slice(timeline.days_ahead)
    last_weeks = timeline.day_off[:, WINDOW_DAYS - 21 : WINDOW_DAYS].reshape(-1, 3, 7, DAY)
    is_weekend = timeline.by_case(last_weeks.min(axis=1))

    def means(totals: Floats) -> tuple[Floats, Floats, Floats]:
        """Average over all days, over the same kind of day and over the weekday, each leaning on the last."""
        total = totals[:, 0] + totals[:, 1]
        any_day = _over_days(total) / (_over_days(count) + 1)
        working, weekend = (
            (_over_days(total * kind) + _PRIOR_DAYS * any_day) / (_over_days(count * kind) + _PRIOR_DAYS)
            for kind in (1 - is_weekend, is_weekend)
        )
        same_kind = np.where(is_weekend, weekend, working)
        return any_day, same_kind, (total + _PRIOR_DAYS * same_kind) / (count + _PRIOR_DAYS)

    typical = means(softened)
    columns = [count[:, ahead] / 12, *(_agreement(softened, counts, expected) for expected in typical[:2])]
    for (any_day, same_kind, same_weekday), stretch in ((typical, 4), (means(sums), 2)):
        of_kind, of_weekday = (same_kind - any_day)[:, ahead], (same_weekday - same_kind)[:, ahead]
        changes = any_day / 2, of_kind, of_weekday, 1.5 * of_weekday @ SMOOTHING
        columns += [squash(stretch * change) for change in changes]
    last_year = _over_days(counts[:, 2])
    return [*columns, last_year / 42, 2 * _over_days(softened[:, 2]) / (last_year + 3)]


def _agreement(totals: Floats, counts: Floats, expected: Floats) -> Floats:
    """Correlate how odd and even weeks depart from `expected`. It is high for a true weekly habit."""
    departure = (totals[:, :2] - counts[:, :2] * expected[:, None]) / (counts[:, :2] + 1) @ SMOOTHING
    odd, even = departure.reshape(len(totals), 2, WEEK).swapaxes(0, 1)
    return (4 * np.vecdot(odd, even) / (np.vecdot(odd, odd) + np.vecdot(even, even) + 1e-3))[:, None, None]


def _over_days(values: Floats) -> Floats:
    return np.ones((1, 7), dtype=np.float32) @ values
