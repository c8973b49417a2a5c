"""From trials to ranked tables, and a sentence on what they show."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from hems_forecast.core.forecast import Forecast
from hems_forecast.core.hours import Floats, Ints
from hems_forecast.core.series import LoadSeries
from hems_forecast.forecasting import nanstats
from hems_forecast.forecasting.baselines import YESTERDAY
from hems_forecast.forecasting.evaluation.backtest import Backtest, backtest
from hems_forecast.forecasting.evaluation.entropy import weighted_permutation_entropy
from hems_forecast.forecasting.scores import score
from hems_forecast.methods import metrics
from hems_forecast.methods.catalog import DEFAULT
from hems_forecast.methods.comparison.trials import Contest, Entry, Trial

_MAX_NAMED = 3
_CONFIDENCE = 0.975  # It is two-sided, since the leader was picked from the same days.


@dataclass(frozen=True)
class Ranking:
    """The methods on one series. `table` has a row for each, lowest MAE first."""

    series: LoadSeries
    origins: Ints
    actual: Floats
    forecasts: dict[str, Forecast]
    table: pd.DataFrame

    @property
    def basis(self) -> str:
        entropy = weighted_permutation_entropy(self.series.kwh)
        scored = f"{self.table['hours'].iloc[0]} hours of {len(self.origins)} daily forecasts"
        return scored if entropy is None else f"{scored}; wPE {entropy:.3f}"

    @property
    def verdict(self) -> str:
        best, *tied = self.table["method"][self.table["tied_with_best"]]
        if len(self.table) == 1:
            return f"Only {best} ran, so there is nothing to rank."
        equals = ", ".join(tied) if len(tied) <= _MAX_NAMED else f"{len(tied)} others"
        margin = f"but these days cannot tell it from {equals}" if tied else "by more than chance"
        sentences = [f"{best} has the lowest MAE, {margin}."]
        if (by_rmse := self.table.set_index("method")["rmse"].idxmin()) != best:
            sentences.append(f"{by_rmse} has the lowest RMSE.")
        if DEFAULT in (best, *tied):
            sentences.append("Keep the default.")
        elif DEFAULT in self.forecasts:
            sentences.append(f"Try {best} in place of the default.")
        return " ".join(sentences)


def rank(contest: Contest, entries: Sequence[Entry]) -> list[Ranking]:
    """A ranking for each series that any method could forecast."""
    rankings = []
    for index, series in enumerate(contest.series):
        ran = [(entry, trial) for entry in entries if isinstance(trial := entry.trials[index], Trial)]
        if ran:
            rankings.append(_ranking(backtest(YESTERDAY, series, contest.site, contest.plan), ran))
    return rankings


def overall(rankings: Sequence[Ranking]) -> pd.DataFrame:
    """Means over the series on which every method has a MASE; empty if there are fewer than two."""
    methods = {method for ranking in rankings for method in ranking.forecasts}
    tables = [ranking.table for ranking in rankings if ranking.table["mase"].count() == len(methods)]
    if len(tables) < 2:
        return pd.DataFrame()
    rows = pd.concat(tables)
    means = rows.groupby("method")[["mase", "inside_80", "training_s", "forecasting_s", "peak_mb"]].mean()
    means.insert(1, "series", len(tables))
    means.insert(2, "wins", rows["rank"].eq(1).groupby(rows["method"]).sum())
    return _ranked(means.reset_index(), "mase")


def as_one_table(rankings: Sequence[Ranking]) -> pd.DataFrame:
    tables = {(ranking.series.home, ranking.series.name): ranking.table for ranking in rankings}
    return pd.concat(tables, names=["home", "series"]).reset_index(["home", "series"]).reset_index(drop=True)


def is_tied(daily_errors: Floats, best_daily_errors: Floats) -> bool:
    """A paired t-test over days: hours of one day share their luck, so they are not counted apart."""
    gaps = daily_errors - best_daily_errors
    gaps = gaps[~np.isnan(gaps)]
    if len(gaps) < 2:
        return True
    return bool(
        gaps.mean() <= stdtrit(len(gaps) - 1, _CONFIDENCE) * gaps.std(ddof=1) / len(gaps) ** 0.5 + 1e-9
    )


def _ranking(yesterday: Backtest, ran: Sequence[tuple[Entry, Trial]]) -> Ranking:
    actual, forecasts = yesterday.actual, {entry.method: trial.forecast for entry, trial in ran}
    table = _ranked(pd.DataFrame([_row(entry, trial, yesterday) for entry, trial in ran]), "mae")
    daily = [nanstats.mean(np.abs(actual - forecasts[name].quantile(0.5)), -1) for name in table["method"]]
    table.insert(2, "tied_with_best", [is_tied(errors, daily[0]) for errors in daily])
    return Ranking(yesterday.series, yesterday.origins, actual, forecasts, table)


def _row(entry: Entry, trial: Trial, yesterday: Backtest) -> dict[str, str | float]:
    actual, median = yesterday.actual, trial.forecast.quantile(0.5)
    scores = score(trial.forecast, actual)
    assert scores, "a contest holds only series with hours to score"
    return {
        "method": entry.method,
        "mase": metrics.mase(actual, median, yesterday.forecast.mean),
        "mae": scores.mae,
        "rmse": scores.rmse,
        "nrmse": metrics.nrmse(actual, trial.forecast.mean),
        "within_5_percent": metrics.within_5_percent(actual, median),
        "pinball": scores.pinball,
        "inside_80": scores.inside_80,
        "training_s": trial.training_s,
        "forecasting_s": trial.forecasting_s,
        "peak_mb": entry.peak_mb,
        "hours": scores.hours,
    }


def _ranked(table: pd.DataFrame, by: str) -> pd.DataFrame:
    table.insert(0, "rank", table[by].round(7).rank(method="min").astype(int))
    return table.sort_values("rank", kind="stable", ignore_index=True)
