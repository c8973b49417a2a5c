"""This module decides, series by series, whether a home's own networks beat the shipped ones."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from hems_forecast.core.hours import DAY, Floats, Hour
from hems_forecast.core.series import LoadSeries
from hems_forecast.core.site import Site
from hems_forecast.forecasting.default import pretrained_forecaster
from hems_forecast.forecasting.engine import predict
from hems_forecast.forecasting.forecaster import Forecaster
from hems_forecast.forecasting.networks.personal import PersonalModel
from hems_forecast.forecasting.past import Past
from hems_forecast.forecasting.scores import BAND_LEVELS, band_loss, by_day, clearly_lower

_EVERY_HOURS = 7  # This shares no factor with 24, so the forecasts start at every clock hour.
_MIN_DAYS = 21
_STANDARD_ERRORS = 2
_NAMED_SERIES = 4


@dataclass(frozen=True)
class Selection:
    """`model` serves the series in `gains`, which holds the share of their pinball loss that it saved."""

    model: PersonalModel
    gains: dict[str, float]

    def describe(self, days: int) -> str:
        trial = f"over the last {days} days, which it did not train on"
        if not self.gains:
            return (
                f"The shipped model forecasts every series: this home's own was not clearly better {trial}."
            )
        best = sorted(self.gains.items(), key=lambda gain: -gain[1])
        named = ", ".join(f"{100 * gain:.1f} % on {name}" for name, gain in best[:_NAMED_SERIES])
        if len(best) > _NAMED_SERIES:
            named += f", and less on {len(best) - _NAMED_SERIES} more"
        return (
            f"This home's own model had less error than the shipped one {trial}: {named}. It forecasts those."
        )


def select(
    models: Sequence[PersonalModel], series: Sequence[LoadSeries], site: Site, since: Hour
) -> Selection:
    """Try each model from `since` on, and pick the one that clearly saves most over the shipped one."""
    shipped = pretrained_forecaster()
    to_beat = [_daily_losses(shipped, load, site, since) for load in series]
    selections = []
    for model in models:
        forecaster, gains = replace(model, series=None).in_place_of(shipped), {}
        for load, (rival, rival_squared) in zip(series, to_beat, strict=True):
            own, squared = _daily_losses(forecaster, load, site, since)
            wins = len(own) >= _MIN_DAYS and clearly_lower(own, rival, _STANDARD_ERRORS)
            if wins and squared.sum() <= rival_squared.sum():
                gains[load.name] = float(1 - own.sum() / rival.sum())
        selections.append(Selection(replace(model, series=tuple(gains)), gains))
    return max(selections, key=lambda selection: sum(selection.gains.values()))


def _daily_losses(forecaster: Forecaster, load: LoadSeries, site: Site, since: Hour) -> tuple[Floats, Floats]:
    """Add up the pinball loss and the squared error of each measured day, over all forecasts of it."""
    past = Past.of_series(load, site, np.arange(since, max(load.end, since + 1), _EVERY_HOURS))
    forecast, actual = predict(forecaster, past, DAY), load.at(past.targets(DAY))
    known = ~np.isnan(actual)
    days = (past.targets(DAY)[known] - since) // DAY
    band = np.stack([forecast.quantile(level)[known] for level in BAND_LEVELS], axis=-1)
    return by_day(band_loss(actual[known], band), days), by_day((actual - forecast.mean)[known] ** 2, days)
