"""Backtest the cost's range, the best start and the battery's need.

    python -m benchmarks.advice

Each home pays Germany's day-ahead price of the same date and clock hour in 2025, plus 20 cents, and
earns 8 cents. Forecasts use observed weather where a set has any.
"""

import time
from collections import defaultdict
from collections.abc import Iterator
from datetime import time as clock

import numpy as np
import pandas as pd

from benchmarks.advice_common import SUNDANCE, arguments, homes_of
from benchmarks.held_out import DATA
from hems_forecast.advice.battery import battery_need, deepest_draw
from hems_forecast.advice.cost import cost_of
from hems_forecast.advice.prospect import Prospect
from hems_forecast.advice.runs import Run
from hems_forecast.advice.starts import Job, best_start
from hems_forecast.advice.tariff import Tariff
from hems_forecast.core.calendar import Calendar
from hems_forecast.core.hours import DAY, Floats, Hour, Ints
from hems_forecast.core.prices import Prices
from hems_forecast.core.quarters import QUARTERS
from hems_forecast.core.series import HOUSEHOLD, SOLAR, LoadSeries
from hems_forecast.core.site import Site
from hems_forecast.forecasting.default import default_forecaster
from hems_forecast.forecasting.engine import predict
from hems_forecast.forecasting.past import Past
from hems_forecast.forecasting.solar.forecaster import SolarForecaster

SURCHARGE, FEED_IN = 0.20, 0.08
RUN_KWH, RUN_HOURS, USUAL_START = 2, 2, 19
WARMUP_DAYS = 31
GROUPS = {"sundance, with solar": SUNDANCE, "london and refit, without": ("london", "refit")}


class Home:
    def __init__(self, site: Site, series: dict[str, LoadSeries], market: pd.Series) -> None:
        self.site, self.use, self.solar = site, series[HOUSEHOLD], series.get(SOLAR)
        self.use = self.use.between(max(self.use.start, self.use.end - 365 * DAY), self.use.end)
        local = pd.to_datetime(self.use.hours, unit="h", utc=True).tz_convert(site.calendar.timezone)
        hourly = market.reindex(local.strftime("%m-%d %H")).ffill().to_numpy() / 1000 + SURCHARGE
        self.prices = Prices(self.use.start * QUARTERS, np.repeat(hourly, QUARTERS))

    def net(self, hours: Ints) -> Floats:
        return self.use.at(hours) - (self.solar.at(hours) if self.solar else 0)

    def price(self, hours: Ints) -> Floats:
        return self.prices.at(hours * QUARTERS)

    def prospects(self, at: int, every: int) -> Iterator[Prospect]:
        """Yield a forecast from the clock hour `at` of each day whose 48 hours were all measured."""
        calendar = self.site.calendar
        days = range(self.use.start + WARMUP_DAYS * DAY, self.use.end - 3 * DAY, every * DAY)
        origins = np.array([calendar.first_hour(calendar.date_of(day), clock(at)) for day in days])
        origins = origins[~np.isnan(self.net(origins[:, None] + np.arange(48))).any(axis=1)]
        use = predict(default_forecaster(), Past.of_series(self.use, self.site, origins), 48)
        solar = self.solar and SolarForecaster().forecast(Past.of_series(self.solar, self.site, origins), 48)
        for case, origin in enumerate(origins.tolist()):
            yield Prospect.of(origin, use[case], solar[case] if solar else None)


def bill(net: Floats, price: Floats) -> Floats:
    return np.where(net > 0, price, FEED_IN) * net


def run_costs(net: Floats, price: Floats) -> Floats:
    """Give what the run adds to the bill at each start. Several days of `net` are averaged."""
    added = bill(net + RUN_KWH / RUN_HOURS, price) - bill(net, price)
    return np.convolve(np.nanmean(np.atleast_2d(added), axis=0), np.ones(RUN_HOURS), "valid")


def savings(home: Home, prospect: Prospect, tariff: Tariff) -> dict[str, float]:
    hours = prospect.start + np.arange(DAY)
    price, now = home.price(hours), prospect.start * QUARTERS
    real = run_costs(home.net(hours), price)
    month = home.net(hours - DAY * np.arange(1, 31)[:, None])
    ours = best_start(Job(Run.even(RUN_KWH, RUN_HOURS)), prospect, tariff, now)
    starts = {
        "hindsight": real.argmin(),
        "advice": (ours.quarter - now) // QUARTERS,
        "past 30 days": run_costs(month, price).argmin(),
        "cheapest hours": run_costs(np.ones(DAY), price).argmin(),
    }
    return {name: real[USUAL_START] - real[start] for name, start in starts.items()}


def cost_holds(home: Home, prospect: Prospect, tariff: Tariff, hours: range) -> bool:
    cost, real = (
        cost_of(prospect, tariff, hours),
        bill(home.net(np.array(hours)), home.price(np.array(hours))),
    )
    return cost.p10 <= real.sum() <= cost.p90


def tomorrow(now: Hour, calendar: Calendar) -> range:
    return calendar.hours_of(calendar.date_of(calendar.hours_of(calendar.date_of(now)).stop))


def measure(home: Home, every: int, found: dict[str, list[float]]) -> None:
    tariff = Tariff(home.prices, FEED_IN)
    for at in (0, 15):
        for prospect in home.prospects(at, every):
            now, later = prospect.start, tomorrow(prospect.start, home.site.calendar)
            found[f"cost in range: rest of today, at {at:02}:00"].append(
                cost_holds(home, prospect, tariff, range(now, later.start))
            )
            out = tariff if at else Tariff(home.prices.between(now - 14 * DAY, later.start), FEED_IN)
            label = f"cost in range: tomorrow, at {at:02}:00{'' if at else ', prices not out'}"
            found[label].append(cost_holds(home, prospect, out, later))
            need = battery_need(prospect, out)
            used = deepest_draw(home.net(np.arange(need.start, need.end)))
            found[f"battery: p50 is enough, at {at:02}:00"].append(used <= need.p50)
            found[f"battery: p80 is enough, at {at:02}:00"].append(used <= need.p80)
            if home.solar and not at:
                for name, saved in savings(home, prospect, tariff).items():
                    found[f"saving: {name}"].append(saved)


def main() -> None:
    given = arguments(__doc__)
    table = pd.read_parquet(DATA / "prices" / "de-lu-hourly.parquet")
    local = table["time"].dt.tz_convert("Europe/Berlin")
    market = table["price"][local.dt.year == 2025].groupby(local.dt.strftime("%m-%d %H")).mean()
    for group, names in GROUPS.items():
        found: dict[str, list[float]] = defaultdict(list)
        homes = [Home(site, series, market) for site, series in homes_of(names, given.validation)]
        for home in homes:
            measure(home, given.every, found)
        print(f"{group}: {len(homes)} homes")
        for name, values in sorted(found.items()):
            whole = sum(found["saving: hindsight"]) if name.startswith("saving") else len(values)
            print(f"  {name:52} {100 * sum(values) / whole:5.1f} % ({len(values)} days)")
    print(f"{time.process_time():.0f} CPU seconds")


if __name__ == "__main__":
    main()
