"""This module turns whatever is known of the homes into numbers."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd
from sklearn.preprocessing import OneHotEncoder

from hems_forecast.core.hours import Floats
from hems_forecast.portfolio.reading.customers import rows_of

_ANNUAL = re.compile(r"(annual|yearly)(_(kwh|consumption|use|usage|energy|demand))*|kwh_(per_)?(year|annum)")
_PLAUSIBLE_ANNUAL_KWH = (10, 10_000_000)
_RAREST_CATEGORY = 3
_MOST_CATEGORIES = 12


class EncodedProperties:
    """Annual consumption is kept apart, since it sets a home's size where the rest only hint at it."""

    def __init__(self, properties: pd.DataFrame) -> None:
        numbers = properties.select_dtypes("number")
        annual = [name for name in numbers.columns if _ANNUAL.fullmatch(name)][:1]
        columns = [_scaled(numbers[name]) for name in numbers if name not in annual]
        columns += [_one_hot(properties[name]) for name in properties if name not in numbers]
        # The extra last row stands for every unlisted home.
        self._homes = properties.index
        self._values = np.hstack([np.empty((len(properties) + 1, 0)), *columns], dtype=np.float32)
        kwh = numbers[annual[0]] if annual else pd.Series(np.nan, properties.index)
        self._annual = np.append(kwh.where(kwh.between(*_PLAUSIBLE_ANNUAL_KWH)), np.nan)

    def of(self, homes: Sequence[str]) -> tuple[Floats, Floats]:
        """Give (homes, properties) without gaps, and each home's annual kWh or NaN."""
        rows = rows_of(self._homes, homes)
        return self._values[rows].astype(float), self._annual[rows]


def _scaled(column: pd.Series) -> Floats:
    """Centre a column, with its gaps at the centre. Amounts are taken in logs, as load grows by factors."""
    values = column.where(np.isfinite(column))
    if values.min() >= 0 and values.max() > 1:
        values = np.log1p(values)
    standard = ((values - values.mean()) / (2 * values.std())).clip(-2, 2).fillna(0)
    return np.append(standard, 0)[:, None]


def _one_hot(column: pd.Series) -> Floats:
    words = np.append(column.fillna("").astype(str).str.strip().str.lower().to_numpy(object), "")
    encoder = OneHotEncoder(
        min_frequency=_RAREST_CATEGORY, max_categories=_MOST_CATEGORIES, sparse_output=False, dtype=np.float32
    )
    return encoder.fit_transform(words[:, None])
