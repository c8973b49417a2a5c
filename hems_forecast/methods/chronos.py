"""This module runs Amazon's pretrained Chronos-2 as a forecaster, to compare ours with."""

import os
from typing import Any

import numpy as np

from hems_forecast.core.errors import ModelError
from hems_forecast.core.forecast import Forecast
from hems_forecast.core.hours import DAY, Floats
from hems_forecast.forecasting.baselines import MEMORY_DAYS
from hems_forecast.forecasting.past import Past

SOURCE_VARIABLE = "HEMS_FORECAST_CHRONOS"
_HUB_NAME = "amazon/chronos-2"


class Chronos:
    """Chronos-2 reads 84 days of a load, with the temperature and the days off as known inputs."""

    name = "chronos-2"

    def __init__(self, pipeline: Any) -> None:
        self._pipeline = pipeline

    @classmethod
    def load(cls) -> "Chronos":
        """Load the model from the folder that `SOURCE_VARIABLE` names, or else from Hugging Face."""
        from chronos import Chronos2Pipeline

        source = os.environ.get(SOURCE_VARIABLE) or _HUB_NAME
        try:
            return cls(Chronos2Pipeline.from_pretrained(source, device_map="cpu"))
        except (OSError, ValueError) as error:
            raise ModelError(
                f"Chronos-2 cannot be loaded from {source}: connect to Hugging Face, or set "
                f"{SOURCE_VARIABLE} to a folder that holds the files of {_HUB_NAME}."
            ) from error

    def forecast(self, past: Past, hours: int) -> Forecast:
        # Cases go one at a time, because those in one call must all have the same known inputs.
        answers = [
            self._pipeline.predict([_task(past[case : case + 1], hours)], prediction_length=hours)[0]
            for case in range(len(past))
        ]
        quantiles = np.maximum(np.stack([np.asarray(answer)[0].T for answer in answers]), 0)
        levels = list(self._pipeline.quantiles)
        # Chronos offers its median as the mean. The mean of its quantiles has the lower RMSE.
        shares = np.diff([0, *np.convolve(levels, [0.5, 0.5], "valid"), 1])
        return Forecast.from_quantiles(levels, quantiles, quantiles @ shares)


def _task(case: Past, hours: int) -> dict[str, Any]:
    load = case.loads(MEMORY_DAYS * DAY)[0]
    load = load[np.argmax(~np.isnan(load)) :]
    grid = case.origins[0] + np.arange(-len(load), hours)
    known: dict[str, Floats] = {"day_off": case.site.calendar.is_day_off(grid).astype(np.float32)}
    if not np.isnan(temp := case.site.weather.at(grid))[:-hours].all():
        known["temp_c"] = temp.astype(np.float32)
    return {
        "target": load,
        "past_covariates": {name: values[:-hours] for name, values in known.items()},
        "future_covariates": {name: values[-hours:] for name, values in known.items()},
    }
