"""This module replays personalising over a home's history, for `backtest --personalise`."""

from collections.abc import Mapping, Sequence

import numpy as np

from hems_forecast.core.series import LoadSeries
from hems_forecast.core.site import Site
from hems_forecast.forecasting.default import default_forecaster
from hems_forecast.forecasting.evaluation.backtest import Plan
from hems_forecast.forecasting.forecaster import Forecaster, Succession
from hems_forecast.training.fitting import use_threads
from hems_forecast.training.launch import trainable
from hems_forecast.training.personal.personalising import HomeTrainer


class Replay:
    """A replay trains on each home at intervals of `every` hours, each time on what was known by then."""

    def __init__(self, homes: Mapping[str, Sequence[LoadSeries]], site: Site, plan: Plan, every: int) -> None:
        use_threads(1)
        self._homes, self._site, self._plan, self._every = homes, site, plan, every
        self._trainer = HomeTrainer()
        self._latest: dict[str, Forecaster] = {}  # one home only, since a home's models are many

    def forecaster_for(self, home: str) -> Forecaster:
        if home not in self._latest:
            self._latest = {home: self._personalised(self._homes[home])}
        return self._latest[home]

    def _personalised(self, series: Sequence[LoadSeries]) -> Forecaster:
        origins = np.concatenate([self._plan.origins(load, self._site.calendar) for load in series])
        forecaster, current = default_forecaster(), None
        for now in range(int(origins.min()), int(origins.max()) + 1, self._every):
            if trainable(series, now):
                current = self._trainer.train(series, self._site, now, current).model
                forecaster = Succession(forecaster, current.in_place_of(default_forecaster()), now)
        return forecaster
