"""Zharova and Scherz's methods and the default on six appliances, under the paper's protocol."""

import sys
from dataclasses import dataclass
from datetime import date
from functools import partial

from benchmarks.methods_common import cached, midnights, parser, print_table
from hems_forecast.core.hours import DAY
from hems_forecast.core.series import LoadSeries
from hems_forecast.forecasting.baselines import YESTERDAY
from hems_forecast.forecasting.engine import predict
from hems_forecast.forecasting.entropy import weighted_permutation_entropy
from hems_forecast.forecasting.past import Past
from hems_forecast.methods import metrics
from hems_forecast.methods.catalog import DEFAULT, METHODS, Choice
from hems_forecast.training.corpus import DataSet, read_set

# The paper's first day of data, and its first and last test day.
_PERIODS = {
    "ampds": (date(2012, 4, 1), date(2013, 12, 1), date(2014, 3, 31)),
    "refit": (date(2013, 11, 4), date(2015, 1, 17), date(2015, 5, 8)),
}
_FULL_ON_THE_FIRST = ("lstm", "cnn-lstm", "ffnn")


@dataclass(frozen=True)
class Appliance:
    title: str
    data_set: str
    home: str
    name: str
    papers_best: str  # MASE and RMSE; for REFIT these are of house 1


_APPLIANCES = (
    Appliance("AMPds fridge", "ampds", "ampds", "fridge", "0.706 / 22.2"),
    Appliance("REFIT 1 fridge", "refit", "refit_01", "fridge", "0.793 / 15.7"),
    Appliance("washer", "refit", "refit_03", "washing_machine", "(0.760 / 95.1)"),
    Appliance("dryer", "refit", "refit_03", "dryer", "(1.251 / 18.1)"),
    Appliance("dishwasher", "refit", "refit_03", "dishwasher", "(0.820 / 98.8)"),
    Appliance("television", "refit", "refit_03", "television", "(1.076 / 9.0)"),
)


def _series(appliance: Appliance, data: DataSet) -> LoadSeries:
    first, _, last = _PERIODS[appliance.data_set]
    (series,) = (load for load in data.series if (load.home, load.name) == (appliance.home, appliance.name))
    return series.between(data.site.calendar.first_hour(first), data.site.calendar.hours_of(last).stop)


def _measure(choice: Choice, appliance: Appliance, data: DataSet) -> dict[str, float]:
    print(f"{choice.name} on {appliance.title}", file=sys.stderr)
    series = _series(appliance, data)
    past = Past.of_series(series, data.site, midnights(data.site.calendar, *_PERIODS[appliance.data_set][1:]))
    actual, yesterday = series.at(past.targets(DAY)), predict(YESTERDAY, past, DAY).mean
    forecast = predict(choice.forecaster(), past, DAY)
    return {
        "mase": metrics.mase(actual, forecast.quantile(0.5), yesterday),
        "mase_of_mean": metrics.mase(actual, forecast.mean, yesterday),
        "rmse_w": 1000 * metrics.rmse(actual, forecast.mean),
    }


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--full", action="store_true", help="train as long as the paper (hours)")
    options = arguments.parse_args()
    sets = {name: read_set(options.data / name) for name in _PERIODS}

    def cell(choice: Choice, appliance: Appliance, mase: str = "mase") -> str:
        measure = partial(_measure, choice, appliance, sets[appliance.data_set])
        key = f"{appliance.home}-{appliance.name}-{choice.name}-{'quick' if choice.quick else 'full'}"
        result = cached(key, measure, options.fresh or choice.method.servable)
        return f"{result[mase]:.3f} / {result['rmse_w']:.1f}"

    entropies = [weighted_permutation_entropy(_series(one, sets[one.data_set]).kwh) for one in _APPLIANCES]
    rows = [["wPE", *(f"{entropy:.3f}" for entropy in entropies)]]
    rows.append(["the paper's best", *(appliance.papers_best for appliance in _APPLIANCES)])
    default = Choice(METHODS[DEFAULT])
    rows.append(["`default`", *(cell(default, one) for one in _APPLIANCES)])
    rows.append(["`default`, MASE of its mean", *(cell(default, one, "mase_of_mean") for one in _APPLIANCES)])
    for name in ["month-profile", *(name for name, method in METHODS.items() if method.takes_features)]:
        choice = Choice(METHODS[name], quick=not options.full)
        rows.append([f"`{name}`", *(cell(choice, one) for one in _APPLIANCES)])
    for name in () if options.full else _FULL_ON_THE_FIRST:
        rows.append([f"`{name}`, full training", cell(Choice(METHODS[name]), _APPLIANCES[0]), *[""] * 5])
    print_table(["MASE / RMSE in W", *(appliance.title for appliance in _APPLIANCES)], rows)


if __name__ == "__main__":
    main()
