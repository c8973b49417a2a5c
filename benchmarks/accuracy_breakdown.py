"""Show where the default's accuracy comes from, on the test homes.

python -m benchmarks.accuracy_breakdown [history] [lead] [parts] [totals] [told]
"""

import argparse
from collections.abc import Callable, Iterator
from functools import cache

import numpy as np
import pandas as pd

from benchmarks.held_out import HeldOut, held_out_sets
from hems_forecast.core.forecast import Forecast
from hems_forecast.core.hours import DAY, Floats
from hems_forecast.core.series import LoadSeries
from hems_forecast.core.site import Site
from hems_forecast.forecasting.baselines import MONTH_PROFILE
from hems_forecast.forecasting.default import default_forecaster
from hems_forecast.forecasting.engine import predict
from hems_forecast.forecasting.evaluation.backtest import Backtest, backtest
from hems_forecast.forecasting.evaluation.predictability import SCORED_DAYS, assess
from hems_forecast.forecasting.evaluation.track_record import TrackRecord
from hems_forecast.forecasting.forecaster import MAX_HOURS
from hems_forecast.forecasting.past import Past
from hems_forecast.forecasting.scores import score

Rows = Iterator[dict[str, object]]
REPORTED = ("households", "switzerland", "appliances")
HISTORY_DAYS = (1, 3, 7, 28)
LEADS = ((0, 1), (1, 3), (3, 12), (12, 24), (24, 36), (36, 48))


@cache
def cases(group: str) -> list[tuple[LoadSeries, HeldOut]]:
    return [(load, tests) for tests in held_out_sets(group) for load in tests.series]


@cache
def default_run(group: str, case: int) -> Backtest:
    load, tests = cases(group)[case]
    return backtest(default_forecaster(), load, tests.site, tests.plan)


def ratios(ours: Forecast, rival: Forecast, actual: Floats) -> dict[str, float]:
    own, other = score(ours, actual), score(rival, actual)
    if not own or not other:
        return {}
    return {
        "pinball": (own.pinball + 1e-6) / (other.pinball + 1e-6),
        "rmse": (own.rmse + 1e-6) / (other.rmse + 1e-6),
        "inside_80": own.inside_80,
    }


def by_history(group: str) -> Rows:
    """Give the default only the last days, and the profile all that it needs."""
    for load, tests in cases(group):
        origins = tests.plan.origins(load, tests.site.calendar)
        origins = origins[origins >= load.trimmed().start + max(HISTORY_DAYS) * DAY][::13]
        if not len(origins):
            continue
        whole = Past.of_series(load, tests.site, origins)
        rival, actual = predict(MONTH_PROFILE, whole, DAY), load.at(whole.targets(DAY))
        for days in HISTORY_DAYS:
            short = [load.between(origin - days * DAY, origin) for origin in origins]
            past = Past(short, tests.site, np.arange(len(short)), origins)
            yield {"row": f"{days} days"} | ratios(predict(default_forecaster(), past, DAY), rival, actual)


def by_lead(group: str) -> Rows:
    """Forecast from every clock hour, so that a lead is not also a time of day."""
    for number, (load, tests) in enumerate(cases(group)):
        daily = tests.plan.origins(load, tests.site.calendar)
        if len(daily) < 3:
            continue
        origins = daily[:-2] + (number + 7 * np.arange(len(daily[:-2]))) % DAY
        past = Past.of_series(load, tests.site, origins)
        ours, rival = (predict(each, past, MAX_HOURS) for each in (default_forecaster(), MONTH_PROFILE))
        actual = load.at(past.targets(MAX_HOURS))
        for first, end in LEADS:
            hours = np.s_[:, first:end]
            yield {"row": f"hours {first + 1}-{end}"} | ratios(ours[hours], rival[hours], actual[hours])


def by_part(group: str) -> Rows:
    for case, (load, tests) in enumerate(cases(group)):
        rival = backtest(MONTH_PROFILE, load, tests.site, tests.plan)
        blind = backtest(default_forecaster(), load, Site(tests.site.calendar), tests.plan)
        for name, run in {"default": default_run(group, case), "no weather": blind}.items():
            yield {"row": name} | ratios(run.forecast, rival.forecast, rival.actual)


def day_totals(group: str) -> Rows:
    for case in range(len(cases(group))):
        run = default_run(group, case)
        days = np.flatnonzero(~np.isnan(run.actual).any(axis=1))[case % 5 :: 5]
        totals = [(run.forecast[day].total(), run.actual[day].sum()) for day in days]
        if totals:
            yield {"row": "day", "inside_80": np.mean([it.p10 <= kwh <= it.p90 for it, kwh in totals])}


def told_and_met(group: str) -> pd.DataFrame:
    """Set what a series is told every four weeks beside what the four weeks after it bring."""
    rows, span = [], SCORED_DAYS * DAY
    for case, (load, tests) in enumerate(cases(group)):
        run = default_run(group, case)
        record = TrackRecord.of(run)
        for now in run.origins[SCORED_DAYS : 1 - SCORED_DAYS : SCORED_DAYS].tolist():
            told, met = (
                assess(default_forecaster(), load, tests.site, at, record) for at in (now, now + span)
            )
            rows.append(
                (told.usual_error_kwh, met.usual_error_kwh, told.relative_error, met.relative_error, told.wpe)
            )
    columns = ["told_kwh", "met_kwh", "told_share", "met_share", "wpe"]
    return pd.DataFrame(rows, columns=columns, dtype=float).dropna()


def show_told() -> None:
    print("\ntold: rank correlation with the next four weeks")
    for group in ("households", "appliances"):  # seven Swiss weeks are too few
        pairs = told_and_met(group)
        rank = pairs.corr("spearman")
        print(
            f"{group}, {len(pairs)} pairs: kWh {rank.told_kwh.met_kwh:.2f}, "
            f"share of the load {rank.told_share.met_share:.2f}, wPE {rank.wpe.met_share:.2f}"
        )


def show_ratios(name: str, rows_of: Callable[[str], Rows]) -> None:
    rows = pd.DataFrame([{"group": group} | row for group in REPORTED for row in rows_of(group)])
    errors = [column for column in ("pinball", "rmse") if column in rows]
    rows[errors] = np.log(rows[errors])
    table = rows.groupby(["group", "row"], sort=False).mean()
    table[errors] = np.exp(table[errors])
    print(f"\n{name}: error over the 30-day profile's\n{table.round(3)}", flush=True)


def main() -> None:
    tables = {"history": by_history, "lead": by_lead, "parts": by_part, "totals": day_totals}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", default=[*tables, "told"])
    for name in parser.parse_args().tables:
        if name == "told":
            show_told()
        else:
            show_ratios(name, tables[name])


if __name__ == "__main__":
    main()
