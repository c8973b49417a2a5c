"""Measure what it costs in accuracy to make a home's forecast hold those of its appliances.

    python -m benchmarks.advice_agreement

Cars, dishwashers and dryers are deferrable. A ratio below 1 is a gain. Appliances are not changed.
"""

import time

import numpy as np

from benchmarks.advice_common import arguments, homes_of
from hems_forecast.advice.reconcile import parts_within, reconciled
from hems_forecast.core.forecast import Forecast
from hems_forecast.core.hours import DAY, Floats
from hems_forecast.core.series import BASE_LOAD, HOUSEHOLD, LoadSeries
from hems_forecast.forecasting.default import default_forecaster
from hems_forecast.forecasting.engine import predict
from hems_forecast.forecasting.past import Past

DEFERRABLE = {"ev_charger", "dishwasher", "dryer"}
LEVELS = np.arange(1, 10) / 10


def errors(forecast: Forecast, actual: Floats) -> Floats:
    """Give the RMSE of the mean and the pinball loss."""
    misses = np.stack([actual - forecast.quantile(level) for level in LEVELS], axis=-1)
    pinball = np.nanmean(np.maximum(LEVELS * misses, (LEVELS - 1) * misses))
    return np.array([np.sqrt(np.nanmean((forecast.mean - actual) ** 2)), pinball])


def main() -> None:
    given = arguments(__doc__)
    for site, loads in homes_of(("konstanz", "refit", "ampds"), given.validation):
        if HOUSEHOLD not in loads or not (deferrable := DEFERRABLE & loads.keys()):
            continue
        home, names = loads[HOUSEHOLD], sorted(loads.keys() - {HOUSEHOLD})
        kwh = np.maximum(home.kwh - sum(loads[name].at(home.hours) for name in deferrable), 0)
        loads[BASE_LOAD] = LoadSeries(BASE_LOAD, home.start, kwh)
        origins = np.arange(home.start + 28 * DAY, home.end - DAY, given.every * DAY)
        metered = [
            np.isfinite(one.at(origins[:, None] + np.arange(-DAY, DAY))).mean(axis=1)
            for one in loads.values()
        ]
        origins = origins[np.min(metered, axis=0) > 0.8]
        own = {
            name: predict(default_forecaster(), Past.of_series(one, site, origins), DAY)
            for name, one in loads.items()
        }
        inside = {HOUSEHOLD: names, BASE_LOAD: [name for name in names if name not in deferrable]}
        days = []
        for case, origin in enumerate(origins.tolist()):
            parts = {
                whole: [
                    part.name
                    for part in parts_within(loads[whole].before(origin), [loads[name] for name in each])
                ]
                for whole, each in inside.items()
            }
            days.append(reconciled({name: one[case : case + 1] for name, one in own.items()}, parts))
        agreed = {name: Forecast.concatenate([day[name] for day in days]) for name in own}
        print(f"{home.home}, {len(origins)} days")
        for label, forecasts in (("before", own), ("after", agreed)):
            limit = forecasts[HOUSEHOLD].mean
            over = [
                np.mean(part > limit)
                for part in (sum(own[name].mean for name in names), forecasts[BASE_LOAD].mean)
            ]
            print(
                f"  {label}: appliances exceed the home in {over[0]:.1%} of hours, base load in {over[1]:.1%}"
            )
        for whole in inside:
            actual = loads[whole].at(origins[:, None] + np.arange(DAY))
            rmse, pinball = errors(agreed[whole], actual) / errors(own[whole], actual)
            print(f"  {whole}: RMSE {rmse:.3f}, pinball {pinball:.3f}")
    print(f"{time.process_time():.0f} CPU seconds")


if __name__ == "__main__":
    main()
