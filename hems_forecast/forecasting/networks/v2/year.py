"""These features sum up each hour of the week over the last year.

A weekly habit shows only twelve times in the window of format 1, too few to tell it from chance.
"""

import numpy as np

from hems_forecast.core.hours import DAY, WEEK, Bools, Floats
from hems_forecast.forecasting.networks.v1.constants import ON_KWH
from hems_forecast.forecasting.networks.v1.window import Usual, Window, squash
from hems_forecast.forecasting.networks.v2.clock import SMOOTHING
from hems_forecast.forecasting.past import Past

YEAR_WEEKS = 52
_AGE = np.arange(YEAR_WEEKS)[::-1]
# Odd and even weeks are added up apart, to see whether they agree.
_WEIGHTS = (0.5 ** (_AGE / 22) * [_AGE % 2, 1 - _AGE % 2]).astype(np.float32)
_PRIOR_DAYS = 2
_MAX_SCALED = 16


def over_the_year(past: Past, window: Window, usual: Usual) -> Floats:
    """Give (cases, 2, 24, features), for the weekdays of the first and the second 24 hours ahead."""
    weeks = min(past.longest_history // WEEK + 1, YEAR_WEEKS)
    kwh = past.days(7 * weeks).reshape(len(past), weeks, WEEK)
    # `fmax` turns a missing hour into 0, so that it adds nothing to the sums.
    scaled = np.minimum(
        np.fmax(kwh - window.floor[:, None, None], 0) / window.scale[:, None, None], _MAX_SCALED
    )
    counts, roots, sums, ons = (
        (_WEIGHTS[:, -weeks:] @ values.astype(np.float32, copy=False)).reshape(len(past), 2, 7, DAY)
        for values in (~np.isnan(kwh), np.sqrt(scaled), scaled, kwh > ON_KWH)
    )
    count, is_weekend = counts[:, 0] + counts[:, 1], _weekend(past)

    def means(halves: Floats, prior: Floats) -> tuple[Floats, Floats, Floats]:
        """Average over all days, over the same kind of day and over the weekday, each leaning on the last."""
        total = halves[:, 0] + halves[:, 1]
        any_day = (_over_days(total) + prior) / (_over_days(count) + 1)
        working, weekend = (
            (_over_days(total * days) + _PRIOR_DAYS * any_day) / (_over_days(count * days) + _PRIOR_DAYS)
            for days in (~is_weekend, is_weekend)
        )
        same_kind = np.where(is_weekend, weekend, working)
        return any_day, same_kind, (total + _PRIOR_DAYS * same_kind) / (count + _PRIOR_DAYS)

    usual_root = np.sqrt(np.maximum(usual.scaled, 0))
    by_root = means(roots, usual_root)
    columns = [
        count[:, :2] / 12,
        _agreement(roots, counts, by_root[0]),
        _agreement(roots, counts, by_root[1]),
    ]
    for (any_day, same_kind, same_weekday), recent in (
        ([3 * mean for mean in by_root], 3 * usual_root),
        ([2 * squash(mean[:, :2]) for mean in means(sums, usual.scaled)], 2 * squash(usual.scaled)),
        ([3 * mean for mean in means(ons, usual.on)], 3 * usual.on),
    ):
        of_kind, of_weekday = 2 * (same_kind[:, :2] - any_day), 2 * (same_weekday - same_kind)[:, :2]
        columns += [any_day - recent, of_kind, of_weekday, 1.5 * of_weekday @ SMOOTHING]
    return np.stack(np.broadcast_arrays(*columns), axis=-1)


def _weekend(past: Past) -> Bools:
    """Mark the hours of the coming week that were also off in the two weeks before, (cases, 7, 24)."""
    origins, origin_of_case = np.unique(past.origins, return_inverse=True)
    off = past.site.calendar.is_day_off(origins[:, None] + np.arange(-2 * WEEK, WEEK))
    return np.logical_and.reduce(off.reshape(-1, 3, 7, DAY), axis=1)[origin_of_case]


def _agreement(totals: Floats, counts: Floats, expected: Floats) -> Floats:
    """Correlate how odd and even weeks depart from `expected`. It is high for a true weekly habit."""
    departure = (totals - counts * expected[:, None]) / (counts + 1) @ SMOOTHING
    odd, even = departure.reshape(len(totals), 2, WEEK).swapaxes(0, 1)
    return (4 * np.vecdot(odd, even) / (np.vecdot(odd, odd) + np.vecdot(even, even) + 1e-3))[:, None, None]


def _over_days(values: Floats) -> Floats:
    return np.einsum("cdh->ch", values)[:, None]
