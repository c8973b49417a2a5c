"""This module holds the forecasters in use. Whatever goes wrong with a model, a forecast still comes out."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from hems_forecast.core.errors import ModelError, NewerModelError
from hems_forecast.core.hours import Hour
from hems_forecast.core.series import LoadSeries, SeriesKind
from hems_forecast.core.site import Site
from hems_forecast.forecasting.baselines import MONTH_PROFILE
from hems_forecast.forecasting.engine import Issued, issue
from hems_forecast.forecasting.evaluation.insurance import JUDGED_DAYS, loses_to_profile, replayed
from hems_forecast.forecasting.evaluation.track_record import TrackRecord
from hems_forecast.forecasting.forecaster import MAX_HOURS, Forecaster
from hems_forecast.forecasting.networks import personal
from hems_forecast.methods.catalog import DEFAULT, forecaster_named
from hems_forecast.service.health import Board
from hems_forecast.service.snapshot import Health

_PERSONAL_MODEL, _HANDED_OVER = "Personal model", "Forecast by the profile"
_BATCH = 25  # Forecasting this many series at a time bounds the memory.


class Models:
    def __init__(self, personal_dir: Path, board: Board) -> None:
        self.personal_dir, self._board = personal_dir, board
        self._loaded: dict[str, Forecaster] = {}
        self._handed_over: set[str] = set()
        self.generation = 0

    def reload(self) -> None:
        self.generation += 1
        self._loaded.clear()
        self._board.retract(_PERSONAL_MODEL)

    def named(self, name: str) -> Forecaster:
        if name not in self._loaded:
            self._loaded[name] = MONTH_PROFILE
            with self._board.reporting_failures(f"Model {name}"):
                self._loaded[name] = self._load(name)
        return self._loaded[name]

    def issue(self, name: str, series: Sequence[LoadSeries], site: Site, start: Hour) -> list[Issued]:
        forecaster = self.named(name)
        with self._board.reporting_failures(f"Forecasts by {name}"):
            batches = (series[first : first + _BATCH] for first in range(0, len(series), _BATCH))
            issued = [one for batch in batches for one in issue(forecaster, batch, site, start, MAX_HOURS)]
            if not all(_is_finite(one) for one in issued):
                raise ModelError(f"The model gave no numbers, so {MONTH_PROFILE.name} stands in for now.")
            return [
                issue(MONTH_PROFILE, [load], site, start, MAX_HOURS)[0]
                if load.name in self._handed_over
                else one
                for load, one in zip(series, issued, strict=True)
            ]
        return issue(MONTH_PROFILE, series, site, start, MAX_HOURS)

    def insure(self, name: str, series: LoadSeries, site: Site, now: Hour, record: TrackRecord) -> None:
        """Hand a series to the 30-day profile for as long as the default model clearly loses to it.

        The stored forecasts in `record` raise the suspicion at no cost. A replay then decides, since
        they may stem from an earlier model or from the profile itself.
        """
        suspect = series.name in self._handed_over or loses_to_profile(record, series, site, now)
        self._handed_over.discard(series.name)
        is_insured = name == DEFAULT and series.kind is not SeriesKind.SOLAR
        if (
            suspect
            and is_insured
            and loses_to_profile(replayed(self.named(name), series, site), series, site, now)
        ):
            self._handed_over.add(series.name)
        if not self._handed_over:
            self._board.retract(_HANDED_OVER)
            return
        names = ", ".join(sorted(self._handed_over))
        detail = f"The 30-day profile forecasts {names}, since it beat the networks over {JUDGED_DAYS} days."
        self._board.report(Health(_HANDED_OVER, "ok", detail))

    def _load(self, name: str) -> Forecaster:
        try:
            return forecaster_named(name, self.personal_dir)
        except ModelError as error:
            if name != DEFAULT:
                raise
            pretrained = forecaster_named(name)  # This raises if the fault is not in the personal model.
            detail = str(error)
            if not isinstance(error, NewerModelError):
                personal.set_aside(self.personal_dir)
                detail = f"The personal model was damaged, and has been set aside in {self.personal_dir}."
            self._board.report(Health(_PERSONAL_MODEL, "warning", detail, "The pretrained model stands in."))
            return pretrained


def _is_finite(issued: Issued) -> bool:
    forecast = issued.forecast
    return all(np.isfinite(values).all() for values in (forecast.knots, forecast.mean, forecast.p_on))
