"""The forecasters in use. Whatever goes wrong with a model, a forecast still comes out."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from hems_forecast.core.errors import ModelError, NewerModelError
from hems_forecast.core.hours import Hour
from hems_forecast.core.series import LoadSeries
from hems_forecast.core.site import Site
from hems_forecast.forecasting.baselines import MONTH_PROFILE
from hems_forecast.forecasting.engine import Issued, issue
from hems_forecast.forecasting.forecaster import MAX_HOURS, Forecaster
from hems_forecast.forecasting.networks import personal
from hems_forecast.methods.catalog import DEFAULT, forecaster_named
from hems_forecast.service.health import Board
from hems_forecast.service.snapshot import Health

_PERSONAL_MODEL = "Personal model"
_BATCH = 25  # series at a time, which bounds the memory that a forecast takes


class Models:
    def __init__(self, personal_dir: Path, board: Board) -> None:
        self.personal_dir, self._board = personal_dir, board
        self._loaded: dict[str, Forecaster] = {}
        self.generation = 0

    def reload(self) -> None:
        self.generation += 1
        self._loaded.clear()
        self._board.retract(_PERSONAL_MODEL)

    def named(self, name: str) -> Forecaster:
        if name not in self._loaded:
            self._loaded[name] = MONTH_PROFILE
            with self._board.containing(f"Model {name}"):
                self._loaded[name] = self._load(name)
        return self._loaded[name]

    def issue(self, name: str, series: Sequence[LoadSeries], site: Site, start: Hour) -> list[Issued]:
        forecaster = self.named(name)
        with self._board.containing(f"Forecasts by {name}"):
            batches = (series[first : first + _BATCH] for first in range(0, len(series), _BATCH))
            issued = [one for batch in batches for one in issue(forecaster, batch, site, start, MAX_HOURS)]
            if not all(_is_finite(one) for one in issued):
                raise ModelError(f"The model gave no numbers, so {MONTH_PROFILE.name} stands in for now.")
            return issued
        return issue(MONTH_PROFILE, series, site, start, MAX_HOURS)

    def _load(self, name: str) -> Forecaster:
        try:
            return forecaster_named(name, self.personal_dir)
        except ModelError as error:
            if name != DEFAULT:
                raise
            pretrained = forecaster_named(name)  # raises if the fault is not in the personal model
            detail = str(error)
            if not isinstance(error, NewerModelError):
                personal.set_aside(self.personal_dir)
                detail = f"The personal model was damaged, and has been set aside in {self.personal_dir}."
            self._board.report(Health(_PERSONAL_MODEL, "warning", detail, "The pretrained model stands in."))
            return pretrained


def _is_finite(issued: Issued) -> bool:
    forecast = issued.forecast
    return all(np.isfinite(values).all() for values in (forecast.knots, forecast.mean, forecast.p_on))
