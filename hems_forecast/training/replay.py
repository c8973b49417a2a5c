"""Personalising replayed over a home's history, for `backtest --personalise`."""

from collections.abc import Mapping, Sequence

import numpy as np

from hems_forecast.core.series import LoadSeries
from hems_forecast.core.site import Site
from hems_forecast.forecasting.default import blended, pretrained_forecaster
from hems_forecast.forecasting.evaluation.backtest import Plan
from hems_forecast.forecasting.forecaster import Forecaster
from hems_forecast.forecasting.networks.personal import Succession
from hems_forecast.training.fitting import use_one_thread
from hems_forecast.training.launch import trainable
from hems_forecast.training.personalising import Personaliser


class Replay:
    """Trains on each home at intervals of `every` hours, each time on what was known by then."""

    def __init__(self, homes: Mapping[str, Sequence[LoadSeries]], site: Site, plan: Plan, every: int) -> None:
        use_one_thread()
        self._homes, self._site, self._plan, self._every = homes, site, plan, every
        self._personaliser = Personaliser()
        self._latest: dict[str, Forecaster] = {}  # one home only, since a home's models are many

    def forecaster_for(self, home: str) -> Forecaster:
        if home not in self._latest:
            self._latest = {home: blended(self._networks_for(self._homes[home]))}
        return self._latest[home]

    def _networks_for(self, series: Sequence[LoadSeries]) -> Forecaster:
        origins = np.concatenate([self._plan.origins(load, self._site.calendar) for load in series])
        networks = pretrained_forecaster()
        for now in range(int(origins.min()), int(origins.max()) + 1, self._every):
            if trainable(series, now):
                candidate = self._personaliser.train(series, self._site, now, networks)
                if candidate.wins:
                    networks = Succession(networks, candidate.model.ensemble(), now)
        return networks
