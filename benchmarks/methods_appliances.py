"""Every method on six appliances, under Zharova and Scherz's protocol."""

from dataclasses import dataclass
from datetime import date
from functools import partial

import numpy as np

from benchmarks.methods_common import cached, midnights, parser, print_table
from hems_forecast.core.hours import DAY, Floats
from hems_forecast.core.series import LoadSeries
from hems_forecast.forecasting.baselines import YESTERDAY
from hems_forecast.forecasting.engine import predict
from hems_forecast.forecasting.evaluation.entropy import weighted_permutation_entropy
from hems_forecast.forecasting.past import Past
from hems_forecast.methods import metrics
from hems_forecast.methods.catalog import DEFAULT, METHODS, Choice
from hems_forecast.training.corpus import DataSet, read_set

# The paper's first day of data, and its first and last test day.
_PERIODS = {
    "ampds": (date(2012, 4, 1), date(2013, 12, 1), date(2014, 3, 31)),
    "refit": (date(2013, 11, 4), date(2015, 1, 17), date(2015, 5, 8)),
}
_ALSO_IN_FULL = ("cnn-lstm", "ffnn")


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


def _test_days(appliance: Appliance, data: DataSet) -> tuple[Past, Floats]:
    series, (_, first, last) = _series(appliance, data), _PERIODS[appliance.data_set]
    past = Past.of_series(series, data.site, midnights(data.site.calendar, first, last))
    return past, series.at(past.targets(DAY))


def _cell(past: Past, actual: Floats, median: Floats, mean: Floats) -> str:
    mase = metrics.mase(actual, median, predict(YESTERDAY, past, DAY).mean)
    return f"{mase:.3f} / {1000 * metrics.rmse(actual, mean):.1f}"


def _with_hindsight(past: Past, actual: Floats) -> str:
    """This is no forecast, but no method that gives every day the same 24 values can score lower."""
    return _cell(past, actual, np.nanmedian(actual, axis=0), np.nanmean(actual, axis=0))


def _median_and_mean(choice: Choice, past: Past) -> list[list[list[float]]]:
    forecast = predict(choice.forecaster(), past, DAY)
    return [forecast.quantile(0.5).tolist(), forecast.mean.tolist()]


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--full", action="store_true", help="train every network in full (hours)")
    options = arguments.parse_args()
    sets = {name: read_set(options.data / name) for name in _PERIODS}
    tests = {appliance: _test_days(appliance, sets[appliance.data_set]) for appliance in _APPLIANCES}

    def forecast(choice: Choice, appliance: Appliance) -> Floats:
        key = f"{choice.name}{' quick' * choice.quick} on {appliance.home} {appliance.name}"
        measure = partial(_median_and_mean, choice, tests[appliance][0])
        return np.array(measure() if choice.method.servable else cached(key, measure, options.fresh))

    def row(choice: Choice) -> list[str]:
        label = f"{choice.name}{' --quick' * choice.quick}"
        return [f"`{label}`", *(_cell(*tests[one], *forecast(choice, one)) for one in _APPLIANCES)]

    entropies = [weighted_permutation_entropy(_series(one, sets[one.data_set]).kwh) for one in _APPLIANCES]
    means = {one: forecast(Choice(METHODS[DEFAULT]), one)[1] for one in _APPLIANCES}
    rows = [
        ["wPE", *(f"{entropy:.3f}" for entropy in entropies)],
        ["the paper's best", *(appliance.papers_best for appliance in _APPLIANCES)],
        ["always zero", *(_cell(*tests[one], 0 * mean, 0 * mean) for one, mean in means.items())],
        ["the best fixed day, with hindsight", *(_with_hindsight(*test) for test in tests.values())],
        ["`default`, by its mean", *(_cell(*tests[one], mean, mean) for one, mean in means.items())],
    ]
    for name, method in METHODS.items():
        if name in (
            "pretrained",
            "chronos-2",
        ):  # The first equals the default; the second has its own benchmark.
            continue
        quick = method.takes_features and method.needs == "tensorflow" and not options.full
        rows.append(row(Choice(method, quick=quick)))
        if quick and name in _ALSO_IN_FULL:
            rows.append(row(Choice(method)))
    print_table(["MASE / RMSE in W", *(appliance.title for appliance in _APPLIANCES)], rows)


if __name__ == "__main__":
    main()
