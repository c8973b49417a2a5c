"""This module estimates each hour's value under a clear sky, from the best of the days before.

It looks back in strides of 24 UTC hours, since the sun ignores clock changes.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hems_forecast.core.hours import DAY, Floats
from hems_forecast.forecasting import nanstats

_RECENT_DAYS = 12
_OLDER_SHARE, _OLDER_FADING = 0.6, 0.985
_DUSK = 0.03  # This share of the day's peak keeps a ratio steady where the light is faint.
_MOST = 1.4
_LUMP, _LONE_LUMP, _ENOUGH_DAYS = 1.5, 0.1, 5


@dataclass(frozen=True, eq=False)
class ClearSky:
    """Each hour has its `best` value, and the `peak` of its day. Both are NaN until a day is known.

    >>> days = np.tile(np.r_[np.zeros(11), 1, 2, 1, np.zeros(10)], 3) * np.repeat([1, 1, 0.5], 24)
    >>> sky = ClearSky.of(days)
    >>> float(sky.best[60]), float(sky.share(days)[60].round(1))
    (2.0, 0.5)
    """

    best: Floats
    peak: Floats

    @classmethod
    def of(cls, values: Floats) -> ClearSky:
        """Judge each hour of some whole days by the days before it alone."""
        by_day = values.reshape(-1, DAY)
        before = np.vstack([np.full((_RECENT_DAYS, DAY), np.nan), by_day[:-1]])
        ordered = np.sort(-sliding_window_view(before, _RECENT_DAYS, axis=0), axis=-1)
        # Counting the runner-up halves the harm that one freak hour does.
        recent = -nanstats.mean(ordered[..., :2], -1)
        # Weeks of snow or fog must not be taken for the best that the panels can do.
        fading = _OLDER_FADING ** np.arange(len(by_day))[:, None]
        older = np.fmax.accumulate(recent / fading, axis=0) * fading
        is_dark_day = (
            np.fmax.reduce(recent, axis=1, keepdims=True) < _DUSK * np.fmax.reduce(older, 1)[:, None]
        )
        floor = np.where((recent > 0) | is_dark_day, _OLDER_SHARE * older, 0)
        best = np.where(np.isnan(recent), older, np.fmax(recent, floor))
        return cls(best.ravel(), np.repeat(np.fmax.reduce(best, axis=1), DAY))

    @property
    def scale(self) -> Floats:
        """Give the value that counts as a share of one."""
        return self.best + _DUSK * self.peak + 1e-9

    @property
    def height(self) -> Floats:
        """Give each hour's best as a part of its day's peak, which is zero at night."""
        return np.nan_to_num(self.best / (self.peak + 1e-9))

    @property
    def full(self) -> Floats:
        """Give the share that a clear hour has, which falls to zero at dusk."""
        return np.nan_to_num(self.best / self.scale)

    def share(self, values: Floats) -> Floats:
        return np.minimum(values / self.scale, _MOST)


def without_lumps(kwh: Floats) -> Floats:
    """Leave out of some whole days the hours that no sun explains, such as a late report of a whole day.

    Such an hour is far above all but two days' peaks, or stands alone between two dark hours.
    """
    peaks = np.fmax.reduce(kwh.reshape(-1, DAY), axis=1)
    if len(peaks := np.sort(peaks[peaks > 0])) < _ENOUGH_DAYS:
        return kwh
    beside = np.nan_to_num(np.fmax(np.roll(kwh, 1), np.roll(kwh, -1)), nan=np.inf)
    stands_alone = (kwh > _LONE_LUMP * peaks[-3]) & (beside < 0.01 * kwh)
    return np.where((kwh > _LUMP * peaks[-3]) | stands_alone, np.nan, kwh)
